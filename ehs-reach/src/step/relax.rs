//! A smooth stand-in for a flow that has inputs, corners or branch points.
//!
//! Each such operation becomes an affine function plus noise, which may vary freely in time. Every
//! run of the model is a run of the stand-in for as long as it stays in a given box.

use std::borrow::Cow;

use ehs_core::bounds::Bounds;
use ehs_core::enclosure::{Node, Program, Univariate};
use ehs_core::{Formula, Interval, Symbol};

use super::Failure;
use crate::evaluate::{node_range, node_ranges};
use crate::system::Dynamics;
use crate::taylor::{coefficients, ramp};

/// The pieces on which a function is compared with its secant.
const PIECES: u32 = 32;

pub(super) struct Relaxed<'a> {
    /// The flow with all noise at 0.
    pub(super) program: Cow<'a, Program>,
    /// The nodes that were replaced, each with the most that its noise adds.
    pub(super) noise: Vec<(usize, f64)>,
}

impl<'a> Relaxed<'a> {
    /// A flow that is smooth on the box `outer`, and stands in for the mode's on the box `inner`.
    pub(super) fn new(
        dynamics: &'a Dynamics,
        outer: &[Interval],
        inner: &[Interval],
    ) -> Result<Self, Failure> {
        let flow = &dynamics.flow;
        let mut relaxed = Self {
            program: Cow::Borrowed(&dynamics.nominal),
            noise: Vec::new(),
        };
        if !flow.nodes.iter().any(may_be_rough) {
            return Ok(relaxed);
        }
        let inner_ranges = node_ranges(flow, inner);
        let mut outer_ranges: Vec<Interval> = Vec::with_capacity(flow.primary);
        for (index, node) in flow.nodes[..flow.primary].iter().enumerate() {
            let line = match *node {
                Node::Max(a, b) => Some(larger(a, b, inner_ranges[a] - inner_ranges[b])),
                Node::Abs(a) => Some(magnitude(a, inner_ranges[a])),
                Node::Apply {
                    function, argument, ..
                } if is_rough(function, outer_ranges[argument]) => {
                    let line = secant(
                        function,
                        inner_ranges[argument],
                        dynamics.is_protected[index],
                    );
                    let (slope, rest) = line.ok_or(Failure::Undefined(index))?;
                    Some((rest, vec![(Interval::point(slope), argument)]))
                }
                _ => None,
            };
            let Some((rest, multiples)) = line else {
                outer_ranges.push(node_range(node, outer, &outer_ranges));
                continue;
            };
            outer_ranges.push(node_range(
                &Node::Linear(rest, multiples.clone()),
                outer,
                &outer_ranges,
            ));
            relaxed.program.to_mut().nodes[index] =
                Node::Linear(Interval::point(rest.mid()), multiples);
            if !rest.is_point() {
                relaxed.noise.push((index, rest.radius()));
            }
        }
        if let Cow::Owned(program) = &mut relaxed.program {
            drop_unused_slopes(program);
        }
        Ok(relaxed)
    }

    /// Whether this is the mode's own flow.
    pub(super) fn is_exact(&self) -> bool {
        matches!(self.program, Cow::Borrowed(_))
    }

    /// Whether some noise here is much louder than in `other`.
    pub(super) fn is_louder_than(&self, other: &Self) -> bool {
        let before = |node| {
            other
                .noise
                .iter()
                .find(|noise| noise.0 == node)
                .map_or(0.0, |noise| noise.1)
        };
        self.noise
            .iter()
            .any(|&(node, radius)| radius > 1.5 * before(node))
    }
}

fn may_be_rough(node: &Node) -> bool {
    match node {
        Node::Apply { function, .. } => !function.is_total_call(),
        other => matches!(other, Node::Max(..) | Node::Abs(_)),
    }
}

/// Whether `argument` comes so near a singular point that a Taylor series is of no use.
fn is_rough(function: Univariate, argument: Interval) -> bool {
    if function.is_total_call() {
        return false;
    }
    let near = argument + Interval::symmetric(0.02 * argument.width());
    // A run passes the branch point of a root in finite time, where it would only approach a pole.
    let nearer = near + Interval::symmetric(1e-10);
    let judged = if function.range(&nearer).is_bounded() {
        nearer
    } else {
        near
    };
    coefficients(function, judged, 1).is_none()
}

/// The larger of two nodes whose difference lies in `gap`, as an interval plus multiples of them.
fn larger(a: usize, b: usize, gap: Interval) -> (Interval, Vec<(Interval, usize)>) {
    let (slope, rest) = ramp(gap);
    let slope = Interval::point(slope);
    (rest, vec![(slope, a), (Interval::integer(1) - slope, b)])
}

/// The magnitude of a node that lies in `range`, in the same form: |a| = 2 max(a, 0) - a.
fn magnitude(a: usize, range: Interval) -> (Interval, Vec<(Interval, usize)>) {
    let (slope, rest) = ramp(range);
    (
        rest + rest,
        vec![(Interval::point(2.0 * slope) - Interval::integer(1), a)],
    )
}

/// A slope, and the range of the function less that multiple of its argument. `None` if the
/// function may lack a value, or has no bound.
fn secant(
    function: Univariate,
    mut argument: Interval,
    is_protected: bool,
) -> Option<(f64, Interval)> {
    if !function.has_value(&argument) {
        if !is_protected {
            return None;
        }
        let symbol = Symbol::State(0);
        let conditions = Formula::all(function.of(&symbol.into()).conditions());
        argument = Bounds::from_iter([(symbol, argument)])
            .narrowed(&conditions)?
            .get(symbol);
    }
    let whole = Some(function.range(&argument)).filter(Interval::is_bounded)?;
    let at = |end| function.range(&Interval::point(end)).mid();
    let slope = (at(argument.hi()) - at(argument.lo())) / argument.width();
    // A steep line would call for short steps, to follow a change that is too small to matter.
    if !slope.is_finite() || argument.width() < 1e-8 {
        return Some((0.0, whole));
    }
    let cut = |piece: u32| match piece {
        PIECES => argument.hi(),
        _ => (argument.lo() + argument.width() * f64::from(piece) / f64::from(PIECES))
            .min(argument.hi()),
    };
    let pieces = (0..PIECES).map(|piece| Interval::new(cut(piece), cut(piece + 1)));
    let rests = pieces.map(|piece| function.range(&piece) - Interval::point(slope) * piece);
    Some((slope, rests.reduce(|a, b| a.hull(&b))?))
}

/// Empties the nodes that only served the derivatives of replaced functions.
fn drop_unused_slopes(program: &mut Program) {
    let mut is_used = vec![false; program.nodes.len()];
    let mut pending = Vec::from_iter(0..program.primary);
    while let Some(index) = pending.pop() {
        if std::mem::replace(&mut is_used[index], true) {
            continue;
        }
        match &program.nodes[index] {
            Node::Symbol(_) => {}
            Node::Abs(a) => pending.push(*a),
            Node::Linear(_, multiples) => {
                pending.extend(multiples.iter().map(|multiple| multiple.1))
            }
            Node::Product(a, b) | Node::Max(a, b) => pending.extend([a, b]),
            Node::Apply {
                argument, slope, ..
            } => pending.extend(slope.iter().chain([argument])),
        }
    }
    for (node, _) in program
        .nodes
        .iter_mut()
        .zip(is_used)
        .filter(|(_, is_used)| !is_used)
    {
        *node = Node::Linear(Interval::integer(0), Vec::new());
    }
}
