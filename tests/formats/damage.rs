//! Files that are cut short, damaged or absurdly large.

use crate::bus::{PART, Wave, listing, traffic};
use crate::cli::{Desk, assert_none};
use crate::dialects::{NUMBERED, files, logic2, texts};
use crate::write::{self, gzip, zip};

#[test]
fn a_cut_never_makes_an_error_or_a_cycle() {
    let (desk, mut complaints, mut random) = (Desk::new(), Vec::new(), fastrand::Rng::with_seed(1));
    let whole = listing(&traffic(false));
    for form in files(&traffic(false)) {
        for round in 0..8 {
            let bytes = if round < 6 { form.bytes.clone() } else { gzip(&form.bytes) };
            let cut = random.usize(bytes.len() / 3..bytes.len());
            desk.put(form.name, &bytes[..cut]);
            let run = desk.check(form.name, PART, form.options);
            let cycles = desk.decode(form.name, form.options).cycles();
            if !(run.status == 0 || run.status == 2 && run.err.contains(form.name)) || !whole.starts_with(&cycles) {
                complaints.push(format!("{} cut at {cut}: {} {} {:?}", form.name, run.status, run.err, cycles.last()));
            }
        }
    }
    assert_none(&complaints);
}

#[test]
fn what_comes_before_a_cut_is_judged_with_a_warning() {
    let (desk, mut complaints) = (Desk::new(), Vec::new());
    let mut accesses = traffic(true);
    accesses.extend([accesses[12]; 40]);
    for form in files(&accesses) {
        let zipped = gzip(&form.bytes);
        let end = match form.bytes[..form.bytes.len() - 1].iter().rposition(|&byte| byte == b'\n') {
            _ if form.name.ends_with(".dsl") => continue,
            _ if form.name.ends_with(".sr") => {
                form.bytes.windows(4).rposition(|four| four == b"PK\x03\x04").unwrap() + 9
            }
            _ if form.name.ends_with(".bin") => form.bytes.len() - 1,
            _ if form.name.starts_with("qemu") => form.bytes.windows(6).rposition(|six| six == b"value:").unwrap() + 9,
            _ if form.name == "simulator.vcd" => form.bytes.len() - 5,
            _ if form.name == "analyzer.vcd" => form.bytes.len() - 3,
            line => line.unwrap() + 4,
        };
        for (how, bytes) in [("cut", &form.bytes[..end]), ("gzipped and cut", &zipped[..zipped.len() - 12])] {
            desk.put("capture", bytes);
            let run = desk.run(&[&["check", "capture", "--part", PART], form.options].concat());
            if run.status != 1 || !run.says("chip.array") || !run.says("cut short") {
                complaints.push(format!("{} {how}: {} {} {}", form.name, run.status, run.err, run.out));
            }
        }
    }
    assert_none(&complaints);
}

#[test]
fn damage_in_the_middle_is_refused_with_its_line() {
    let (desk, mut complaints) = (Desk::new(), Vec::new());
    for form in texts(&traffic(false)).into_iter().filter(|form| !form.name.starts_with("qemu")) {
        let mut lines: Vec<String> = str::from_utf8(&form.bytes).unwrap().lines().map(String::from).collect();
        let at = lines.len() * 3 / 4;
        lines[at] = lines[at].replace(['0', '1'], "%");
        desk.put(form.name, lines.join("\n") + "\n");
        let run = desk.check(form.name, PART, form.options);
        if run.status != 2 || !run.err.contains(&format!("{}:{}:", form.name, at + 1)) {
            complaints.push(format!("{} line {}: {} {}", form.name, at + 1, run.status, run.err));
        }
    }
    assert_none(&complaints);
}

fn session(metadata: &str) -> Vec<u8> {
    let metadata = format!("[device 1]\ncapturefile=logic-1\nprobe1=OE#\nprobe2=D0\n{metadata}\n");
    zip(&[("version".into(), b"2".into()), ("metadata".into(), metadata.into()), ("logic-1-1".into(), vec![1; 64])])
}

