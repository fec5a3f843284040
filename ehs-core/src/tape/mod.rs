//! Straight-line programs that evaluate terms and their Taylor series.
