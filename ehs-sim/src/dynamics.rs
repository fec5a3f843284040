//! One mode, ready to be run.

use ehs_core::Term;
use ehs_core::tape::{Flow, Point, Tape};

use crate::cruise::Accuracy;
use crate::kernel::{Expander, Kernel};

#[derive(Debug)]
pub(crate) struct Dynamics {
    pub(crate) flow: Flow,
    pub(crate) expander: Expander,
    /// The values of the field, with no switches in it.
    pub(crate) field: Tape,
    /// The values of the watches, likewise.
    pub(crate) watches: Tape,
    constants: Tape,
}

impl Dynamics {
    pub(crate) fn new(flow: Flow, field: &[Term], kernels: &[Kernel]) -> Self {
        Self {
            expander: Expander::new(&flow.series, kernels),
            field: Tape::new(field),
            watches: Tape::new(flow.watches.iter().map(|watch| &watch.term)),
            constants: Tape::new(&flow.series.constants),
            flow,
        }
    }

    pub(crate) fn accuracy(&self, tolerance: f64) -> Accuracy {
        Accuracy::new(tolerance, self.flow.series.products.len())
    }

    /// The series' constants. `inputs` ends with the switches.
    pub(crate) fn constants<'a>(
        &'a self,
        parameters: &[f64],
        inputs: &[f64],
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + use<'a> {
        let point = Point {
            parameters,
            inputs,
            ..Point::default()
        };
        self.constants.evaluate(point, scratch)
    }
}
