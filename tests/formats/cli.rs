//! Runs the binary in a scratch folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

/// A run that takes longer has hung.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// The rules of the findings that are errors.
    pub fn errors(&self) -> Vec<String> {
        let report = self.json();
        let errors = report["findings"].as_array().unwrap().iter().filter(|finding| finding["severity"] == "error");
        errors.map(|finding| finding["rule"].as_str().unwrap().to_owned()).collect()
    }

    pub fn says(&self, text: &str) -> bool {
        self.out.contains(text) || self.err.contains(text)
    }

    /// The lines of a cycle log, without their times.
    pub fn cycles(&self) -> Vec<String> {
        let timed = self.out.starts_with("time_ns");
        self.out.lines().skip(1).map(|line| if timed { line.split_once(',').unwrap().1 } else { line }.into()).collect()
    }
}

pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn get(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn run(&self, args: &[&str]) -> Run {
        self.finish(Command::new(env!("CARGO_BIN_EXE_norcheck")).args(args).stdin(Stdio::null()))
    }

    pub fn run_fed(&self, input: &str, args: &[&str]) -> Run {
        self.finish(
            Command::new(env!("CARGO_BIN_EXE_norcheck")).args(args).stdin(File::open(self.path(input)).unwrap()),
        )
    }

    /// Runs with 1 GiB of memory and 5 s of processor time, which a busy machine does not use up.
    pub fn run_confined(&self, args: &[&str]) -> Run {
        if !cfg!(target_os = "linux") {
            return self.run(args);
        }
        let script = r#"ulimit -d 1048576 && ulimit -t 5 && exec "$@""#;
        self.tool("sh", &[&["-c", script, "sh", env!("CARGO_BIN_EXE_norcheck")], args].concat())
    }

    pub fn tool(&self, program: &str, args: &[&str]) -> Run {
        self.finish(Command::new(program).args(args).stdin(Stdio::null()))
    }

    pub fn check(&self, file: &str, part: &str, more: &[&str]) -> Run {
        self.run(&[&["check", file, "--part", part, "--json", "-"], more].concat())
    }

    pub fn decode(&self, file: &str, more: &[&str]) -> Run {
        self.run(&[&["decode", file, "--format", "csv"], more].concat())
    }

    fn finish(&self, command: &mut Command) -> Run {
        let sink = |name| File::create(self.path(name)).unwrap();
        command.current_dir(self.0.path()).env("NO_COLOR", "1").stdout(sink("stdout")).stderr(sink("stderr"));
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let start = Instant::now();
        let status = loop {
            match child.try_wait().unwrap() {
                Some(status) => break status,
                None if start.elapsed() > PATIENCE => child.kill().unwrap(),
                None => std::thread::sleep(Duration::from_millis(2)),
            }
        };
        let text = |name| String::from_utf8_lossy(&self.get(name)).into_owned();
        Run { status: status.code().unwrap_or(-1), out: text("stdout"), err: text("stderr") }
    }
}

/// Fails with every complaint at once, so that one bad format does not hide the next.
#[track_caller]
pub fn assert_none(complaints: &[String]) {
    let brief: Vec<String> = complaints.iter().map(|text| text.chars().take(400).collect()).collect();
    assert!(brief.is_empty(), "{} complaints:\n{}", brief.len(), brief.join("\n"));
}
