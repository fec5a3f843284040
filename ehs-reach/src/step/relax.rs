//! A smooth stand-in for a flow that has inputs, corners, branch points or removable singularities.
//!
//! This is conservative linearisation: each such operation becomes an affine function plus noise,
//! which may vary freely in time. Every run of the model is a run of the resulting differential
//! inclusion for as long as it stays in a given box.

use std::borrow::Cow;

use ehs_core::bounds::Bounds;
use ehs_core::enclosure::{Node, Program, Univariate};
use ehs_core::{Formula, Function, Interval, Symbol, Term};

use super::steep::{SteepNodes, may_be_steep};
use crate::evaluate::{drop_unused, node_range, node_ranges, operands};
use crate::set::StateSet;
use crate::system::ExtendedMode;
use crate::taylor::{coefficients, ramp};
use crate::tuning;

/// Why no step can be taken.
#[derive(Clone, Copy, Debug)]
pub(crate) enum StepFailure {
    /// No box holds the runs for any useful time.
    Diverged,
    /// This node of the flow may lack a value.
    Undefined(usize),
    /// The time for the work ran out.
    TimeLimit,
}

impl StepFailure {
    /// Why the steps from a set have become very short: a term is about to lose its value, if one
    /// would on a slightly larger set.
    pub(crate) fn of_stall(dynamics: &ExtendedMode, set: &StateSet) -> Self {
        let margin =
            |side: &Interval| side.width() + tuning::STALL_MARGIN * (1.0 + side.magnitude());
        let near = Vec::from_iter(
            set.bounds
                .iter()
                .map(|it| it + Interval::symmetric(margin(it))),
        );
        let relaxed = Relaxed::new(dynamics, &near, &near);
        relaxed.err().unwrap_or(Self::Diverged)
    }
}

pub(super) struct Relaxed<'a> {
    /// The flow with all noise at 0.
    pub(super) program: Cow<'a, Program>,
    /// The nodes that were replaced, each with the most that its noise adds.
    pub(super) noise: Vec<(usize, f64)>,
    /// Whether a bounded term stands for a pole within it, as in `exp(-1/x^2)`. It may have no limit.
    pub(super) hides_pole: bool,
}

impl<'a> Relaxed<'a> {
    /// A flow that is smooth on the box `outer`, and stands in for the mode's on the box `inner`.
    pub(super) fn new(
        dynamics: &'a ExtendedMode,
        outer: &[Interval],
        inner: &[Interval],
    ) -> Result<Self, StepFailure> {
        let mut relaxed = Self {
            program: Cow::Borrowed(&dynamics.nominal),
            noise: Vec::new(),
            hides_pole: false,
        };
        let (flow, intervals) = without_singularities(dynamics, outer, inner)?;
        if let Cow::Owned(flow) = &flow {
            let program = relaxed.program.to_mut();
            program.clone_from(flow);
            let inputs = dynamics.inputs.iter().map(|input| input.0);
            for index in intervals.iter().copied().chain(inputs) {
                if let Node::Linear(range, _) = &mut program.nodes[index] {
                    if intervals.contains(&index) && !range.is_point() {
                        relaxed.noise.push((index, range.radius()));
                    }
                    *range = Interval::point(range.mid());
                }
            }
        }
        if !flow.nodes.iter().any(may_be_singular) {
            return Ok(relaxed);
        }
        let inner_ranges = node_ranges(&flow, inner);
        let steep = SteepNodes::new(&flow, inner, &inner_ranges);
        let mut outer_ranges: Vec<Interval> = Vec::with_capacity(flow.primary);
        // For each node that has no bound, the node whose pole that is due to.
        let mut poles = vec![None; flow.primary];
        for (index, node) in flow.nodes[..flow.primary].iter().enumerate() {
            let pole = operands(node).find_map(|operand| poles[operand]);
            let steep_line = steep.line(index);
            let line = match *node {
                _ if pole.is_some() && inner_ranges[index].is_bounded() => {
                    relaxed.hides_pole = true;
                    Some((inner_ranges[index], Vec::new()))
                }
                _ if pole.is_some() => {
                    poles[index] = pole;
                    None
                }
                Node::Max(a, b) => Some(larger(a, b, inner_ranges[a] - inner_ranges[b])),
                Node::Abs(a) => Some(magnitude(a, inner_ranges[a])),
                _ if steep_line.is_some() => steep_line,
                Node::Apply {
                    function, argument, ..
                } if is_near_singularity(function, outer_ranges[argument]) => {
                    let is_protected = dynamics.is_protected[index];
                    let line = secant(function, inner_ranges[argument], is_protected);
                    match (line, function) {
                        (Some(_), _) => {}
                        (None, Univariate::Power(it)) if it.is_negative() => {
                            poles[index] = Some(index)
                        }
                        (None, _) => return Err(StepFailure::Undefined(index)),
                    }
                    // With no slope the argument is not read, and may overflow.
                    let multiple =
                        |slope| (slope != 0.0).then(|| (Interval::point(slope), argument));
                    line.map(|(slope, rest)| (rest, Vec::from_iter(multiple(slope))))
                }
                _ => None,
            };
            let Some((rest, multiples)) = line else {
                outer_ranges.push(node_range(node, outer, &outer_ranges));
                continue;
            };
            let linear = Node::Linear(rest, multiples.clone());
            outer_ranges.push(node_range(&linear, outer, &outer_ranges));
            relaxed.program.to_mut().nodes[index] =
                Node::Linear(Interval::point(rest.mid()), multiples);
            if !rest.is_point() {
                relaxed.noise.push((index, rest.radius()));
            }
        }
        if let Some(pole) = flow.outputs.iter().find_map(|&output| poles[output]) {
            return Err(StepFailure::Undefined(pole));
        }
        if let Cow::Owned(program) = &mut relaxed.program {
            let is_used = drop_unused(program);
            relaxed.noise.retain(|noise| is_used[noise.0]);
        }
        Ok(relaxed)
    }

