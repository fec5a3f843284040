//! The numbers that a batch keeps for each column of its table, by their positions.

/// Of a variable, its last accepted value. Of an event function, how near zero counts as zero.
pub(super) const BASE: usize = 0;
/// Of a variable, its estimated error. Of an event function, the most relative margin.
pub(super) const ERROR: usize = 1;
/// The least error that a step is allowed.
pub(super) const FLOOR: usize = 2;
/// The error that a step is allowed relative to a small value.
pub(super) const RELATIVE: usize = 3;
/// The slope of a variable, or the value of an event function, at the end of the pending step.
pub(super) const PREDICTED: usize = 4;
/// How large it gets in the pending step.
pub(super) const MAGNITUDE: usize = 5;
/// A variable at the end of the step being planned, and then its local error.
pub(super) const END: usize = 6;
/// The part of its value that a divisor keeps in a step, and minus infinity for any other term.
pub(super) const KEEPS: usize = 7;
/// The three numbers of a [`MovementLimit`](super::MovementLimit).
pub(super) const FIXED: usize = 8;
pub(super) const PROPORTION: usize = 9;
pub(super) const SATURATION: usize = 10;
/// The least size of a variable so far, plus its floor. That is tiny only if it has lost its digits.
pub(super) const LEAST: usize = 11;
pub(super) const COUNT: usize = 12;
