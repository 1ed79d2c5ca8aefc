//! Every size in an FST file that `fst-reader` allocates by. A failed allocation cannot be caught.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use super::{HEADER_LENGTH, damaged};
use crate::collector::Flow;
use crate::limits::{CHANNELS, FST_BLOCK_BYTES, HEADER_BYTES, VECTOR_BITS};

pub(super) fn number_at(file: &mut File, offset: u64) -> Flow<u64> {
    let mut bytes = [0; 8];
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(&mut bytes).map_err(|_| damaged(format!("it ends inside the block at byte {offset}")))?;
    Ok(u64::from_be_bytes(bytes))
}

/// Walks the blocks, and refuses any that claims more than the file or the limits allow.
/// Returns the times at which the dump was switched off or on, which `fst-reader` keeps to itself.
pub(super) fn check_sizes(file: &mut File) -> Flow<Vec<u64>> {
    let (size, mut block, mut switches) = (file.metadata()?.len(), 0, Vec::new());
    while block < size {
        let kind = (number_at(file, block)? >> 56) as u8;
        let length = number_at(file, block + 1)?;
        if length < 8 || length > size - block - 1 {
            return Err(damaged(format!("the block at byte {block} runs past the end; FST keeps its names last")));
        }
        let least = match kind {
            0 if length != HEADER_LENGTH => u64::MAX,
            1 | 5 | 8 => 64,
            3 => 24,
            4 | 6 | 7 => 17,
            _ => 0,
        };
        if length < least {
            return Err(damaged(format!("the block at byte {block} has the wrong length")));
        }
        let end = block + 1 + length;
        let (header, unpacked) = (HEADER_BYTES as u64, FST_BLOCK_BYTES);
        let claims = match kind {
            // Counts of scopes, variables, signals and blocks.
            0 => vec![
                (block + 41, header),
                (block + 49, CHANNELS as u64),
                (block + 57, CHANNELS as u64),
                (block + 65, size),
            ],
            3 => vec![(block + 9, header), (block + 17, CHANNELS as u64)],
            4 | 6 | 7 => vec![(block + 9, header)],
            1 | 5 | 8 => {
                vec![(block + 25, unpacked), (end - 24, unpacked), (end - 16, length), (end - 8, unpacked / 8)]
            }
            _ => vec![],
        };
        for (offset, limit) in claims {
            if number_at(file, offset)? > limit {
                return Err(damaged(format!("the size at byte {offset} is over the limit of {limit}")));
            }
        }
        match kind {
            1 | 5 | 8 => check_changes(file, kind, block, end)?,
            2 => switches = read_switches(&mut reader_at(file, block + 9)?.take(length - 8), length.min(header))?,
            3 => check_widths(file, block, end)?,
            // The names' size after the first of two rounds of unpacking.
            7 => drop(bounded(&mut reader_at(file, block + 17)?, header)?),
            _ => {}
        }
        block = end;
    }
    file.rewind()?;
    Ok(switches)
}

/// After their count, each has a byte for its direction and its time since the one before.
fn read_switches(input: &mut impl Read, limit: u64) -> Flow<Vec<u64>> {
    let (count, mut time) = (bounded(input, limit)?, 0_u64);
    let next = |_| {
        bounded(input, 1)?;
        time += bounded(input, u64::MAX - time)?;
        Ok(time)
    };
    (0..count).map(next).collect()
}

fn reader_at(file: &mut File, offset: u64) -> Flow<BufReader<&mut File>> {
    file.seek(SeekFrom::Start(offset))?;
    Ok(BufReader::with_capacity(64, file))
}

/// A LEB128 number, and how many bits it was written with.
fn varint(input: &mut impl Read) -> Flow<(u64, u32)> {
    let (mut value, mut byte) = (0, [0]);
    for shift in (0..64).step_by(7) {
        input.read_exact(&mut byte).map_err(|_| damaged("it ends inside a number"))?;
        value |= u64::from(byte[0] & 0x7F) << shift;
        if byte[0] < 0x80 {
            return Ok((value, shift + 7));
        }
    }
    Err(damaged("a number has no end"))
}

fn bounded(input: &mut impl Read, limit: u64) -> Flow<u64> {
    let (size, _) = varint(input)?;
    if size <= limit { Ok(size) } else { Err(damaged(format!("a size of {size} is over the limit of {limit}"))) }
}

/// The block that gives each signal's width.
fn check_widths(file: &mut File, block: u64, end: u64) -> Flow {
    let (unpacked, count) = (number_at(file, block + 9)?, number_at(file, block + 17)?);
    let stored = file.take(end - block - 25);
    let widths: Box<dyn Read> =
        if stored.limit() == unpacked { Box::new(stored) } else { Box::new(flate2::read::ZlibDecoder::new(stored)) };
    let mut widths = BufReader::new(widths);
    for _ in 0..count {
        // The largest number marks a signal with no fixed width.
        let width = bounded(&mut widths, u32::MAX.into())?;
        if width > VECTOR_BITS as u64 && width != u32::MAX.into() {
            return Err(damaged(format!("a vector is wider than the limit of {VECTOR_BITS} bits")));
        }
    }
    Ok(())
}

/// A block of changes holds the first values, each signal's changes, an index of those, and the times.
fn check_changes(file: &mut File, kind: u8, block: u64, end: u64) -> Flow {
    let mut input = reader_at(file, block + 33)?;
    bounded(&mut input, FST_BLOCK_BYTES)?;
    let first_values = bounded(&mut input, end - block)?;
    bounded(&mut input, CHANNELS as u64)?;
    input.seek_relative(first_values as i64)?;
    let mut signals = bounded(&mut input, CHANNELS as u64)?;
    let start = input.stream_position()?;
    let overlap = || damaged(format!("the parts of the block at byte {block} overlap"));
    let index_end = (end - 32).checked_sub(number_at(file, end - 16)?).ok_or_else(overlap)?;
    let index_start =
        index_end.checked_sub(number_at(file, index_end)?).filter(|&at| at > start).ok_or_else(overlap)?;
    let mut index = Vec::new();
    reader_at(file, index_start)?.take((index_end - index_start).min(HEADER_BYTES as u64)).read_to_end(&mut index)?;
    let (mut index, mut offset, mut room) = (&index[..], start, FST_BLOCK_BYTES);
    while !index.is_empty() {
        let (entry, bits) = varint(&mut index)?;
        // The newest kind of block writes an alias as a negative step, the others as a zero and a number.
        let negative = kind == 8 && entry >> (bits - 1).min(63) & 1 == 1;
        let covered = match (entry & 1 == 1, entry >> 1) {
            (false, 0) if kind != 8 => varint(&mut index).map(|_| 1)?,
            (false, unchanged) => unchanged,
            (true, step) if negative || step == 0 => 1,
            (true, step) => {
                offset = offset.checked_add(step).filter(|&at| at < index_start).ok_or_else(overlap)?;
                room -= bounded(&mut reader_at(file, offset)?, room)?;
                1
            }
        };
        signals = signals.checked_sub(covered).ok_or_else(|| damaged("an index lists too many signals"))?;
    }
    Ok(())
}
