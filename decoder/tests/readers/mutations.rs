//! Damaged input ends in a result or an error, never in a panic or a hang.

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::Duration;

use fastrand::Rng;
use norcheck_decoder::{Assignment, Options, Wiring};

use crate::files::{self, Members};
use crate::{open, stream};

const ROUNDS: u64 = 400;
const SPLICES: [&str; 20] = [
    "99999999999999999999",
    "9223372036854775807",
    "4294967295",
    "1e308",
    "-",
    "0",
    "0x",
    "\n",
    "\"",
    ",",
    ";",
    " ",
    "..",
    "[",
    ":",
    "@",
    "!",
    "#",
    "$end",
    "İµ",
];

fn mutate(random: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.usize(1..4) {
        let start = random.usize(..=bytes.len());
        let end = (start + random.usize(..9)).min(bytes.len());
        match random.u8(..11) {
            0 => bytes.truncate(start),
            1 | 2 => drop(bytes.drain(start..end)),
            3 => bytes[start..end].fill([0, 0x7F, 0xFF][random.usize(..3)]),
            4 | 5 => bytes[start..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
            6 => drop(bytes.splice(start..start, bytes[start..end].repeat(random.usize(1..40)))),
            _ => drop(bytes.splice(start..start, SPLICES[random.usize(..SPLICES.len())].bytes())),
        }
    }
    bytes
}

/// Plays each round on another thread, so that a panic or a hang is reported with its seed.
fn play(round: impl Fn(&mut Rng) + Send + 'static) {
    let (done, progress) = mpsc::channel();
    std::thread::spawn(move || {
        for seed in 0..ROUNDS {
            round(&mut Rng::with_seed(seed));
            done.send(()).unwrap();
        }
    });
    for seed in 0..ROUNDS {
        progress.recv_timeout(Duration::from_secs(30)).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    }
}

fn read(bytes: &[u8], options: &Options) {
    let census = open(bytes, options).and_then(|capture| capture.census());
    let cycles = open(bytes, options).and_then(|capture| capture.cycles(|_| ControlFlow::Continue(())));
    let changes = stream(bytes, options, &[]);
    assert!(changes.iter().all(|(changes, _)| changes.is_sorted_by_key(|change| change.time)));
    for error in [census.err(), cycles.err(), changes.err()].into_iter().flatten() {
        assert!(error.to_string().starts_with("capture:"), "{error}");
    }
}

fn survives(whole: impl Fn(&mut Rng) -> Vec<u8> + Send + 'static) {
    play(move |random| {
        let bytes = whole(random);
        open(&bytes, &Options::default()).unwrap().census().unwrap();
        read(&mutate(random, &bytes), &Options::default());
    });
}

/// Damages one member before it is zipped, and then the archive itself.
fn archive_survives(whole: fn(&mut Rng) -> Members) {
    play(move |random| {
        let mut members = whole(random);
        let member = random.usize(..3);
        members[member].1 = mutate(random, &members[member].1);
        read(&files::zip(&members, false), &Options::default());
    });
    survives(move |random| files::zip(&whole(random), random.bool()));
}

#[test]
fn vcd() {
    survives(|random| files::vcd(random, 40).into());
}

#[test]
/// `bench.fst` is Icarus Verilog's dump of the workspace's `tests/formats/bench.v`.
fn fst() {
    survives(|_| include_bytes!("bench.fst").into());
}

#[test]
fn tables() {
    survives(|random| files::csv(random, 8).into());
    for text in [
        "Sample in Buffer,TRIGGER,oe_n,dq[7:0],addr[9:0]\nRadix - UNSIGNED,UNSIGNED,HEX,SIGNED,HEX\n0,0,1,-3,3ff\n1,1,0,5,0x0\n",
        "; Channels (2/2): OE#, D0\n; Samplerate: 24 MHz\nlogic,logic\n0,1\n1,1\n",
        "Time [s],OE#,Vpp\n2026-01-30T14:06:09.19+01:00,1,11.9\n2026-01-30T14:06:09.20+01:00,0,12 V\n",
        "Times;OE#;Data\n0 ns;1;X\n4,647 800 ms;0;h1F\n",
    ] {
        survives(move |_| text.into());
    }
}

#[test]
fn gzipped_utf16() {
    survives(|random| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        let text = format!("\u{FEFF}{}", files::csv(random, 8));
        encoder.write_all(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
        encoder.finish().unwrap()
    });
}

#[test]
fn cycle_log() {
    survives(|_| "time_ns,op,address,data\n10,W,0x000000,0x0090\n120.5,R,0x00X002,0x00D4\n300,SW,0x1,0x5A\n".into());
}

#[test]
fn qemu_trace() {
    survives(|_| "7@1.5:pflash_io_read flash0: offset:0x0020 size:2 value:0x0051 cmd:0x98 wcycle:7\n".repeat(3).into());
}

#[test]
fn ols() {
    survives(|_| ";Size: 3\n;Rate: 24000000\n;Channels: 16\n;EnabledChannels: 65535\n00ff@0\n10fe@7\n0001@90\n".into());
}

#[test]
fn saleae() {
    let times = |times: &[f64]| times.iter().flat_map(|time| time.to_le_bytes()).collect::<Vec<_>>();
    let body = [times(&[-0.5, 2.0]), 3_u64.to_le_bytes().into(), times(&[0.0, 1e-6, 1.0])].concat();
    let version_0 = [b"<SALEAE>\0\0\0\0\0\0\0\0\x01\0\0\0".into(), body.clone()].concat();
    let version_1 = [b"<SALEAE>\x01\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0\0\0\0\0".into(), times(&[1e8]), body].concat();
    survives(move |random| if random.bool() { version_0.clone() } else { version_1.clone() });
}

#[test]
fn sigrok() {
    archive_survives(|random| {
        let samples = files::samples(random, 2, 50);
        files::session(random, 11, &samples, |n| format!("D{n}"))
    });
}

#[test]
fn dsl() {
    archive_survives(|random| {
        let header = "[header]\ntotal samples = 128\nsamplerate = 25 MHz\nprobe0 = OE#\nprobe1 = D0\n";
        let blocks = ["L-0/0", "L-0/1", "L-1/0", "L-1/1"].map(|name| (name.into(), files::samples(random, 1, 8)));
        [("header".into(), header.into())].into_iter().chain(blocks).collect()
    });
}

#[test]
fn raw() {
    play(|random| {
        let mut options = Options::default();
        (options.raw_channels, options.rate) = (Some(random.usize(..80)), "1Hz".parse().ok());
        let samples = files::samples(random, 3, 40);
        read(&mutate(random, &samples), &options);
    });
}

#[test]
fn pin_expressions() {
    play(|random| {
        let text = files::vcd(random, 10);
        let capture = open(text.as_bytes(), &Options::default()).unwrap();
        for whole in
            ["CE#=!tb.oe_n", "A0..7=other[0..7]@!we_n", "DQ[1:0]=dq[1:0]", "A-1..A3=low", "Vpp=vpp", "RP#=none"]
        {
            let Ok(pin) = String::from_utf8_lossy(&mutate(random, whole.as_bytes())).parse::<Assignment>() else {
                continue;
            };
            if let Ok(wiring) = Wiring::resolve(&capture.header().channels, None, std::slice::from_ref(&pin)) {
                wiring.describe(&capture.header().channels);
                stream(text.as_bytes(), &Options::default(), &[pin]).unwrap();
            }
        }
    });
}
