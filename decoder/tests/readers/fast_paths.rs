//! Every fast path gives what the plain one gives.

use fastrand::Rng;
use norcheck_decoder::{Assignment, Change, Options};

use crate::{files, stream};

#[track_caller]
fn both_ways(label: &str, bytes: &[u8], mut options: Options, pins: &[Assignment]) -> Vec<Change> {
    let (fast, summary) = stream(bytes, &options, pins).unwrap_or_else(|error| panic!("{label}: {error}"));
    options.plain = true;
    let plain = stream(bytes, &options, pins).unwrap();
    assert_eq!(fast.iter().zip(&plain.0).find(|(fast, plain)| fast != plain), None, "{label}");
    assert_eq!((fast.len(), summary), (plain.0.len(), plain.1), "{label}");
    fast
}

/// Pins on channels in order or at random, some inverted, with some channels used twice or not at all.
fn wiring(random: &mut Rng, channels: usize) -> Vec<Assignment> {
    let pins = (0..22).map(|n| format!("A{n}")).chain((0..16).map(|n| format!("DQ{n}"))).chain(["OE#".into()]);
    let (ordered, first, count) = (random.bool(), random.usize(..channels), random.usize(1..40));
    let assign = |(n, pin)| {
        let channel = if ordered { (first + n) % channels } else { random.usize(..channels) };
        format!("{pin}={}Channel {channel}", if random.u8(..9) == 0 { "!" } else { "" }).parse().unwrap()
    };
    pins.take(count).enumerate().map(assign).collect()
}

#[test]
fn packed_samples_of_every_width() {
    for (seed, unit) in (1..=17).chain([24, 32, 128]).flat_map(|unit| [unit; 4]).enumerate() {
        let mut random = Rng::with_seed(seed as u64);
        let channels = unit * 8 - random.usize(..8);
        // One in four is longer than any buffer.
        let count = if seed % 4 == 0 { (3 << 19) / unit.max(4) } else { random.usize(1..3000) };
        let (samples, pins) = (files::samples(&mut random, unit, count), wiring(&mut random, channels));
        let members = files::session(&mut random, channels, &samples, |n| format!("Channel {n}"));
        let label = format!("seed {seed}, {channels} channels");
        let session = both_ways(&label, &files::zip(&members, random.bool()), Options::default(), &pins);
        let mut options = Options::default();
        (options.raw_channels, options.rate) = (Some(channels), "24MHz".parse().ok());
        assert!(both_ways(&label, &samples, options, &pins) == session, "{label}");
    }
}

#[test]
fn value_change_dumps() {
    for seed in 0..120 {
        let mut random = Rng::with_seed(seed);
        let text = files::vcd(&mut random, if seed % 20 == 0 { 40_000 } else { 300 });
        let pins = [&[][..], &["CE#=other[59]", "OE#=!we_n"], &["DQ0..7=other[0..7]"], &["A1..2=dq[0..1]@ce_n"]];
        let pins: Vec<Assignment> = pins[random.usize(..4)].iter().map(|pin| pin.parse().unwrap()).collect();
        assert!(both_ways(&format!("seed {seed}"), text.as_bytes(), Options::default(), &pins).len() > 10);
    }
}

#[test]
fn tables() {
    for seed in 0..120 {
        let mut random = Rng::with_seed(seed);
        let text = files::csv(&mut random, if seed % 20 == 0 { 8000 } else { 200 });
        assert!(both_ways(&format!("seed {seed}"), text.as_bytes(), Options::default(), &[]).len() > 10);
    }
}
