//! The other end of the targets' protocols: the simulated chip, offered to any program.
//!
//! A server does no input or output of its own. It is fed the bytes that came in, in pieces of any
//! size, and appends its answers.

mod qtest;
mod serprog;

use std::time::Instant;

use norcheck_decoder::{Cycle, Op};
use norcheck_model::{Bench, Narrator};
use norcheck_spec_tables::{Time, named_enum};

named_enum! {
    /// What a server speaks.
    #[non_exhaustive]
    pub enum Protocol("protocol") {
        Qtest = "qtest": "QEMU's line protocol.",
        Serprog = "serprog": "flashrom's serial flasher protocol.",
    }
}

/// The chip behind a server.
struct Chip {
    bench: Bench,
    narrator: Option<Narrator>,
    /// When the chip last caught up with the wall clock; `None` once the client steps the time.
    wall: Option<Instant>,
}

impl Chip {
    fn catch_up(&mut self) {
        if let Some(before) = self.wall.as_mut().map(|wall| std::mem::replace(wall, Instant::now())) {
            self.bench.wait(Time::ns(before.elapsed().as_nanos() as i64));
        }
    }

    fn narrate(&mut self, op: Op, address: u32, data: u16) {
        let sim = self.bench.sim();
        let address = address & (sim.contents().len() as u32 - sim.width().bytes());
        self.narrator
            .iter_mut()
            .for_each(|narrator| narrator.cycle(&Cycle::new(op, sim.now(), address, data, sim.width())));
    }

    fn read(&mut self, address: u32) -> u16 {
        let data = self.bench.read(address);
        self.narrate(Op::Read, address, data);
        data
    }

    fn write(&mut self, address: u32, data: u16) {
        self.bench.write(address, data);
        self.narrate(Op::Write, address, data);
    }
}

enum Session {
    Qtest(qtest::Session),
    Serprog(serprog::Session),
}

/// Serves one chip.
pub struct Server {
    chip: Chip,
    session: Session,
}

impl Server {
    /// `base` is the chip's address for qtest. Each cycle is also given to `narrator`.
    pub fn new(bench: Bench, protocol: Protocol, base: u64, narrator: Option<Narrator>) -> Self {
        let session = match protocol {
            Protocol::Qtest => Session::Qtest(qtest::Session::new(base)),
            Protocol::Serprog => Session::Serprog(serprog::Session::default()),
        };
        Self { chip: Chip { bench, narrator, wall: Some(Instant::now()) }, session }
    }

    /// Takes bytes from the client, and appends the answers to `out`.
    pub fn feed(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        match &mut self.session {
            Session::Qtest(session) => session.feed(&mut self.chip, bytes, out),
            Session::Serprog(session) => session.feed(&mut self.chip, bytes, out),
        }
    }

    /// The client has gone. A last line with no line break is answered, and half a frame is dropped.
    pub fn hang_up(&mut self, out: &mut Vec<u8>) {
        match &mut self.session {
            Session::Qtest(session) => session.feed(&mut self.chip, b"\n", out),
            Session::Serprog(session) => *session = serprog::Session::default(),
        }
    }

    /// Gives the chip back, once any operation that is still running has ended.
    pub fn finish(mut self) -> Bench {
        self.chip.narrator.into_iter().for_each(Narrator::finish);
        while let Some(event) = self.chip.bench.sim().next_event().filter(|&event| event <= Time::MAX) {
            self.chip.bench.wait(event - self.chip.bench.sim().now());
        }
        self.chip.bench
    }
}
