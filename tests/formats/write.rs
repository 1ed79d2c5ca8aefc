//! Writers of the formats that are not tables of pin levels.

use std::io::{Cursor, Write};

use crate::bus::{Access, PERIOD_NS, Wave, address_of, data_of};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name.as_str(), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn raw(wave: &Wave) -> Vec<u8> {
    let unit = wave.names.len().div_ceil(8);
    wave.samples.iter().flat_map(|sample| sample.to_le_bytes().into_iter().take(unit)).collect()
}

pub fn sr(wave: &Wave) -> Vec<u8> {
    sr_with_analog(wave, &[])
}

/// More than ten chunks, so that their names do not sort as their numbers do.
pub fn sr_with_analog(wave: &Wave, analog: &[(&str, f32)]) -> Vec<u8> {
    let (count, unit) = (wave.names.len(), wave.names.len().div_ceil(8));
    let mut metadata = format!(
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes={count}\n\
         samplerate=100 MHz\ntotal analog={}\n",
        analog.len()
    );
    metadata.extend(wave.names.iter().zip(1..).map(|(name, n)| format!("probe{n}={name}\n")));
    metadata.extend(analog.iter().zip(count + 1..).map(|((name, _), n)| format!("analog{n}={name}\n")));
    metadata += &format!("unitsize={unit}\n");
    let mut members = vec![("version".into(), b"2".to_vec()), ("metadata".into(), metadata.into_bytes())];
    members.extend(raw(wave).chunks(unit * 101).zip(1..).map(|(chunk, n)| (format!("logic-1-{n}"), chunk.to_vec())));
    for ((_, volts), n) in analog.iter().zip(count + 1..) {
        members.push((format!("analog-1-{n}-1"), volts.to_le_bytes().repeat(wave.samples.len())));
    }
    zip(&members)
}

pub fn dsl(wave: &Wave) -> Vec<u8> {
    let mut samples = wave.samples.clone();
    samples.resize(samples.len().next_multiple_of(64), *samples.last().unwrap());
    let mut header = format!(
        "[version]\nversion = 3\n[header]\ndriver = DSLogic\ndevice mode = 0\ncapturefile = data\n\
         total samples = {}\ntotal probes = {}\ntotal blocks = {}\nsamplerate = 100 MHz\ntrigger pos = 0\n",
        samples.len(),
        wave.names.len(),
        samples.len().div_ceil(512)
    );
    header.extend(wave.names.iter().enumerate().map(|(n, name)| format!("probe{n} = {name}\n")));
    let mut members = vec![("header".into(), header.into_bytes())];
    for channel in 0..wave.names.len() {
        let pack = |eight: &[u64]| eight.iter().rev().fold(0, |byte, sample| byte << 1 | (sample >> channel & 1) as u8);
        for (n, block) in samples.chunks(512).enumerate() {
            members.push((format!("L-{channel}/{n}"), block.chunks(8).map(pack).collect()));
        }
    }
    zip(&members)
}

pub fn ols(wave: &Wave) -> String {
    let changes = wave.changes();
    let mut text = format!(
        ";Size: {}\n;Rate: 100000000\n;Channels: 32\n;EnabledChannels: -1\n;Compressed: true\n;AbsoluteLength: {}\n",
        changes.len(),
        wave.samples.len() - 1
    );
    text.extend(changes.iter().map(|(at, sample)| format!("{sample:08x}@{at}\n")));
    text
}

/// One `digital_N.bin` of a Saleae binary export.
pub fn saleae(wave: &Wave, channel: usize) -> Vec<u8> {
    let seconds = |at: usize| (at * PERIOD_NS) as f64 * 1e-9 - 2e-6;
    let edges = (1..wave.samples.len()).filter(|&at| (wave.samples[at] ^ wave.samples[at - 1]) >> channel & 1 == 1);
    let edges: Vec<f64> = edges.map(seconds).collect();
    let mut bytes = b"<SALEAE>\0\0\0\0\0\0\0\0".to_vec();
    bytes.extend(((wave.samples[0] >> channel & 1) as u32).to_le_bytes());
    bytes.extend([seconds(0), seconds(wave.samples.len())].map(f64::to_le_bytes).concat());
    bytes.extend((edges.len() as u64).to_le_bytes());
    bytes.extend(edges.iter().flat_map(|edge| edge.to_le_bytes()));
    bytes
}

/// As sigrok writes it: scalars, with a time and its changes on one line.
pub fn analyzer_vcd(wave: &Wave) -> String {
    let code = |n: usize| char::from(b'!' + n as u8);
    let count = wave.names.len();
    let mut text = format!(
        "$version libsigrok 0.5.2 $end\n$comment\n  Acquisition with {count}/{count} channels at 100 MHz\n$end\n\
         $timescale 10 ns $end\n$scope module libsigrok $end\n"
    );
    text.extend(wave.names.iter().enumerate().map(|(n, name)| format!("$var wire 1 {} {name} $end\n", code(n))));
    text += "$upscope $end\n$enddefinitions $end\n";
    let mut before = !wave.samples[0];
    for (at, sample) in wave.changes() {
        text += &format!("#{at}");
        let moved = (0..count).filter(|n| (sample ^ before) >> n & 1 == 1);
        text.extend(moved.map(|n| format!(" {}{}", sample >> n & 1, code(n))));
        text += "\n";
        before = sample;
    }
    text
}

/// As a simulator writes it: vectors with no leading zeros, and the same nets in two scopes.
pub fn simulator_vcd(wave: &Wave) -> String {
    let nets = "$var reg 1 c ce_n $end\n$var reg 1 o oe_n $end\n$var reg 1 w we_n $end\n\
                $var reg 21 #a addr [20:0] $end\n$var wire 8 $d dq [7:0] $end\n";
    let mut text = format!(
        "$version\n\tIcarus Verilog\n$end\n$timescale\n\t1ps\n$end\n$scope module tb $end\n{nets}\
         $scope module flash $end\n{nets}$upscope $end\n$upscope $end\n$enddefinitions $end\n\
         #0\n$dumpvars\nxc\nxo\nxw\nbx #a\nbz $d\n$end\n"
    );
    for (at, sample) in wave.changes() {
        let [ce, oe, we] = [0, 1, 2].map(|n| sample >> n & 1);
        let (time, address, data) = ((at + 1) * PERIOD_NS * 1000, address_of(sample), data_of(sample));
        text += &format!("#{time}\n{ce}c\n{oe}o\n{we}w\nb{address:b} #a\nb{data:b} $d\n");
    }
    text
}

pub fn cycle_log(accesses: &[Access], timed: bool) -> String {
    let mut text = String::from(if timed { "time_ns,op,address,data\n" } else { "op,address,data\n" });
    let mut time = 280;
    for (access, line) in accesses.iter().zip(crate::bus::listing(accesses)) {
        text += &if timed { format!("{time}.5,{line}\n") } else { format!("{line}\n") };
        time += (36 + access.rest) * PERIOD_NS;
    }
    text
}

pub fn qemu_trace(accesses: &[Access], prefix: &str) -> String {
    let line = |access: &Access| {
        let Access { address, data, .. } = access;
        let event = if access.write { "write" } else { "read" };
        let state = if access.write { "wcycle:0" } else { "cmd:0x00 wcycle:0" };
        format!(
            "{prefix}pflash_io_{event} virt.flash0: offset:0x{address:04x} size:1 value:0x{data:04x} {state}\n\
             {prefix}pflash_mode_read_array virt.flash0: read array mode\n"
        )
    };
    accesses.iter().map(line).collect()
}
