//! What a search that has ended can tell its user: the lemmas, and the obligations that fail.

use ehs_check::LiftedModel;
use ehs_core::lower::Cause;
use ehs_core::print::Dialect;
use ehs_core::{Formula, Lowered, Model, Op, Symbol, Term};

use crate::invariants::{Diagnosis, Unmet, Witness};
use crate::outcome::{Failure, Hint, Obligation};
use crate::{translate, tuning};

/// The models between which a diagnosis is translated.
pub(crate) struct Explainer<'a> {
    pub(crate) user: &'a Model,
    pub(crate) lowered: &'a Lowered,
    pub(crate) system: &'a LiftedModel,
}

type Values = Vec<(String, f64)>;

impl Explainer<'_> {
    /// The lemmas, for each of the user's modes of which they say something.
    pub(crate) fn lemmas(&self, diagnosis: &Diagnosis) -> Vec<(String, String)> {
        let (_, mut described) = translate::invariant(self.user, self.lowered, &diagnosis.lemmas());
        let nothing = self.user.formula(&Formula::True);
        described.retain(|(_, formula)| *formula != nothing);
        described
    }

    /// Why the lemmas do not prove safety.
    pub(crate) fn safety(&self, diagnosis: &mut Diagnosis) -> Vec<Failure> {
        let in_words = |unmet: Unmet| {
            let describe = |it| self.lowered.describe(self.user, it);
            self.failure(&unmet, unmet.candidate.as_ref().map(describe))
        };
        diagnosis.of_safety().into_iter().map(in_words).collect()
    }

    /// For the position of each hint that is not `proved`, why not.
    pub(crate) fn hints(
        &self,
        diagnosis: &mut Diagnosis,
        hints: &[Hint],
        proved: &[usize],
    ) -> Vec<(usize, Failure)> {
        let open = (0..hints.len()).filter(|it| !proved.contains(it));
        let read = |it: usize| Some((it, translate::hint(self.user, self.lowered, &hints[it])?));
        let open = Vec::from_iter(open.filter_map(read));
        let all = Vec::from_iter(open.iter().flat_map(|it| it.1.clone()));
        let mut failures = Vec::new();
        for (done, (position, own)) in open.iter().enumerate() {
            let formula = &hints[*position].formula;
            let share = tuning::hint_share(open.len() - done);
            if let Some(unmet) = diagnosis.within(share, |it| it.of_hint(formula, own, &all)) {
                let failure = self.failure(&unmet, Some(self.user.formula(formula)));
                failures.push((*position, failure));
            }
        }
        failures
    }

    fn failure(&self, unmet: &Unmet, candidate: Option<String>) -> Failure {
        let (mode, jump) = (&self.system.modes[unmet.mode].label, unmet.jump);
        let it = format!("`{}`", candidate.as_deref().unwrap_or_default());
        let step = jump.map_or(format!("the flow of {mode}"), |it| self.jump_label(it));
        let is_all_bad = unmet.candidate == Some(Formula::False);
        let meaning = match (unmet.obligation, unmet.witness.is_some()) {
            (Obligation::Safety, true) => {
                format!("the lemmas do not exclude the unsafe states of {mode}")
            }
            (Obligation::Safety, false) => {
                format!("the lemmas were not shown to exclude the unsafe states of {mode}")
            }
            (Obligation::Start, true) => format!("{it} fails in an initial state of {mode}"),
            (Obligation::Start, false) => {
                format!("{it} was not shown to hold in the initial states of {mode}")
            }
            (Obligation::Jump, true) if is_all_bad => {
                format!("the lemmas allow {step}, into a mode that no run may enter")
            }
            (Obligation::Jump, true) => format!("{it} fails after {step}"),
            (_, true) => format!("{step} leaves {it}"),
            (_, false) => format!("{step} was not shown to keep {it}"),
        };
        let (state, after) = unmet.witness.as_ref().map(|it| self.states(it)).unzip();
        Failure {
            obligation: unmet.obligation,
            meaning,
            candidate,
            mode: self.lowered.modes[unmet.mode].label.clone(),
            jump: jump
                .and_then(|it| Some(self.user.jump_label(&self.user.jumps[self.written(it)?]))),
            state: state.unwrap_or_default(),
            after: after.unwrap_or_default(),
        }
    }

    /// The user's jump that a lifted one takes or skips.
    fn written(&self, jump: usize) -> Option<usize> {
        let (lifted, core) = (&self.system.jumps[jump], &self.lowered.model.jumps);
        // A jump that assigns a power is lifted to several, and then only its label is left.
        let is_its = |it: &usize| self.lowered.jump_label(self.user, *it) == lifted.label;
        let position = match self.system.jumps.len() == core.len() {
            true => jump,
            false => (0..core.len()).find(is_its)?,
        };
        match self.lowered.jumps[position].cause {
            Cause::Jump(index) | Cause::Skip(index) => Some(index),
            Cause::Switch | Cause::Step => None,
        }
    }

    /// A jump as messages name it, with its guard if another has the same name.
    fn jump_label(&self, jump: usize) -> String {
        let (user, label) = (self.user, &self.system.jumps[jump].label);
        let is_known = self.system.jumps.len() == self.lowered.jumps.len();
        let written = self.written(jump).filter(|_| is_known);
        let has_namesake = |it: &&ehs_core::Jump| {
            let names = user.jumps.iter().map(|other| user.jump_label(other));
            names.filter(|name| *name == user.jump_label(it)).count() > 1
        };
        match written.map(|it| &user.jumps[it]).filter(has_namesake) {
            Some(it) => format!("{label} with the guard `{}`", user.formula(&it.guard)),
            None => label.clone(),
        }
    }

    /// What an invariant calls a variable that lowering has added, if it shows it at all.
    fn added_name(&self, variable: usize) -> Option<String> {
        let probe = Formula::compare(Term::state(variable), Op::Eq, 0);
        let text = self.lowered.describe(self.user, &probe);
        text.strip_suffix(" == 0").map(str::to_owned)
    }

    /// The values that the user has names for, before and after a jump.
    fn states(&self, witness: &Witness) -> (Values, Values) {
        let name = |symbol: Symbol| match symbol {
            Symbol::State(index) if index >= self.lowered.declared => self.added_name(index),
            Symbol::Input(index) if index >= self.user.inputs.len() => None,
            _ => Some(self.user.term(&Term::from(symbol))),
        };
        let named = |(symbol, value): (Symbol, f64)| Some((name(symbol)?, value + 0.0));
        let after = (0..).map(Symbol::State).zip(witness.after.iter().copied());
        (
            witness.values.iter().copied().filter_map(named).collect(),
            after.filter_map(named).collect(),
        )
    }
}
