//! What is true of each atom at every point. Every certificate may use these without proof.

use ehs_core::Op::{Eq, Ge, Gt, Le, Lt};
use ehs_core::{Comparison, Function, Op, Polynomial, Rational, Term, rational::ratio};

use crate::atoms::{ARGUMENT, Atom, Atoms, Operation};
use crate::condition::{Literal, Sign};
use crate::error::{Result, reject};

/// Wherever all the premises hold, so does the conclusion.
#[derive(Clone, Debug)]
pub struct Law {
    /// What is assumed.
    pub premises: Vec<Literal>,
    /// What follows.
    pub conclusion: Literal,
}

impl Law {
    /// Literals that cannot all hold.
    pub fn conflict(&self) -> Vec<Literal> {
        [&self.premises[..], &[self.conclusion.negated()]].concat()
    }
}

/// An optional premise and a conclusion, true wherever the conclusion's terms have a value.
type LawRow = (Option<Comparison>, Comparison);

/// The laws of one atom. They may bring in other atoms, as those of `sin` bring in `cos`.
pub fn laws(atoms: &mut Atoms, atom: usize) -> Vec<Law> {
    let (rows, argument) = match atoms[atom].clone() {
        Atom::Symbol(_) => return Vec::new(),
        Atom::Pi => (of_pi(), Polynomial::zero()),
        Atom::Apply(operation, argument) => (of_operation(operation), argument),
    };
    let scope = |_| Some(argument.clone());
    let lift = |(premise, conclusion): LawRow| -> Result<Law> {
        let mut premises = atoms.has_value(&[&conclusion.left, &conclusion.right], &scope)?;
        if let Some(premise) = premise {
            premises.push(atoms.compare(&premise, &scope)?);
        }
        Ok(Law {
            premises,
            conclusion: atoms.compare(&conclusion, &scope)?,
        })
    };
    // A law that is too large to expand is one that no certificate can state a use of.
    rows.into_iter().map(lift).filter_map(Result::ok).collect()
}

/// The laws of `combination`, a sum of atoms `exp(a)` and `ln(a)`, each times an integer `n`.
///
/// Each atom gives a point `(x, y)` with `y == exp(x)`: `(a, exp(a))`, or `(ln(a), a)` if `a > 0`.
/// The product of the `y^n` is then `exp` of the sum of the `n x`, and so is above 1, at 1 or below 1
/// as that sum is above 0, at 0 or below 0.
pub fn monotonicity(atoms: &Atoms, combination: &Polynomial) -> Result<Vec<Law>> {
    let (mut sum, mut have_values) = (Polynomial::zero(), Vec::new());
    let (mut numerator, mut denominator) = (Polynomial::one(), Polynomial::one());
    for (monomial, n) in combination.terms() {
        let atom = Polynomial::monomial(monomial.clone(), Rational::ONE);
        let (x, y) = match atoms.as_application(&atom)? {
            (Operation::Call(Function::EXP), argument) => (argument, atom),
            (Operation::Call(Function::LN), argument) => {
                have_values.push(Sign::Positive.of(argument.clone()));
                (atom, argument)
            }
            _ => return reject("it holds a function that is neither `exp` nor `ln`"),
        };
        let (true, Ok(power)) = (n.denominator().is_one(), i32::try_from(n.numerator())) else {
            return reject("a coefficient is not a small integer");
        };
        sum += &x.scaled(n);
        let side = match power > 0 {
            true => &mut numerator,
            false => &mut denominator,
        };
        *side = atoms.times(side, &atoms.power(&y, power.unsigned_abs())?)?;
    }
    let excess = numerator - denominator;
    let law = |op| Law {
        premises: [&have_values[..], &[Literal::compare(sum.clone(), op)]].concat(),
        conclusion: Literal::compare(excess.clone(), op),
    };
    Ok([Ge, Gt, Le, Lt].map(law).into())
}

fn always(left: impl Into<Term>, op: Op, right: impl Into<Term>) -> LawRow {
    (None, Comparison::new(left, op, right))
}

/// The row, for the arguments that compare so with `threshold`.
fn when(op: Op, threshold: impl Into<Term>, (_, conclusion): LawRow) -> LawRow {
    (Some(Comparison::new(ARGUMENT, op, threshold)), conclusion)
}

