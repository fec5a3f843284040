//! A flow, compiled with two forms of each quotient that has a removable singularity or that
//! saturates. The reduced form is used where it does, and the written one elsewhere.

use ehs_core::enclosure::{Node, Program};
use ehs_core::{Formula, Interval, Op, Symbol, Term, TermMap};

use super::condition::SurfaceTable;
use super::quotient::{Reduced, Remainder, reduced, saturated};
use super::sigmoid::with_plain_sigmoids;
use crate::evaluate::node_ranges;
use crate::tuning;

/// The flow of one mode.
pub(crate) struct QuotientFlow {
    /// Has the nodes of both forms, and reads the written ones.
    pub(super) program: Program,
    quotients: Vec<Quotient>,
}

/// The nodes of one quotient.
struct Quotient {
    /// The node that the flow reads, which copies one of the forms.
    selector: usize,
    reduced: usize,
    /// The factors that were divided out.
    zeros: Vec<usize>,
    /// The same as surfaces. Where one is 0, the quotient has no value.
    surfaces: Vec<usize>,
    /// Each remainder with the node of its offset, and its own.
    remainders: Vec<(Remainder, usize, usize)>,
    /// Of a quotient that saturates, `h` and `c`.
    summands: Option<[usize; 2]>,
}

/// Compiles a flow that reads `inputs` inputs.
pub(super) fn compile_flow(
    flow: &[Term],
    inputs: usize,
    surfaces: &mut SurfaceTable,
) -> QuotientFlow {
    // Inputs past the model's own stand for the nodes that are filled in later.
    let mut unused = inputs;
    let mut fresh = || {
        unused += 1;
        Symbol::Input(unused - 1)
    };
    let (mut found, mut known) = (Vec::<(Term, Reduced, Term)>::new(), TermMap::default());
    let mut replace = |term: &Term, operands: &[Term]| {
        let is_innermost = operands == term.operands() && !term.is_total();
        let other_form = || reduced(term, &mut fresh).or_else(|| saturated(term));
        match is_innermost.then(other_form).flatten() {
            Some(reduced) => {
                let selector = Term::from(fresh());
                found.push((term.clone(), reduced, selector.clone()));
                selector
            }
            None => term.with_operands(operands),
        }
    };
    let flow = with_plain_sigmoids(flow);
    let flow = Vec::from_iter(flow.iter().map(|it| it.fold_with(&mut known, &mut replace)));

    // Terms are compiled in this order, so each selector comes after its two forms.
    let mut terms = Vec::new();
    for (written, reduced, selector) in &found {
        terms.extend([written, &reduced.term, selector].map(Term::clone));
        terms.extend(reduced.zeros.iter().cloned());
        terms.extend(reduced.summands.iter().flatten().cloned());
        for (_, offset, symbol) in &reduced.remainders {
            terms.extend([offset.clone(), (*symbol).into()]);
        }
    }
    let mut program = Program::with_slopes(&[&terms[..], &flow].concat());
    let nodes: TermMap<usize> = (terms.iter().cloned())
        .zip(program.outputs.drain(..terms.len()))
        .collect();
    let mut quotients = Vec::new();
    for (written, reduced, selector) in &found {
        program.nodes[nodes[selector]] = copy_of(nodes[written]);
        let mut remainders = Vec::new();
        for (remainder, offset, symbol) in &reduced.remainders {
            let node = nodes[&Term::from(*symbol)];
            program.nodes[node] = Node::Linear(Interval::integer(0), Vec::new());
            remainders.push((remainder.clone(), nodes[offset], node));
        }
        let nonzero = (reduced.zeros.iter()).map(|zero| Formula::compare(zero, Op::Ne, 0));
        let atoms = surfaces.condition(&Formula::all(nonzero)).atoms();
        quotients.push(Quotient {
            selector: nodes[selector],
            reduced: nodes[&reduced.term],
            zeros: reduced.zeros.iter().map(|zero| nodes[zero]).collect(),
            surfaces: atoms.into_iter().map(|atom| atom.0).collect(),
            remainders,
            summands: (reduced.summands.as_ref()).map(|both| both.each_ref().map(|it| nodes[it])),
        });
    }
    // Messages quote the origins, in the terms that the model wrote.
    for (written, reduced, selector) in &found {
        let is_remainder = |symbol: &Symbol| reduced.remainders.iter().any(|it| it.2 == *symbol);
        for origin in program.origins.iter_mut().filter(|it| it.reads_input()) {
            *origin = match origin.symbols().iter().any(is_remainder) {
                true => written.clone(),
                false => origin.replace(selector, written),
            };
        }
    }
    QuotientFlow { program, quotients }
}

impl QuotientFlow {
    /// The surfaces on which a quotient has a limit and no value.
    pub(crate) fn singular_surfaces(&self) -> impl Iterator<Item = usize> {
        self.quotients.iter().flat_map(|it| &it.surfaces).copied()
    }

    /// The flow with the reduced form of each quotient that needs it on a box, and the nodes of the
    /// remainders, which are intervals. `None` if no quotient does.
    pub(crate) fn reduced_on(&self, over: &[Interval]) -> Option<(Program, Vec<usize>)> {
        if self.quotients.is_empty() {
            return None;
        }
        let (ranges, mut result) = (node_ranges(&self.program, over), None);
        for quotient in &self.quotients {
            let bound = |(remainder, offset, node): &(Remainder, usize, usize)| {
                Some((*node, remainder.bound(ranges[*offset])?))
            };
            let bounds: Option<Vec<_>> = quotient.remainders.iter().map(bound).collect();
            let is_near = |&zero: &usize| ranges[zero].abs().lo() <= ranges[zero].width();
            let suits = |bounds: &Vec<(usize, f64)>| match quotient.summands {
                Some([h, c]) => ranges[h].magnitude() > tuning::SATURATION * ranges[c].abs().lo(),
                None => {
                    quotient.zeros.iter().any(is_near)
                        || bounds.iter().all(|it| it.1 <= tuning::NEGLIGIBLE_REMAINDER)
                }
            };
            let Some(bounds) = bounds.filter(suits) else {
                continue;
            };
            let (program, remainders) =
                result.get_or_insert_with(|| (self.program.clone(), Vec::new()));
            program.nodes[quotient.selector] = copy_of(quotient.reduced);
            for (node, radius) in bounds {
                program.nodes[node] = Node::Linear(Interval::symmetric(radius), Vec::new());
                remainders.push(node);
            }
        }
        result
    }
}

fn copy_of(node: usize) -> Node {
    Node::Linear(Interval::integer(0), vec![(Interval::integer(1), node)])
}
