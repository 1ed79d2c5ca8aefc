//! Seeded property tests of the readers, through the crate's public interface.

mod fast_paths;
mod files;
mod mutations;

use std::io::Read;
use std::ops::ControlFlow;

use fastrand::Rng;
use norcheck_decoder::{Assignment, Capture, Change, ChangeSink, Options, Result, Summary, Timebase, Wiring};

/// Gives its bytes in pieces of random sizes, as a pipe does.
struct Pipe {
    bytes: std::io::Cursor<Vec<u8>>,
    random: Rng,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = [3, 100, 5000, 1 << 20][self.random.usize(..4)];
        let count = self.random.usize(1..=most).min(buffer.len());
        self.bytes.read(&mut buffer[..count])
    }
}

#[derive(Default)]
struct Changes(Vec<Change>);

impl ChangeSink for Changes {
    fn begin(&mut self, _: Timebase) {}

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.0.extend(changes);
        ControlFlow::Continue(())
    }
}

fn open(bytes: &[u8], options: &Options) -> Result<Capture> {
    let random = Rng::with_seed(bytes.len() as u64 + u64::from(options.plain));
    Capture::from_reader("capture", Pipe { bytes: std::io::Cursor::new(bytes.to_vec()), random }, options)
}

fn stream(bytes: &[u8], options: &Options, pins: &[Assignment]) -> Result<(Vec<Change>, Summary)> {
    let capture = open(bytes, options)?;
    let wiring = Wiring::resolve(&capture.header().channels, None, pins)?;
    let mut changes = Changes::default();
    let summary = capture.stream(&wiring, &mut changes)?;
    Ok((changes.0, summary))
}
