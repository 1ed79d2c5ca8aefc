//! DEFLATE (RFC 1951) for logic samples. They are mostly long matches at a distance of one sample,
//! which general libraries copy a few bytes at a time; here the copy doubles. Every member is still
//! verified by its checksum, and the plain path uses `flate2`.

use std::io::{self, ErrorKind, Read};

const WINDOW: usize = 32 << 10;
const PIECE: usize = 96 << 10;
/// Room for the longest match, and for copies that overshoot.
const SLACK: usize = 512;
const MAX_BITS: u32 = 15;
/// Codes up to this long are found in one look.
const QUICK_BITS: u32 = 10;
const END_OF_BLOCK: usize = 256;
const LENGTH_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// A canonical Huffman code.
struct Code {
    /// For the next few bits, the symbol times 16 plus its length; 0 for a longer code.
    quick: [u16; 1 << QUICK_BITS],
    counts: [u16; MAX_BITS as usize + 1],
    sorted: Vec<u16>,
}

impl Code {
    fn new(lengths: &[u8]) -> Option<Self> {
        let mut code = Self { quick: [0; 1 << QUICK_BITS], counts: [0; MAX_BITS as usize + 1], sorted: Vec::new() };
        code.sorted.extend((0..lengths.len() as u16).filter(|&symbol| lengths[usize::from(symbol)] > 0));
        code.sorted.sort_by_key(|&symbol| lengths[usize::from(symbol)]);
        // The next code word, in the top bits of 15.
        let mut next = 0_u32;
        for &symbol in &code.sorted {
            let length = u32::from(lengths[usize::from(symbol)]);
            code.counts[length as usize] += 1;
            if length <= QUICK_BITS {
                let first = (next << (32 - MAX_BITS)).reverse_bits() as usize;
                code.quick
                    .iter_mut()
                    .skip(first)
                    .step_by(1 << length)
                    .for_each(|entry| *entry = symbol << 4 | length as u16);
            }
            next += 1 << (MAX_BITS - length);
        }
        (next <= 1 << MAX_BITS).then_some(code)
    }

    /// Takes one symbol off `bits`, and adds its length to `used`.
    #[inline(always)]
    fn take(&self, bits: u64, used: &mut u32) -> Option<usize> {
        let entry = self.quick[(bits >> *used) as usize % (1 << QUICK_BITS)];
        if entry == 0 {
            return self.take_long(bits, used);
        }
        *used += u32::from(entry & 15);
        Some(usize::from(entry >> 4))
    }

    #[inline(never)]
    fn take_long(&self, bits: u64, used: &mut u32) -> Option<usize> {
        let (mut rank, mut passed) = (0, 0);
        for &count in &self.counts[1..] {
            rank = 2 * rank + field(bits, used, 1);
            if rank < count.into() {
                return Some(self.sorted[passed + rank].into());
            }
            (rank, passed) = (rank - usize::from(count), passed + usize::from(count));
        }
        None
    }
}

#[inline]
fn field(bits: u64, used: &mut u32, width: u32) -> usize {
    *used += width;
    (bits >> (*used - width)) as usize & ((1 << width) - 1)
}

enum Block {
    Between,
    Stored(usize),
    Coded(Box<[Code; 2]>),
    Done,
}

pub(super) struct Inflater {
    /// The packed bytes, and zeros after them.
    input: Vec<u8>,
    bit: usize,
    block: Block,
    is_last: bool,
    output: Vec<u8>,
    given: usize,
    filled: usize,
}

/// At least 57 bits from a place in the input: enough for a length, a distance and their extra bits.
#[inline]
fn peek(input: &[u8], bit: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*input.get(bit / 8..)?.first_chunk()?) >> (bit % 8))
}

impl Inflater {
    pub fn new(mut input: Vec<u8>) -> Self {
        input.extend([0; 8]);
        Self {
            input,
            bit: 0,
            block: Block::Between,
            is_last: false,
            output: vec![0; WINDOW + PIECE + SLACK],
            given: 0,
            filled: 0,
        }
    }

    fn bits(&mut self, width: u32) -> Option<usize> {
        let value = field(peek(&self.input, self.bit)?, &mut 0, width);
        self.bit += width as usize;
        Some(value)
    }

    fn header(&mut self) -> Option<Block> {
        if self.is_last {
            return Some(Block::Done);
        }
        self.is_last = self.bits(1)? == 1;
        let (lengths, literals) = match self.bits(2)? {
            0 => {
                self.bit = self.bit.next_multiple_of(8);
                let length = self.bits(16)?;
                return (self.bits(16)? == !length & 0xFFFF).then_some(Block::Stored(length));
            }
            1 => ([&[8; 144][..], &[9; 112], &[7; 24], &[8; 8], &[5; 30]].concat(), 288),
            2 => {
                let (literals, distances, mut own) = (257 + self.bits(5)?, 1 + self.bits(5)?, [0; 19]);
                for &symbol in &LENGTH_ORDER[..4 + self.bits(4)?] {
                    own[symbol] = self.bits(3)? as u8;
                }
                let (code, mut lengths) = (Code::new(&own)?, Vec::new());
                while lengths.len() < literals + distances {
                    let mut used = 0;
                    let symbol = code.take(peek(&self.input, self.bit)?, &mut used)?;
                    self.bit += used as usize;
                    let (length, count) = match symbol {
                        16 => (*lengths.last()?, 3 + self.bits(2)?),
                        17 => (0, 3 + self.bits(3)?),
                        18 => (0, 11 + self.bits(7)?),
                        length => (length as u8, 1),
                    };
                    lengths.resize(lengths.len() + count, length);
                }
                (Some(lengths).filter(|lengths| lengths.len() == literals + distances)?, literals)
            }
            _ => return None,
        };
        Some(Block::Coded(Box::new([Code::new(&lengths[..literals])?, Code::new(&lengths[literals..])?])))
    }