#[test]
fn hopeless_files_are_refused_quickly_by_name() {
    let wave = Wave::of(&traffic(false));
    let vcd =
        |vars: &str, body: &str| format!("$timescale 1ns $end\n{vars}\n$enddefinitions $end\n{body}\n").into_bytes();
    let endless = |head: &str, filler: &str| {
        [gzip(head.as_bytes()), gzip(filler.repeat((1 << 20) / filler.len()).as_bytes()).repeat(2048)].concat()
    };
    let vectors: String = (0..100_000).map(|n| format!("$var wire 1024 v{n} bus{n} [1023:0] $end\n")).collect();
    let mut backwards: Vec<String> = logic2(&wave).lines().map(|line| format!("{line}\n")).collect();
    backwards.swap(10, 30);
    let mut flipped = write::sr(&wave);
    let chunk = flipped.windows(9).position(|name| name == b"logic-1-2").unwrap();
    flipped[chunk + 20] ^= 0x10;
    let mut counted = write::saleae(&wave, 0);
    counted[36..44].fill(0xFF);
    counted[44..52].copy_from_slice(&f64::NAN.to_le_bytes());
    let dsl = "[header]\ndevice mode = 0\ntotal samples = 9000000000000000000\ntotal probes = 1\n\
               total blocks = 4000000000\nsamplerate = 1 Hz\nprobe0 = OE#\n";
    let mut random = fastrand::Rng::with_seed(2);
    let cases: Vec<(&str, Vec<u8>)> = vec![
        ("empty", Vec::new()),
        ("noise", (0..100_000).map(|_| random.u8(..)).collect()),
        ("prose.txt", b"Dear all,\nthe board is back.\n".into()),
        ("zeros.gz", endless("", "\0")),
        ("blank.gz", endless("", "\n")),
        ("long-line.gz", endless("Time [s],OE#,D0\n0,1,0\n", "1")),
        ("open-quote.gz", endless("Time [s],OE#,D0\n0,1,0\n\"", "1,0,1\n")),
        ("comments.gz", endless("", "; comment\n")),
        ("open-comment.gz", endless("$comment ", "word ")),
        ("scopes.gz", endless("$timescale 1ns $end\n", "$scope module a $end\n")),
        ("long-word.gz", endless("$var wire 1 ! OE# $end $enddefinitions $end #0 b", "1")),
        ("nested.gz", (0..40).fold(b"text".to_vec(), |bytes, _| gzip(&bytes))),
        ("wide.vcd", vcd("$var wire 4000000000 ! dq $end", "#0 b1 !")),
        ("many.vcd", vcd(&vectors, "#0")),
        (
            "late.vcd",
            vcd("$var wire 1 ! OE# $end $var wire 1 \" D0 $end", "#0 1! 0\" #99999999999999999999999 0! #1 1!"),
        ),
        ("wide.csv", b"Time,OE#,dq[4000000000:0]\n0,1,0\n1,0,0\n".into()),
        ("columns.csv", format!("Time{}\n0{}\n", ",c".repeat(300_000), ",0".repeat(300_000)).into()),
        ("late.csv", b"Time [s],OE#,D0\n0,1,0\n1e300,0,0\n2e300,1,0\n".into()),
        ("backwards.csv", backwards.concat().into()),
        ("unit.sr", session("total probes=2\nsamplerate=1 MHz\nunitsize=4000000000")),
        ("no-unit.sr", session("total probes=2\nsamplerate=1 MHz\nunitsize=0")),
        ("probes.sr", session("total probes=4000000000\nsamplerate=0 Hz\nunitsize=1\nprobe4000000000=D1")),
        ("flipped.sr", flipped),
        ("other.zip", zip(&[("readme.txt".into(), b"hello".into())])),
        ("blocks.dsl", zip(&[("header".into(), dsl.into()), ("L-0/0".into(), vec![0x55; 64])])),
        ("digital_0.bin", counted),
        ("channels.ols", b";Rate: 1\n;Channels: 4000000000\n0@0\n1@99999999999999999999\n".into()),
        ("header.fst", [&[0, 0, 0, 0, 0, 0, 0, 1, 0x49][..], &[0xFF; 400]].concat()),
    ];
    let (desk, mut complaints) = (Desk::new(), Vec::new());
    for (name, bytes) in cases {
        desk.put(name, bytes);
        let run = desk.run_confined(&["check", name, "--part", PART]);
        if run.status != 2 || !run.err.contains(name) || run.err.len() > 2000 || run.says("panicked") {
            complaints.push(format!("{name}: {} {}", run.status, run.err));
        }
    }
    assert_none(&complaints);
}

#[test]
fn a_saleae_channel_cut_short_ends_the_capture() {
    let (desk, wave) = (Desk::new(), Wave::of(&traffic(false)));
    for short in [0, 1, 2, 24, 25] {
        for channel in 0..32 {
            let bytes = write::saleae(&wave, channel);
            desk.put(
                &format!("export/digital_{channel}.bin"),
                &bytes[..bytes.len() - if channel == short { 27 } else { 0 }],
            );
        }
        let run = desk.run(&[&["check", "export", "--part", PART], NUMBERED].concat());
        assert!(run.status == 0 && run.says("cut short"), "{run:?}");
        assert!(listing(&traffic(false)).starts_with(&desk.decode("export", NUMBERED).cycles()));
    }
}

#[test]
fn the_wrong_export_is_refused_with_the_steps() {
    let desk = Desk::new();
    desk.put("project.sal", zip(&[("meta.json".into(), b"{}".into()), ("digital-0.bin".into(), b"<SALEAE>".into())]));
    desk.put("logic1.csv", "Time [s], Analyzer Name, Decoded Protocol Result\n2.7,SPI,MOSI: 5\n");
    desk.put("logic2.csv", "name,type,start_time,duration,\"data\"\n\"Parallel\",\"data\",0.1,0.002,0x90\n");
    for file in ["project.sal", "logic1.csv", "logic2.csv"] {
        let run = desk.run(&["info", file]);
        assert!(run.status == 2 && run.says("Export Raw Data"), "{run:?}");
    }
}
