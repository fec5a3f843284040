//! A quick test of linear independence. Polynomials that are independent modulo a prime are so over
//! the rationals too, and there no number grows.

use ehs_core::{Deadline, Polynomial, Rational, Work};
use rustc_hash::FxHashMap;

/// Products of two residues fit in 64 bits.
const PRIME: u64 = (1 << 31) - 1;

/// By Fermat's little theorem.
fn inverse(residue: u64) -> u64 {
    (0..u64::BITS).rev().fold(1, |power, bit| {
        let square = power * power % PRIME;
        match (PRIME - 2) >> bit & 1 {
            0 => square,
            _ => square * residue % PRIME,
        }
    })
}

/// `None` if the prime divides the denominator.
fn residue(number: &Rational) -> Option<u64> {
    let numerator = (number.numerator() % PRIME as i64).rem_euclid(PRIME as i64) as u64;
    match number.denominator() % PRIME {
        0 => None,
        1 => Some(numerator),
        denominator => Some(numerator * inverse(denominator) % PRIME),
    }
}

/// Whether the polynomials that are not zero are shown to be linearly independent.
pub(super) fn are_independent(polynomials: &[Polynomial], clock: &Deadline) -> bool {
    let mut columns = FxHashMap::default();
    for (monomial, _) in polynomials.iter().flat_map(Polynomial::terms) {
        let next = columns.len();
        columns.entry(monomial).or_insert(next);
    }
    // Each row has a 1 at its pivot, and a 0 at those of the rows before it.
    let mut rows: Vec<(usize, Vec<(usize, u64)>)> = Vec::new();
    let mut add = |polynomial: &Polynomial| {
        let mut row = vec![0; columns.len()];
        Work::Entry.charge(polynomial.term_count());
        Work::Float.charge(4 * (row.len() + rows.len()));
        for (monomial, coefficient) in polynomial.terms() {
            row[columns[monomial]] = residue(coefficient)?;
        }
        for (pivot, earlier) in &rows {
            if row[*pivot] != 0 {
                let factor = PRIME - row[*pivot];
                Work::Factor.charge(earlier.len());
                for &(column, entry) in earlier {
                    row[column] = (row[column] + factor * entry) % PRIME;
                }
            }
        }
        let pivot = row.iter().rposition(|&entry| entry != 0)?;
        let scale = inverse(row[pivot]);
        let entries = row.into_iter().enumerate().filter(|it| it.1 != 0);
        let scaled = entries.map(|(column, entry)| (column, entry * scale % PRIME));
        rows.push((pivot, scaled.collect()));
        Some(())
    };
    let mut nonzero = polynomials.iter().filter(|it| !it.is_zero());
    nonzero.all(|it| !clock.is_over() && add(it).is_some())
}

#[cfg(test)]
mod tests {
    use ehs_core::rational::ratio;

    use super::*;

    #[test]
    fn finds_a_dependence_with_fractions_and_signs() {
        let [x, y, z] = [0, 1, 2].map(Polynomial::variable);
        let (a, b) = (x.scaled(&ratio(-2, 3)) + y.clone(), y - z.clone());
        let sum = a.scaled(&ratio(5, 7)) - b.clone();
        let test = |all: &[Polynomial]| are_independent(all, &Deadline::never());
        assert!(test(&[a.clone(), Polynomial::zero(), b.clone(), z]));
        assert!(!test(&[a, b, sum]));
        assert!(!test(&[x.scaled(&ratio(1, PRIME))]));
    }
}
