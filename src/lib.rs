//! norcheck.
