//! Random captures.

use std::io::{Cursor, Write};

use fastrand::Rng;

pub type Members = Vec<(String, Vec<u8>)>;

pub fn zip(members: &Members, deflated: bool) -> Vec<u8> {
    let method = if deflated { zip::CompressionMethod::Deflated } else { zip::CompressionMethod::Stored };
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name.as_str(), zip::write::SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Samples of `unit` bytes, with bursts of changes between idle stretches.
pub fn samples(random: &mut Rng, unit: usize, count: usize) -> Vec<u8> {
    let mut sample: Vec<u8> = (0..unit).map(|_| random.u8(..)).collect();
    let mut bytes = Vec::new();
    while bytes.len() < unit * count {
        for _ in 0..random.usize(1..4) {
            sample[random.usize(..unit)] ^= 1 << random.u8(..8);
        }
        let longest = [1, 1, 4, 70, count / 20 + 1][random.usize(..5)];
        bytes.extend(sample.repeat(random.usize(1..=longest)));
    }
    bytes.truncate(unit * count);
    bytes
}

pub fn session(random: &mut Rng, channels: usize, samples: &[u8], name: impl Fn(usize) -> String) -> Members {
    let unit = channels.div_ceil(8);
    let mut metadata =
        format!("[device 1]\ncapturefile=logic-1\ntotal probes={channels}\nsamplerate=24 MHz\nunitsize={unit}\n");
    metadata.extend((0..channels).map(|n| format!("probe{}={}\n", n + 1, name(n))));
    let mut members = vec![("version".into(), b"2".to_vec()), ("metadata".into(), metadata.into_bytes())];
    let mut rest = samples;
    while !rest.is_empty() {
        let most = [2, samples.len() / unit / 3 + 1][random.usize(..2)];
        let (chunk, after) = rest.split_at((unit * random.usize(1..=most)).min(rest.len()));
        members.push((format!("logic-1-{}", members.len() - 1), chunk.to_vec()));
        rest = after;
    }
    members
}

fn digits(random: &mut Rng, count: usize, odd: &[u8]) -> String {
    let alphabet = if random.u8(..8) == 0 { odd } else { b"01" };
    (0..count).map(|_| char::from(alphabet[random.usize(..alphabet.len())])).collect()
}

pub fn vcd(random: &mut Rng, steps: usize) -> String {
    let (address, data) = (random.usize(2..24), random.usize(2..20));
    let other = random.usize(60..71);
    let vars = [
        ("!", 1, "oe_n".into()),
        ("#", 1, "we_n".into()),
        ("b", 1, "ce_n".into()),
        ("!!", other, format!("other [{}:0]", other - 1)),
        ("rp!", 1, "rp_n".into()),
        ("$a", address, format!("addr [{address}:1]")),
        ("1", data, if random.bool() { format!("dq [{}:0]", data - 1) } else { format!("dq [0:{}]", data - 1) }),
    ];
    let scale = ["1ns", "1 ps", "100 fs", "244 ns"][random.usize(..4)];
    let mut text = format!("$timescale {scale} $end\n$scope module tb $end\n$var real 1 v vpp $end\n");
    text.extend(vars.iter().map(|(id, width, name)| format!("$var wire {width} {id} {name} $end\n")));
    text += "$upscope $end\n$enddefinitions $end\n";
    let mut time = 10_u64.pow(random.u32(..13)).saturating_sub(500);
    for _ in 0..steps {
        let (id, width, _) = &vars[random.usize(..vars.len())];
        let length = random.usize(1..=*width);
        text += &match random.u8(..20) {
            0..6 => {
                time += random.u64(..50);
                format!("#{time}")
            }
            6 => format!("r{} v", random.f32() * 12.0),
            7 => "$comment #0 1! $end".into(),
            8 => format!("b{} {id}", ["z", "1", "0"][random.usize(..3)].repeat(length)),
            _ if *width == 1 => digits(random, 1, b"xz") + id,
            _ => format!("b{} {id}", digits(random, length, b"01xz")),
        };
        text += ["\n", "\n", " ", "\r\n"][random.usize(..4)];
    }
    text
}

pub fn csv(random: &mut Rng, rows: usize) -> String {
    let (count, delimiter) = (random.usize(2..40), [",", ", ", ";", "\t"][random.usize(..4)]);
    let (timed, ending) = (random.u8(..4) > 0, ["\n", "\r\n"][random.usize(..2)]);
    let names = (0..count).map(|n| if n < 16 { format!("DQ{n}") } else { format!("A{}", n - 16) });
    let mut text =
        timed.then(|| "Time [s]".into()).into_iter().chain(names).collect::<Vec<_>>().join(delimiter) + ending;
    let (mut cells, mut time) = (vec!["0"; count], -random.i64(..).rem_euclid(300));
    for _ in 0..rows {
        for _ in 0..random.u8(..4) {
            cells[random.usize(..count)] = ["0", "1"][random.usize(..2)];
        }
        let mut row = cells.clone();
        if random.u8(..30) == 0 {
            row[random.usize(..count)] = ["X", "\"1\"", "1.0", " 0"][random.usize(..4)];
        }
        time += random.i64(1..20);
        let seconds = time as f64 * 1e-9;
        let stamp = if random.u8(..30) == 0 { format!("{seconds:e}") } else { format!("{seconds:.9}") };
        text += &(timed.then_some(&*stamp).into_iter().chain(row).collect::<Vec<_>>().join(delimiter) + ending);
    }
    text
}