    /// Whether this is the mode's own flow.
    pub(super) fn is_exact(&self) -> bool {
        matches!(self.program, Cow::Borrowed(_))
    }

    /// Whether some node has much more noise here than in `other`.
    pub(super) fn is_noisier_than(&self, other: &Self) -> bool {
        self.noise.iter().any(|&(node, radius)| {
            let before = other.noise.iter().find(|noise| noise.0 == node);
            radius > tuning::NOISE_GROWTH * before.map_or(0.0, |noise| noise.1)
        })
    }
}

/// The flow with the reduced form of the quotients that need it, and with an interval for each `a^b`
/// whose base may not be positive. Beside it, the nodes that have become intervals.
fn without_singularities<'a>(
    dynamics: &'a ExtendedMode,
    outer: &[Interval],
    inner: &[Interval],
) -> Result<(Cow<'a, Program>, Vec<usize>), StepFailure> {
    let (mut flow, mut intervals) = match dynamics.field.reduced_on(outer) {
        Some((mut flow, remainders)) => {
            drop_unused(&mut flow);
            (Cow::Owned(flow), remainders)
        }
        None => (Cow::Borrowed(&dynamics.flow), Vec::new()),
    };
    if flow.raised.is_empty() {
        return Ok((flow, intervals));
    }
    let (outer, inner) = (node_ranges(&flow, outer), node_ranges(&flow, inner));
    for (index, [base, exponent]) in flow.raised.clone() {
        if outer[base].is_positive()
            && !is_near_singularity(Univariate::Call(Function::LN), outer[base])
        {
            continue;
        }
        let base = match dynamics.is_protected[index] {
            true => inner[base].max(&Interval::integer(0)),
            false => inner[base],
        };
        let operands = Bounds::from_iter((0..).map(Symbol::State).zip([base, inner[exponent]]));
        let power = Term::state(0).raised(&Term::state(1));
        let range = operands.range(&power);
        if !operands.has_value(&power) || !range.is_bounded() {
            return Err(StepFailure::Undefined(index));
        }
        flow.to_mut().nodes[index] = Node::Linear(range, Vec::new());
        intervals.push(index);
    }
    if let Cow::Owned(flow) = &mut flow {
        drop_unused(flow);
    }
    Ok((flow, intervals))
}

fn may_be_singular(node: &Node) -> bool {
    match node {
        Node::Apply { function, .. } => !function.is_total_call() || may_be_steep(*function),
        other => matches!(other, Node::Max(..) | Node::Abs(_)),
    }
}

/// Whether `argument` comes so near a singular point that a Taylor series is of no use.
fn is_near_singularity(function: Univariate, argument: Interval) -> bool {
    if function.is_total_call() {
        return false;
    }
    let near = argument + Interval::symmetric(tuning::SINGULAR_MARGIN * argument.width());
    // A run passes the branch point of a root in finite time, where it would only approach a pole.
    let nearer = near + Interval::symmetric(tuning::BRANCH_MARGIN);
    let is_root = function.range(&nearer).is_bounded();
    coefficients(function, if is_root { nearer } else { near }, 1).is_none()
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
    let slope = Interval::point(2.0 * slope) - Interval::integer(1);
    (rest + rest, vec![(slope, a)])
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
    let is_short = argument.width() < tuning::SHORTEST_SECANT;
    if !slope.is_finite() || is_short || argument.width() > tuning::HUGE {
        return Some((0.0, whole));
    }
    let count = tuning::SECANT_PIECES;
    let cut = |piece: u32| match argument.width() * f64::from(piece) / f64::from(count) {
        _ if piece == count => argument.hi(),
        offset => (argument.lo() + offset).min(argument.hi()),
    };
    let pieces = (0..count).map(|piece| Interval::new(cut(piece), cut(piece + 1)));
    let rests = pieces.map(|piece| function.range(&piece) - Interval::point(slope) * piece);
    let rest = rests.reduce(|a, b| a.hull(&b))?;
    Some(match rest.width() < tuning::SECANT_GAIN * whole.width() {
        true => (slope, rest),
        false => (0.0, whole),
    })
}
