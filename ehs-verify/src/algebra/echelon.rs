//! Sparse Gaussian elimination over the rationals.

use std::collections::BTreeMap;

use ehs_core::{Coefficient, Deadline, Polynomial, Rational};

use crate::algebra::{combination, modular};
use crate::tuning;

/// The entries that are not zero.
pub(crate) type SparseVector<K> = BTreeMap<K, Rational>;

fn subtract<'a, K: Ord + Clone + 'a>(
    from: &mut SparseVector<K>,
    scale: &Rational,
    vector: impl IntoIterator<Item = (&'a K, &'a Rational)>,
) {
    for (key, value) in vector {
        let entry = from.entry(key.clone()).or_default();
        *entry -= scale * value;
        entry.charge();
        if entry.is_zero() {
            from.remove(key);
        }
    }
}

/// A basis of the span of numbered vectors, with one element for each leading key.
pub(crate) struct Echelon<K> {
    /// Each element, and the combination of the numbered vectors that it is.
    elements: BTreeMap<K, (SparseVector<K>, SparseVector<usize>)>,
    deadline: Deadline,
}

impl<K: Ord + Clone> Echelon<K> {
    pub(crate) fn new(deadline: &Deadline) -> Self {
        Self {
            elements: BTreeMap::new(),
            deadline: deadline.clone(),
        }
    }

    pub(crate) fn rank(&self) -> usize {
        self.elements.len()
    }

    /// `vector` plus a combination that clears as many leading entries as it can, and the weights.
    /// It clears fewer if the deadline passes.
    pub(crate) fn reduce(
        &self,
        mut vector: SparseVector<K>,
    ) -> (SparseVector<K>, SparseVector<usize>) {
        let mut weights = SparseVector::new();
        while let Some((key, lead)) = vector.last_key_value()
            && let Some((element, origin)) = self.elements.get(key)
            && !self.deadline.is_over()
        {
            let scale = lead / &element[key];
            subtract(&mut vector, &scale, element);
            subtract(&mut weights, &scale, origin);
        }
        (vector, weights)
    }

    /// Adds a vector. If it is in the span already, gives weights that make the vectors sum to zero.
    pub(crate) fn insert(
        &mut self,
        number: usize,
        vector: SparseVector<K>,
    ) -> Option<SparseVector<usize>> {
        let (rest, mut weights) = self.reduce(vector);
        weights.insert(number, Rational::ONE);
        let Some((key, _)) = rest.last_key_value() else {
            return Some(weights);
        };
        self.elements.entry(key.clone()).or_insert((rest, weights));
        None
    }
}

/// The combinations of `basis` that a linear map takes to zero, given the image of each element.
/// Each is one element plus earlier ones. Some are missing if the clock runs out.
pub(crate) fn kernel(
    basis: &[Polynomial],
    images: impl IntoIterator<Item = Polynomial>,
    clock: &Deadline,
) -> Vec<Polynomial> {
    let images = Vec::from_iter(clock.limit(images));
    if images.len() >= tuning::MODULAR_IMAGES && modular::are_independent(&images, clock) {
        let zeros = basis.iter().zip(&images).filter(|it| it.1.is_zero());
        return zeros.map(|it| it.0.clone()).collect();
    }
    let mut echelon = Echelon::new(clock);
    let dependency = |(number, image): (usize, Polynomial)| {
        let image = image.terms().map(|(m, c)| (m.clone(), c.clone()));
        let weights = echelon.insert(number, image.collect())?;
        Some(combination(weights.iter().map(|(&i, c)| (&basis[i], c))))
    };
    let numbered = clock.limit(images).enumerate();
    numbered.filter_map(dependency).collect()
}
