//! Terms and flows that are affine, with an interval around each coefficient.

use ehs_core::bounds::Bounds;
use ehs_core::enclosure::{Node, Program};
use ehs_core::{CompactSort, Interval, Symbol, Term, Work};

use super::tuning;
use crate::rounding::{greatest, upper};

/// A constant plus multiples of coordinates and of inputs, each in rising order.
#[derive(Clone)]
pub(crate) struct AffineForm {
    pub(super) constant: Interval,
    pub(super) states: Vec<(usize, Interval)>,
    pub(super) inputs: Vec<(usize, Interval)>,
}

/// Multiples of symbols, and with `None` a constant.
type Multiples = Vec<(Option<Symbol>, Interval)>;

impl AffineForm {
    /// The form of each term that is affine as it is written.
    pub(super) fn of_all(terms: &[Term]) -> Vec<Option<Self>> {
        let program: Program = Program::new(terms);
        let mut nodes: Vec<Option<Multiples>> = Vec::with_capacity(program.nodes.len());
        for node in &program.nodes {
            nodes.push(multiples(node, &nodes));
        }
        let form = |&node: &usize| Self::of_multiples(nodes[node].as_ref()?);
        program.outputs.iter().map(form).collect()
    }

    fn of_multiples(multiples: &Multiples) -> Option<Self> {
        let mut form = Self {
            constant: Interval::integer(0),
            states: Vec::new(),
            inputs: Vec::new(),
        };
        for &(symbol, factor) in multiples {
            match symbol {
                _ if !factor.is_bounded() => return None,
                None => form.constant = factor,
                Some(Symbol::State(index)) => form.states.push((index, factor)),
                Some(Symbol::Input(index)) => form.inputs.push((index, factor)),
                Some(_) => return None,
            }
        }
        Some(form)
    }

    /// Its values over a box, apart from the inputs.
    pub(super) fn range(&self, state: &[Interval]) -> Interval {
        Work::Interval.charge(self.states.len());
        let terms = self.states.iter().map(|(j, factor)| factor * state[*j]);
        terms.fold(self.constant, |sum, term| sum + term)
    }
}

fn multiples(node: &Node, earlier: &[Option<Multiples>]) -> Option<Multiples> {
    let (constant, parts) = match node {
        Node::Symbol(symbol) => return Some(vec![(Some(*symbol), Interval::integer(1))]),
        Node::Linear(constant, parts) => (constant, parts),
        _ => return None,
    };
    let mut all = vec![(None, *constant)];
    for (scale, part) in parts {
        let part = earlier[*part].as_ref()?;
        all.extend(
            part.iter()
                .map(|(symbol, factor)| (*symbol, scale * factor)),
        );
    }
    all.compact_sort_by(|a, b| a.0.cmp(&b.0));
    all.dedup_by(|next, kept| {
        let is_like = next.0 == kept.0;
        if is_like {
            kept.1 = kept.1 + next.1;
        }
        is_like
    });
    all.retain(|it| it.1.magnitude() != 0.0);
    Some(all)
}

/// x′ = Ax + b + Bu, where each input runs from -1 to 1.
#[derive(Clone)]
pub(crate) struct AffineFlow {
    /// The rows of A, b and B.
    pub(super) rows: Vec<AffineForm>,
    /// The input of each column of B.
    pub(super) varying: Vec<usize>,
    /// The range of b + Bu, whose ends are exact where the model's are.
    forcing: Vec<Interval>,
}

impl AffineFlow {
    /// `None` unless every term is affine.
    pub(crate) fn new(flow: &[Term], ranges: &Bounds) -> Option<Self> {
        let mut rows: Vec<_> = AffineForm::of_all(flow)
            .into_iter()
            .collect::<Option<_>>()?;
        let range = |input: usize| ranges.get(Symbol::Input(input));
        let mut varying = Vec::from_iter(rows.iter().flat_map(|row| &row.inputs).map(|it| it.0));
        varying.retain(|&input| !range(input).is_point());
        varying.compact_sort();
        varying.dedup();
        let mut forcing = Vec::new();
        for row in &mut rows {
            let mut all = row.constant;
            for (input, factor) in std::mem::take(&mut row.inputs) {
                all = all + factor * range(input);
                row.constant = row.constant + factor * Interval::point(range(input).mid());
                let scaled = factor * Interval::point(range(input).radius());
                let column = varying.binary_search(&input).ok();
                row.inputs.extend(column.map(|column| (column, scaled)));
            }
            forcing.push(all);
        }
        forcing.iter().all(Interval::is_bounded).then_some(Self {
            rows,
            varying,
            forcing,
        })
    }

