//! Buffered text in any common encoding, read by lines or by blocks of whole words.

use std::io::{ErrorKind, Read};

use super::Input;
use crate::collector::{Flow, Halt};
use crate::limits::{BLANK_BYTES, LINE_BYTES};

const READ_BYTES: usize = 128 << 10;

pub(super) struct Text {
    input: Input,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    finished: bool,
    /// The stream under the text, such as gzip, ended in the middle.
    pub broken_off: bool,
    /// Whole lines consumed so far.
    pub lines: u64,
    /// Bytes consumed so far.
    pub offset: usize,
}

pub(super) struct Line<'a> {
    pub text: &'a [u8],
    pub number: u64,
    /// Whether a line break follows. Without one the line may be cut short.
    pub whole: bool,
}

impl Line<'_> {
    /// An error in this line, or a cut if the file stops inside it.
    pub fn fault(&self, why: impl std::fmt::Display) -> Halt {
        if self.whole { Halt::at(self.number, why) } else { Halt::Cut(format!("in line {}", self.number)) }
    }
}

impl Text {
    /// `head` is the first bytes of `input`.
    pub fn new(head: &[u8], input: Input) -> Self {
        let mark: &'static [u8] = match head {
            [9..=0x7E, 0, 9..=0x7E, 0, ..] => &[0xFF, 0xFE],
            [0, 9..=0x7E, 0, 9..=0x7E, ..] => &[0xFE, 0xFF],
            _ => &[],
        };
        let input: Input = match head {
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0xEF, 0xBB, 0xBF, ..] | [0, ..] | [_, 0, ..] => {
                let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
                Box::new(builder.utf8_passthru(true).strip_bom(true).build(mark.chain(input)))
            }
            _ => input,
        };
        Self { input, buffer: Vec::new(), start: 0, end: 0, finished: false, broken_off: false, lines: 0, offset: 0 }
    }

    /// Reads more. Returns false at the end.
    fn refill(&mut self) -> Flow<bool> {
        if self.end - self.start > LINE_BYTES {
            return Err(Halt::at(
                self.lines + 1,
                format!("a line is longer than the limit of {} MiB", LINE_BYTES >> 20),
            ));
        }
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        if self.buffer.len() < self.end + READ_BYTES {
            self.buffer.resize(self.end + READ_BYTES, 0);
        }
        while !self.finished {
            match self.input.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.finished = true,
                Ok(count) => {
                    self.end += count;
                    return Ok(true);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    (self.finished, self.broken_off) = (true, true)
                }
                Err(error) => return Err(Halt::at(self.lines + 1, error)),
            }
        }
        Ok(false)
    }

    /// The first 64 KiB or so, without consuming them.
    pub fn head(&mut self) -> Flow<&[u8]> {
        while self.end - self.start < 64 << 10 && self.refill()? {}
        Ok(&self.buffer[self.start..self.end])
    }

    /// The next line that is not blank, without its line break.
    #[inline]
    pub fn line(&mut self) -> Flow<Option<Line<'_>>> {
        let first = self.offset;
        loop {
            let rest = &self.buffer[self.start..self.end];
            let (length, skip) = match memchr::memchr2(b'\n', b'\r', rest) {
                Some(at) if at + 1 < rest.len() || rest[at] == b'\n' || self.finished => {
                    (at, 1 + usize::from(rest[at..].starts_with(b"\r\n")))
                }
                _ if !self.finished => {
                    self.refill()?;
                    continue;
                }
                _ if rest.is_empty() => return self.ending().map(|()| None),
                _ => (rest.len(), 0),
            };
            let range = self.start..self.start + length;
            self.start += length + skip;
            self.offset += length + skip;
            self.lines += 1;
            if skip == 0 {
                self.ending()?;
            }
            if !self.buffer[range.clone()].trim_ascii_start().is_empty() {
                return Ok(Some(Line { text: &self.buffer[range], number: self.lines, whole: skip > 0 }));
            } else if self.offset - first > BLANK_BYTES {
                return Err(self.too_blank());
            }
        }
    }

    /// All buffered text up to its last white space, or to the end of the file. Empty at the end.
    pub fn words(&mut self) -> Flow<&[u8]> {
        loop {
            let rest = &self.buffer[self.start..self.end];
            let length = match rest.iter().rposition(|&byte| byte <= b' ') {
                Some(last) => last + 1,
                None if self.finished => rest.len(),
                None => {
                    self.refill()?;
                    continue;
                }
            };
            return Ok(&self.buffer[self.start..self.start + length]);
        }
    }

    /// Consumes the first `count` bytes of [`Self::words`].
    pub fn consume(&mut self, count: usize) {
        self.lines += memchr::memchr_iter(b'\n', &self.buffer[self.start..self.start + count]).count() as u64;
        self.start += count;
        self.offset += count;
    }

    /// A cut, if the stream under the text was broken off.
    pub fn ending(&self) -> Flow {
        if self.broken_off { Err(Halt::Cut(format!("in line {}", self.lines.max(1)))) } else { Ok(()) }
    }

    pub fn too_blank(&self) -> Halt {
        Halt::at(self.lines, format!("more than the limit of {} MiB with no sample in it", BLANK_BYTES >> 20))
    }
}
