//! Axes that follow the shape of a set. They are only guesses: nothing here needs to be exact.

use nalgebra::{DMatrix, DVector};

/// Two choices of axes, as the columns of square matrices.
pub(super) struct Frames {
    /// The longest of the given vectors that are independent, completed to a basis.
    pub(super) skewed: DMatrix<f64>,
    /// The same, each made orthogonal to those before it and of length 1.
    pub(super) orthogonal: DMatrix<f64>,
}

/// Below this share of the longest vector, what is left of a vector gives no direction.
const NEGLIGIBLE: f64 = 1e-7;

/// Gram-Schmidt with pivoting on the columns of `vectors`.
pub(super) fn frames(vectors: &DMatrix<f64>) -> Frames {
    let dimension = vectors.nrows();
    let longest = vectors
        .column_iter()
        .map(|v| v.norm())
        .fold(f64::MIN_POSITIVE, f64::max);
    let given = vectors.column_iter().map(|vector| vector / longest);
    let axes = DMatrix::identity(dimension, dimension) * NEGLIGIBLE;
    let candidates: Vec<DVector<f64>> = given.chain(axes.column_iter().map(Into::into)).collect();
    let mut rests = candidates.clone();
    let mut frames = Frames {
        skewed: axes.clone(),
        orthogonal: axes,
    };
    for axis in 0..dimension {
        let lengths = DVector::from_iterator(rests.len(), rests.iter().map(DVector::norm_squared));
        let chosen = lengths.imax();
        let direction = rests[chosen].normalize();
        for rest in &mut rests {
            rest.axpy(-direction.dot(rest), &direction, 1.0);
        }
        frames
            .skewed
            .set_column(axis, &candidates[chosen].normalize());
        frames.orthogonal.set_column(axis, &direction);
    }
    frames
}
