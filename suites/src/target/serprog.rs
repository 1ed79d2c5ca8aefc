//! flashrom's serial flasher protocol, version 1, on a parallel bus.

use std::time::{Duration, Instant};

use norcheck_spec_tables::{Time, Width};

use super::{Link, REPLY_TIMEOUT, WallClock};
use crate::{Result, Target};

/// The protocol's bytes.
pub mod code {
    macro_rules! codes {
        ($($name:ident = $value:literal: $doc:literal,)+) => { $(#[doc = $doc] pub const $name: u8 = $value;)+ };
    }
    codes! {
        ACK = 0x06: "The command was carried out.",
        NAK = 0x15: "The command was refused.",
        PARALLEL = 0x01: "The bit of the parallel bus.",
        NOP = 0x00: "Does nothing.",
        VERSION = 0x01: "Asks for the protocol version.",
        COMMANDS = 0x02: "Asks for the bitmap of commands.",
        NAME = 0x03: "Asks for the programmer's name.",
        SERIAL_BUFFER = 0x04: "Asks how many bytes may be sent ahead.",
        BUSES = 0x05: "Asks for the bus types.",
        ADDRESS_LINES = 0x06: "Asks how many address lines are wired.",
        QUEUE_SIZE = 0x07: "Asks for the size of the operation buffer.",
        MAX_WRITE = 0x08: "Asks for the longest queued write.",
        READ = 0x09: "Reads a byte.",
        READ_MANY = 0x0A: "Reads a run of bytes.",
        QUEUE_CLEAR = 0x0B: "Empties the operation buffer.",
        QUEUE_WRITE = 0x0C: "Queues a write of one byte.",
        QUEUE_WRITE_MANY = 0x0D: "Queues writes to a run of addresses.",
        QUEUE_DELAY = 0x0E: "Queues a delay.",
        QUEUE_RUN = 0x0F: "Carries out the operation buffer.",
        SYNC = 0x10: "Answers NAK and then ACK.",
        MAX_READ = 0x11: "Asks for the longest read.",
        SET_BUS = 0x12: "Chooses the bus type.",
        DRIVERS = 0x15: "Turns the pin drivers on or off.",
    }
}

/// The bytes that a write or a delay takes, on the wire and in the operation buffer.
const OPERATION_BYTES: usize = 5;
/// Short enough to arrive within the timeout at 9600 baud.
const MAX_READ: u32 = 2048;
/// Waits up to this long are left to the programmer.
const MAX_DELAY: Time = Time::ms(1);

/// A serprog programmer with an x8 chip.
pub struct Serprog {
    link: Link,
    base: u32,
    commands: Vec<u8>,
    serial_buffer: usize,
    queue_size: usize,
    max_read: u32,
    /// Requests not sent yet, each of which is answered by one ACK.
    outbox: Vec<u8>,
    requests: usize,
    /// Bytes in the programmer's operation buffer.
    queued: usize,
    /// Something other than an ACK came, so the programmer is alive but out of step.
    garbled: bool,
    wall: WallClock,
}

impl Serprog {
    /// Connects. `base` is the chip's address, and `size` its size in bytes if that is known.
    pub fn new(link: Link, base: u64, size: Option<u32>) -> Result<Self> {
        let (commands, outbox, wall) = (Vec::new(), Vec::new(), WallClock(Instant::now()));
        let mut this = Self {
            link,
            base: base as u32,
            commands,
            serial_buffer: 16,
            queue_size: 0,
            max_read: MAX_READ,
            outbox,
            requests: 0,
            queued: 0,
            garbled: false,
            wall,
        };
        this.synchronize()?;
        if this.ask(&[code::VERSION], 2)? != [1, 0] {
            return Err(this.link.fail("the programmer does not speak serprog version 1"));
        }
        this.commands = this.ask(&[code::COMMANDS], 32)?;
        let needed = [code::READ, code::QUEUE_CLEAR, code::QUEUE_WRITE, code::QUEUE_RUN];
        if !needed.iter().all(|&command| this.has(command))
            || this.query(code::BUSES, 1)?.is_some_and(|buses| buses as u8 & code::PARALLEL == 0)
        {
            return Err(this.link.fail("the programmer has no parallel bus"));
        }
        this.serial_buffer = this.query(code::SERIAL_BUFFER, 2)?.map_or(16, |bytes| bytes.min(4096) as usize);
        this.queue_size = this.query(code::QUEUE_SIZE, 2)?.map_or(OPERATION_BYTES, |bytes| bytes as usize);
        this.max_read =
            this.query(code::MAX_READ, 3)?.filter(|&bytes| bytes > 0).map_or(MAX_READ, |bytes| bytes.min(MAX_READ));
        let lines = this.query(code::ADDRESS_LINES, 1)?.unwrap_or(24).min(24);
        if size.is_some_and(|size| size > 1 << lines) {
            return Err(this.link.fail(format!("the programmer has {lines} address lines, too few for this part")));
        } else if this.queue_size < OPERATION_BYTES {
            return Err(this.link.fail("the programmer's operation buffer cannot hold one write"));
        }
        for request in [&[code::SET_BUS, code::PARALLEL][..], &[code::DRIVERS, 1], &[code::QUEUE_CLEAR]] {
            if this.has(request[0]) {
                this.ask(request, 0)?;
            }
        }
        Ok(this)
    }

    /// A killed run may have left half a request or many answers on the line. NOPs finish the one,
    /// and two NAK-ACK pairs in a row show that the other has drained.
    fn synchronize(&mut self) -> Result<()> {
        let deadline = Instant::now() + REPLY_TIMEOUT;
        let mut nops = 8;
        while Instant::now() < deadline {
            self.link.send(&vec![code::NOP; nops])?;
            nops = (nops * 8).min(2048);
            while Instant::now() < deadline && self.link.byte_by(Instant::now() + Duration::from_millis(50))?.is_some()
            {
            }
            let mut in_step = true;
            for _ in 0..2 {
                self.link.send(&[code::SYNC])?;
                let soon = deadline.min(Instant::now() + Duration::from_secs(1));
                in_step = in_step
                    && [self.link.byte_by(soon)?, self.link.byte_by(soon)?] == [Some(code::NAK), Some(code::ACK)];
            }
            if in_step {
                return Ok(());
            }
        }
        Err(self.link.fail(format!("no serprog programmer answered within {} s", REPLY_TIMEOUT.as_secs())))
    }

    fn has(&self, command: u8) -> bool {
        self.commands.get(usize::from(command / 8)).is_some_and(|byte| byte >> (command % 8) & 1 != 0)
    }

    fn query(&mut self, command: u8, length: usize) -> Result<Option<u32>> {
        let answer = self.has(command).then(|| self.ask(&[command], length)).transpose()?;
        Ok(answer.map(|bytes| bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))))
    }

