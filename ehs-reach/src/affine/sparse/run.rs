//! Follows each initial box of a mode to the horizon, and reports what its runs meet.

use ehs_core::{Formula, Interval, Symbol};
use rustc_hash::FxHashMap;

use super::SparseMode;
use super::sources::Sources;
use super::tube::{SparseStep, SparseTube};
use crate::affine::form::AffineForm;
use crate::affine::tuning;
use crate::evaluate::hull;
use crate::flow::Findings;
use crate::flowpipe::Cause;
use crate::system::{ExtendedSystem, SignSet};
use crate::tuning::{CLAUSES, DIVERGED, MOST_SIDES, Precision, SAFETY, SLICES_PER_HORIZON, TINY};

/// One pass over one mode.
pub(crate) struct SparsePass<'a> {
    pub(crate) system: &'a ExtendedSystem,
    pub(crate) precision: &'a Precision,
    /// Whether to give up on meeting the unsafe set.
    pub(crate) seeks_only_safety: bool,
    /// Is told the time up to which the runs are enclosed.
    pub(crate) progress: &'a (dyn Fn(f64) + Sync),
}

/// The runs from one initial box.
struct BoxRun<'a> {
    pass: &'a SparsePass<'a>,
    index: usize,
    mode: &'a SparseMode,
    start: Vec<Interval>,
    invariant: Vec<Interval>,
    /// The affine surfaces, each with its output if it has one.
    forms: FxHashMap<usize, (&'a AffineForm, Option<usize>)>,
}

impl SparsePass<'_> {
    pub(crate) fn run(&self, modes: &[SparseMode], findings: &mut Findings) {
        let system = self.system;
        for (index, (mode, written)) in modes.iter().zip(&system.model.modes).enumerate() {
            let surfaces = system.watched_surfaces(index);
            let terms = surfaces.iter().map(|&it| system.surfaces[it].term.clone());
            let forms = surfaces
                .iter()
                .zip(AffineForm::of_all(&Vec::from_iter(terms)));
            let forms =
                forms.filter_map(|(&it, form)| Some((it, form.filter(|it| it.inputs.is_empty())?)));
            let forms = Vec::from_iter(forms);
            let clauses = match written.init.disjunctive_form(CLAUSES) {
                Some(clauses) => clauses.into_iter().map(Formula::all).collect(),
                None => vec![written.init.clone()],
            };
            for clause in clauses {
                let Some(bounds) = system
                    .bounds(&[])
                    .narrowed(&(clause & written.domain.clone()))
                else {
                    continue;
                };
                let start =
                    Vec::from_iter((0..system.dimension()).map(|i| bounds.get(Symbol::State(i))));
                if let Some(unbounded) = start.iter().position(|it| !it.is_bounded()) {
                    let name = system.model.variables[unbounded].clone();
                    findings.stop(index, 0.0, Cause::UnboundedStart(name));
                    continue;
                }
                findings.add_boxes(index, 0, [start.clone()]);
                let mut run = BoxRun {
                    pass: self,
                    index,
                    mode,
                    invariant: mode.flow.invariant_box(&start),
                    start,
                    forms: forms.iter().map(|(it, form)| (*it, (form, None))).collect(),
                };
                let tube = run.tube(&forms);
                run.follow(tube, findings);
            }
        }
    }
}

