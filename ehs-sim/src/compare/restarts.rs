//! Follows the model's run with as many segments of the polynomial system as it takes.
//!
//! Nothing in a polynomial system pulls a fresh variable back to its term, so rounding can part a
//! correct one from its model. Theorem 2 of Liu, Zhan, Zhao and Zou holds from any state, so runs
//! from Θ(x(t)) that cover the time between them show as much as one run does. A segment in which
//! an [identity](super::identity) fails is never followed by another.

use rustc_hash::FxHashMap;

use super::context::{Context, Origin};
use super::partial::Partial;
use super::report::{Gap, Mismatch};
use super::segment::{CheckTotals, Cut, SegmentCheck};
use super::singularities::{Exclusions, MARGINS};
use super::trajectory::{Ending, Moment};
use super::tuning::{HEADROOM, HEADWAY, KEPT_SYSTEMS, PATIENCE, RUN_UP, SLOW_HEADWAY, STANDSTILL};
use crate::path::DenseOutput;

pub(super) struct Restarts<'a> {
    context: &'a Context<'a>,
    systems: FxHashMap<Exclusions, Partial>,
    /// A position in [`MARGINS`].
    margin: usize,
    /// How much of the [`PATIENCE`] is spent.
    spent: u32,
    /// The furthest moment at which a segment has made headway.
    furthest: Moment,
    pub(super) totals: CheckTotals,
    pub(super) count: usize,
    pub(super) gaps: Vec<Gap>,
}

