//! The simulation benchmark.

fn main() {}
