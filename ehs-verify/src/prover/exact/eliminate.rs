//! Removing a variable from inequalities: Fourier–Motzkin elimination, with coefficients that are
//! polynomials of known sign, and the discriminant of a quadratic.

use ehs_check::{Literal, Sign};
use ehs_core::{CompactSort, Polynomial, Rational};

use super::ExactSearch;
use super::identity::Identity;
use super::simplify::evident_factors;
use super::tuning;
use crate::algebra::{self, degree_in, factors};
use crate::prover::literals;

/// A way on, from literals that no products refute.
pub(super) enum Reduction {
    /// Literals in fewer variables that have a point only if these have.
    Equivalent(Vec<Literal>),
    /// Literals in fewer variables that follow from these.
    Weaker(Vec<Literal>),
    /// A literal to split on, and what is known of its polynomial.
    Split(Literal, Vec<Literal>),
}

/// The literals that read a variable, and the others. A `!=` that reads it is in neither.
fn partition(all: &[Literal], x: usize) -> (Vec<&Literal>, Vec<Literal>) {
    let reads = |it: &&Literal| degree_in(&it.polynomial, x) > 0;
    let bounds = all
        .iter()
        .filter(reads)
        .filter(|it| it.sign != Sign::Nonzero);
    let others = all.iter().filter(|it| !reads(it));
    (bounds.collect(), others.cloned().collect())
}

/// The variables in which every literal is linear, with the simplest coefficients first, each with
/// the highest degree of those.
fn linear_variables(all: &[Literal]) -> Vec<(usize, u32)> {
    let mut found = Vec::new();
    for x in algebra::variables(literals::polynomials(all)) {
        let terms = all.iter().flat_map(|it| it.polynomial.terms());
        let reading = terms.map(|term| term.0).filter(|m| m.exponent(x) > 0);
        if reading.clone().all(|m| m.exponent(x) == 1) {
            let degree = reading.clone().map(|m| m.degree() - 1).fold(0, u32::max);
            found.push((reading.count(), degree, x));
        }
    }
    found.compact_sort();
    found
        .into_iter()
        .map(|(_, degree, x)| (x, degree))
        .collect()
}

/// The split that gives `p` a strict sign or makes it zero, or is the first step to that.
fn split_on(p: Polynomial, known: Option<Literal>) -> Reduction {
    let side = known.as_ref().map_or(p, |it| it.polynomial.clone());
    Reduction::Split(Sign::Positive.of(side), Vec::from_iter(known))
}

