//! DEFLATE (RFC 1951) for logic samples. They are mostly long matches at a distance of one sample,
//! which general libraries copy a few bytes at a time; here the copy doubles. Every member is still
//! verified by its checksum, and the plain path uses `flate2`.

use std::io::{self, ErrorKind, Read};

const WINDOW: usize = 32 << 10;
const PIECE: usize = 96 << 10;
/// Room for the longest match, and for copies that overshoot.
const SLACK: usize = 512;
type Output = [u8; WINDOW + PIECE + SLACK];

const MAX_BITS: u32 = 15;
/// Codes up to this long are found in one look.
const QUICK_BITS: u32 = 11;
const END_OF_BLOCK: usize = 256;
const LENGTH_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// What a symbol stands for: a base, and how many extra bits are added to it.
type Meaning = Option<(u16, u16)>;

/// A byte, the end of the block, or that plus the length of a match.
fn literal_or_length(symbol: u16) -> Meaning {
    let (code, extra) = (symbol.wrapping_sub(257), symbol.saturating_sub(261) / 4);
    match code {
        0..8 => Some((259 + code, 0)),
        8..28 => Some((259 + ((4 + code % 4) << extra), extra)),
        28 => Some((256 + 258, 0)),
        _ => (symbol <= 256).then_some((symbol, 0)),
    }
}

fn distance(symbol: u16) -> Meaning {
    let extra = (symbol / 2).saturating_sub(1);
    (symbol < 30).then(|| (1 + if symbol < 2 { symbol } else { (2 + symbol % 2) << extra }, extra))
}

/// A code word. `total` counts its extra bits too, and is 0 if the word means nothing.
#[derive(Clone, Copy, Default)]
#[repr(align(4))]
struct Word {
    total: u8,
    length: u8,
    base: u16,
}

/// A canonical Huffman code.
struct Code {
    /// The word that the next few bits begin with, unless it is longer.
    quick: [Word; 1 << QUICK_BITS],
    counts: [u16; MAX_BITS as usize + 1],
    sorted: Vec<Word>,
}

impl Code {
    fn new(lengths: &[u8], meaning: fn(u16) -> Meaning) -> Option<Self> {
        let word = |(&length, symbol): (&u8, u16)| {
            let (base, total) = meaning(symbol).map_or((0, 0), |(base, extra)| (base, length + extra as u8));
            Word { total, length, base }
        };
        let mut sorted: Vec<Word> = lengths.iter().zip(0..).filter(|(length, _)| **length > 0).map(word).collect();
        sorted.sort_by_key(|word| word.length);
        let mut code = Self { quick: [Word::default(); 1 << QUICK_BITS], counts: [0; MAX_BITS as usize + 1], sorted };
        // The next code word, in the top bits of 15.
        let mut next = 0_u32;
        for &word in &code.sorted {
            let length = u32::from(word.length);
            code.counts[length as usize] += 1;
            if length <= QUICK_BITS {
                let first = (next << (32 - MAX_BITS)).reverse_bits() as usize;
                code.quick.iter_mut().skip(first).step_by(1 << length).for_each(|entry| *entry = word);
            }
            next += 1 << (MAX_BITS - length);
        }
        (next <= 1 << MAX_BITS).then_some(code)
    }

    /// Takes one value off `bits`, and moves `place` past it.
    #[inline(always)]
    fn take(&self, bits: &mut u64, place: &mut usize) -> Option<usize> {
        let mut word = self.quick[*bits as usize % (1 << QUICK_BITS)];
        if word.total == 0 {
            word = self.find_long(*bits).filter(|word| word.total > 0)?;
        }
        let extra = (*bits & !(u64::MAX << word.total)) >> word.length;
        (*bits, *place) = (*bits >> word.total, *place + usize::from(word.total));
        Some(usize::from(word.base) + extra as usize)
    }

    #[cold]
    fn find_long(&self, bits: u64) -> Option<Word> {
        let (mut rank, mut passed) = (0, 0);
        for (place, &count) in self.counts[1..].iter().enumerate() {
            rank = 2 * rank + (bits >> place & 1) as usize;
            if rank < count.into() {
                return Some(self.sorted[passed + rank]);
            }
            (rank, passed) = (rank - usize::from(count), passed + usize::from(count));
        }
        None
    }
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
    output: Box<Output>,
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
        Self { input, bit: 0, block: Block::Between, is_last: false, output: Box::new([0; _]), given: 0, filled: 0 }
    }

    fn bits(&mut self, width: u32) -> Option<usize> {
        let value = peek(&self.input, self.bit)? as usize & ((1 << width) - 1);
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
                let (code, mut lengths) = (Code::new(&own, |symbol| Some((symbol, 0)))?, Vec::new());
                while lengths.len() < literals + distances {
                    let symbol = code.take(&mut peek(&self.input, self.bit)?, &mut self.bit)?;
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
        let codes = [Code::new(&lengths[..literals], literal_or_length)?, Code::new(&lengths[literals..], distance)?];
        Some(Block::Coded(Box::new(codes)))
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
    output: &mut Output,
    mut at: usize,
) -> Option<(usize, usize, bool)> {
    // Matches in a row at one distance are one longer match, so each waits for the next.
    let (mut waiting, mut waiting_distance) = (0, 1);
    while at + waiting < WINDOW + PIECE {
        let mut bits = peek(input, bit)?;
        let value = literals.take(&mut bits, &mut bit)?;
        let distance = if value > END_OF_BLOCK { distances.take(&mut bits, &mut bit)? } else { 0 };
        if distance != waiting_distance && waiting > 0 {
            at = repeat(output, at, waiting_distance, std::mem::take(&mut waiting))?;
        }
        if value > END_OF_BLOCK {
            (waiting, waiting_distance) = (waiting + value - END_OF_BLOCK, distance);
        } else if value == END_OF_BLOCK {
            return Some((bit, at, true));
        } else {
            output[at] = value as u8;
            at += 1;
        }
    }
    Some((bit, repeat(output, at, waiting_distance, waiting)?, false))
}

/// For a pattern of 1 to 8 bytes: what repeats it across 16 bytes, and how many of those are whole repeats.
const SPREADS: [(u128, usize); 8] = {
    let mut spreads = [(0, 0); 8];
    let mut place = 0;
    while place < 8 * 16 {
        let (length, byte) = (place / 16 + 1, place % 16);
        if byte % length == 0 {
            spreads[length - 1] = (spreads[length - 1].0 | 1 << (8 * byte), 16 - 16 % length);
        }
        place += 1;
    }
    spreads
};

#[inline(always)]
fn repeat(output: &mut Output, at: usize, distance: usize, length: usize) -> Option<usize> {
    let (from, end) = (at.checked_sub(distance)?, at + length);
    if distance >= length && length <= 64 {
        output.copy_within(from..from + 64, at);
    } else if (1..=8).contains(&distance) && length <= 512 {
        let (spread, step) = SPREADS[distance - 1];
        let first = u64::from_le_bytes(*output[from..].first_chunk()?) & u64::MAX >> (64 - 8 * distance);
        let pattern = spread.wrapping_mul(first.into()).to_le_bytes();
        let mut place = at;
        while place < end {
            let room = &mut output[place..place + 128];
            (0..8).for_each(|index| room[index * step.min(16)..][..16].copy_from_slice(&pattern));
            place += 8 * step;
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