impl<'a> Restarts<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        Self {
            context,
            systems: FxHashMap::default(),
            margin: 0,
            spent: 0,
            furthest: Moment::default(),
            totals: CheckTotals::default(),
            count: 0,
            gaps: Vec::new(),
        }
    }

    /// Compares the runs up to their first difference that is not due to rounding.
    pub(super) fn follow(&mut self) -> Result<(), Mismatch> {
        let (context, start) = (self.context, Moment::default());
        let mut origin = self.origin(start, context.singularities.none(), start);
        loop {
            if self.systems.len() >= KEPT_SYSTEMS {
                self.systems.clear();
            }
            let singularities = &context.singularities;
            let cause = |term: &_| singularities.cause(&origin.excluded, term);
            let partial = (self.systems.entry(origin.excluded.clone()))
                .or_insert_with(|| Partial::new(singularities.system(), cause));
            let mut segment = SegmentCheck::new(context, partial, &origin, &mut self.totals);
            let end = segment.run();
            let (defect, visited) = (segment.defect, segment.visited);
            let next = match (end, defect) {
                (Cut::Value { mismatch, .. } | Cut::Event { mismatch, .. }, Some(_))
                | (_, Some(mismatch)) => Err(mismatch),
                (end, None) => self.next(&origin, end),
            };
            let reached = match &next {
                Ok(Some(next)) => next.at.time,
                Ok(None) => context.model.outcome.time,
                Err(mismatch) => mismatch.time(),
            };
            self.note_gaps(&origin, &visited, reached);
            match next? {
                Some(next) => origin = next,
                None => return Ok(()),
            }
            self.count += 1;
        }
    }

    /// Where to go on after a segment in which all identities held, unless the check is complete.
    fn next(&mut self, origin: &Origin, end: Cut) -> Result<Option<Origin>, Mismatch> {
        let (context, model) = (self.context, self.context.model);
        let (mut excluded, mut held_until) = (origin.excluded.clone(), origin.held_until);
        let is_fine = context.allowance.at(1.0) < HEADROOM * context.settings.tolerance;
        let (at, reached, failure) = match end {
            Cut::Complete => return Ok(None),
            // What ends the model's run ends the check.
            Cut::Event { flow, mismatch }
                if matches!(model.ending(flow), Ending::Stop(stop) if stop.is_given_up())
                    && mismatch.time() >= model.outcome.time =>
            {
                return Ok(None);
            }
            Cut::Budget(at, stop) => {
                return Err(self.unchecked(at, format!("for the polynomial system {stop}")));
            }
            Cut::Value { mismatch, .. } | Cut::Event { mismatch, .. } if is_fine => {
                return Err(mismatch);
            }
            Cut::Exclude {
                at,
                seen,
                excluded: new,
            } => {
                (excluded, held_until) = (new, seen);
                let reason = "Θ loses its value and regains it too often to be followed";
                (at, seen, self.unchecked(at, reason.to_owned()))
            }
            Cut::Value { agreed, mismatch } => {
                let reason = format!(
                    "rounding parts the runs as soon as they are restarted, although the \
                     polynomial system has the right rates: {mismatch}"
                );
                (agreed, agreed, self.unchecked(agreed, reason))
            }
            Cut::Event { flow, mismatch } => {
                let time = mismatch.time().min(model.horizon);
                let at = match self.exclusions_across(flow, origin, time) {
                    Some((across, seen)) => {
                        (excluded, held_until) = (across, seen);
                        model.before_end(flow, origin.at)
                    }
                    None => model.moment(time - RUN_UP * (time - origin.at.time), origin.at),
                };
                // The next segment does not count as headway for coming as far as this one.
                if !self.makes_headway(Moment { flow, time }) {
                    self.spent += STANDSTILL;
                }
                (at, Moment { flow, time }, mismatch)
            }
        };
        if self.makes_headway(reached) {
            (self.furthest, self.spent) = (reached, 0);
        } else if self.margin + 1 < MARGINS.len() || !self.gains_slowly(origin, at) {
            let stands = at == origin.at && excluded == origin.excluded;
            self.spent += if stands { STANDSTILL } else { 1 };
        }
        if self.spent > PATIENCE {
            if self.margin + 1 == MARGINS.len() {
                return Err(failure);
            }
            (self.margin, self.spent) = (self.margin + 1, 0);
        }
        Ok(Some(self.origin(at, excluded, held_until)))
    }

    /// Whether a segment from `origin` to `at` is worth another, although it made no headway.
    fn gains_slowly(&self, origin: &Origin, at: Moment) -> bool {
        let (share, work) = SLOW_HEADWAY;
        let variables = self.context.singularities.system().names().variables.len();
        at.time - origin.at.time > share * self.context.model.spacing()
            && self.count * variables < work
    }

    fn makes_headway(&self, reached: Moment) -> bool {
        let (model, furthest) = (self.context.model, self.furthest);
        let gained = reached.time - furthest.time;
        let position = |at| model.position(at);
        reached.flow > furthest.flow
            || gained > HEADWAY * model.spacing()
            || position(reached) > position(furthest) + 1
    }

    /// What more must be left out for the jump that ends `flow` to be taken, if the runs part
    /// there, at `time`. The moment is that of its landing.
    fn exclusions_across(
        &self,
        flow: usize,
        origin: &Origin,
        time: f64,
    ) -> Option<(Exclusions, Moment)> {
        let (context, model) = (self.context, self.context.model);
        let jump = (model.jump(flow)).filter(|jump| context.allowance.admits(jump.time, time))?;
        let needed = context.exclusions_at(model.start(flow + 1), origin);
        let (flow, time) = (flow + 1, jump.time);
        let across = (needed.union(&origin.excluded), Moment { flow, time });
        needed.exceeds(&origin.excluded).then_some(across)
    }

    /// A segment from `at` that leaves out `excluded`, and whatever else it must there.
    fn origin(&self, at: Moment, excluded: Exclusions, held_until: Moment) -> Origin {
        let mut origin = Origin {
            at,
            excluded,
            held_until,
            margin: MARGINS[self.margin],
        };
        let dense = &mut DenseOutput::default();
        let needed = (self.context).exclusions_at(self.context.model.at(dense, at), &origin);
        origin.excluded = needed.union(&origin.excluded);
        origin
    }

    fn unchecked(&self, at: Moment, reason: String) -> Mismatch {
        Mismatch::Unchecked {
            time: at.time,
            mode: self.context.model.mode_name(at.flow),
            reason,
        }
    }

    /// Notes what a segment left out in the cases that it `visited`, up to the time `to`.
    fn note_gaps(&mut self, origin: &Origin, visited: &[bool], to: f64) {
        let (whole, from) = (self.context.singularities.system(), origin.at.time);
        let left_out = &self.systems[&origin.excluded].left_out;
        for case in (0..visited.len()).filter(|&case| visited[case] && to > from) {
            for &(variable, cause) in &left_out[case] {
                let term = whole.meaning(case, variable).map(|term| whole.print(term));
                let (variable, term) =
                    (&whole.names().variables[variable], term.unwrap_or_default());
                // Only the last few can reach up to this segment.
                let recent = self.gaps.iter_mut().rev();
                let earlier = (recent.filter(|gap| gap.variable == *variable)).take(visited.len());
                let continues = |gap: &&mut Gap| gap.term == term && gap.cause == cause;
                match earlier.filter(|gap| gap.to >= from).find(continues) {
                    Some(gap) => gap.to = to,
                    None => self.gaps.push(Gap {
                        variable: variable.clone(),
                        term,
                        cause,
                        from,
                        to,
                    }),
                }
            }
        }
    }
}