    /// Unpacks until the piece is full or the stream ends. `None` if the stream is wrong.
    fn fill(&mut self) -> Option<()> {
        while self.filled < WINDOW + PIECE {
            match &mut self.block {
                Block::Done => break,
                Block::Between | Block::Stored(0) => self.block = self.header()?,
                Block::Stored(left) => {
                    let count = (*left).min(WINDOW + PIECE - self.filled);
                    self.output[self.filled..][..count].copy_from_slice(self.input.get(self.bit / 8..)?.get(..count)?);
                    (*left, self.bit, self.filled) = (*left - count, self.bit + 8 * count, self.filled + count);
                }
                Block::Coded(codes) => {
                    let ended;
                    (self.bit, self.filled, ended) =
                        decode(codes, &self.input, self.bit, &mut self.output, self.filled)?;
                    if ended {
                        self.block = Block::Between;
                    }
                }
            }
        }
        Some(())
    }
}

/// Returns the new places in the input and the output, and whether the block has ended.
fn decode(
    [literals, distances]: &[Code; 2],
    input: &[u8],
    mut bit: usize,
    output: &mut [u8],
    mut at: usize,
) -> Option<(usize, usize, bool)> {
    // Matches in a row at one distance are one longer match, so each waits for the next.
    let (mut waiting, mut waiting_distance) = (0, 1);
    while at + waiting < WINDOW + PIECE {
        let (bits, mut used) = (peek(input, bit)?, 0);
        let symbol = literals.take(bits, &mut used)?;
        let (length, distance) = match symbol.checked_sub(END_OF_BLOCK + 1) {
            None => (0, 0),
            Some(code) => {
                let extra = (code as u32 / 4).saturating_sub(1);
                let length = match code {
                    0..8 => 3 + code,
                    8..28 => 3 + ((4 + code % 4) << extra) + field(bits, &mut used, extra),
                    _ => (code == 28).then_some(258)?,
                };
                let code = distances.take(bits, &mut used).filter(|&code| code < 30)?;
                let extra = (code as u32 / 2).saturating_sub(1);
                (length, 1 + if code < 2 { code } else { ((2 + code % 2) << extra) + field(bits, &mut used, extra) })
            }
        };
        bit += used as usize;
        if distance != waiting_distance && waiting > 0 {
            at = repeat(output, at, waiting_distance, std::mem::take(&mut waiting))?;
        }
        (waiting, waiting_distance) = (waiting + length, distance);
        if symbol == END_OF_BLOCK {
            return Some((bit, at, true));
        } else if symbol < END_OF_BLOCK {
            output[at] = symbol as u8;
            at += 1;
        }
    }
    Some((bit, repeat(output, at, waiting_distance, waiting)?, false))
}

#[inline]
fn repeat(output: &mut [u8], at: usize, distance: usize, length: usize) -> Option<usize> {
    let (from, end) = (at.checked_sub(distance)?, at + length);
    if distance >= length && length <= 32 {
        output.copy_within(from..from + 32, at);
    } else if (1..=8).contains(&distance) && length <= 512 {
        // The pattern is repeated across a register, and stored at each multiple of its length.
        let mut pattern =
            u128::from(u64::from_le_bytes(*output[from..].first_chunk()?) & u64::MAX >> (64 - 8 * distance));
        for doubling in (0..4).map(|step| (8 * distance) << step).filter(|&shift| shift < 128) {
            pattern |= pattern << doubling;
        }
        let step = [16, 16, 15, 16, 15, 12, 14, 16][distance - 1];
        let mut place = at;
        while place < end {
            output[place..place + 16].copy_from_slice(&pattern.to_le_bytes());
            place += step;
        }
    } else {
        let mut place = at;
        while place < end {
            let count = (place - from).min(end - place);
            output.copy_within(from..from + count, place);
            place += count;
        }
    }
    Some(end)
}

impl Read for Inflater {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.given == self.filled {
            let kept = self.filled.min(WINDOW);
            self.output.copy_within(self.filled - kept..self.filled, 0);
            (self.given, self.filled) = (kept, kept);
            self.fill().ok_or_else(|| io::Error::new(ErrorKind::InvalidData, "corrupt deflate stream"))?;
        }
        (&self.output[self.given..self.filled]).read(buffer).inspect(|count| self.given += count)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn samples(random: &mut fastrand::Rng) -> Vec<u8> {
        let (unit, mut bytes) = (random.usize(1..40), Vec::new());
        for _ in 0..random.usize(0..400) {
            let sample: Vec<u8> = (0..unit).map(|_| random.u8(..) & random.u8(..) & random.u8(..)).collect();
            let longest = 1 << random.u32(1..12);
            bytes.extend(sample.repeat(random.usize(1..longest)));
        }
        bytes
    }

    #[test]
    fn it_undoes_flate2_at_every_level_and_survives_damage() {
        let mut random = fastrand::Rng::with_seed(3);
        for round in 0..120 {
            let bytes = samples(&mut random);
            let mut packer = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::new(round % 10));
            packer.write_all(&bytes).unwrap();
            let (packed, mut found) = (packer.finish().unwrap(), Vec::new());
            Inflater::new(packed.clone()).read_to_end(&mut found).unwrap();
            assert!(found == bytes, "round {round}");
            for _ in 0..10 {
                let mut damaged = packed.clone();
                damaged[random.usize(..packed.len().min(300))] ^= 1 << random.u8(..8);
                let _ = io::copy(&mut Inflater::new(damaged), &mut io::sink());
            }
        }
    }
}
