//! The commands, run as a user runs them. The ignored tests need outside programs.

mod docs;
mod histories;
mod record;
mod reports;
mod targets;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

fn root(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// norcheck in `folder`, with the words of `line`. `@` stands for the repository, and `~` for a space.
fn norcheck(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_norcheck"));
    let word = |word: &str| word.replace('~', " ").replace('@', concat!(env!("CARGO_MANIFEST_DIR"), "/"));
    command.current_dir(folder).args(line.split(' ').map(word));
    command
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
}

/// Runs it, requires an exit status, and returns all that it printed.
#[track_caller]
fn expect(folder: &Path, line: &str, status: i32) -> String {
    let output = norcheck(folder, line).output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{line}\n{}", said(&output));
    said(&output)
}

#[track_caller]
fn report(folder: &Path, line: &str, status: i32) -> Value {
    expect(folder, &format!("{line} --json report.json"), status);
    read_json(&folder.join("report.json"))
}

fn read_json(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// The `key` of each entry of a list whose `field` is `value`.
fn those(list: &Value, field: &str, value: &str, key: &str) -> Vec<String> {
    list.as_array()
        .unwrap()
        .iter()
        .filter(|entry| entry[field] == value)
        .map(|entry| entry[key].as_str().unwrap().into())
        .collect()
}
