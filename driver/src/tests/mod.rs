//! The datasheets' cycle sequences, played against a scripted bus.

extern crate std;

mod erase;
mod faults;
mod lock;
mod probe;
mod program;
mod script;
mod storage;
