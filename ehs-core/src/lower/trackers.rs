//! Variables that stand for `floor` and for the current piece of a long table. The domain ties each
//! to its argument, and jumps move it on, so the size of a model does not depend on how far it runs.

use std::ops::RangeInclusive;

use super::borders::moves;
use super::region::Region;
use super::{Meaning, Options};
use crate::print::Dialect;
use crate::{
    Conditional, Formula, Kind, Mode, Model, Op, Problem, Rational, Term, TermMap, rational,
};

/// The most points of a table that is split into cases: for runs, where each case is a copy of the
/// flow, and for proofs, which know little more of a longer table than its range.
const MOST_POINTS: [usize; 2] = [16, 64];

/// The most integers that are listed as the values of a `floor`.
pub(super) const MOST_INTEGERS: usize = 16;

/// The significant digits of a bound that is written into a domain.
const DIGITS: u32 = 12;

/// A `floor` with its variable, or a table with four: the ends, offset and slope of its piece.
#[derive(Clone)]
pub(super) struct Tracker {
    pub(super) term: Term,
    pub(super) variable: usize,
}

pub(super) struct Trackers {
    /// Inner ones come first.
    pub(super) all: Vec<Tracker>,
    numbers: TermMap<usize>,
    for_proof: bool,
}

impl Trackers {
    pub(super) fn new(options: Options) -> Self {
        Self {
            all: Vec::new(),
            numbers: TermMap::default(),
            for_proof: options.for_proof,
        }
    }

    pub(super) fn is_needed_for(&self, term: &Term) -> bool {
        let most = MOST_POINTS[usize::from(self.for_proof)];
        matches!(term.kind(), Kind::Conditional(Conditional::Floor, _))
            || term
                .as_table()
                .is_some_and(|(_, points, _)| points.len() > most)
    }

    /// The number of the tracker for `term`. A new one gets its variables from `declare`.
    pub(super) fn number(
        &mut self,
        term: &Term,
        declare: impl FnOnce(Vec<(&str, Meaning)>) -> usize,
    ) -> usize {
        *self.numbers.entry(term.clone()).or_insert_with(|| {
            let variable = declare(meanings(term));
            let term = term.clone();
            self.all.push(Tracker { term, variable });
            self.all.len() - 1
        })
    }

    pub(super) fn variable(&self, floor: &Term) -> Term {
        Term::state(self.all[self.numbers[floor]].variable)
    }

    /// A table, written with `if` or with its tracker.
    pub(super) fn table_value(&self, table: &Term) -> Term {
        match self.numbers.get(table) {
            Some(number) => self.all[*number].table_value(&table.operands()[0]),
            None => table.table_by_cases(),
        }
    }

    /// The plain value of `term` in `mode`, with no conditional but `if`.
    pub(super) fn pointwise(&self, term: &Term, mode: &Mode) -> Term {
        if !term.is_conditional() {
            return term.clone();
        }
        term.fold(
            |term, operands: &[Term]| match (self.numbers.get(term), term.as_table()) {
                (None, _) => term.with_operands(operands).table_by_cases(),
                (Some(number), Some(_)) => self.all[*number].table_value(&operands[0]),
                (Some(_), None) => {
                    let (integer, argument) = (self.variable(term), &operands[0]);
                    let is_next = Formula::compare(argument, Op::Ge, &integer + 1)
                        & moves(&mode.flow, &term.operands()[0]).into();
                    Term::if_else(&is_next, &(&integer + 1), &integer) + Term::zero() * argument
                }
            },
        )
    }

    /// Refuses what [`pointwise`](Self::pointwise) cannot read. A tracker follows a side of each
    /// border in its argument, and so may miss the plain value on the border itself.
    pub(super) fn check_pointwise(
        &self,
        term: &Term,
        mode: &Mode,
        model: &Model,
    ) -> Result<(), Problem> {
        let jumps = |it: &Term| {
            matches!(it.kind(), Kind::Conditional(..))
                && it.as_table().is_none()
                && moves(&mode.flow, it)
        };
        let what = match &term.operands()[0] {
            argument if argument.reads_next() => "reads a value after a jump",
            argument if argument.subterms().iter().any(jumps) => "jumps in value along the flow",
            _ => return Ok(()),
        };
        let argument = model.term(&term.operands()[0]);
        Err(Problem::new(format!(
            "`{argument}` {what}, so outside a flow it cannot stand under `floor` or in a long table"
        )))
    }
}

fn meanings(term: &Term) -> Vec<(&'static str, Meaning)> {
    let Some((argument, points, values)) = term.as_table() else {
        return vec![("floor", Meaning::Floor(term.clone()))];
    };
    let pieces = pieces(points, values);
    let meaning = |(at, name)| {
        let column = Vec::from_iter(
            pieces
                .iter()
                .map(|piece: &[Term; 4]| Term::clone(&piece[at])),
        );
        (
            name,
            Meaning::Piece(argument.look_up(&points[1..points.len() - 1], &column)),
        )
    };
    ["low", "high", "offset", "slope"]
        .into_iter()
        .enumerate()
        .map(meaning)
        .collect()
}

fn pieces(points: &[Term], values: &[Term]) -> Vec<[Term; 4]> {
    let piece = |(x, y): (&[Term], &[Term])| {
        let slope = (&y[1] - &y[0]) / (&x[1] - &x[0]);
        [x[0].clone(), x[1].clone(), &y[0] - &slope * &x[0], slope]
    };
    points
        .windows(2)
        .zip(values.windows(2))
        .map(piece)
        .collect()
}

