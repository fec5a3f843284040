//! The flowpipes benchmark.

fn main() {}
