//! Linear constraints with integer coefficients.

use ehs_core::{CompactSort, Rational, Work};

use super::{Result, TooLarge};

/// The number of a coordinate.
pub(crate) type Dimension = usize;

/// How a linear form compares with zero. A sum of constraints has the greatest of their relations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Relation {
    Equal,
    AtLeast,
    Above,
}

/// `terms + constant` compared with zero, in lowest terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Constraint {
    /// By rising dimension, and none is zero.
    pub(crate) terms: Vec<(Dimension, i128)>,
    pub(crate) constant: i128,
    pub(crate) relation: Relation,
}

/// `a*x + b*y`. It is never `i128::MIN`, so it can be negated.
#[inline]
pub(super) fn combine(a: i128, x: i128, b: i128, y: i128) -> Result<i128> {
    let product = |a: i128, x: i128| match (i64::try_from(a), i64::try_from(x)) {
        (Ok(a), Ok(x)) => Some(i128::from(a) * i128::from(x)),
        _ => a.checked_mul(x),
    };
    let sum = product(a, x).and_then(|left| left.checked_add(product(b, y)?));
    sum.filter(|&sum| sum != i128::MIN).ok_or(TooLarge)
}

/// Division, which is several times faster in 64 bits.
#[inline]
pub(super) fn quotient(number: i128, divisor: i128) -> i128 {
    match (i64::try_from(number), i64::try_from(divisor)) {
        (Ok(number), Ok(divisor @ 1..)) => i128::from(number / divisor),
        _ => number / divisor,
    }
}

/// The greatest common divisor, which is 0 only if all the numbers are.
pub(super) fn common_divisor(numbers: impl IntoIterator<Item = i128>) -> i128 {
    let mut divisor = 0;
    for number in numbers {
        let mut other = number.abs();
        while other != 0 {
            (divisor, other) = match (u64::try_from(divisor), u64::try_from(other)) {
                (Ok(a), Ok(b)) => (other, i128::from(a % b)),
                _ => (other, divisor % other),
            };
        }
        if divisor == 1 {
            break;
        }
    }
    divisor
}

impl Constraint {
    /// The terms may come in any order, but each dimension only once.
    pub(crate) fn new(
        mut terms: Vec<(Dimension, i128)>,
        mut constant: i128,
        relation: Relation,
    ) -> Self {
        Work::Factor.charge(16 + 4 * terms.len());
        terms.retain(|term| term.1 != 0);
        if !terms.is_sorted_by_key(|term| term.0) {
            terms.compact_sort_by_key(|term| term.0);
        }
        let mut divisor = common_divisor(terms.iter().map(|term| term.1).chain([constant]));
        if relation == Relation::Equal && terms.first().is_some_and(|term| term.1 < 0) {
            divisor = -divisor;
        }
        if divisor != 0 && divisor != 1 {
            terms
                .iter_mut()
                .for_each(|term| term.1 = quotient(term.1, divisor));
            constant /= divisor;
        }
        Self {
            terms,
            constant,
            relation,
        }
    }

    /// The same from fractions.
    pub(crate) fn of_rationals(
        terms: &[(Dimension, Rational)],
        constant: &Rational,
        relation: Relation,
    ) -> Result<Self> {
        let mut scale = Rational::ONE;
        for number in terms.iter().map(|term| &term.1).chain([constant]) {
            if !number.denominator().is_one() {
                scale *= Rational::from((number * &scale).denominator().clone());
            }
        }
        let whole = |number: &Rational| {
            let scaled = i128::try_from((number * &scale).numerator()).map_err(|_| TooLarge)?;
            combine(1, scaled, 0, 0)
        };
        let terms = terms.iter().map(|(at, number)| Ok((*at, whole(number)?)));
        let terms = terms.collect::<Result<_>>()?;
        Ok(Self::new(terms, whole(constant)?, relation))
    }

    /// The equation that gives a dimension a value.
    pub(crate) fn fixing(dimension: Dimension, value: &Rational) -> Result<Self> {
        Self::of_rationals(&[(dimension, Rational::ONE)], &-value, Relation::Equal)
    }