fn of_pi() -> Vec<LawRow> {
    let digits = |last: i64| ratio(3_141_592_650 + last, 1_000_000_000);
    vec![
        always(Term::pi(), Gt, digits(3)),
        always(Term::pi(), Lt, digits(4)),
    ]
}

fn of_operation(operation: Operation) -> Vec<LawRow> {
    let a = &Term::from(ARGUMENT);
    let v = &operation.of(a);
    match operation {
        Operation::Reciprocal => vec![
            always(a * v, Eq, 1),
            when(Gt, 0, always(v, Gt, 0)),
            when(Lt, 0, always(v, Lt, 0)),
        ],
        Operation::Root(exponent) => {
            let mut rows = vec![when(Ge, 0, always(v, Ge, 0)), when(Gt, 0, always(v, Gt, 0))];
            if let Ok(index @ ..=12) = i32::try_from(exponent.denominator()) {
                rows.push(always(v.powi(index), Eq, a.powi(exponent.numerator())));
            }
            rows
        }
        Operation::Abs => vec![
            when(Ge, 0, always(v, Eq, a)),
            when(Le, 0, always(v, Eq, -a)),
        ],
        Operation::Call(function) => {
            let (above, below) = function.open_range();
            let mut rows = of_function(function, a, v);
            rows.extend(above.map(|bound| always(v, Gt, i32::from(bound))));
            rows.extend(below.map(|bound| always(v, Lt, i32::from(bound))));
            rows
        }
    }
}

/// A function with no entry here is still known by its range and its enclosures.
fn of_function(function: Function, a: &Term, v: &Term) -> Vec<LawRow> {
    let (sin, cos) = (&Function::SIN.of(a), &Function::COS.of(a));
    let square = &a.powi(2);
    let circle = || always(sin.powi(2) + cos.powi(2), Eq, 1);
    let quarter_turns = |values: [i32; 4]| {
        let angle = |turns: i32| Term::pi() * turns / 2;
        (-8..=8).map(move |n: i32| {
            when(
                Eq,
                angle(n),
                always(v, Eq, values[n.rem_euclid(4) as usize]),
            )
        })
    };
    let sector = || always(a * v, Ge, v.powi(2));
    let quarter = &(Term::pi() / 2);
    match function {
        Function::EXP => vec![
            always(v, Ge, a + 1),
            always(v * (Term::one() - a), Le, 1),
            when(Le, 0, always(v, Le, 1)),
            always(v * Function::EXP.of(&-a), Eq, 1),
        ],
        Function::LN => vec![always(v, Le, a - 1), always(a * v, Ge, a - 1)],
        Function::SIN => [
            circle(),
            always(v.powi(2), Le, 1),
            always(v.powi(2), Le, square),
            always(a * v, Ge, square - a.powi(4) / 6),
        ]
        .into_iter()
        .chain(quarter_turns([0, 1, 0, -1]))
        .collect(),
        Function::COS => [
            circle(),
            always(v.powi(2), Le, 1),
            always(v, Ge, Term::one() - square / 2),
        ]
        .into_iter()
        .chain(quarter_turns([1, 0, -1, 0]))
        .collect(),
        Function::TAN => vec![always(v * cos, Eq, sin)],
        Function::COT => vec![always(v * sin, Eq, cos)],
        Function::ASIN => vec![
            always(v, Ge, -quarter),
            always(v, Le, quarter),
            always(a * v, Ge, square),
        ],
        Function::ACOS => vec![always(v + Function::ASIN.of(a), Eq, quarter)],
        Function::ATAN => vec![always(v, Gt, -quarter), always(v, Lt, quarter), sector()],
        Function::SINH => vec![
            always(Function::COSH.of(a).powi(2) - v.powi(2), Eq, 1),
            always(a * v, Ge, square),
        ],
        Function::COSH => vec![always(v, Ge, square / 2 + 1)],
        Function::TANH => vec![sector()],
        _ => Vec::new(),
    }
}

#[cfg(test)]
#[allow(
    clippy::float_arithmetic,
    reason = "floats are the independent witness here"
)]
mod tests;
