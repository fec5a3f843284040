//! Steps whose length differs from run to run, so that a set does not stretch along its orbit.
//!
//! Runs that circle with different periods drift apart, and a polynomial fits a long arc badly. But each
//! run has its own clock. Those ahead get shorter steps, so the set stays across the flow, as on a
//! moving Poincaré section, and only its clock spreads. No flow is nonlinear in that. Any duration
//! within the step is sound, so nothing here needs to be exact.

use ehs_core::Interval;
use ehs_core::enclosure::{Node, Program};

use super::section::fitting;
use super::tube::FlowTube;
use crate::evaluate::{coordinate, operands};
use crate::set::StateSet;
use crate::taylor::TaylorModel;
use crate::tuning;

/// How far each run of a set is ahead of the central one, in time.
pub(crate) struct Lead {
    time: TaylorModel,
    /// The share of the set's size that would be left without it.
    pub(crate) left_over: f64,
}

impl Lead {
    /// The lead by the clock alone.
    pub(crate) fn of_clock(set: &StateSet) -> Self {
        Self {
            time: set.polynomials[set.hull.len() - 1].clone(),
            left_over: 1.0,
        }
    }

    /// The lead at the `end` of a tube, by least squares in the coordinates that the flow is nonlinear
    /// in. Each is measured against its side of `travelled`. The clock counts a little too, against the
    /// `horizon`, so that runs that come to rest are not told apart.
    pub(crate) fn new(
        tube: &FlowTube,
        end: &StateSet,
        travelled: &[Interval],
        horizon: f64,
    ) -> Self {
        let (clock, length) = (end.hull.len() - 1, tube.enclosure.length);
        let is_nonlinear = nonlinear_coordinates(&tube.enclosure.relaxed.program, clock + 1);
        let counted = (0..clock).filter(|&axis| is_nonlinear[axis]);
        let units = counted.map(|axis| (axis, travelled[axis].width().max(tuning::TINY)));
        let speed = |axis| tube.central_speed(axis, length);
        let axes = units.chain([(clock, horizon)]);
        let axes = Vec::from_iter(axes.map(|(axis, unit)| (axis, unit, speed(axis) / unit)));
        let square: f64 = axes.iter().map(|it| it.2 * it.2).sum();
        let mut time = TaylorModel::number(end.basis(), 0.0);
        for &(axis, unit, speed) in &axes {
            let offset = end.polynomials[axis].truncated(tuning::LEAD_DEGREE);
            time.add_multiple(Interval::point(speed / unit / square), &offset);
        }
        let size = |share: f64| {
            let edge = |variable: usize| {
                let entry = |&(axis, unit, speed): &(usize, f64, f64)| {
                    end.polynomials[axis].slope(variable) / unit
                        - share * speed * time.slope(variable)
                };
                axes.iter()
                    .map(|it| entry(it) * entry(it))
                    .sum::<f64>()
                    .sqrt()
            };
            (0..end.basis().variables).map(edge).sum::<f64>()
        };
        Self {
            left_over: size(1.0) / size(0.0),
            time,
        }
    }

    /// A duration of up to `length` that takes away as much of the lead as a step can, and at most
    /// the share `most` of that length. `None` if there is no lead to speak of.
    pub(crate) fn duration(&self, length: f64, most: f64) -> Option<TaylorModel> {
        let lead = self.time.truncated(tuning::LEAD_DEGREE).polynomial();
        let range = lead.range();
        if !range.is_bounded() || range.width() < tuning::LEAST_LEAD * length {
            return None;
        }
        let scale = (most * length / range.width()).min(1.0);
        let longest = tuning::RETIMED_LENGTH * length + scale * range.lo();
        fitting(lead.affine(-scale, Interval::point(longest)), length)
    }
}

/// Whether each coordinate enters a product or a function.
fn nonlinear_coordinates(flow: &Program, dimension: usize) -> Vec<bool> {
    let (mut is_within, mut found) = (vec![false; flow.primary], vec![false; dimension]);
    for (index, node) in flow.nodes[..flow.primary].iter().enumerate().rev() {
        match node {
            Node::Symbol(symbol) => found[coordinate(*symbol)] |= is_within[index],
            Node::Linear(..) if !is_within[index] => {}
            _ => operands(node).for_each(|operand| is_within[operand] = true),
        }
    }
    found
}
