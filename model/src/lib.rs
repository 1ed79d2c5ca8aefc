//! The chip's behaviour, stated once and run two ways.
//!
//! `chip` is the command state machine and the protection rules, driven by a part's tables. The
//! [`Sim`] runs one copy of it on virtual time, with real cells; a [`Bench`] adds the host rules
//! and draws the waveform. The replay inside a [`Checker`] runs a *set* of copies, one for each
//! history that a capture still allows, and reports a fault only when none of them is lawful.
//! The checker also measures the AC limits. A [`Narrator`] follows the likeliest history alone, to
//! name the commands.

mod ac;
mod checker;
mod chip;
mod finding;
mod identify;
mod ledger;
mod narrator;
mod replay;
mod rule;
mod sim;

pub use ac::why_unobservable;
pub use checker::{Checker, Judgement, Settings};
pub use finding::{Blame, Counts, Detail, Evidence, Finding, Moment, Severity, Timing, Verdict};
pub use identify::Identifier;
pub use ledger::Sightings;
pub use narrator::{Act, Ending, Kind, Narrator};
pub use rule::{Check, Rule};
pub use sim::{Bench, Defect, Level, Line, Pace, Reading, Sim, Tape};
