//! The rules: their names, what they mean, and what to do about them.

use std::fmt;
use std::str::FromStr;

use norcheck_spec_tables::text::did_you_mean;
use norcheck_spec_tables::{Error, Symbol, named_enum};

use crate::{Blame, Severity};

named_enum! {
    /// A rule that is not an AC limit.
    #[non_exhaustive]
    pub enum Check("rule") {
        BadSequence = "host.bad-sequence": "A setup is not followed by its confirm, or a buffer count or address is wrong.",
        CommandWhileBusy = "host.command-while-busy": "A chip that was provably busy was sent a command that it does not take.",
        CommandInSuspend = "host.command-in-suspend": "A command was sent that the part does not allow in that suspend.",
        SuspendedBlock = "host.suspended-block": "The block or cell whose operation is suspended was read or programmed.",
        OverwriteZero = "host.overwrite-zero": "A 0 was programmed over a 0, on a part that forbids it.",
        CeWeErratum = "host.ce-we-erratum": "In x8, CE# rose no more than 10 ns after WE# in a second or third cycle.",
        OeWeOverlap = "host.oe-we-overlap": "OE# and WE# were low together while the flash was selected.",
        DualSelect = "host.dual-select": "The flash and the SRAM were selected together while RP# was high.",
        Supply = "host.supply": "An operation was started at a Vcc or Vpp that is neither locked out nor valid.",
        NoReadyCheck = "host.no-ready-check": "The host went on with no sign that the chip was ready.",
        ErrorNotCleared = "host.error-not-cleared": "The host read an error and began another operation without 50h.",
        ReservedCommand = "host.reserved-command": "A code was written that is no command of this part.",
        ResetWhileBusy = "host.reset-while-busy": "RP# fell before an operation was known to have ended.",
        ReadTooShort = "host.read-too-short": "A read ended before the chip had to give valid data.",
        EndlessPoll = "host.endless-poll": "A driver kept polling a simulated chip whose answer could never change.",
        Identifier = "chip.identifier": "An identifier or lock read gave a value that no lawful history explains.",
        Query = "chip.query": "A query read gave a value that is not in the part's CFI table.",
        Status = "chip.status": "A status read gave a value that no lawful history explains.",
        Array = "chip.array": "An array read gave a value that the cell cannot hold.",
        Sram = "chip.sram": "An SRAM read did not give what was last written or read there.",
        ReadyPin = "chip.ready-pin": "The ready pin disagrees with what the chip was doing.",
        OperationFailed = "chip.operation-failed": "The chip reported a failure that neither a lock nor Vpp explains.",
        TooSlow = "chip.too-slow": "An operation or a suspend took longer than its maximum.",
        TooFast = "chip.too-fast": "An operation took less than its minimum.",
        CutShort = "capture.cut-short": "The file ends in the middle, and was judged up to the cut.",
        Undersampled = "capture.undersampled": "The capture disagrees with the model, but is too coarse to show every cycle.",
        UnusedWaiver = "waiver.unused": "A waiver matched no finding.",
    }
}

impl Check {
    /// The usual causes, and the fix.
    pub fn advice(self) -> (&'static str, &'static str) {
        match self {
            Self::BadSequence => (
                "A driver written against an emulator that needs no confirm; a buffer count given as N and not N-1; \
                 an interrupt handler that touches the flash between two cycles.",
                "Send the confirm in the very next write, keep a buffer inside one block, and put the target address \
                 on every cycle.",
            ),
            Self::CommandWhileBusy => (
                "No polling, or a timeout shorter than the datasheet's maximum.",
                "Poll SR.7 or the ready pin after every program, erase and lock command.",
            ),
            Self::CommandInSuspend => (
                "Code that runs during the suspend reads the identifier, clears the status or starts an erase.",
                "Resume first. `norcheck parts PART` shows what a suspend allows.",
            ),
            Self::SuspendedBlock => (
                "Code or data that lives in the block being erased; a cache line fill.",
                "Let the operation finish before touching that block.",
            ),
            Self::OverwriteZero => (
                "Updating flags or counters in place by writing the whole new value.",
                "Program `new | !old`, so that bits which are 0 already are written as 1.",
            ),
            Self::CeWeErratum => (
                "CE# and WE# come from the same edge of a bus controller.",
                "Hold CE# low for more than 10 ns after WE# rises, or use x16.",
            ),
            Self::OeWeOverlap => (
                "OE# tied low, or a read strobe that is decoded late.",
                "Drive OE# from the read strobe, and leave a turnaround between reads and writes.",
            ),
            Self::DualSelect => (
                "Overlapping address decodes, or one select that is released late.",
                "Make the two selects exclusive; both dies drive DQ0-7.",
            ),
            Self::Supply => (
                "Vpp still ramping, a sagging rail, or a supply pair that the part does not offer.",
                "Wait for the rail, or check --vcc and --vpp against `norcheck parts PART`.",
            ),
            Self::NoReadyCheck => (
                "A fixed delay shorter than the maximum time, or no wait at all. The host may also be watching a \
                 ready pin that was not probed.",
                "Poll SR.7, or probe the ready pin.",
            ),
            Self::ErrorNotCleared => (
                "A driver that tests only SR.7, or retries at once.",
                "Check SR.1 and SR.3 to SR.5, and write 50h after an error; the bits are sticky.",
            ),
            Self::ReservedCommand => (
                "Linux, U-Boot and OpenOCD send F0h, AAh and 55h while probing. Otherwise, a stray store.",
                "Harmless in a probe if FFh follows; waive it.",
            ),
            Self::ResetWhileBusy => (
                "A watchdog or a system reset that also drives RP#.",
                "Repeat the operation afterwards: the cells that it touched are undefined.",
            ),
            Self::ReadTooShort => (
                "Too few wait states, or a read too soon after RP# rose.",
                "Lengthen the read. Its data was not judged.",
            ),
            Self::EndlessPoll => (
                "Comparing the whole status with 80h, or polling in read-array mode, with no timeout.",
                "Test SR.7 alone, and give up after the maximum time.",
            ),
            Self::Identifier | Self::Query => (
                "Another or a relabelled part, the wrong --part or --width, or data lines that are swapped or stuck.",
                "Check the chip's marking and the pin map.",
            ),
            Self::Status => (
                "In an emulator: 50h clearing SR.7, or error bits that do not stick. On a board: a stuck data line.",
                "Compare the model with the section cited.",
            ),
            Self::Array | Self::Sram => (
                "A worn or stuck cell, an open address or data line, or a probe on the wrong pin.",
                "If the same bit is always wrong, look at that line; if one cell is, replace the chip.",
            ),
            Self::ReadyPin => (
                "No pull-up, a probe on the wrong net, or other chips on the same line.",
                "Fit a pull-up. For a shared line give --shared-ready.",
            ),
            Self::OperationFailed => {
                ("A worn block, or a supply that sags under load.", "Check Vpp at the pin, then retire the block.")
            }
            Self::TooSlow => {
                ("A worn chip, or a supply lower than the one stated.", "Check --vcc and --vpp, then replace the chip.")
            }
            Self::TooFast => {
                ("An emulator that is never busy, or the wrong sample rate.", "Keep SR.7 at 0 for the minimum time.")
            }
            Self::CutShort => ("A full disk, an interrupted export or copy.", "Export the capture again."),
            Self::Undersampled => (
                "A sample period longer than the shortest strobe, so that whole cycles can be missed.",
                "Capture again at 50 MHz or more.",
            ),
            Self::UnusedWaiver => {
                ("The fault was mended, or the waiver names the wrong rule.", "Remove or correct the waiver.")
            }
        }
    }
}

