//! The abstraction benchmark.

fn main() {}
