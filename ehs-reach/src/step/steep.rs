//! Steep functions where a Taylor series is of no use. Far out in its tail, such a function is as good
//! as constant, while its series overflows or asks for steps as short as on its slope. And over a
//! set that spans all of its slope, no polynomial is nearer to it than a line is.

use std::cell::OnceCell;

use ehs_core::enclosure::{Node, Program, Univariate};
use ehs_core::{Function, Interval};

use super::scale::sizes;
use crate::taylor::ramp;
use crate::tuning;

/// An interval plus multiples of nodes.
pub(super) type Line = (Interval, Vec<(Interval, usize)>);

/// A flow over a box.
pub(super) struct SteepNodes<'a> {
    flow: &'a Program,
    state: &'a [Interval],
    /// The range of each node.
    ranges: &'a [Interval],
    gains: OnceCell<Vec<f64>>,
}

/// Whether a function levels off.
pub(super) fn may_be_steep(function: Univariate) -> bool {
    matches!(
        function,
        Univariate::Call(Function::EXP | Function::TANH | Function::ATAN)
    )
}

impl<'a> SteepNodes<'a> {
    pub(super) fn new(flow: &'a Program, state: &'a [Interval], ranges: &'a [Interval]) -> Self {
        let gains = OnceCell::new();
        Self {
            flow,
            state,
            ranges,
            gains,
        }
    }

    /// A line that holds a node's value on the box, if that serves better than the node.
    pub(super) fn line(&self, index: usize) -> Option<Line> {
        let Node::Apply {
            function, argument, ..
        } = self.flow.nodes[index]
        else {
            return None;
        };
        let (range, over) = (self.ranges[index], self.ranges[argument]);
        let (least, width) = (over.abs().lo(), over.width());
        let is_negligible = || self.gain(index) * range.width() < 1.0;
        let is_flat = match function {
            Univariate::Call(Function::LN) => return self.softplus(argument),
            Univariate::Call(Function::TANH) => {
                2.0 * least > tuning::TAIL || width > tuning::STEEP_SPAN
            }
            Univariate::Call(Function::ATAN) => least < 1.0 && width > tuning::STEEP_SPAN,
            Univariate::Call(Function::EXP) => {
                ((over.hi() < -tuning::TAIL || (over.hi() < -tuning::WIDE_TAIL && width > 1.0))
                    && is_negligible())
                    || (over.hi() <= 1.0 && width > 2.0 * tuning::STEEP_SPAN)
            }
            Univariate::Power(exponent) if exponent.is_negative() => {
                let tail = if width > least {
                    tuning::WIDE_TAIL
                } else {
                    tuning::TAIL
                };
                least > tuning::HUGE || (least > tail.exp() && is_negligible())
            }
            _ => false,
        };
        (is_flat && range.is_bounded()).then(|| (range, Vec::new()))
    }

    /// The logarithm of a node c + d·exp(a), which is ln(c) + max(u, 0) + ln(1 + exp(-|u|)) for
    /// u = a + ln(d/c).
    fn softplus(&self, sum: usize) -> Option<Line> {
        let Node::Linear(offset, multiples) = &self.flow.nodes[sum] else {
            return None;
        };
        let &[(scale, power)] = &multiples[..] else {
            return None;
        };
        let Node::Apply {
            function: Univariate::Call(Function::EXP),
            argument,
            ..
        } = self.flow.nodes[power]
        else {
            return None;
        };
        if !offset.is_positive() || !scale.is_positive() {
            return None;
        }
        let shift = scale.ln() - offset.ln();
        let over = self.ranges[argument] + shift;
        if !over.is_bounded() || (over.lo() < tuning::TAIL && over.width() < tuning::STEEP_SPAN) {
            return None;
        }
        let (slope, rest) = ramp(over);
        let (slope, bend) = (
            Interval::point(slope),
            (Interval::integer(1) + (-over.abs()).exp()).ln(),
        );
        Some((
            offset.ln() + slope * shift + rest + bend,
            vec![(slope, argument)],
        ))
    }

    /// About the most that a unit of a node adds to the rate of a coordinate, in units of what
    /// is negligible. A tail is not small where it is multiplied up again, as in an Arrhenius rate.
    fn gain(&self, index: usize) -> f64 {
        self.gains.get_or_init(|| self.adjoints())[index]
    }

    /// The gains of all nodes, by a reverse sweep.
    fn adjoints(&self) -> Vec<f64> {
        let mut gains = vec![0.0; self.flow.primary];
        for (&output, size) in self.flow.outputs.iter().zip(sizes(self.state, self.state)) {
            gains[output] += 1.0 / tuning::negligible_rate(size.width, size.magnitude);
        }
        for (index, node) in self.flow.nodes[..self.flow.primary]
            .iter()
            .enumerate()
            .rev()
        {
            let (gain, size) = (gains[index], |node: usize| self.ranges[node].magnitude());
            let partials = match *node {
                _ if gain == 0.0 => continue,
                Node::Symbol(_) => continue,
                Node::Linear(_, ref all) => all.iter().map(|it| (it.1, it.0.magnitude())).collect(),
                Node::Product(a, b) => vec![(a, size(b)), (b, size(a))],
                Node::Max(a, b) => vec![(a, 1.0), (b, 1.0)],
                Node::Abs(a) => vec![(a, 1.0)],
                Node::Apply {
                    function, argument, ..
                } => {
                    let series = crate::taylor::coefficients(function, self.ranges[argument], 1);
                    vec![(
                        argument,
                        series.map_or(f64::INFINITY, |it| it[1].magnitude()),
                    )]
                }
            };
            for (operand, partial) in partials.into_iter().filter(|it| it.1 > 0.0) {
                gains[operand] += gain * partial;
            }
        }
        gains
    }
}
