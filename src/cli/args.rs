//! The commands and their options.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use norcheck_model::Pace;
use norcheck_spec_tables::text::integer;
use norcheck_spec_tables::{Rate, Time, Volts, Width};
use norcheck_suites::serve::Protocol;

/// Tells whether an Intel/Sharp parallel NOR flash, and the host that drives it, keep to the datasheet.
#[derive(Parser)]
#[command(
    name = "norcheck",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  norcheck info board.sr
  norcheck check board.sr --part LH28F320S5 --html report.html
  norcheck run --part 28F160S3

Exit status: 0 pass, 1 fail, 2 could not judge."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Replay captures and judge the chip and the host
    #[command(after_help = "\
Examples:
  norcheck check board.sr --part LH28F320S5 --vcc 5 --vpp 5
  norcheck check export.csv --pin 'CE#=Channel 0' --pin 'DQ0..7=Channel 8..15' --pins board.yaml
  norcheck check *.vcd --part 28F160S3 --junit results.xml --waivers waivers.yaml")]
    Check(Check),
    /// List a capture's bus cycles or commands
    #[command(after_help = "\
Examples:
  norcheck decode board.sr --part LH28F320S5 --level commands
  norcheck decode z80.sr --pin 'CE#=/MREQ' --format csv
  norcheck decode board.sr --part LH28F320S5 --format vcd -o annotated.vcd")]
    Decode(Decode),
    /// Show a capture's format, rate and channels, and the pin map that would be used
    #[command(after_help = "Example:\n  norcheck info export.csv --part LH28F016SC --write-pins board.yaml")]
    Info(Info),
    /// Rebuild the memory image from what was read and programmed
    #[command(after_help = "Example:\n  norcheck extract boot.sr -o rom.bin")]
    Extract(Extract),
    /// Capture from a live analyzer through sigrok
    #[command(after_help = "Example:\n  norcheck record --driver demo --samplerate 1MHz --time 100ms -o board.sr")]
    Record(Record),
    /// Run conformance suites against a simulated, emulated or real chip
    #[command(after_help = "\
Examples:
  norcheck run --part LH28F320S5 --timing slowest
  norcheck run --part cfi --target 'qtest:ip=127.0.0.1:4444' --destructive
  norcheck run mine.yaml --part LH28F016SC --target serprog:dev=/dev/ttyACM0:115200 --destructive --blocks 8..10")]
    Run(Run),
    /// Put a chip back from the backup file of a run that crashed
    #[command(after_help = "Example:\n  norcheck restore backup.json --target serprog:dev=/dev/ttyACM0:115200")]
    Restore(Restore),
    /// Offer the simulated chip to another program, and judge that program
    #[command(
        after_help = "Example:\n  norcheck serve --part LH28F016SC --protocol serprog --listen 127.0.0.1:2222 --save after.bin"
    )]
    Serve(Serve),
    /// List the parts, or print one part's tables
    Parts {
        /// A part number, an order code or a part file
        part: Option<String>,
    },
    /// List the rules, or explain one
    Rules {
        /// A rule, such as host.bad-sequence or tWLWH
        rule: Option<String>,
    },
    /// Print the JSON Schema of a file format
    Schema {
        /// The format
        #[arg(value_parser = super::SCHEMAS.map(|(name, _)| name))]
        name: String,
    },
    /// Print a shell completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man {
        /// Write a page for every command into this folder instead
        #[arg(long)]
        dir: Option<PathBuf>,
    },
}

fn width(text: &str) -> Result<Width, &'static str> {
    match text.trim_start_matches(['x', 'X']) {
        "8" => Ok(Width::X8),
        "16" => Ok(Width::X16),
        _ => Err("the width is 8 or 16"),
    }
}

fn nanoseconds(text: &str) -> Result<Time, norcheck_spec_tables::Error> {
    text.parse().or_else(|_: norcheck_spec_tables::Error| format!("{text} ns").parse())
}

fn number(text: &str) -> Result<u64, &'static str> {
    integer(text).ok_or("write a whole number, in decimal or with 0x")
}

fn count(text: &str) -> Result<u64, &'static str> {
    text.parse::<Rate>().map(|rate| rate.hertz() as u64).map_err(|_| "write a count such as 5000 or 10M")
}

fn range(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    Ok(number(first)? as usize..=number(last.trim_start_matches('='))? as usize)
}

