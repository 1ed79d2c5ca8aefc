//! Capture readers and writers, pin maps and bus cycles for norcheck.
