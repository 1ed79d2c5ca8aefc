#![doc = include_str!("../docs/testing-a-driver.md")]

mod chip;
mod pins;
#[cfg(all(feature = "pointer", target_os = "linux", target_arch = "x86_64"))]
mod pointer;
mod power;
mod state;
pub mod suite;

pub use chip::{Chip, ChipBus, Delay, Fault};
/// The reference driver.
pub use norcheck_driver as driver;
pub use norcheck_driver::{Bus, Width};
pub use norcheck_model::{Finding, Rule, Severity};
pub use pins::{DataPin, InputPin, OutputPin, Pins};
#[cfg(all(feature = "pointer", target_os = "linux", target_arch = "x86_64"))]
pub use pointer::Mapping;
pub use power::{BrokenCut, Cut, for_each_power_cut};