    /// The rate of a coordinate, if it is the same for all runs at all times.
    pub(super) fn constant_rate(&self, coordinate: usize) -> Option<Interval> {
        let row = &self.rows[coordinate];
        (row.states.is_empty() && row.inputs.is_empty()).then_some(row.constant)
    }

    /// The rate of a coordinate over a box.
    pub(super) fn rate(&self, coordinate: usize, state: &[Interval]) -> Interval {
        let terms = self.rows[coordinate].states.iter();
        terms.fold(self.forcing[coordinate], |sum, (j, a)| sum + a * state[*j])
    }

    /// Positive weights w and a bound θ with |A|w ≤ θw. It is near the spectral radius of |A|, or
    /// `least`, however badly the variables are scaled.
    pub(super) fn weighted_norm(&self, least: f64) -> (Vec<f64>, f64) {
        let entries: usize = self.rows.iter().map(|row| row.states.len() + 1).sum();
        let image = |weights: &[f64]| {
            Work::Float.charge(4 * entries);
            let term = |(j, a): &(usize, Interval)| a.magnitude() * weights[*j];
            let row = |row: &AffineForm| upper(row.states.iter().map(term).sum());
            Vec::from_iter(self.rows.iter().map(row))
        };
        let ones = vec![1.0; self.rows.len()];
        let (plain, mut guess) = (greatest(image(&ones)), least);
        while 2.0 * guess < plain {
            // The Neumann series of |A|/guess, which converges if the guess is high enough.
            let mut weights = ones.clone();
            for _ in 0..tuning::WEIGHT_ROUNDS {
                weights = Vec::from_iter(image(&weights).iter().map(|it| 1.0 + it / guess));
            }
            let ratios = image(&weights).into_iter().zip(&weights);
            let norm = greatest(ratios.map(|(image, weight)| upper(image / weight)));
            if norm <= 2.0 * guess {
                return (weights, norm);
            }
            guess *= 2.0;
        }
        (ones, plain)
    }

    /// A box around `start` that no run leaves, as the flow points out of none of its faces (Nagumo's
    /// condition). Most of its sides are infinite, and the others are facts such as `x >= 0`.
    pub(super) fn invariant_box(&self, start: &[Interval]) -> Vec<Interval> {
        let mut sides = start.to_vec();
        for round in 0..tuning::SIDE_ROUNDS {
            let mut has_moved = false;
            for position in 0..sides.len() {
                let i = [position, sides.len() - 1 - position][round % 2];
                Work::Interval.charge(self.rows[i].states.len() + 4);
                let (mut own, mut rest) = (Interval::integer(0), self.forcing[i]);
                for &(j, factor) in &self.rows[i].states {
                    match j == i {
                        true => own = factor,
                        false => rest = rest + factor * sides[j],
                    }
                }
                let may_move = round < tuning::SIDE_MOVES;
                let low = -upper_face(-sides[i].lo(), own, -rest.lo(), may_move);
                let side = Interval::new(low, upper_face(sides[i].hi(), own, rest.hi(), may_move));
                has_moved |= side != std::mem::replace(&mut sides[i], side);
            }
            if !has_moved {
                return sides;
            }
        }
        vec![Interval::entire(); sides.len()]
    }
}

/// `face` if x′ = own·x + rest does not rise through it, and otherwise the next one to try.
fn upper_face(face: f64, own: Interval, rest: f64, may_move: bool) -> f64 {
    if face == f64::INFINITY || rest == f64::INFINITY {
        return f64::INFINITY;
    }
    let rest = Interval::point(rest);
    let equilibrium = own.is_negative().then(|| (rest / -own).hi());
    match equilibrium {
        _ if (own * Interval::point(face) + rest).hi() <= 0.0 => face,
        Some(level) if may_move || level <= face => level.max(face),
        _ if face < 0.0 => 0.0,
        _ => f64::INFINITY,
    }
}
