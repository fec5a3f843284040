//! Sigmoids in the form 1/(1 + w), which reads its steep part w once. Its range over a box is then
//! exact, and it has one even where w overflows. `exp(a)/(1 + exp(a))` has neither.

use ehs_core::bounds::Bounds;
use ehs_core::{Exponent, Function, Kind, Rational, Term, TermMap};

use crate::tuning;

/// Equal terms, with values at the same points, whose sigmoids have that form.
pub(super) fn with_plain_sigmoids(terms: &[Term]) -> Vec<Term> {
    let terms = rewritten(terms, |it| quotient(it).or_else(|| logarithm(it)));
    rewritten(&terms, hill_reciprocal)
}

fn rewritten(terms: &[Term], rule: fn(&Term) -> Option<Term>) -> Vec<Term> {
    let mut known = TermMap::default();
    let mut rewrite = |term: &Term, operands: &[Term]| {
        let term = term.with_operands(operands);
        rule(&term).unwrap_or(term)
    };
    Vec::from_iter(
        terms
            .iter()
            .map(|it| it.fold_with(&mut known, &mut rewrite)),
    )
}

/// A sum of two parts with positive constant weights. The first part is steep, and the second is
/// another exponential or 1.
struct SteepSum {
    parts: [Term; 2],
    weights: [Term; 2],
    /// The share of the sum that each summand has.
    shares: [Term; 2],
}

impl SteepSum {
    fn new(sum: &Term) -> Option<Self> {
        let sum = in_exponentials(sum);
        let (constants, others): (Vec<_>, Vec<_>) =
            sum.summands().iter().cloned().partition(Term::is_constant);
        let (first, second) = match (&others[..], constants.is_empty()) {
            ([first], false) => (weighted(first)?, (Term::sum(constants), Term::one())),
            ([first, second], true) => (weighted(first)?, weighted(second)?),
            _ => return None,
        };
        if !is_positive(&first.0) || !is_positive(&second.0) {
            return None;
        }
        let (one, ratio) = (Term::one(), &first.0 / &second.0);
        let logistic = |w: Term| (&one + w).recip();
        let shares = match exponent(&first.1).zip(exponent(&second.1)) {
            Some((a, b)) => [
                logistic(Function::EXP.of(&(&b - &a)) / &ratio),
                logistic(Function::EXP.of(&(a - b)) * ratio),
            ],
            None if second.1 == one => {
                let rest = logistic(scaled_power(&first.1, &first.0, &second.0)?);
                [&one - &rest, rest]
            }
            None => return None,
        };
        Some(Self {
            parts: [first.1, second.1],
            weights: [first.0, second.0],
            shares,
        })
    }

    /// A term over the sum, if it is a combination of the parts that has the steep one.
    fn divide(&self, term: &Term) -> Option<Term> {
        let mut is_steep = false;
        let mut over = |summand: &Term| {
            let mut factors = summand.factors().to_vec();
            let position = |side: usize| factors.iter().position(|it| *it == self.parts[side]);
            let side = match (0..2).find_map(|side| Some((side, position(side)?))) {
                Some((side, position)) => {
                    factors.remove(position);
                    is_steep = true;
                    side
                }
                None if self.parts[1].is_constant() => 1,
                None => return None,
            };
            Some(Term::product(factors) * &self.shares[side] / &self.weights[side])
        };
        let term = in_exponentials(term);
        let summands: Option<Vec<_>> = term.summands().iter().map(&mut over).collect();
        summands.filter(|_| is_steep).map(Term::sum)
    }
}

