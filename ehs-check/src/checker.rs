//! The check of a whole certificate against a model.

use ehs_core::{Deadline, Lowered, Mode, Model, Rational};

use crate::atoms::Atoms;
use crate::cells::OpenCells;
use crate::certificate::{Certificate, Conflict, StoredClaim, StoredEnclosure, StoredLemma};
use crate::claim::{Claim, Direction, Lemma, Proved, Rule};
use crate::condition::{Literal, Sign};
use crate::conflicts::Conflicts;
use crate::enclosure::Enclosure;
use crate::error::{Error, Result, reject};
use crate::laws::{laws, monotonicity};
use crate::lemma::Obligation;
use crate::lifted::{ExponentForm, LiftedModel, lower};
use crate::notation::{NotationReader, excerpt, read_number};
use crate::{limits, positivstellensatz, powers, ranges};

/// Accepts `certificate` only if it proves that no run of `model` reaches a bad state.
pub fn check(model: &Model, certificate: &Certificate) -> Result<()> {
    check_until(model, certificate, &Deadline::never())
}

/// As [`check`], but gives up with [`Error::Stopped`] soon after `deadline`.
pub fn check_until(model: &Model, certificate: &Certificate, deadline: &Deadline) -> Result<()> {
    let lowered = lower_valid(model, certificate, deadline)?;
    check_lowered(model, &lowered, certificate, deadline)
}

/// The core model, if `model` is valid and the certificate of a known version.
pub(crate) fn lower_valid(
    model: &Model,
    certificate: &Certificate,
    deadline: &Deadline,
) -> Result<Lowered> {
    certificate.check_version()?;
    model.validate().map_err(|problem| {
        Error::Rejected(format!("the model is not valid: {}", problem.message))
    })?;
    lower(model, deadline)
}

/// As [`check_until`], for a core model that the caller has made from the `user`'s and vouches for.
pub fn check_lowered(
    user: &Model,
    lowered: &Lowered,
    certificate: &Certificate,
    deadline: &Deadline,
) -> Result<()> {
    accept(user, lowered, certificate, deadline).map(drop)
}

/// The lemmas of a certificate that is a proof.
pub(crate) struct Accepted {
    pub(crate) atoms: Atoms,
    pub(crate) lemmas: Vec<Vec<Claim>>,
}

pub(crate) fn accept(
    user: &Model,
    lowered: &Lowered,
    certificate: &Certificate,
    deadline: &Deadline,
) -> Result<Accepted> {
    let model = &lowered.model;
    let reading = |exponents| check_reading(user, lowered, certificate, exponents, deadline);
    let outcome = reading(ExponentForm::Folded);
    // Both forms of exponents are exact, so a proof for either one will do.
    let has_gaps = |mode: &Mode| !mode.domain.gaps().is_empty();
    let has_cases =
        || powers::innermost(model.terms()).is_some() || model.modes.iter().any(has_gaps);
    match outcome {
        Err(error @ (Error::Rejected(_) | Error::TooLarge(_))) if has_cases() => {
            reading(ExponentForm::Real).map_err(|other| match other {
                Error::Stopped => other,
                _ => error,
            })
        }
        _ => outcome,
    }
}

fn check_reading(
    user: &Model,
    lowered: &Lowered,
    certificate: &Certificate,
    exponents: ExponentForm,
    deadline: &Deadline,
) -> Result<Accepted> {
    let model = &lowered.model;
    let (system, mut atoms) = LiftedModel::with(user, lowered, exponents, deadline)?;
    let reader = NotationReader::new(model, &mut atoms, &certificate.terms)?;
    let mut checker = Checker {
        system,
        atoms,
        reader,
        conflicts: Conflicts::default(),
        atoms_with_laws: 0,
        uses_ranges: exponents == ExponentForm::Real,
        has_cases: Lowered::is_needed(user),
    };
    for (number, enclosure) in (1..).zip(&certificate.enclosures) {
        checker
            .enclosure(enclosure)
            .map_err(|error| error.at(format!("enclosure {number}")))?;
    }
    for (number, combination) in (1..).zip(&certificate.monotonicity) {
        let combination = checker.reader.polynomial(combination);
        let laws = combination.and_then(|it| monotonicity(&checker.atoms, &it));
        for law in laws.map_err(|error| error.at(format!("use {number} of monotonicity")))? {
            checker.conflicts.add(&law.conflict());
        }
    }
    for (number, conflict) in (1..).zip(&certificate.conflicts) {
        checker
            .conflict(conflict)
            .map_err(|error| error.at(format!("conflict {number}")))?;
    }
    let (mut proved, mut lemmas) = (Proved::default(), Vec::new());
    for (number, lemma) in (1..).zip(&certificate.lemmas) {
        let claims = checker
            .lemma(&proved, lemma)
            .map_err(|error| error.at(format!("lemma {number}")))?;
        proved.add(&claims);
        lemmas.push(claims);
    }
    for mode in 0..model.modes.len() {
        checker.discharge(&checker.system.safety_obligation(&proved, mode))?;
    }
    let atoms = checker.atoms;
    Ok(Accepted { atoms, lemmas })
}