/// A rule that a finding can break.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// A rule of behaviour.
    Check(Check),
    /// An AC limit.
    Timing(Symbol),
}

impl From<Check> for Rule {
    fn from(check: Check) -> Self {
        Self::Check(check)
    }
}

impl Rule {
    /// Every rule.
    pub fn all() -> impl Iterator<Item = Self> {
        Check::ALL.iter().copied().map(Self::Check).chain(Symbol::ALL.iter().copied().map(Self::Timing))
    }

    /// What it means, in a sentence.
    pub fn about(self) -> String {
        match self {
            Self::Check(check) => check.about().into(),
            Self::Timing(symbol) => format!("An AC limit: {}.", symbol.about()),
        }
    }

    /// The usual causes, and the fix.
    pub fn advice(self) -> (&'static str, &'static str) {
        match (self, self.blame()) {
            (Self::Check(check), _) => check.advice(),
            (_, Blame::Chip) => (
                "A slower speed grade or lower supply than stated, or a heavily loaded line.",
                "Check --grade and --vcc, then the load on the line.",
            ),
            _ => (
                "Too few wait states, or setup and hold counts, in the bus controller; glue logic that delays one edge.",
                "Move the edge by the shortfall that the finding gives, plus a margin.",
            ),
        }
    }

    /// Who is at fault. For an AC limit, whoever drives the late edge.
    pub fn blame(self) -> Blame {
        use Symbol::*;
        match self {
            Self::Timing(
                Avqv | Elqv | Glqv | Phqv | Elqx | Glqx | Ehqz | Ghqz | Oh | Flqv | Fhqv | Fvqv | Flqz | Whrl | Ehrl
                | Plrh | Plrz | Aa | Ace1 | Ace2 | Oe | Lz1 | Lz2 | Olz | Hz1 | Hz2 | Ohz | Ow | Wz,
            ) => Blame::Chip,
            Self::Timing(_) => Blame::Host,
            Self::Check(check) => {
                check.name().split('.').next().and_then(|side| side.parse().ok()).unwrap_or(Blame::Input)
            }
        }
    }

    /// Its usual severity.
    pub fn severity(self) -> Severity {
        use Check::*;
        match self {
            Self::Check(
                NoReadyCheck | ErrorNotCleared | ReservedCommand | ResetWhileBusy | ReadTooShort | CutShort
                | Undersampled | UnusedWaiver,
            ) => Severity::Warning,
            _ => Severity::Error,
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Check(check) => check.fmt(f),
            Self::Timing(symbol) => f.pad(&format!("timing.{symbol}")),
        }
    }
}

impl FromStr for Rule {
    type Err = Error;

    /// The part before the dot may be left out.
    fn from_str(text: &str) -> Result<Self, Error> {
        let names: Vec<String> = Self::all().map(|rule| rule.to_string()).collect();
        let fits = |name: &String| {
            [name.as_str(), name.split_once('.').map_or("", |(_, short)| short)]
                .iter()
                .any(|n| n.eq_ignore_ascii_case(text))
        };
        names.iter().position(fits).and_then(|index| Self::all().nth(index)).ok_or_else(|| {
            let hint = did_you_mean(text, names.iter().map(String::as_str));
            Error::new(format!("unknown rule `{text}`{hint} (`norcheck rules` lists them)"))
        })
    }
}

norcheck_spec_tables::deserialize_from_str!(Rule);
