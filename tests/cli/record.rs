//! `record`, from sigrok's demo driver.

use std::process::Command;

use crate::{expect, norcheck, read_json, said};

const DEMO: &str = "demo:logic_channels=40:analog_channels=0";
const WAYS: &[&str] = if cfg!(feature = "libsigrok") { &["", " --in-process"] } else { &[""] };

fn sigrok(line: &str) -> Vec<u8> {
    Command::new("sigrok-cli").args(line.split(' ')).args(["-O", "binary"]).output().unwrap().stdout
}

#[test]
#[ignore = "needs sigrok-cli"]
fn forty_channels_lose_no_sample() {
    let (folder, direct) =
        (tempfile::tempdir().unwrap(), sigrok(&format!("-d {DEMO} -c samplerate=2M --samples 1000000")));
    assert_eq!(direct.len(), 5_000_000);
    for way in WAYS {
        expect(folder.path(), &format!("record --driver {DEMO} --samplerate 2MHz --samples 1M -o demo.sr{way}"), 0);
        let saved = sigrok(&format!("-i {}", folder.path().join("demo.sr").display()));
        assert!(saved == direct, "{} bytes were saved{way}", saved.len());
    }
}

#[test]
#[ignore = "needs sigrok-cli"]
fn ctrl_c_leaves_a_whole_file_and_a_report() {
    for way in WAYS {
        let folder = tempfile::tempdir().unwrap();
        let line = format!(
            "record --driver {DEMO} -o demo.sr --part LH28F016SC --pin OE#=D16 --pin WE#=D17 --json report.json{way}"
        );
        let child = norcheck(folder.path(), &line).stdout(std::process::Stdio::piped()).spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_secs(3));
        Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(
            read_json(&folder.path().join("report.json"))["cycles"]["writes"].as_u64() > Some(0),
            "{}",
            said(&output)
        );
        assert!(!expect(folder.path(), "info demo.sr", 0).contains("cut short"));
    }
}