impl ExactSearch<'_> {
    /// Removes a variable whose coefficients are numbers, if that leaves no more literals.
    pub(super) fn eliminate_plainly(&mut self, all: &[Literal]) -> Option<Vec<Literal>> {
        let mut plain = linear_variables(all).into_iter().filter(|it| it.1 == 0);
        plain.find_map(|(x, _)| match self.eliminate(all, x, 0)? {
            Reduction::Equivalent(fewer) => Some(fewer),
            _ => None,
        })
    }

    /// The most promising way on.
    pub(super) fn reduction(&mut self, all: &[Literal]) -> Option<Reduction> {
        let mut split = None;
        for (x, _) in self.clock.limit(linear_variables(all)) {
            match self.eliminate(all, x, tuning::ELIMINATION_GROWTH) {
                Some(fewer @ Reduction::Equivalent(_)) => return Some(fewer),
                other => split = split.or(other),
            }
        }
        let variables = algebra::variables(literals::polynomials(all));
        let mut weaker = None;
        for &x in self.clock.limit(&variables) {
            match self.discriminant(all, x) {
                Some(fewer @ Reduction::Equivalent(_)) => return Some(fewer),
                other => weaker = weaker.or(other),
            }
        }
        let factors = all
            .iter()
            .flat_map(|it| evident_factors(&it.polynomial, all));
        let factors = Vec::from_iter(factors);
        self.open_sign(factors, all, true)
            .or_else(|| self.hidden_factor(all))
            .or(split)
            .or_else(|| {
                let terms = all.iter().flat_map(|it| it.polynomial.terms());
                let products = terms.map(|term| term.0).filter(|m| m.powers().len() > 1);
                let is_odd = |&x: &usize| products.clone().any(|m| m.exponent(x) % 2 == 1);
                let odd = variables.iter().copied().filter(is_odd);
                self.open_sign(odd.map(Polynomial::variable).collect(), all, false)
            })
            .or(weaker)
    }

    /// A split on a factor that is repeated, or that lacks one of the variables: such a one divides a
    /// derivative too. The split makes it evident.
    fn hidden_factor(&mut self, all: &[Literal]) -> Option<Reduction> {
        let clock = self.clock.part(tuning::SIGN_SHARE);
        let factor = all.iter().rev().find_map(|literal| {
            let p = factors::without_content(&literal.polynomial);
            let variables = clock.limit(p.variables()).filter(|_| p.degree() > 1);
            let mut divisors =
                variables.map(|x| factors::common_divisor([&p, &p.derivative(x)], &clock));
            let is_stated = |it: &Polynomial| {
                all.iter()
                    .any(|other| algebra::monic(&other.polynomial) == *it)
            };
            divisors.find(|it| it.degree() > 0 && !is_stated(it))
        })?;
        let known = self.sign_of(&factor, all);
        Some(split_on(factor, known))
    }

    /// A split on the first of the polynomials whose sign, or `strict` sign, is not known.
    fn open_sign(
        &mut self,
        of: Vec<Polynomial>,
        all: &[Literal],
        strict: bool,
    ) -> Option<Reduction> {
        self.clock.limit(of).find_map(|p| {
            let known = self.sign_of(&p, all);
            let is_open = known.as_ref().is_none_or(|it| match it.sign {
                Sign::Nonnegative => strict,
                sign => sign == Sign::Nonzero,
            });
            is_open.then(|| split_on(p, known))
        })
    }

    /// Sets each lower bound on `x` against each upper one, if that adds at most `growth` literals.
    fn eliminate(&mut self, all: &[Literal], x: usize, growth: usize) -> Option<Reduction> {
        let (bounds, mut rest) = partition(all, x);
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for bound in bounds {
            let slope = factors::coefficient(&bound.polynomial, x, 1);
            match self.sign_of(&slope, &rest) {
                Some(known) if known.sign.is_strict() && bound.sign == Sign::Zero => return None,
                Some(known) if known.sign == Sign::Positive => match known.polynomial == slope {
                    true => lower.push((bound, known)),
                    false => upper.push((bound, known)),
                },
                known => return Some(split_on(slope, known)),
            }
        }
        if lower.len() * upper.len() > lower.len() + upper.len() + growth {
            return None;
        }
        let one = Sign::Positive.of(Polynomial::one());
        for ((low, rise), (high, fall)) in
            lower.iter().flat_map(|a| upper.iter().map(move |b| (a, b)))
        {
            let ratio = factors::quotient(&rise.polynomial, &fall.polynomial);
            let ratio = ratio.filter(|it| it.degree() == 0 && !algebra::leads_negative(it));
            let ratio = ratio.map(|it| Sign::Positive.of(it));
            let (rise, fall) = ratio.as_ref().map_or((rise, fall), |ratio| (ratio, &one));
            let size =
                |a: &Literal, b: &Literal| a.polynomial.term_count() * b.polynomial.term_count();
            if size(low, fall) + size(high, rise) > tuning::ELIMINATION_TERMS {
                return None;
            }
            let sum = &low.polynomial * &fall.polynomial + &high.polynomial * &rise.polynomial;
            if sum.degree() > tuning::ELIMINATION_DEGREE {
                return None;
            }
            let result = if low.sign.is_strict() {
                low.sign
            } else {
                high.sign
            }
            .of(sum);
            let identity = Identity::proving(&result).product(&[low, fall]);
            identity.product(&[high, rise]).record(&mut self.log);
            rest.push(result);
        }
        rest.splice(0..0, lower.into_iter().chain(upper).map(|it| it.1));
        Some(Reduction::Equivalent(rest))
    }

    /// Removes a variable from the only two inequalities that read it, if its coefficients there are
    /// opposite. That needs no sign, and loses nothing where they are not zero.
    pub(super) fn opposed_sum(&mut self, all: &[Literal]) -> Option<Vec<Literal>> {
        linear_variables(all).into_iter().find_map(|(x, _)| {
            let (bounds, rest) = partition(all, x);
            let [first, second] = <[&Literal; 2]>::try_from(bounds).ok()?;
            let [rise, fall] = [first, second].map(|it| factors::coefficient(&it.polynomial, x, 1));
            let ratio = -factors::quotient(&rise, &fall)?.as_constant()?;
            if ratio < Rational::ZERO || [first.sign, second.sign].contains(&Sign::Zero) {
                return None;
            }
            let sign = if first.sign.is_strict() {
                first.sign
            } else {
                second.sign
            };
            let sum = sign.of(&first.polynomial + &second.polynomial.scaled(&ratio));
            let identity = Identity::proving(&sum).product(&[first]);
            identity
                .term(&[second], Polynomial::one(), ratio)
                .record(&mut self.log);
            Some(literals::with(&rest, sum))
        })
    }

    /// Removes `x` by the first literal that is quadratic in it: `a x² + b x + c` can be zero, or with
    /// `a < 0` above that, only if `b² - 4ac >= 0`.
    fn discriminant(&mut self, all: &[Literal], x: usize) -> Option<Reduction> {
        let (bounds, mut rest) = partition(all, x);
        let bound = *bounds.iter().find(|it| degree_in(&it.polynomial, x) == 2)?;
        let [c, b, a] = [0, 1, 2].map(|power| factors::coefficient(&bound.polynomial, x, power));
        if b.term_count().pow(2) + a.term_count() * c.term_count() > tuning::ELIMINATION_TERMS {
            return None;
        }
        let four = Rational::from(4);
        let value = b.pow(2) - (&a * &c).scaled(&four);
        let (result, identity);
        if bound.sign == Sign::Zero {
            result = Sign::Nonnegative.of(value);
            identity = Identity::proving(&result).multiple(&bound.polynomial, a.scaled(&-four));
        } else {
            let known = self
                .sign_of(&a, &rest)
                .filter(|it| it.sign == Sign::Positive)?;
            if known.polynomial == a {
                return (bounds.len() == 1).then_some(Reduction::Equivalent(rest));
            }
            result = bound.sign.of(value);
            identity = Identity::proving(&result).term(&[bound, &known], Polynomial::one(), four);
            rest.push(known);
        }
        let square = bound.polynomial.derivative(x);
        identity
            .term(&[], square, Rational::ONE)
            .record(&mut self.log);
        rest.push(result);
        Some(match bounds.len() {
            1 => Reduction::Equivalent(rest),
            _ => Reduction::Weaker(rest),
        })
    }
}