#[derive(Args, Clone)]
#[command(next_help_heading = "The chip")]
pub struct ChipArgs {
    /// A part number, an order code or a part file; `cfi` for run. Left out, check identifies it from the capture
    #[arg(long, value_name = "P")]
    pub part: Option<String>,
    /// The core supply. Left out, the loosest limits apply
    #[arg(long, value_name = "V")]
    pub vcc: Option<Volts>,
    /// The programming supply
    #[arg(long, value_name = "V")]
    pub vpp: Option<Volts>,
    /// The speed grade
    #[arg(long, value_name = "NS", value_parser = nanoseconds)]
    pub grade: Option<Time>,
    /// The bus width, where BYTE# is not probed
    #[arg(long, value_name = "8|16", value_parser = width)]
    pub width: Option<Width>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "The capture")]
pub struct CaptureArgs {
    /// Map a pin: CE#=/MREQ, WE#=high, CE#=!CS, DQ0..7=D0..7, A0..7=D0..7@ALE, RP#=none
    #[arg(long, value_name = "ROLE=SOURCE")]
    pub pin: Vec<String>,
    /// A pin map file, as `info --write-pins` writes it
    #[arg(long, value_name = "FILE")]
    pub pins: Option<PathBuf>,
    /// The sample rate, such as 100MHz
    #[arg(long, value_name = "RATE")]
    pub samplerate: Option<Rate>,
    /// The analyzer was clocked by the bus, so there are no timing verdicts
    #[arg(long)]
    pub clocked: bool,
    /// Remove pulses up to this long, such as 10ns
    #[arg(long, value_name = "TIME", value_parser = nanoseconds)]
    pub glitch: Option<Time>,
    /// The file is raw little-endian samples of this many channels
    #[arg(long, value_name = "CHANNELS")]
    pub raw: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ResetLevel {
    Vih,
    Vhh,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "What is known")]
