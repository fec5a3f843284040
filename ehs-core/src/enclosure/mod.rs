//! Polynomials that enclose elementary terms over a box.
