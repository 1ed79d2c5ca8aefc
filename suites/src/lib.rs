//! Conformance suites, their runner and their targets for norcheck.