    /// Adds a request to those that go out together, within the programmer's serial buffer.
    fn post(&mut self, request: &[u8]) -> Result<()> {
        if self.outbox.len() + request.len() > self.serial_buffer {
            self.exchange()?;
        }
        self.outbox.extend(request);
        self.requests += 1;
        Ok(())
    }

    fn exchange(&mut self) -> Result<Instant> {
        self.link.send(&std::mem::take(&mut self.outbox))?;
        let deadline = Instant::now() + REPLY_TIMEOUT;
        for _ in 0..std::mem::take(&mut self.requests) {
            let answer = self.link.byte(deadline)?;
            self.garbled = answer != code::ACK;
            match answer {
                code::ACK => {}
                code::NAK => return Err(self.link.fail("the programmer refused a command")),
                byte => return Err(self.link.fail(format!("the programmer sent {byte:02X}h where an ACK was due"))),
            }
        }
        Ok(deadline)
    }

    fn run_queue(&mut self) -> Result<()> {
        if std::mem::take(&mut self.queued) > 0 { self.post(&[code::QUEUE_RUN]) } else { Ok(()) }
    }

    fn ask(&mut self, request: &[u8], length: usize) -> Result<Vec<u8>> {
        self.run_queue()?;
        self.post(request)?;
        let deadline = self.exchange()?;
        (0..length).map(|_| self.link.byte(deadline)).collect()
    }

    fn enqueue(&mut self, command: u8, operands: [u8; 4]) -> Result<()> {
        if self.queued + OPERATION_BYTES > self.queue_size {
            self.run_queue()?;
        }
        self.queued += OPERATION_BYTES;
        self.post(&[&[command][..], &operands].concat())
    }

    fn address(&self, at: u32) -> [u8; 4] {
        self.base.wrapping_add(at).to_le_bytes()
    }
}

impl Target for Serprog {
    fn read(&mut self, at: u32, _: Width) -> Result<u16> {
        let [a, b, c, _] = self.address(at);
        Ok(self.ask(&[code::READ, a, b, c], 1)?[0].into())
    }

    fn write(&mut self, at: u32, data: u16, _: Width) -> Result<()> {
        let [a, b, c, _] = self.address(at);
        self.enqueue(code::QUEUE_WRITE, [a, b, c, data as u8])
    }

    fn wait(&mut self, time: Time) -> Result<()> {
        if time <= Time::ZERO {
            Ok(())
        } else if time <= MAX_DELAY && self.has(code::QUEUE_DELAY) {
            self.enqueue(code::QUEUE_DELAY, ((time.0 as u64).div_ceil(1_000_000) as u32).to_le_bytes())
        } else {
            self.flush().map(|()| WallClock::sleep(time))
        }
    }

    fn clock_before(&mut self) -> Result<Option<Time>> {
        self.flush().map(|()| Some(self.wall.now()))
    }

    fn flush(&mut self) -> Result<()> {
        self.run_queue()?;
        self.exchange().map(drop)
    }

    fn read_bytes(&mut self, at: u32, count: u32, width: Width) -> Result<Vec<u8>> {
        let (mut bytes, step) = (Vec::new(), if self.has(code::READ_MANY) { self.max_read } else { 1 });
        for start in (at..at + count).step_by(step as usize) {
            let ([a, b, c, _], length) = (self.address(start), step.min(at + count - start));
            let [x, y, z, _] = length.to_le_bytes();
            match step {
                1 => bytes.push(self.read(start, width)? as u8),
                _ => bytes.extend(self.ask(&[code::READ_MANY, a, b, c, x, y, z], length as usize)?),
            }
        }
        Ok(bytes)
    }

    fn can_do(&self, width: Width) -> bool {
        width == Width::X8
    }

    fn resynchronize(&mut self) -> bool {
        if !std::mem::take(&mut self.garbled) {
            return false;
        }
        self.link.forgive();
        (self.outbox, self.requests, self.queued) = (Vec::new(), 0, 0);
        self.synchronize().and_then(|()| self.ask(&[code::QUEUE_CLEAR], 0)).is_ok()
    }
}

impl Drop for Serprog {
    /// Lets go of the bus, so that the board can use its chip again.
    fn drop(&mut self) {
        if self.has(code::DRIVERS) {
            let _ = self.ask(&[code::DRIVERS, 0], 0);
        }
    }
}
