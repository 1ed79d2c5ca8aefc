//! `run`, `restore` and `serve`, against each other and against other people's programs.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::{expect, norcheck, read_json, report, said, those};

const SMALL: &str = "--part @spec-tables/examples/28F004SC.yaml";

/// A server on a free loopback port, which writes `served.json` and `after.bin`.
struct Server(Child, String);

impl Server {
    fn start(folder: &Path, options: &str) -> Self {
        let line =
            format!("serve {SMALL} --protocol serprog --timing fastest --json served.json --save after.bin {options}");
        let mut child = norcheck(folder, &line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let first = BufReader::new(child.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
        Self(child, first.strip_prefix("listening on ").expect(&first).into())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

fn signal(child: &mut Child, name: &str) -> Option<i32> {
    Command::new("kill").args([name, &child.id().to_string()]).status().unwrap();
    child.wait().unwrap().code()
}

fn noise(count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

fn verdicts(report: &Value) -> [Vec<String>; 2] {
    ["pass", "fail"].map(|verdict| those(&report["cases"], "verdict", verdict, "id"))
}

#[test]
fn a_recording_replays_with_the_same_verdicts() {
    let folder = tempfile::tempdir().unwrap();
    for (run, file) in [
        ("--part LH28F400SU", "r.vcd"),
        ("buffer identifier --part 28F160S3 --timing fastest", "r.sr"),
        ("suspend sram --part LRS1329A", "r.csv"),
    ] {
        let live = report(folder.path(), &format!("run {run} --record {file}"), 0);
        let again = report(
            folder.path(),
            &format!("run {} --target capture:{file}", run.trim_end_matches(" --timing fastest")),
            0,
        );
        assert!(verdicts(&live)[0].len() > 5 && those(&live["timing"], "verdict", "pass", "symbol").len() > 5);
        assert_eq!(verdicts(&again), verdicts(&live), "{file}");
    }
}

#[test]
fn the_example_adapter_and_the_server_pass_over_qtest() {
    let (folder, own) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_BIN_EXE_norcheck")));
    let adapter = own.with_file_name("examples/qtest_adapter");
    for (part, command) in [
        ("LH28F016SC", adapter.display().to_string()),
        ("28F160S3", format!("{}~serve~--part~28F160S3", own.display())),
    ] {
        let line = format!("run --part {part} --target qtest:exec={command}");
        let [harmless, all] = ["", " --destructive --blocks 4..6"]
            .map(|more| verdicts(&report(folder.path(), &format!("{line}{more}"), 0))[0].len());
        assert!(harmless > 5 && all > 2 * harmless, "{harmless} and {all} cases passed");
    }
}

#[test]
#[cfg(unix)]
fn a_dead_slow_or_babbling_target_ends_in_an_error() {
    let folder = tempfile::tempdir().unwrap();
    for (command, why) in [
        ("true", "qtest:exec=true: "),
        ("sleep~100", "within 5 s"),
        ("yes", "no qtest answer"),
        ("yes~OK~0x80", "nothing asked for"),
    ] {
        let start = Instant::now();
        assert!(
            expect(folder.path(), &format!("run --part LH28F016SC --target qtest:exec={command}"), 2).contains(why),
            "{command}"
        );
        assert!(start.elapsed() < Duration::from_secs(20));
    }
}

#[test]
fn what_would_spoil_the_backup_is_refused() {
    let (folder, own) = (tempfile::tempdir().unwrap(), env!("CARGO_BIN_EXE_norcheck"));
    let line = format!("run --part 28F160S3 --target qtest:exec={own}~serve~--part~28F160S3 --destructive");
    assert!(expect(folder.path(), &format!("{line} --base 0x8000"), 2).contains("not a multiple of the block size"));
    assert!(
        expect(folder.path(), &format!("{line} --backup a.json --json ./a.json"), 2).contains("overwrite the backup")
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn the_chip_is_restored_after_a_garbled_reply() {
    use std::io::{Read, Write};
    use std::net::{Shutdown, TcpListener, TcpStream};

    let (folder, image) = (tempfile::tempdir().unwrap(), noise(512 << 10));
    let (folder, listener) = (folder.path(), TcpListener::bind("127.0.0.1:0").unwrap());
    fs::write(folder.join("before.bin"), &image).unwrap();
    let mut server = Server::start(folder, "--image before.bin");
    let (address, backup) = (listener.local_addr().unwrap(), folder.join("backup.json"));
    let mut far = TcpStream::connect(&server.1).unwrap();
    std::thread::spawn(move || {
        let mut near = listener.accept().unwrap().0;
        near.set_nodelay(true).and(far.set_nodelay(true)).unwrap();
        let (mut requests, mut onward) = (near.try_clone().unwrap(), far.try_clone().unwrap());
        std::thread::spawn(move || (std::io::copy(&mut requests, &mut onward), onward.shutdown(Shutdown::Write)));
        let (mut buffer, mut since_backup) = ([0; 4096], 0);
        while let Ok(count @ 1..) = far.read(&mut buffer) {
            since_backup += usize::from(backup.exists());
            buffer[..count].iter_mut().filter(|_| since_backup == 300).for_each(|byte| *byte = 0x5A);
            let _ = near.write_all(&buffer[..count]);
        }
    });
    let line =
        format!("run erase {SMALL} --target serprog:ip={address} --destructive --blocks 2..2 --backup backup.json");
    let said = expect(folder, &line, 2);
    assert!(said.contains("5Ah where an ACK was due") && !said.contains("NOT RESTORED"), "{said}");
    server.0.wait().unwrap();
    assert!(fs::read(folder.join("after.bin")).unwrap() == image);
}

/// Joins a pseudo-terminal to a TCP server, and returns the terminal's name.
#[cfg(unix)]
fn terminal_to(address: &str) -> String {
    use std::io::{Read, Write};

    use serialport::{SerialPort, TTYPort};
    let ((mut master, mut slave), mut stream) =
        (TTYPort::pair().unwrap(), std::net::TcpStream::connect(address).unwrap());
    slave.set_exclusive(false).unwrap();
    stream.set_nodelay(true).unwrap();
    let (name, mut back, mut answers) =
        (slave.name().unwrap(), master.try_clone_native().unwrap(), stream.try_clone().unwrap());
    back.set_timeout(Duration::from_secs(60)).unwrap();
    std::thread::spawn(move || std::io::copy(&mut answers, &mut back));
    std::thread::spawn(move || {
        let (_open, mut buffer) = (slave, [0; 4096]);
        while master.read(&mut buffer).map_or(Ok(()), |count| stream.write_all(&buffer[..count])).is_ok() {}
    });
    name
}

#[cfg(unix)]
fn data_and_locks_survive(over_terminal: bool) {
    let (folder, image) = (tempfile::tempdir().unwrap(), noise(512 << 10));
    let folder = folder.path();
    fs::write(folder.join("before.bin"), &image).unwrap();
    let mut server = Server::start(folder, "--keep-serving --image before.bin --locked 2,6");
    let target = if over_terminal {
        format!("serprog:dev={}:115200", terminal_to(&server.1))
    } else {
        format!("serprog:ip={}", server.1)
    };
    let run = |name: &str| format!("run {SMALL} --target {target} --destructive --blocks 2..3 --backup {name}");
    assert!(verdicts(&report(folder, &run("whole.json"), 0))[0].len() > 30);
    for (name, how) in [("interrupted.json", "-INT"), ("killed.json", "-KILL")] {
        let mut child = norcheck(folder, &run(name)).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while !folder.join(name).exists() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(10));
        }
        std::thread::sleep(Duration::from_millis(2500));
        assert_eq!(signal(&mut child, how), (how == "-INT").then_some(2));
        // Each run saves what the one before it left.
        assert_eq!(fs::read(folder.join(name)).unwrap(), fs::read(folder.join("whole.json")).unwrap());
    }
    assert!(
        !expect(folder, &format!("restore killed.json {SMALL} --target {target}"), 0).contains("; 0 had to be written")
    );
    signal(&mut server.0, "-INT");
    assert!(fs::read(folder.join("after.bin")).unwrap() == image);
    assert_eq!(read_json(&folder.join("served.json"))["notes"][0], "blocks locked at the end: 2, 6");
}

#[test]
#[cfg(unix)]
#[ignore = "needs kill, and takes a minute"]
fn data_and_locks_survive_over_tcp() {
    data_and_locks_survive(false);
}

#[test]
#[cfg(unix)]
#[ignore = "needs kill, and takes a minute"]
fn data_and_locks_survive_over_a_terminal() {
    data_and_locks_survive(true);
}

#[test]
#[ignore = "needs qemu-system-arm"]
fn qemu_fails_just_the_cases_for_its_faults() {
    let (folder, image) = (tempfile::tempdir().unwrap(), noise(16 << 20));
    fs::write(folder.path().join("flash.img"), &image).unwrap();
    let qemu =
        "qemu-system-arm~-M~connex~-nic~none~-display~none~-S~-qtest~stdio~-drive~if=pflash,format=raw,file=flash.img";
    let report = report(folder.path(), &format!("run --part cfi --destructive --target qtest:exec={qemu}"), 1);
    let ([passed, failed], skipped) = (verdicts(&report), those(&report["cases"], "verdict", "skip", "id"));
    for fault in ["status/clear-keeps-ready", "program/only-clears-bits", "erase/bad-confirm"] {
        assert!(failed.iter().any(|id| id == fault), "{fault} is not in {failed:?}");
    }
    assert!(passed.len() > 3 * failed.len(), "{failed:?}");
    assert!(["suspend/erase", "protection/set-lock"].iter().all(|id| skipped.iter().any(|other| other == id)));
    assert!(fs::read(folder.path().join("flash.img")).unwrap() == image);
}

#[test]
#[ignore = "needs flashrom"]
fn flashrom_writes_an_image_and_is_caught_not_waiting() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, mut image) = (folder.path(), vec![0xFF; 512 << 10]);
    image[0xF000..0x1_1000].copy_from_slice(&noise(0x2000));
    fs::write(folder.join("new.bin"), &image).unwrap();
    fs::write(folder.join("old.bin"), [0; 100]).unwrap();
    for locked in ["", " --locked 1"] {
        let mut server = Server::start(folder, &format!("--image old.bin{locked}"));
        let line = format!("-p serprog:ip={} -c 28F008S3/S5/SC -w new.bin", server.1);
        let output = Command::new("flashrom").args(line.split(' ')).current_dir(folder).output().unwrap();
        server.0.wait().unwrap();
        let errors = those(&read_json(&folder.join("served.json"))["findings"], "severity", "error", "rule");
        if locked.is_empty() {
            assert!(said(&output).contains("VERIFIED") && errors.is_empty(), "{errors:?} {}", said(&output));
            assert!(fs::read(folder.join("after.bin")).unwrap() == image);
        } else {
            assert!(errors.contains(&"host.command-while-busy".into()), "{errors:?}");
        }
    }
}
