//! Values of compiled terms. Every symbol is a coordinate by now.

use ehs_core::enclosure::{Algebra, Intervals, Node, Program, Series};
use ehs_core::{Interval, Symbol, Work};

use crate::jet::{IntervalJet, Jets};

/// The position of a symbol in a state.
pub(crate) fn coordinate(symbol: Symbol) -> usize {
    match symbol {
        Symbol::State(index)
        | Symbol::Parameter(index)
        | Symbol::Input(index)
        | Symbol::Next(index) => index,
    }
}

/// The value of each term, unless an operation may not be smooth.
pub(crate) fn values<A: Algebra<Bound = f64>>(
    program: &Program,
    algebra: &A,
    state: &[A::Value],
) -> Option<Vec<A::Value>> {
    let mut series = Series::new(program, algebra);
    let values = series.advance(|symbol| state[coordinate(symbol)].clone())?;
    Some(values.cloned().collect())
}

/// The coordinates of a box, as jets.
pub(crate) fn coordinates(state: &[Interval]) -> Vec<IntervalJet> {
    let jet = |(index, range): (usize, &Interval)| IntervalJet::coordinate(index, *range);
    state.iter().enumerate().map(jet).collect()
}

/// The value and gradient of each term over a box.
pub(crate) fn jets(program: &Program, state: &[Interval]) -> Option<Vec<IntervalJet>> {
    values(program, &Jets, &coordinates(state))
}

/// The range of a node over the part of a box where it has a value.
pub(crate) fn node_range(node: &Node, state: &[Interval], earlier: &[Interval]) -> Interval {
    if let Node::Apply {
        function, argument, ..
    } = node
    {
        return function.range(&earlier[*argument]);
    }
    let range =
        Intervals::ALGEBRA.evaluate(node, |symbol| state[coordinate(symbol)], |i| &earlier[i]);
    range.unwrap_or_else(Interval::entire)
}

/// The range of each node that the terms need.
pub(crate) fn node_ranges(program: &Program, state: &[Interval]) -> Vec<Interval> {
    Work::Interval.charge(2 * program.primary);
    let mut ranges: Vec<Interval> = Vec::with_capacity(program.primary);
    let mut raised = program.raised.iter().peekable();
    for (index, node) in program.nodes[..program.primary].iter().enumerate() {
        ranges.push(match raised.next_if(|power| power.0 == index) {
            Some(&(_, [base, exponent])) => ranges[base].raised(&ranges[exponent]),
            None => node_range(node, state, &ranges),
        });
    }
    ranges
}

/// The nodes that a node's value is computed from.
pub(crate) fn operands(node: &Node) -> impl Iterator<Item = usize> {
    let (pair, multiples) = match node {
        Node::Symbol(_) => ([None, None], &[][..]),
        Node::Linear(_, multiples) => ([None, None], &multiples[..]),
        Node::Abs(a) | Node::Apply { argument: a, .. } => ([Some(*a), None], &[][..]),
        Node::Product(a, b) | Node::Max(a, b) => ([Some(*a), Some(*b)], &[][..]),
    };
    pair.into_iter()
        .flatten()
        .chain(multiples.iter().map(|it| it.1))
}

/// Empties the nodes that no term or slope reads, since they may lack a value. Returns which are read.
pub(crate) fn drop_unused(program: &mut Program) -> Vec<bool> {
    let mut is_used = vec![false; program.nodes.len()];
    let mut pending = program.outputs.clone();
    while let Some(index) = pending.pop() {
        if std::mem::replace(&mut is_used[index], true) {
            continue;
        }
        pending.extend(operands(&program.nodes[index]));
        if let Node::Apply { slope, .. } = program.nodes[index] {
            pending.extend(slope);
        }
        let power = program.raised.iter().find(|power| power.0 == index);
        pending.extend(power.into_iter().flat_map(|power| power.1));
    }
    program.raised.retain(|power| is_used[power.0]);
    for (node, _) in program.nodes.iter_mut().zip(&is_used).filter(|it| !it.1) {
        *node = Node::Linear(Interval::integer(0), Vec::new());
    }
    is_used
}

/// The range of each term over the part of a box where it has a value.
pub(crate) fn ranges(program: &Program, state: &[Interval]) -> Vec<Interval> {
    let ranges = node_ranges(program, state);
    program.outputs.iter().map(|&node| ranges[node]).collect()
}

/// The Taylor coefficients in time of the solutions of `flow` from `start`, by order up to `order`.
pub(crate) fn solution<A: Algebra<Bound = f64>>(
    flow: &Program,
    algebra: &A,
    start: Vec<A::Value>,
    order: usize,
) -> Option<Vec<Vec<A::Value>>> {
    let mut series = Series::new(flow, algebra);
    let mut solution = vec![start];
    for k in 0..order {
        let rates = series.advance(|symbol| solution[k][coordinate(symbol)].clone())?;
        let scale = Interval::integer(k as i32 + 1).recip();
        let next = rates.map(|rate| algebra.multiple(&scale, rate)).collect();
        solution.push(next);
    }
    Some(solution)
}

/// The narrowest box that holds both.
pub(crate) fn hull(a: &[Interval], b: &[Interval]) -> Vec<Interval> {
    a.iter().zip(b).map(|(a, b)| a.hull(b)).collect()
}

/// The points in both boxes, if there are any.
pub(crate) fn intersection(a: &[Interval], b: &[Interval]) -> Option<Vec<Interval>> {
    a.iter().zip(b).map(|(a, b)| a.intersect(b)).collect()
}

/// Whether the box `outer` holds all of `inner`.
pub(crate) fn encloses(outer: &[Interval], inner: &[Interval]) -> bool {
    outer.iter().zip(inner).all(|(a, b)| a.encloses(b))
}
