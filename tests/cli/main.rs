//! The `veilopt` binary, driven as a user would drive it.

mod bad_input;
mod benchmarks;
mod consent;
mod degenerate;
mod destination;
mod docs;
mod encryption;
mod file_trip;
mod leftovers;
mod ranging;
mod remote;
mod reports;
mod solving;
mod support;
mod traps;
mod warm_start;
mod workbooks;
