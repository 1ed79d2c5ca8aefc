//! The command line, given captures as analyzers, simulators and spreadsheets write them.
//!
//! The files are written here, with none of the decoder's code. Tests that need `sigrok-cli`, Icarus
//! Verilog, GTKWave's converters or the captures in `../shared/real` are ignored by default.

mod bus;
mod cli;
mod damage;
mod dialects;
mod extract;
mod outside;
mod verdicts;
mod wiring;
mod write;
