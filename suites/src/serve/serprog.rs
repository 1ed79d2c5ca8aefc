//! Answering serprog frames, as a parallel programmer with an x8 chip.

use nom::number::streaming::{le_u8, le_u24, le_u32};
use nom::{IResult, Parser};
use norcheck_spec_tables::Time;

use super::Chip;
use crate::target::serprog::code::*;

const QUEUE_BYTES: usize = 4096;
const MAX_WRITE_BYTES: u32 = 256;
const MAX_READ_BYTES: u32 = 1 << 16;
const SERIAL_BYTES: u16 = 4096;
/// Delays add to the chip's clock without being slept, so they are bounded: a minute each.
const MAX_DELAY_US: u32 = 60_000_000;
const SPI_TRANSFER: u8 = 0x13;
const SPI_CLOCK: u8 = 0x14;
const SPI_SETTINGS: [u8; 3] = [0x16, 0x17, 0x18];

enum Frame {
    Plain(u8),
    WithByte(u8, u8),
    Read {
        address: u32,
        length: u32,
    },
    Write(u32, u8),
    /// Its bytes follow.
    WriteMany {
        length: u32,
        address: u32,
    },
    Delay(u32),
    /// An SPI command, and how many bytes follow it. It is refused whole, so that no operand runs as a command.
    Spi(u32),
}

fn frame(bytes: &[u8]) -> IResult<&[u8], Frame, ()> {
    let (rest, command) = le_u8(bytes)?;
    match command {
        READ => le_u24.map(|address| Frame::Read { address, length: 1 }).parse(rest),
        READ_MANY => (le_u24, le_u24).map(|(address, length)| Frame::Read { address, length }).parse(rest),
        QUEUE_WRITE => (le_u24, le_u8).map(|(address, data)| Frame::Write(address, data)).parse(rest),
        QUEUE_WRITE_MANY => (le_u24, le_u24).map(|(length, address)| Frame::WriteMany { length, address }).parse(rest),
        QUEUE_DELAY => le_u32.map(Frame::Delay).parse(rest),
        SET_BUS | DRIVERS => le_u8.map(|byte| Frame::WithByte(command, byte)).parse(rest),
        SPI_TRANSFER => (le_u24, le_u24).map(|(sent, _)| Frame::Spi(sent)).parse(rest),
        SPI_CLOCK => Ok((rest, Frame::Spi(4))),
        _ if SPI_SETTINGS.contains(&command) => Ok((rest, Frame::Spi(1))),
        _ => Ok((rest, Frame::Plain(command))),
    }
}

enum Operation {
    Write(u32, u8),
    Delay(u32),
}

#[derive(Default)]
pub(super) struct Session {
    head: Vec<u8>,
    /// The rest of a long write: its next address, the bytes left, and whether it was accepted.
    payload: Option<(u32, u32, bool)>,
    queue: Vec<Operation>,
    queued_bytes: usize,
}

impl Session {
    pub fn feed(&mut self, chip: &mut Chip, bytes: &[u8], out: &mut Vec<u8>) {
        chip.catch_up();
        for &byte in bytes {
            if let Some((address, left, accepted)) = self.payload.take() {
                self.queue.extend(accepted.then_some(Operation::Write(address, byte)));
                self.payload = (left > 1).then_some((address + 1, left - 1, accepted));
                out.extend(self.payload.is_none().then_some(if accepted { ACK } else { NAK }));
                continue;
            }
            self.head.push(byte);
            if let Ok((_, frame)) = frame(&self.head) {
                self.head.clear();
                let is_sync = matches!(frame, Frame::Plain(SYNC));
                match self.answer(chip, frame) {
                    _ if self.payload.is_some() => {}
                    _ if is_sync => out.extend([NAK, ACK]),
                    Some(answer) => out.extend([ACK].into_iter().chain(answer)),
                    None => out.push(NAK),
                }
            }
        }
    }

    fn reserve(&mut self, bytes: usize) -> bool {
        let fits = self.queued_bytes + bytes <= QUEUE_BYTES;
        self.queued_bytes += if fits { bytes } else { 0 };
        fits
    }

    fn enqueue(&mut self, operation: Operation) -> Option<Vec<u8>> {
        self.reserve(5).then(|| self.queue.push(operation)).map(|()| Vec::new())
    }

    /// What follows the ACK, or `None` for a NAK.
    fn answer(&mut self, chip: &mut Chip, frame: Frame) -> Option<Vec<u8>> {
        Some(match frame {
            Frame::Plain(NOP) | Frame::WithByte(DRIVERS, _) => Vec::new(),
            Frame::WithByte(_, buses) => (buses & PARALLEL != 0).then(Vec::new)?,
            Frame::Plain(VERSION) => vec![1, 0],
            Frame::Plain(COMMANDS) => {
                [&(((1_u32 << (SET_BUS + 1)) - 1) | 1 << DRIVERS).to_le_bytes()[..], &[0; 28]].concat()
            }
            Frame::Plain(NAME) => b"norcheck\0\0\0\0\0\0\0\0".into(),
            Frame::Plain(SERIAL_BUFFER) => SERIAL_BYTES.to_le_bytes().into(),
            Frame::Plain(BUSES) => vec![PARALLEL],
            Frame::Plain(ADDRESS_LINES) => vec![24],
            Frame::Plain(QUEUE_SIZE) => (QUEUE_BYTES as u16).to_le_bytes().into(),
            Frame::Plain(MAX_WRITE) => MAX_WRITE_BYTES.to_le_bytes()[..3].into(),
            Frame::Plain(MAX_READ) => MAX_READ_BYTES.to_le_bytes()[..3].into(),
            Frame::Plain(command @ (QUEUE_CLEAR | QUEUE_RUN)) => {
                self.queued_bytes = 0;
                for operation in self.queue.drain(..).filter(|_| command == QUEUE_RUN) {
                    match operation {
                        Operation::Write(address, data) => chip.write(address, data.into()),
                        Operation::Delay(microseconds) => chip.bench.wait(Time::us(microseconds.into())),
                    }
                }
                Vec::new()
            }
            Frame::Read { address, length: length @ 1..=MAX_READ_BYTES } => {
                (address..address + length).map(|at| chip.read(at) as u8).collect()
            }
            Frame::Write(address, data) => self.enqueue(Operation::Write(address, data))?,
            Frame::Delay(microseconds @ ..=MAX_DELAY_US) => self.enqueue(Operation::Delay(microseconds))?,
            Frame::WriteMany { length: length @ 1.., address } => {
                self.payload = Some((address, length, length <= MAX_WRITE_BYTES && self.reserve(7 + length as usize)));
                Vec::new()
            }
            Frame::Spi(length @ 1..) => {
                self.payload = Some((0, length, false));
                Vec::new()
            }
            _ => return None,
        })
    }
}
