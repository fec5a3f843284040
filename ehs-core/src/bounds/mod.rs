//! Boxes: the range of a term over one, and what a formula leaves of one.