pub struct KnownArgs {
    /// The chip was reset just before the capture
    #[arg(long)]
    pub from_reset: bool,
    /// The chip's contents at the start
    #[arg(long, value_name = "FILE")]
    pub image: Option<PathBuf>,
    /// The level of RP# when it is high
    #[arg(long, value_name = "LEVEL")]
    pub rp: Option<ResetLevel>,
    /// Other chips pull the ready pin too
    #[arg(long)]
    pub shared_ready: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Reports (`-` is standard output)")]
pub struct ReportArgs {
    /// Write a JSON report
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Write JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Write an HTML report
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Accept the findings that this file names
    #[arg(long, value_name = "FILE")]
    pub waivers: Option<PathBuf>,
    /// Warnings and inconclusive limits fail too
    #[arg(long)]
    pub strict: bool,
    /// List the pin map and every limit, case and requirement
    #[arg(long, short)]
    pub verbose: bool,
}

#[derive(Args)]
pub struct Check {
    /// Capture files; `-` is standard input
    #[arg(required = true, value_name = "CAPTURE")]
    pub captures: Vec<PathBuf>,
    #[command(flatten)]
    pub chip: ChipArgs,
    #[command(flatten)]
    pub capture: CaptureArgs,
    #[command(flatten)]
    pub known: KnownArgs,
    #[command(flatten)]
    pub reports: ReportArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Level {
    Cycles,
    Commands,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Listing {
    Text,
    /// At the level of cycles, the cycle log
    Csv,
    Jsonl,
    /// The pins, with the commands and findings as text signals
    Vcd,
}

#[derive(Args)]
pub struct Decode {
    /// The capture; `-` is standard input
    #[arg(value_name = "CAPTURE")]
    pub path: PathBuf,
    /// What to list
    #[arg(long, default_value = "cycles")]
    pub level: Level,
    /// How to list it
    #[arg(long, default_value = "text")]
    pub format: Listing,
    /// Write to this file
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    pub output: PathBuf,
    #[command(flatten)]
    pub chip: ChipArgs,
    #[command(flatten)]
    pub capture: CaptureArgs,
    #[command(flatten)]
    pub known: KnownArgs,
}

#[derive(Args)]
pub struct Info {
    /// The capture; `-` is standard input
    #[arg(value_name = "CAPTURE")]
    pub path: PathBuf,
    /// Write JSON to this file, or with no file to standard output
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    pub json: Option<PathBuf>,
    /// Write the pin map as a new file, to edit and pass to --pins
    #[arg(long, value_name = "FILE")]
    pub write_pins: Option<PathBuf>,
    #[command(flatten)]
    pub chip: ChipArgs,
    #[command(flatten)]
    pub capture: CaptureArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ImageFormat {
    Bin,
    /// Intel HEX
    #[value(alias = "ihex")]
    Hex,
}

#[derive(Args)]
pub struct Extract {
    /// The capture; `-` is standard input
    #[arg(value_name = "CAPTURE")]
    pub path: PathBuf,
    /// The image to write
    #[arg(long, short, value_name = "IMAGE")]
    pub output: PathBuf,
    /// Left out, Intel HEX for a name that ends in .hex or .ihex, else binary
    #[arg(long)]
    pub format: Option<ImageFormat>,
    #[command(flatten)]
    pub chip: ChipArgs,
    #[command(flatten)]
    pub capture: CaptureArgs,
}

#[derive(Args)]
pub struct Record {
    /// The sigrok driver with its options, such as fx2lafw or demo:logic_channels=40
    #[arg(long, short)]
    pub driver: String,
    /// The .sr file to write
    #[arg(long, short, value_name = "FILE")]
    pub output: PathBuf,
    /// Stop after this many samples, such as 10M. With neither this nor --time, stop at Ctrl-C
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "time")]
    pub samples: Option<u64>,
    /// Stop after this long, such as 2s
    #[arg(long)]
    pub time: Option<Time>,
    /// Rename a channel, as in D0=CE#
    #[arg(long, value_name = "OLD=NEW", value_delimiter = ',')]
    pub channels: Vec<String>,
    /// Use libsigrok in this process and not sigrok-cli; needs the `libsigrok` feature
    #[arg(long)]
    pub in_process: bool,
    #[command(flatten)]
    pub chip: ChipArgs,
    #[command(flatten)]
    pub capture: CaptureArgs,
    #[command(flatten)]
    pub known: KnownArgs,
    #[command(flatten)]
    pub reports: ReportArgs,
}

#[derive(Args)]
pub struct Run {
    /// Suite files, or built-in suites or cases such as `erase` or `erase/bad-confirm`. Left out, all that are built in
    #[arg(value_name = "SUITE")]
    pub suites: Vec<String>,
    /// sim, capture:FILE, qtest:exec=COMMAND, qtest:ip=HOST:PORT, qtest:dev=TTY:BAUD, serprog:ip=HOST:PORT or
    /// serprog:dev=TTY:BAUD. A target that is silent for 5 s is given up
    #[arg(long, value_name = "T", default_value = "sim")]
    pub target: String,
    /// The chip's address on the target's bus
    #[arg(long, value_name = "ADDR", default_value = "0", value_parser = number)]
    pub base: u64,
    /// The simulated chip's pace: typical, slowest or fastest
    #[arg(long)]
    pub timing: Option<Pace>,
    /// Save a simulated run as .vcd, .sr or a cycle log (.csv), and check the AC limits on it
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Also run cases that erase and program. What they touch is saved first, and restored afterwards
    #[arg(long)]
    pub destructive: bool,
    /// Change only these blocks, B included
    #[arg(long, value_name = "A..B", value_parser = range)]
    pub blocks: Option<RangeInclusive<usize>>,
    /// Also run cases that set the master lock, which can never be cleared
    #[arg(long)]
    pub irreversible: bool,
    /// Save to this new file. Left out, norcheck-backup-TIME.json
    #[arg(long, value_name = "FILE", conflicts_with = "no_backup")]
    pub backup: Option<PathBuf>,
    /// Neither save nor restore
    #[arg(long)]
    pub no_backup: bool,
    #[command(flatten)]
    pub chip: ChipArgs,
    #[command(flatten)]
    pub capture: CaptureArgs,
    #[command(flatten)]
    pub reports: ReportArgs,
}

#[derive(Args)]
pub struct Restore {
    /// The backup file
    pub backup: PathBuf,
    /// The target, as for run
    #[arg(long, value_name = "T")]
    pub target: String,
    /// The chip's address on the target's bus
    #[arg(long, value_name = "ADDR", default_value = "0", value_parser = number)]
    pub base: u64,
    /// The part file, if the run used one
    #[arg(long, value_name = "P")]
    pub part: Option<String>,
}

#[derive(Args)]
pub struct Serve {
    /// qtest or serprog
    #[arg(long, default_value = "qtest")]
    pub protocol: Protocol,
    /// Listen on TCP; a port alone is on loopback. Left out, qtest uses standard input and output, and
    /// serprog a free loopback port
    #[arg(long, value_name = "HOST:PORT")]
    pub listen: Option<String>,
    /// Serve one client after another until Ctrl-C
    #[arg(long)]
    pub keep_serving: bool,
    /// The chip's address, for qtest
    #[arg(long, value_name = "ADDR", default_value = "0", value_parser = number)]
    pub base: u64,
    /// The chip's pace: typical, slowest or fastest
    #[arg(long, default_value = "typical")]
    pub timing: Pace,
    /// The contents at the start. Left out, the chip is erased
    #[arg(long, value_name = "FILE")]
    pub image: Option<PathBuf>,
    /// Start with this block, or these, locked; WP# then starts low
    #[arg(long, value_name = "BLOCK", value_parser = range, value_delimiter = ',')]
    pub locked: Vec<RangeInclusive<usize>>,
    /// Save the contents at the end
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    #[command(flatten)]
    pub chip: ChipArgs,
    #[command(flatten)]
    pub reports: ReportArgs,
}
