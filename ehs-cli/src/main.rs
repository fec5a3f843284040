//! The `ehs` command line.

fn main() {}
