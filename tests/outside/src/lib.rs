//! Drivers, right and wrong, that know the simulated chip only through norcheck's public interface.

pub mod c;
pub mod small;
pub mod wiring;
