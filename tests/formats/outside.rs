//! Other people's captures and other people's programs.

use std::fs;
use std::path::{Path, PathBuf};

use crate::bus::{PART, listing, read, write};
use crate::cli::{Desk, assert_none};

const Z80: &[&str] = &["--pin", "CE#=/MREQ", "--pin", "OE#=/RD", "--pin", "WE#=/WR"];

fn real(name: &str) -> String {
    format!("{}/../shared/real/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn captures() -> Vec<PathBuf> {
    let list = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    let files = list(Path::new(&real(""))).into_iter().filter(|path| path.is_dir()).flat_map(|folder| list(&folder));
    files.filter(|path| path.extension().is_some_and(|extension| extension != "txt")).collect()
}

/// Each channel's name and count of changes.
fn our_counts(desk: &Desk, file: &str) -> Vec<(String, u64)> {
    let info = desk.run(&["info", file, "--json"]).json();
    let count = |c: &serde_json::Value| (c["name"].as_str().unwrap().to_owned(), c["changes"].as_u64().unwrap());
    info["channels"].as_array().unwrap().iter().map(count).collect()
}

/// The same, from the samples that `sigrok-cli` prints. Its VCD is wrong after a disabled channel.
fn sigrok_counts(desk: &Desk, file: &str, input: &[&str]) -> Vec<(String, u64)> {
    let run = desk.tool("sigrok-cli", &[&["-i", file, "-O", "bits:width=1000000"], input].concat());
    let count = |line: &str| {
        let (name, bits) = line.rsplit_once(':')?;
        let bits = bits.replace(' ', "");
        Some((name.to_owned(), bits.as_bytes().windows(2).filter(|pair| pair[0] != pair[1]).count() as u64))
    };
    run.out.lines().filter(|line| !line.starts_with("META")).filter_map(count).collect()
}

#[test]
#[ignore = "needs ../shared/real"]
fn info_reads_or_rightly_refuses_every_real_capture() {
    let (desk, mut complaints) = (Desk::new(), Vec::new());
    for path in captures().into_iter().chain([real("saleae-bin").into()]) {
        let run = desk.run(&["info", path.to_str().unwrap()]);
        let wrong_export = path.ends_with("session1.sal") || path.ends_with("analyzer-results-not-raw.csv");
        if !if wrong_export { run.status == 2 && run.says("Export Raw Data") } else { run.status == 0 } {
            complaints.push(format!("{}: {} {}", path.display(), run.status, run.err));
        }
    }
    assert_none(&complaints);
}

#[test]
#[ignore = "needs ../shared/real and sigrok-cli"]
fn changes_are_counted_as_sigrok_counts_them() {
    let desk = Desk::new();
    for file in ["bus/kc85-20mhz.sr", "bus/i8039_sample.sr"].map(real) {
        assert_eq!(our_counts(&desk, &file), sigrok_counts(&desk, &file, &[]), "{file}");
    }
    for file in ["sigrok/libsigrok.vcd", "sigrok/kc85-20mhz.generated.vcd"].map(real) {
        // sigrok makes no sample of the changes at a dump's last time, so it is given a later one.
        desk.put("longer.vcd", [desk.get(&file), b"\n#9000000000\n".into()].concat());
        assert_eq!(our_counts(&desk, &file), sigrok_counts(&desk, "longer.vcd", &["-I", "vcd:compress=4"]), "{file}");
    }
    desk.put("vwradio.csv", desk.tool("gzip", &["-dc", &real("saleae1-csv/vwradio-16ch.csv.gz")]).out);
    let tables = [
        (real("sigrok/kc85-20mhz.generated.csv"), "*l"),
        (real("dsview/header-excerpt.csv"), "-,*l"),
        (real("kingst/HelloTest.csv"), "-,*l"),
        (real("saleae2-csv/iso8601.csv"), "-,*l"),
        (real("saleae2-csv/negative-time.csv"), "-,*l"),
        ("vwradio.csv".into(), "-,*l"),
    ];
    let numbers = |counts: Vec<(String, u64)>| counts.into_iter().map(|(_, count)| count).collect::<Vec<_>>();
    for (file, columns) in tables {
        // sigrok takes no space after a comma.
        desk.put("tight.csv", String::from_utf8(desk.get(&file)).unwrap().replace(", ", ","));
        let input = format!("csv:header=yes:samplerate=1000:column_formats={columns}");
        assert_eq!(
            numbers(our_counts(&desk, &file)),
            numbers(sigrok_counts(&desk, "tight.csv", &["-I", &input])),
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs ../shared/real"]
fn an_fst_counts_as_its_vcd_twin() {
    let desk = Desk::new();
    assert_eq!(our_counts(&desk, &real("vcd/icarus.fst")), our_counts(&desk, &real("vcd/icarus.vcd")));
}

/// The first sample, kind and value of each annotation that a sigrok decoder made.
fn annotations(file: &str) -> Vec<(u32, String, String)> {
    let parse = |line: &str| {
        let fields: Vec<&str> = line.splitn(3, ": ").collect();
        (line.split('-').next().unwrap().parse().unwrap(), fields[1].into(), fields[2].trim_matches('"').into())
    };
    fs::read_to_string(real(file)).unwrap().lines().map(parse).collect()
}

#[test]
#[ignore = "needs ../shared/real"]
fn the_kc85_decodes_as_sigroks_z80_decoder_has_it() {
    let (desk, notes) = (Desk::new(), annotations("bus/kc85-20mhz.expected.txt"));
    let cycle = |(start, kind, data): &(u32, String, String)| {
        let op = [("memrd", 'R'), ("memwr", 'W')].into_iter().find(|(name, _)| name == kind)?.1;
        let address = &notes.iter().rfind(|(at, kind, _)| kind == "addr" && at <= start)?.2;
        Some(format!("{op},0x00{address},0x{data}"))
    };
    let expected: Vec<String> = notes.iter().filter_map(cycle).collect();
    let session = desk.decode(&real("bus/kc85-20mhz.sr"), Z80);
    assert_eq!((expected.len(), session.cycles().len()), (112, 113));
    assert_eq!(session.cycles()[..112], expected);
    for twin in ["sigrok/kc85-20mhz.generated.vcd", "sigrok/kc85-20mhz.generated.csv"] {
        assert_eq!(desk.decode(&real(twin), Z80).out, session.out, "{twin}");
    }
}

#[test]
#[ignore = "needs ../shared/real"]
fn the_8039_gives_its_fetches() {
    let fetch = |(_, _, text): (u32, String, String)| format!("R,0x00{}", text.replace(':', ",0x"));
    let expected: Vec<String> = annotations("bus/i8039_sample.expected.txt").into_iter().map(fetch).collect();
    // sigrok takes the whole address when ALE falls. The upper lines sometimes move after that.
    let pins = ["--pin=OE#=PSEN", "--pin=A0..7=D0..7@ALE", "--pin=A8..12=A8..12@ALE"];
    let run = Desk::new().decode(&real("bus/i8039_sample.sr"), &pins);
    assert_eq!(expected.len(), 234);
    assert_eq!(run.cycles(), expected);
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_dumps_are_judged() {
    let cycles = listing(&[write(0, 0x90), read(0, 0x89), read(1, 0xAA), write(0, 0xFF), read(0x1_2345, 0xFF)]);
    for (pulse, errors) in [(100, &[][..]), (20, &["timing.tWLWH"])] {
        for format in ["vcd", "fst"] {
            let desk = Desk::new();
            desk.put("bench.v", include_str!("bench.v").replace("\"dump\"", &format!("\"dump.{format}\"")));
            assert_eq!(desk.tool("iverilog", &[&format!("-Pbench.PULSE={pulse}"), "-o", "bench", "bench.v"]).status, 0);
            assert_eq!(desk.tool("vvp", &["bench", &format!("-{format}")]).status, 0);
            let dump = format!("dump.{format}");
            let run = desk.check(&dump, PART, &[]);
            assert_eq!(run.status, errors.len() as i32, "{run:?}");
            assert_eq!(run.errors(), errors, "{dump}");
            assert_eq!(desk.decode(&dump, &[]).cycles(), cycles, "{dump}");
        }
    }
}

#[test]
#[ignore = "needs sigrok-cli and vcd2fst"]
fn other_programs_read_what_we_write() {
    let desk = Desk::new();
    for file in ["run.sr", "run.vcd"] {
        assert_eq!(desk.run(&["run", "identifier", "--part", PART, "--record", file, "--samplerate=100MHz"]).status, 0);
    }
    assert_eq!(our_counts(&desk, "run.sr"), sigrok_counts(&desk, "run.sr", &[]));
    assert_eq!(desk.run(&["decode", "run.sr", "--part", PART, "--format", "vcd", "-o", "noted.vcd"]).status, 0);
    let cycles = desk.decode("run.sr", &["--part", PART]).cycles();
    assert!(cycles.len() > 10);
    for file in ["run.vcd", "noted.vcd"] {
        for packing in ["-4", "-F", "-Z", "-c"] {
            assert_eq!(desk.tool("vcd2fst", &[packing, file, "twin.fst"]).status, 0);
            assert_eq!(desk.decode("twin.fst", &["--part", PART]).cycles(), cycles, "{file} {packing}");
        }
    }
}