    /// The constraint that holds nowhere.
    pub(crate) fn never() -> Self {
        Self::new(Vec::new(), -1, Relation::AtLeast)
    }

    /// The sum of multiples. Only an equation's may be negative.
    pub(crate) fn sum<'a>(parts: impl IntoIterator<Item = (i128, &'a Self)>) -> Result<Self> {
        let (mut terms, mut constant) = (Vec::<(Dimension, i128)>::new(), 0);
        let mut relation = Relation::Equal;
        for (weight, part) in parts {
            for &(dimension, coefficient) in &part.terms {
                let place = terms.partition_point(|term| term.0 < dimension);
                if terms.get(place).is_none_or(|term| term.0 != dimension) {
                    terms.insert(place, (dimension, 0));
                }
                terms[place].1 = combine(1, terms[place].1, weight, coefficient)?;
            }
            constant = combine(1, constant, weight, part.constant)?;
            relation = relation.max(part.relation);
        }
        Ok(Self::new(terms, constant, relation))
    }

    pub(crate) fn coefficient(&self, dimension: Dimension) -> i128 {
        let term = self.terms.iter().find(|term| term.0 == dimension);
        term.map_or(0, |term| term.1)
    }

    pub(crate) fn dimensions(&self) -> impl Iterator<Item = Dimension> {
        self.terms.iter().map(|term| term.0)
    }

    /// Whether the terms of one are a positive multiple of the other's.
    pub(crate) fn is_parallel(&self, other: &Self) -> bool {
        let (Some(&(_, a)), Some(&(_, b))) = (self.terms.first(), other.terms.first()) else {
            return false;
        };
        let mut pairs = self.terms.iter().zip(&other.terms);
        a.signum() == b.signum()
            && self.dimensions().eq(other.dimensions())
            && pairs.all(|(own, others)| combine(b, own.1, -a, others.1) == Ok(0))
    }

    /// The answer, if it has no term.
    pub(crate) fn decided(&self) -> Option<bool> {
        self.terms.is_empty().then_some(match self.relation {
            Relation::Equal => self.constant == 0,
            Relation::AtLeast => self.constant >= 0,
            Relation::Above => self.constant > 0,
        })
    }

    /// The same form in another relation.
    pub(crate) fn with(&self, relation: Relation) -> Self {
        Self::new(self.terms.clone(), self.constant, relation)
    }

    /// The negated form in a relation.
    pub(crate) fn opposite(&self, relation: Relation) -> Self {
        let terms = self.terms.iter().map(|&(at, number)| (at, -number));
        Self::new(terms.collect(), -self.constant, relation)
    }

    /// The complement of an inequality.
    pub(crate) fn negated(&self) -> Self {
        self.opposite(match self.relation {
            Relation::Above => Relation::AtLeast,
            _ => Relation::Above,
        })
    }

    /// Itself, or the two halves of an equation.
    pub(crate) fn inequalities(&self) -> Vec<Self> {
        match self.relation {
            Relation::Equal => vec![
                self.with(Relation::AtLeast),
                self.opposite(Relation::AtLeast),
            ],
            _ => vec![self.clone()],
        }
    }

    /// With other dimensions, of which no two may be the same.
    pub(crate) fn renamed(&self, name: impl Fn(Dimension) -> Dimension) -> Self {
        let terms = self.terms.iter().map(|&(at, number)| (name(at), number));
        Self::new(terms.collect(), self.constant, self.relation)
    }

    /// The closed constraint on `scale` times a point, where `scale` is a dimension of its own.
    pub(crate) fn homogenised(&self, scale: Dimension) -> Self {
        let terms = [&self.terms[..], &[(scale, self.constant)]].concat();
        Self::new(terms, 0, self.relation.min(Relation::AtLeast))
    }

    /// The constraint on `x - offset(x)`, for each dimension `x` that has an offset.
    pub(crate) fn shifted(&self, offset: impl Fn(Dimension) -> Option<Dimension>) -> Self {
        let offsets = (self.terms.iter()).filter_map(|&(at, number)| Some((offset(at)?, -number)));
        let terms = self.terms.iter().copied().chain(offsets);
        Self::new(terms.collect(), self.constant, self.relation)
    }
}