/// A product with as many of its factors divided by a steep sum as its power allows.
fn quotient(product: &Term) -> Option<Term> {
    let powers = product.factors().iter().map(|factor| {
        let (base, exponent) = factor.as_power();
        // A high power is a steep part itself.
        let power = exponent.as_integer().filter(|it| *it < tuning::STEEP_POWER);
        power.map_or((factor.clone(), 1), |power| (base.clone(), power))
    });
    let (mut powers, mut done) = (Vec::from_iter(powers), Vec::new());
    for below in 0..powers.len() {
        let sum = (powers[below].1 < 0).then(|| SteepSum::new(&powers[below].0));
        let Some(sum) = sum.flatten() else { continue };
        for above in 0..powers.len() {
            let count = powers[above].1.min(-powers[below].1);
            if let Some(share) = (count > 0).then(|| sum.divide(&powers[above].0)).flatten() {
                done.push(share.powi(count));
                powers[above].1 -= count;
                powers[below].1 += count;
            }
        }
    }
    let rest = powers
        .iter()
        .filter(|it| it.1 != 0)
        .map(|it| it.0.powi(it.1));
    (!done.is_empty()).then(|| Term::product(rest.chain(done)))
}

/// A negative power of q + p·xⁿ, by one of 1 + w.
fn hill_reciprocal(term: &Term) -> Option<Term> {
    let (base, power) = term.as_power();
    let power = power.as_integer().filter(|it| *it < 0)?;
    let sum = SteepSum::new(base).filter(|it| exponent(&it.parts[0]).is_none())?;
    Some((&sum.shares[1] / &sum.weights[1]).powi(-power))
}

/// ln(p·exp(a) + q·exp(b)) as b + ln(q) + ln(1 + exp(u)), which a step knows as a softplus.
fn logarithm(term: &Term) -> Option<Term> {
    let Kind::Call(Function::LN, argument) = term.kind() else {
        return None;
    };
    let sum = SteepSum::new(argument)?;
    let side = |i: usize| Some(exponent(&sum.parts[i])? + Function::LN.of(&sum.weights[i]));
    let (first, second) = (side(0)?, side(1).filter(|it| !it.is_zero())?);
    let power = Function::EXP.of(&(first - &second));
    Some(Function::LN.of(&(Term::one() + power)) + second)
}

/// `p * x^n / q` for a high power, with the weights taken into the base so that nothing overflows.
fn scaled_power(power: &Term, p: &Term, q: &Term) -> Option<Term> {
    let (base, exponent) = power.as_power();
    let count = exponent
        .as_natural()
        .filter(|it| *it >= tuning::STEEP_POWER as u32)?;
    let root = |weight: &Term| match weight.as_power() {
        (base, own) if own == exponent && is_positive(base) => base.clone(),
        _ => weight.pow(Exponent::root(count)),
    };
    Some((base * root(p) / root(q)).pow(exponent))
}

fn in_exponentials(term: &Term) -> Term {
    let (argument, sign) = match term.kind() {
        Kind::Call(Function::COSH, argument) => (argument, 1),
        Kind::Call(Function::SINH, argument) => (argument, -1),
        _ => return term.clone(),
    };
    let half = Term::from(Rational::ONE / Rational::from(2));
    &half * Function::EXP.of(argument) + half * sign * Function::EXP.of(&-argument)
}

/// The constant factors of a product, and its only other one.
fn weighted(product: &Term) -> Option<(Term, Term)> {
    let (constants, mut others): (Vec<_>, Vec<_>) = product
        .factors()
        .iter()
        .cloned()
        .partition(Term::is_constant);
    let part = others.pop().filter(|_| others.is_empty())?;
    Some((Term::product(constants), part))
}

/// The `a` of `exp(a)`, and 0 for 1.
fn exponent(part: &Term) -> Option<Term> {
    match part.kind() {
        Kind::Call(Function::EXP, argument) => Some(argument.clone()),
        _ => (*part == Term::one()).then(Term::zero),
    }
}

fn is_positive(constant: &Term) -> bool {
    let bounds = Bounds::<f64>::new();
    match constant.as_number() {
        Some(number) => *number > Rational::ZERO,
        None if constant.as_power().0 != constant => is_positive(constant.as_power().0),
        None => bounds.has_value(constant) && bounds.range(constant).is_positive(),
    }
}