/// `low <= term <= high`, for those ends of the ranges of `values` that are finite.
pub(super) fn bounded_by(term: &Term, values: &[Term], region: &Region) -> Formula {
    use crate::interval::Bound;
    let Some(range) = values
        .iter()
        .map(|it| region.range(it))
        .reduce(|a, b| a.hull(&b))
    else {
        return Formula::True;
    };
    let low = range
        .lo()
        .to_rational()
        .map(|it| (Op::Ge, rational::round_down(&it, DIGITS)));
    let high = range
        .hi()
        .to_rational()
        .map(|it| (Op::Le, rational::round_up(&it, DIGITS)));
    Formula::all(
        low.into_iter()
            .chain(high)
            .map(|(op, end)| Formula::compare(term, op, end)),
    )
}

/// The integers from the floor of the least value of `term` to that of the greatest, if few.
pub(super) fn integers(term: &Term, region: &Region) -> Option<Vec<Term>> {
    let (low, high) = region.range(term).to_rationals()?;
    let count = usize::try_from(high.floor() - low.floor()).ok()?;
    let integer = |step: usize| Rational::from(low.floor() + step).into();
    (count < MOST_INTEGERS).then(|| (0..=count).map(integer).collect())
}

/// That an integer is not between two of those from -2 to 2. With that, a proof can follow a counter
/// such as `(k + 1) % n`, though no domain bounds it.
pub(super) fn whole_near_zero(integer: &Term) -> Formula {
    let cases = [
        (Op::Le, -2),
        (Op::Eq, -1),
        (Op::Eq, 0),
        (Op::Eq, 1),
        (Op::Ge, 2),
    ];
    Formula::any(cases.map(|(op, value)| Formula::compare(integer, op, value)))
}

/// A change of a tracker's variables, where a term is 0 and is about to rise or to fall.
pub(super) struct Step {
    pub(super) guard: Formula,
    pub(super) values: Vec<Term>,
    pub(super) is_upward: bool,
}

impl Tracker {
    pub(super) fn is_table(&self) -> bool {
        self.term.as_table().is_some()
    }

    pub(super) fn variables(&self) -> RangeInclusive<usize> {
        self.variable..=self.variable + if self.is_table() { 3 } else { 0 }
    }

    fn state(&self, offset: usize) -> Term {
        Term::state(self.variable + offset)
    }

    /// `argument`, held between the ends of the table.
    fn clamped(&self, argument: &Term) -> Term {
        let operands = self.term.operands();
        argument
            .max(&operands[1])
            .min(&operands[operands.len() / 2])
    }

    fn table_value(&self, argument: &Term) -> Term {
        self.state(2) + self.state(3) * self.clamped(argument)
    }

    /// What ties the variables to `argument`. It is closed if that `moves`.
    pub(super) fn domain(&self, argument: &Term, moves: bool, region: &Region) -> Formula {
        let Some((_, _, values)) = self.term.as_table() else {
            let above = argument - self.state(0);
            return region.weakly(&above, Op::Ge, 0)
                & region.weakly(&above, if moves { Op::Le } else { Op::Lt }, 1);
        };
        let inside = Formula::within(&self.clamped(argument), self.state(0), self.state(1));
        inside & bounded_by(&self.table_value(argument), values, region) | region.lacking(argument)
    }

    /// The values that the variables may have for `argument`, if they can be listed.
    pub(super) fn values(&self, argument: &Term, region: &Region) -> Option<Vec<Vec<Term>>> {
        if !region.has_value(argument) {
            return None;
        }
        let Some((_, points, values)) = self.term.as_table() else {
            let integers = integers(argument, region)?;
            return Some(integers.into_iter().map(|it| vec![it]).collect());
        };
        let range = region.range(&self.clamped(argument));
        let meets = |piece: &[Term; 4]| {
            let span = region.range(&piece[0]).hull(&region.range(&piece[1]));
            span.intersect(&range).is_some()
        };
        let pieces = pieces(points, values).into_iter();
        Some(pieces.filter(meets).map(Vec::from).collect())
    }

    /// The steps that keep the variables tied to a moving `argument`.
    pub(super) fn steps(&self, argument: &Term) -> Vec<Step> {
        let is = |a: &Term, b: &Term| Formula::compare(a, Op::Eq, b);
        let step = |guard, values, is_upward| Step {
            guard,
            values,
            is_upward,
        };
        let Some((_, points, values)) = self.term.as_table() else {
            let integer = self.state(0);
            return vec![
                step(is(argument, &(&integer + 1)), vec![&integer + 1], true),
                step(is(argument, &integer), vec![&integer - 1], false),
            ];
        };
        let both_ways = |pair: &[[Term; 4]]| {
            let at = |end| is(&self.state(end), &pair[0][1]) & is(argument, &pair[0][1]);
            [
                step(at(1), pair[1].to_vec(), true),
                step(at(0), pair[0].to_vec(), false),
            ]
        };
        pieces(points, values)
            .windows(2)
            .flat_map(both_ways)
            .collect()
    }
}

/// The variables from `first` on, as `symbol` spells them, have one of these lists of values.
pub(super) fn one_of(choices: &[Vec<Term>], first: usize, symbol: fn(usize) -> Term) -> Formula {
    let is = |(at, value)| Formula::compare(symbol(at), Op::Eq, value);
    Formula::any(
        choices
            .iter()
            .map(|values| Formula::all((first..).zip(values).map(is))),
    )
}
