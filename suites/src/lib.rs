//! Conformance suites, their runner, and the targets that they run against.
//!
//! A [`Case`] is loaded from YAML and compiled, for one part and width, into plain bus cycles. [`run`]
//! plays those on a [`Target`]. It marks the start of each case with a few harmless writes, by which
//! [`Recording`] finds the case again in a capture of the run and judges it from the same steps.

mod backup;
mod cfi;
mod flash;
mod language;
mod plan;
mod recording;
mod requirements;
mod run;
pub mod serve;
pub mod target;

pub use backup::{Backup, Restored};
pub use cfi::part_from_query;
pub use language::{Case, built_in, load, parse};
pub use norcheck_spec_tables::Error;
pub use recording::Recording;
pub use requirements::{Requirement, Standing, requirements};
pub use run::{Attempt, CaseResult, Options, Outcome, Results, run};
pub use target::Target;

/// A result whose error says what went wrong with a file or a target.
pub type Result<T> = std::result::Result<T, Error>;