impl<'a> BoxRun<'a> {
    /// The tube with as many vectors as this pass affords. A surface gets a direction unless the box
    /// tells as much.
    fn tube(&mut self, forms: &[(usize, AffineForm)]) -> SparseTube<'a> {
        let (mode, horizon) = (self.mode, self.pass.system.horizon);
        let terms = tuning::TERMS_PER_STEP * SLICES_PER_HORIZON.max(mode.matrix.norm * horizon);
        let work = tuning::VECTOR_WORK * (tuning::CHORD_ERROR / self.pass.precision.chord).sqrt();
        let affordable = (work / terms / mode.matrix.cost() as f64) as usize;
        let most = affordable
            .min(tuning::VECTOR_ENTRIES / mode.rows.len())
            .max(tuning::FEWEST_VECTORS);
        let sources = Sources::new(mode, &self.start, most);
        let least = usize::from(sources.is_complete);
        let moving =
            |form: &AffineForm| form.states.iter().filter(|it| !mode.is_apart[it.0]).count();
        let mut directions = Vec::new();
        for (surface, form) in forms
            .iter()
            .filter(|it| moving(&it.1) > least)
            .take(2 * most)
        {
            let output = mode.rows.len() + directions.len();
            self.forms
                .entry(*surface)
                .and_modify(|it| it.1 = Some(output));
            directions.push(form);
        }
        SparseTube::new(mode, sources, &directions, horizon)
    }

    fn follow(&self, mut tube: SparseTube, findings: &mut Findings) {
        let (pass, system) = (self.pass, self.pass.system);
        let dynamics = &system.modes[self.index];
        // Times are whole multiples of a power of 2, so they are exact. The last step holds the horizon.
        let unit =
            f64::from_bits(system.horizon.max(TINY).to_bits() >> 52 << 52) * tuning::TIME_UNIT;
        let whole = |time: f64| (time / unit).floor().max(1.0) * unit;
        let end = (whole(system.horizon) - unit).max(0.0);
        let longest =
            (tuning::SPARSE_NORM / self.mode.matrix.norm).min(system.horizon / SLICES_PER_HORIZON);
        let shortest = tuning::SHORTEST_SPARSE_STEP * longest;
        let tolerance = tuning::SPARSE_CHORD_FACTOR * pass.precision.chord;
        let boxes =
            (MOST_SIDES as f64 / 2.0 / self.start.len() as f64).min(2.0 * SLICES_PER_HORIZON);
        let (mut time, mut length, mut halvings) = (0.0, longest, 0);
        let mut unreported: Option<Vec<Interval>> = None;
        let mut unreported_parts = Vec::new();
        let cause = loop {
            if system.deadline.is_over() || (pass.seeks_only_safety && findings.contact.is_some()) {
                break Some(Cause::TimeLimit);
            }
            let is_last = time >= end;
            length = if is_last {
                3.0 * unit
            } else {
                whole(length).min(end - time)
            };
            let step = tube.step(length);
            let factor = SAFETY * (tolerance / step.loss).sqrt();
            if step.loss > tolerance && length > shortest.max(3.0 * unit) {
                length = (length * factor.max(tuning::LEAST_STEP_FACTOR)).max(shortest);
                continue;
            }
            let times = Interval::new(time, time + length);
            let bounds = self.bounds(&step, times);
            if !bounds.iter().all(|it| it.magnitude() < DIVERGED) {
                break Some(Cause::Diverged);
            }
            let signs = &mut |surface| self.signs(surface, &step, &bounds);
            let mut bad = dynamics
                .bad
                .iter()
                .filter(|it| it.condition.may_hold(signs));
            let may_be_unsafe =
                findings.contact.is_none() && bad.any(|it| system.narrowed(it, &bounds).is_some());
            if may_be_unsafe && !is_last && halvings < pass.precision.unsafe_paving {
                (length, halvings) = (length / 2.0, halvings + 1);
                continue;
            }
            let inside = match &dynamics.domain.condition {
                domain if domain.must_hold(signs) => Some(bounds.clone()),
                domain if domain.may_hold(signs) => system.narrowed(&dynamics.domain, &bounds),
                _ => None,
            };
            let Some(bounds) = inside else { break None };
            if may_be_unsafe {
                findings.contact = Some((self.index, bounds.clone()));
            }
            let parts = self.part_ranges(&step, &bounds);
            for exit in dynamics.exits.iter().filter(|_| is_last) {
                findings.add_final_with(system.narrowed(&exit.region, &bounds), parts.clone());
            }
            unreported_parts = match unreported {
                Some(_) => hull(&unreported_parts, &parts),
                None => parts,
            };
            let joined = hull(unreported.as_ref().unwrap_or(&bounds), &bounds);
            let joined = unreported.insert(joined);
            if joined[joined.len() - 1].width() * boxes >= system.horizon {
                findings.add_boxes_with(self.index, 0, unreported.take(), &unreported_parts);
                (pass.progress)(time);
            }
            if is_last {
                break None;
            }
            tube.commit(step);
            (time, halvings) = (time + length, halvings.saturating_sub(1));
            length = (length * factor.clamp(SAFETY, 2.0)).min(longest);
            if halvings == 0 {
                length = length.max(shortest);
            }
        };
        findings.add_boxes_with(self.index, 0, unreported, &unreported_parts);
        cause
            .into_iter()
            .for_each(|cause| findings.stop(self.index, time, cause));
    }

    /// The box around the runs of a step, in the model's coordinates.
    fn bounds(&self, step: &SparseStep, times: Interval) -> Vec<Interval> {
        let side = |i: usize| {
            let range = step.ranges[i] * Interval::point(self.mode.weights[i]);
            match self.mode.flow.constant_rate(i) {
                Some(rate) => self.start[i] + rate * times,
                None => range.intersect(&self.invariant[i]).unwrap_or(range),
            }
        };
        (0..self.start.len()).map(side).collect()
    }

    fn signs(&self, surface: usize, step: &SparseStep, bounds: &[Interval]) -> SignSet {
        let Some((form, output)) = self.forms.get(&surface) else {
            return self.pass.system.signs(surface, bounds);
        };
        SignSet::of(self.range(form, *output, step, bounds))
    }

    /// The ranges during a step of the affine parts of the terms to be bounded.
    fn part_ranges(&self, step: &SparseStep, bounds: &[Interval]) -> Vec<Interval> {
        let range = |part| match self.forms.get(&part) {
            Some((form, output)) => self.range(form, *output, step, bounds),
            None => Interval::entire(),
        };
        self.pass.system.term_parts.clone().map(range).collect()
    }

    /// The range of a form during a step, from the box and from its output if it has one.
    fn range(
        &self,
        form: &AffineForm,
        output: Option<usize>,
        step: &SparseStep,
        bounds: &[Interval],
    ) -> Interval {
        let on_box = form.range(bounds);
        let on_set = output.map(|output| {
            let apart = form.states.iter().filter(|it| self.mode.is_apart[it.0]);
            apart.fold(form.constant + step.ranges[output], |sum, (i, factor)| {
                sum + factor * bounds[*i]
            })
        });
        on_set
            .and_then(|it| it.intersect(&on_box))
            .unwrap_or(on_box)
    }
}