struct Checker {
    system: LiftedModel,
    atoms: Atoms,
    reader: NotationReader,
    conflicts: Conflicts,
    /// The laws of the atoms before this one are among the conflicts.
    atoms_with_laws: usize,
    /// Whether intervals may close a cell. A certificate of the first release has no conflicts for
    /// the cases of powers and the gaps of a domain, which that release did not know.
    uses_ranges: bool,
    /// Whether the modes are cases of the user's. One that an earlier release kept may have been
    /// shown to be empty since, and a claim about it is ignored.
    has_cases: bool,
}

impl Checker {
    fn check_deadline(&self) -> Result<()> {
        limits::check_deadline(&self.atoms.deadline)
    }

    fn enclosure(&mut self, stored: &StoredEnclosure) -> Result<()> {
        self.check_deadline()?;
        let (operation, argument) = self
            .atoms
            .as_application(&self.reader.polynomial(&stored.term)?)?;
        let end = |text: &Option<String>| text.as_deref().map(read_number).transpose();
        let near: Result<Vec<Rational>> =
            stored.near.iter().map(|text| read_number(text)).collect();
        let enclosure = Enclosure {
            operation,
            argument,
            from: end(&stored.argument[0])?,
            to: end(&stored.argument[1])?,
            near: near?,
            low: end(&stored.remainder[0])?,
            high: end(&stored.remainder[1])?,
        };
        enclosure.prove()?;
        for law in enclosure.laws(&mut self.atoms)? {
            self.conflicts.add(&law.conflict());
        }
        Ok(())
    }

    fn conflict(&mut self, conflict: &Conflict) -> Result<()> {
        self.check_deadline()?;
        let given = conflict.given.iter().map(|text| self.reader.literal(text));
        let given: Vec<Literal> = given.collect::<Result<_>>()?;
        match &conflict.sum {
            Some(sum) => {
                positivstellensatz::check(sum, &given, &self.reader, &self.atoms.deadline)?
            }
            None if self.is_refuted(&given)? => {}
            None => return reject("it does not follow from the conflicts before it"),
        }
        self.conflicts.add(&given);
        Ok(())
    }

    fn lemma(&mut self, proved: &Proved, stored: &StoredLemma) -> Result<Vec<Claim>> {
        let read = |claim| self.claim(claim, stored.direction);
        let exists = |claim: &StoredClaim| self.system.modes.iter().any(|it| it.name == claim.mode);
        let stored = Vec::from_iter(
            stored
                .claims
                .iter()
                .filter(|it| !self.has_cases || exists(it)),
        );
        let claims: Vec<Claim> = stored.iter().copied().map(read).collect::<Result<_>>()?;
        let lemma = Lemma::new(&claims);
        for (index, StoredClaim { holds, .. }) in stored.into_iter().enumerate() {
            let mode = self.system.modes[claims[index].mode].label.clone();
            let obligations = self
                .system
                .obligations(&mut self.atoms, proved, &lemma, index);
            obligations
                .and_then(|all| {
                    all.iter()
                        .try_for_each(|obligation| self.discharge(obligation))
                })
                .map_err(|error| error.at(format!("{} in mode {mode}", excerpt(holds))))?;
        }
        Ok(claims)
    }

    fn claim(&self, stored: &StoredClaim, direction: Direction) -> Result<Claim> {
        let mut names = self.system.modes.iter().map(|mode| &mode.name);
        let Some(mode) = names.position(|name| *name == stored.mode) else {
            return reject(format!("the model has no mode {}", excerpt(&stored.mode)));
        };
        let holds = self.reader.literal(&stored.holds)?;
        if !matches!(holds.sign, Sign::Positive | Sign::Nonnegative) {
            return Err(Error::Malformed("a claim is `p >= 0` or `p > 0`".into()));
        }
        let rule = match &stored.cofactor {
            Some(cofactor) => Rule::Comparison(self.reader.polynomial(cofactor)?),
            None => Rule::Boundary,
        };
        Ok(Claim {
            alternative: stored.alternative,
            stage: stored.stage,
            ..Claim::new(mode, holds, rule, direction)
        })
    }

    fn discharge(&mut self, obligation: &Obligation) -> Result<()> {
        self.add_laws()?;
        let mut cells = OpenCells::new(&obligation.counterexamples, &mut self.conflicts);
        while let Some(cell) = cells.next(&self.conflicts, &self.atoms.deadline)? {
            if !(self.uses_ranges && ranges::exclude(&self.atoms, &cell)) {
                return reject(format!("nothing shows that {}", obligation.meaning));
            }
        }
        Ok(())
    }

    fn is_refuted(&mut self, literals: &[Literal]) -> Result<bool> {
        self.add_laws()?;
        Ok(self.conflicts.refute(literals).is_some())
    }

    fn add_laws(&mut self) -> Result<()> {
        self.check_deadline()?;
        while self.atoms_with_laws < self.atoms.count() {
            self.check_deadline()?;
            for law in laws(&mut self.atoms, self.atoms_with_laws) {
                self.conflicts.add(&law.conflict());
            }
            self.atoms_with_laws += 1;
        }
        Ok(())
    }
}
