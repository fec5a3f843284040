//! Bounds on coordinates that only several comparisons together, or a quadratic form, confine.
//! Contraction finds none in `|x + y| <= 1 && |x - y| <= 1` or in `x^2 + x*y + y^2 <= 1`.
//!
//! This is Fourier–Motzkin elimination, with the square completed where a coordinate has one.

use ehs_core::{Deadline, Formula, Kind, Op, Piecewise, Polynomial, Rational, Term, rational};

use crate::polynomials::Indeterminates;
use crate::tuning;

/// Comparisons that follow from `formula`, of which those on each coordinate in `open` read none
/// that comes before it there.
pub(super) fn implied(formula: &Formula, open: &[usize], deadline: &Deadline) -> Formula {
    let mut parts = Indeterminates::default();
    let terms = formula.conjuncts().iter().flat_map(not_positive);
    // Each row is at most 0.
    let mut rows = Vec::from_iter(terms.filter_map(|term| parts.expanded(&term)));
    let mut found = Vec::new();
    for &coordinate in open.iter().take_while(|_| !deadline.is_over()) {
        let (term, variable) = (
            Term::state(coordinate),
            parts.number(&Term::state(coordinate)),
        );
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for row in std::mem::take(&mut rows) {
            let slope = row.derivative(variable);
            let bend = slope.derivative(variable).as_constant();
            match (slope.as_constant(), bend) {
                (Some(slope), _) if slope.is_zero() => rows.push(row),
                (Some(slope), _) => {
                    let row = row.scaled(&(Rational::ONE / rational::magnitude(&slope)));
                    found.push(parts.term(&row));
                    (if rational::is_negative(&slope) {
                        &mut lower
                    } else {
                        &mut upper
                    })
                    .push(row);
                }
                (None, Some(bend)) if bend > Rational::ZERO => {
                    let shift = slope.scaled(&(Rational::ONE / &bend));
                    let half = bend / Rational::from(2);
                    let rest = row - shift.pow(2).scaled(&half);
                    let offset = shift - Polynomial::variable(variable);
                    found.push((&term + parts.term(&offset)).powi(2) * half + parts.term(&rest));
                    rows.push(rest);
                }
                _ => {}
            }
        }
        let sums = lower
            .iter()
            .flat_map(|low| upper.iter().map(move |high| low + high));
        for sum in sums.take(tuning::ELIMINATION_ROWS) {
            if sum.degree() > 0 && !rows.contains(&sum) {
                rows.push(sum);
            }
        }
        rows.truncate(tuning::ELIMINATION_ROWS);
    }
    let comparisons = found.into_iter().rev();
    Formula::all(comparisons.map(|term| Formula::compare(term, Op::Le, 0)))
}

/// Terms that are at most 0 where a conjunct holds.
fn not_positive(conjunct: &Formula) -> Vec<Term> {
    let Formula::Compare(comparison) = conjunct else {
        return Vec::new();
    };
    let difference = comparison.difference();
    let sides = match comparison.op {
        _ if difference.reads_input() => Vec::new(),
        Op::Le | Op::Lt => vec![difference],
        Op::Ge | Op::Gt => vec![-difference],
        Op::Eq => vec![-&difference, difference],
        Op::Ne => Vec::new(),
    };
    sides.iter().flat_map(minorants).collect()
}

/// Terms that are nowhere above `term`: a summand `c*|a|` with `c > 0` is at least `c*a` and `-c*a`.
fn minorants(term: &Term) -> Vec<Term> {
    let mut sums = vec![Term::zero()];
    for summand in term.summands() {
        let (scale, part) = summand.split_coefficient();
        let may_branch = scale > Rational::ZERO && 2 * sums.len() <= tuning::ELIMINATION_ROWS;
        let options = match part.kind() {
            Kind::Piecewise(Piecewise::Abs, of) if may_branch => vec![of[0].clone(), -&of[0]],
            Kind::Piecewise(Piecewise::Max, of) if may_branch => of.to_vec(),
            _ => vec![part.clone()],
        };
        let scale = Term::from(scale);
        let longer = |sum: &Term| Vec::from_iter(options.iter().map(|it| sum + &scale * it));
        sums = sums.iter().flat_map(longer).collect();
    }
    sums
}
