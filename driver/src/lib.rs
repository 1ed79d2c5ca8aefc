//! A driver for Intel/Sharp parallel NOR flash, and the [`Bus`] that it runs on.
#![no_std]

mod bus;

pub use bus::{Bus, Width};
