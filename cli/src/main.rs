//! The `veilopt` command.

fn main() {}
