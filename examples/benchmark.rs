//! Times `norcheck check` against its peers, on captures that it makes itself. `docs/speed.md` has
//! the command. An argument names a folder whose `dense.sr` and `sparse.sr` are used instead.

mod common;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use common::{draw, operate};
use norcheck::{Bus, Chip};
use norcheck_decoder::{Change, Pin};
use norcheck_model::{Bench, Pace};
use norcheck_spec_tables::Time;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const PART: &str = "LH28F320S5";
const RUNS: usize = 7;

/// Programs random words at random places, and reads the array in between.
fn dense(bench: &mut Bench, cycles: u64) {
    let mut random = fastrand::Rng::with_seed(1);
    while bench.counts().total() < cycles {
        let at = random.u32(..0x3F_0000) & !1;
        operate(bench, at, 0x40, random.u16(..), Time::ZERO);
        for offset in 0..6 {
            bench.read(at + 2 * offset);
        }
    }
}

/// One run: seconds, and the peak memory in MB. The word `IN` stands for `file`.
fn run(line: &str, file: &Path, status: i32) -> Result<(f64, f64)> {
    let this = std::env::current_exe()?;
    let norcheck = this.ancestors().nth(2).ok_or("run this through cargo")?.join("norcheck");
    let word = |word| match word {
        "IN" => file.into(),
        "norcheck" => norcheck.clone(),
        _ => PathBuf::from(word),
    };
    let start = Instant::now();
    let done =
        Command::new("time").args(["-f", "%M"]).args(line.split(' ').map(word)).stdout(Stdio::null()).output()?;
    let (seconds, said) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&done.stderr));
    // sigrok's protocol decoders can abort as Python shuts down, when their work is done.
    let ended_well = done.status.code() == Some(status) || said.contains("Python runtime state: finalizing");
    if !ended_well || said.lines().any(|line| line.starts_with("sr: ")) {
        return Err(format!("`{line}` ended with {}: {said}", done.status).into());
    }
    Ok((seconds, said.lines().last().unwrap_or_default().parse::<f64>()? / 1e3))
}

/// The least time and the most memory of each job. They take turns, so that a slow spell hits both.
fn race(jobs: [(&str, &Path); 2], status: i32, rounds: usize) -> Result<[(f64, f64); 2]> {
    let mut results = [(f64::MAX, 0.0_f64); 2];
    for _ in 0..rounds {
        for ((line, file), result) in jobs.iter().zip(&mut results) {
            let (seconds, memory) = run(line, file, status)?;
            *result = (result.0.min(seconds), result.1.max(memory));
        }
    }
    Ok(results)
}

/// Seconds, and bytes.
fn unpack_alone(path: &Path) -> Result<(f64, u64)> {
    let (start, mut zip) = (Instant::now(), zip::ZipArchive::new(std::fs::File::open(path)?)?);
    let mut bytes = 0;
    for index in 0..zip.len() {
        bytes += std::io::copy(&mut zip.by_index(index)?, &mut std::io::sink())?;
    }
    Ok((start.elapsed().as_secs_f64(), bytes))
}

fn bus_cycles_a_second() -> f64 {
    let (chip, start) = (Chip::new(PART), Instant::now());
    let (mut bus, mut cycles) = (chip.bus(), 0_u32);
    for at in (0..0x8_0000).step_by(2) {
        [0x40, at as u16].into_iter().for_each(|data| bus.write(at, data));
        while bus.read(at) & 0x80 == 0 {
            cycles += 1;
        }
        bus.write(at, 0xFF);
        assert_eq!(bus.read(at), at as u16);
        cycles += 5;
    }
    chip.assert_clean();
    f64::from(cycles) / start.elapsed().as_secs_f64()
}

/// Cuts every write pulse to 20 ns, and gives every read its data too late.
fn spoil(change: &mut Change) {
    let has_data = change.floating() & Pin::DATA == 0;
    if change.level(Pin::WE) == Some(false) || change.level(Pin::OE) == Some(false) && has_data {
        change.time += Time::ns(100);
    }
}

fn main() -> Result<()> {
    let (scratch, given) = (tempfile::tempdir()?, std::env::args_os().nth(1).map(PathBuf::from));
    let own = |name: &str| scratch.path().join(name);
    let [dense_sr, sparse_sr] =
        ["dense.sr", "sparse.sr"].map(|name| given.as_ref().map_or(own(name), |folder| folder.join(name)));
    if given.is_none() {
        draw(&dense_sr, PART, Pace::Fastest, |_| {}, |bench| dense(bench, 1_200_000))?;
        draw(&sparse_sr, PART, Pace::Typical, |_| {}, |bench| operate(bench, 0, 0x20, 0xD0, Time::ms(20)))?;
    }
    for name in ["dense.vcd", "dense.csv"] {
        draw(&own(name), PART, Pace::Fastest, |_| {}, |bench| dense(bench, 280_000))?;
    }
    let (check, read) = (format!("norcheck check IN --part {PART}"), "sigrok-cli -i IN -O null");
    let parallel = "sigrok-cli -i IN -P parallel:clk=WE#:d0=DQ0:d1=DQ1:d2=DQ2:d3=DQ3:d4=DQ4:d5=DQ5:d6=DQ6:d7=DQ7";
    let csv = "sigrok-cli -i IN -I csv:start_line=2:column_formats=t,*l:samplerate=100000000 -O null";
    let to_fst = format!("vcd2fst IN {}", own("out.fst").display());
    let (vcd, table) = (own("dense.vcd"), own("dense.csv"));
    for (file, peer) in [(&dense_sr, parallel), (&dense_sr, read), (&sparse_sr, read), (&vcd, &to_fst), (&table, csv)] {
        let [(ours, memory), (theirs, _)] = race([(&check, file), (peer, file)], 0, RUNS)?;
        let (name, size) = (file.file_name().unwrap_or_default().display(), file.metadata()?.len() as f64 / 1e6);
        println!(
            "{name} ({size:.1} MB): {ours:.3} s in {memory:.0} MB; `{peer:.28}` {theirs:.3} s; {:.2} times as fast",
            theirs / ours
        );
    }
    for file in [&dense_sr, &sparse_sr] {
        println!(
            "{}: unpacking alone, on one thread, {:.3} s",
            file.file_name().unwrap_or_default().display(),
            unpack_alone(file)?.0
        );
    }
    println!(
        "simulated chip: {:.1} million bus cycles a second",
        (0..RUNS).map(|_| bus_cycles_a_second()).fold(0.0, f64::max) / 1e6
    );

    let reports = format!("{check} --json {0}.json --junit {0}.xml --html {0}.html", own("report").display());
    for faulty in [false, true] {
        let files = [own("small.sr"), own("large.sr")];
        for (file, cycles) in files.iter().zip([700_000, 7_000_000]) {
            let bend = if faulty { spoil as fn(&mut Change) } else { |_: &mut Change| {} };
            draw(file, PART, Pace::Fastest, bend, |bench| dense(bench, cycles))?;
        }
        let [(small, small_memory), (large, large_memory)] =
            race([(&reports, &files[0]), (&reports, &files[1])], faulty.into(), 3)?;
        let gigabytes = unpack_alone(&files[1])?.1 as f64 / 1e9;
        let kind = if faulty { "a fault in every cycle" } else { "lawful" };
        println!(
            "{kind}, all reports, a tenth and all of {gigabytes:.2} GB of samples: {small:.2} s in {small_memory:.0} MB, {large:.2} s in {large_memory:.0} MB; {:.1} times as long",
            large / small
        );
    }
    Ok(())
}
