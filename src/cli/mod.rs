//! The command line: one module for each command, and a few that they share.

mod args;
mod check;
mod decode;
mod extract;
mod info;
#[cfg(feature = "libsigrok")]
mod libsigrok;
mod listing;
mod output;
mod progress;
mod record;
mod run;
mod serve;
mod source;

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use clap::{CommandFactory, Parser};
use colored::Colorize;
use norcheck_report::Verdict;
use norcheck_spec_tables::text::printable;

use self::args::{Cli, Command};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SCHEMAS: [(&str, &str); 5] = [
    ("part", include_str!("../../schemas/part.json")),
    ("pins", include_str!("../../schemas/pins.json")),
    ("report", include_str!("../../schemas/report.json")),
    ("suite", include_str!("../../schemas/suite.json")),
    ("waivers", include_str!("../../schemas/waivers.json")),
];

pub fn main() -> ExitCode {
    // The FST reader turns its crate's panics into errors, so they need no second message.
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic
            .location()
            .is_some_and(|place| ["fst-reader", "lz4_flex"].iter().any(|name| place.file().contains(name)))
        {
            usual(panic);
        }
    }));
    match dispatch(Cli::parse().command) {
        Ok(verdict) => ExitCode::from(verdict as u8),
        Err(error) if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) => {
            ExitCode::SUCCESS
        }
        Err(error) => {
            complain("error", &error.to_string());
            ExitCode::from(Verdict::Unjudged as u8)
        }
    }
}

fn dispatch(command: Command) -> Result<Verdict> {
    match command {
        Command::Check(args) => return check::run(&args),
        Command::Record(args) => return record::run(&args),
        Command::Run(args) => return run::run(&args),
        Command::Serve(args) => return serve::run(&args),
        Command::Decode(args) => decode::run(&args)?,
        Command::Info(args) => info::run(&args)?,
        Command::Extract(args) => extract::run(&args)?,
        Command::Restore(args) => run::restore(&args)?,
        Command::Parts { part } => listing::parts(part.as_deref())?,
        Command::Rules { rule } => listing::rules(rule.as_deref())?,
        Command::Schema { name } => io::stdout()
            .write_all(SCHEMAS.iter().find(|(known, _)| *known == name).map_or("", |(_, text)| text).as_bytes())?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "norcheck", &mut script);
            io::stdout().write_all(&script)?;
        }
        Command::Man { dir: None } => clap_mangen::Man::new(Cli::command()).render(&mut io::stdout())?,
        Command::Man { dir: Some(dir) } => {
            clap_mangen::generate_to(Cli::command(), &dir).map_err(|error| format!("{}: {error}", dir.display()))?
        }
    }
    Ok(Verdict::Pass)
}

/// Writes one line to standard error.
fn complain(label: &str, text: &str) {
    let label = if label == "error" { label.red() } else { label.yellow() };
    let label = if io::IsTerminal::is_terminal(&io::stderr()) { label.bold() } else { label.clear() };
    let _ = writeln!(io::stderr(), "{label}: {}", printable(text));
}

/// From the first call on, Ctrl-C sets this flag and does not end the process.
fn interruption() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let flag = Arc::new(AtomicBool::new(false));
        let shared = flag.clone();
        let handler = move || {
            shared.store(true, Ordering::Relaxed);
            complain("interrupted", "finishing safely");
        };
        if let Err(error) = ctrlc::set_handler(handler) {
            complain("warning", &format!("Ctrl-C will end the program at once: {error}"));
        }
        flag
    });
    FLAG.clone()
}
