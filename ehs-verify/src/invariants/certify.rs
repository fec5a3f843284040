//! From the lemmas and the log to a certificate that holds only what is needed.

use ehs_check::certificate::{
    self, Conflict, Multiple, StoredClaim, StoredEnclosure, StoredLemma, Sum,
};
use ehs_check::{Atoms, Certificate, Claim, Condition, Direction, Enclosure, Literal, Rule};
use ehs_core::{Deadline, Formula, Polynomial, Rational};

use super::search::{Lemma, ProofSearch, proved_by};
use super::writer::Writer;
use crate::outcome::Proof;
use crate::prover::literals;
use crate::prover::log::{Justification, WeightedSos};
use crate::{algebra, tuning};

/// A certificate that the lemmas imply these formulas, each in its mode, and if `safe` that they
/// exclude the bad states. The checker has yet to see it. `None` if that is not done by `clock`.
pub(crate) fn certify(
    search: &mut ProofSearch,
    safe: bool,
    implied: &[(usize, Formula)],
    clock: &Deadline,
) -> Option<Proof> {
    search.prover.atoms.set_deadline(clock);
    let modes = search.system.modes.iter().filter(|_| safe);
    let mut excluded = Vec::from_iter(modes.map(|mode| mode.bad.clone()).enumerate());
    for (mode, formula) in implied {
        excluded.push((*mode, search.lift(formula)?.negated()));
    }
    let lemmas = needed_lemmas(search, 0, &excluded, &clock.within(tuning::PRUNING_BUDGET));
    let causes = causes(search, &lemmas, 0, &excluded)?;
    let mut methods: Vec<&str> = Vec::new();
    for lemma in &lemmas {
        for method in lemma.method.split("; ") {
            methods.extend((!methods.contains(&method)).then_some(method));
        }
    }
    if methods.is_empty() {
        methods.push("the domain alone");
    }
    let indexed = Vec::from_iter(lemmas.iter().map(|it| ehs_check::Lemma::new(&it.claims)));
    let invariant = |mode| invariant(&search.prover.atoms, &indexed, mode);
    Some(Proof {
        invariant: (0..search.model.modes.len()).map(invariant).collect(),
        described: Vec::new(),
        method: methods.join("; "),
        certificate: write(search, &lemmas, causes)?,
    })
}

/// The log's entries that close the obligations of the lemmas from `first` on, and exclude the sets.
fn causes(
    search: &mut ProofSearch,
    lemmas: &[Lemma],
    first: usize,
    excluded: &[(usize, Condition)],
) -> Option<Vec<usize>> {
    let (system, atoms) = (search.system, &mut search.prover.atoms);
    let (mut causes, deadline, log) =
        (Vec::new(), atoms.deadline().clone(), &mut search.prover.log);
    let mut close = |set: &Condition| log.closes(set, &deadline).ok().map(|it| causes.extend(it));
    let proved = proved_by(lemmas);
    for (mode, set) in excluded {
        close(&Condition::all([system.known(&proved, *mode), set.clone()]))?;
    }
    let mut proved = proved_by(&lemmas[..first]);
    for Lemma { claims, .. } in &lemmas[first..] {
        let lemma = ehs_check::Lemma::new(claims);
        for index in 0..claims.len() {
            for obligation in system.obligations(atoms, &proved, &lemma, index).ok()? {
                close(&obligation.counterexamples)?;
            }
        }
        // The checker takes all the excluded states for bad.
        if claims.iter().any(|it| it.direction == Direction::Backward) {
            for (mode, set) in excluded {
                let outside = lemma.holding(*mode).negated();
                close(&Condition::all([
                    system.known(&proved, *mode),
                    set.clone(),
                    outside,
                ]))?;
            }
        }
        proved.add(claims);
    }
    Some(causes)
}

/// Drops lemmas, and then single claims, from the last back to the `first`, while the sets are still
/// excluded.
pub(super) fn needed_lemmas(
    search: &mut ProofSearch,
    first: usize,
    excluded: &[(usize, Condition)],
    clock: &Deadline,
) -> Vec<Lemma> {
    let mut lemmas = search.lemmas.clone();
    for position in (first..lemmas.len()).rev() {
        let count = lemmas[position].claims.len();
        let is_either_or = lemmas[position].claims.iter().any(|it| it.alternative > 0);
        let is_pruned = count > 1 && !(is_either_or && count > tuning::PRUNED_EITHER_OR);
        let singles = (0..count).rev().filter(|_| is_pruned).map(Some);
        for single in std::iter::once(None).chain(singles) {
            let claims = &lemmas[position].claims;
            if single.is_none_or(|index| index < claims.len()) && !clock.is_over() {
                let dropped = single.map_or((0..count).collect(), |it| search.copies(claims, it));
                let mut fewer = lemmas.clone();
                for index in dropped.into_iter().rev() {
                    fewer[position].claims.remove(index);
                }
                if causes(search, &fewer, position, excluded).is_some() {
                    lemmas = fewer;
                }
            }
        }
        lemmas.retain(|lemma| !lemma.claims.is_empty());
    }
    lemmas
}

/// The lemmas as one formula. The states outside a backward lemma never become bad, so they belong
/// to the invariant whatever later lemmas say.
pub(super) fn invariant(atoms: &Atoms, lemmas: &[ehs_check::Lemma], mode: usize) -> Formula {
    let conjunction = |claims: &[&Claim]| match literals::merged(&Vec::from_iter(
        claims.iter().map(|claim| claim.literal()),
    )) {
        Some(all) => Formula::all(all.into_iter().map(|it| readable(atoms, it))),
        None => Formula::False,
    };
    let direction = |lemma: &ehs_check::Lemma| lemma.claims[0].direction;
    let stretches = lemmas.chunk_by(|a, b| direction(a) == direction(b));
    stretches.rfold(Formula::True, |later, stretch| {
        let (mut certain, mut either_or) = (Vec::new(), Formula::True);
        for lemma in stretch {
            match &lemma.alternatives(mode)[..] {
                [only] => certain.extend_from_slice(only),
                several => {
                    either_or =
                        either_or & factored(several.iter().map(|it| conjunction(it)).collect())
                }
            }
        }
        let all = conjunction(&certain) & either_or;
        match direction(&stretch[0]) {
            Direction::Forward => all & later,
            Direction::Backward => all.negated() | later,
        }
    })
}

/// A literal with a positive leading term on the left, and its constant on the right.
pub(super) fn readable(atoms: &Atoms, Literal { polynomial, sign }: Literal) -> Formula {
    let (polynomial, op) = match algebra::leads_negative(&polynomial) {
        true => (-polynomial, sign.op().mirrored()),
        false => (polynomial, sign.op()),
    };
    let (left, constant) = algebra::split_constant(&polynomial);
    Formula::compare(atoms.to_term(&left), op, -constant)
}

/// The disjunction, with the conjuncts that all its parts share written once.
fn factored(mut parts: Vec<Formula>) -> Formula {
    parts.retain(|it| *it != Formula::False);
    let Some(first) = parts.first() else {
        return Formula::False;
    };
    let is_shared = |it: &Formula| parts.iter().all(|part| part.conjuncts().contains(it));
    let shared = first.filter_conjuncts(is_shared);
    let rest = |part: &Formula| part.filter_conjuncts(|it| !shared.conjuncts().contains(it));
    shared.clone() & Formula::any(parts.iter().map(rest))
}

fn write(search: &mut ProofSearch, lemmas: &[Lemma], causes: Vec<usize>) -> Option<Certificate> {
    let (atoms, entries) = (&mut search.prover.atoms, search.prover.log.support(causes));
    let mut enclosures: Vec<(Polynomial, &Enclosure)> = Vec::new();
    for entry in &entries {
        if let Justification::Enclosure(it) = &entry.reason
            && enclosures.iter().all(|(_, other)| **other != **it)
        {
            enclosures.push((atoms.apply(it.operation, it.argument.clone()).ok()?, it));
        }
    }
    let (mut writer, mut stored) = (Writer::new(search.model, atoms), Certificate::default());
    for Lemma { claims, .. } in lemmas {
        let write = |claim: &Claim| StoredClaim {
            mode: search.model.modes[claim.mode].name.clone(),
            holds: writer.literal(&claim.literal()),
            cofactor: match &claim.rule {
                Rule::Boundary => None,
                Rule::Comparison(cofactor) => Some(writer.polynomial(cofactor)),
            },
            alternative: claim.alternative,
            stage: claim.stage,
        };
        let (direction, claims) = (claims[0].direction, claims.iter().map(write).collect());
        stored.lemmas.push(StoredLemma { direction, claims });
    }
    for (term, enclosure) in enclosures {
        let end = |end: &Option<Rational>| end.as_ref().map(Writer::number);
        stored.enclosures.push(StoredEnclosure {
            term: writer.polynomial(&term),
            argument: [end(&enclosure.from), end(&enclosure.to)],
            near: enclosure.near.iter().map(Writer::number).collect(),
            remainder: [end(&enclosure.low), end(&enclosure.high)],
        });
    }
    for entry in entries {
        let sum = match &entry.reason {
            Justification::Law | Justification::Enclosure(_) => continue,
            Justification::Monotonicity(combination) => {
                let text = writer.polynomial(combination);
                if !stored.monotonicity.contains(&text) {
                    stored.monotonicity.push(text);
                }
                continue;
            }
            Justification::Earlier(_) => None,
            Justification::Sum(squares, others) => Some(write_sum(&mut writer, squares, others)),
        };
        let given = entry.given.iter().map(|it| writer.literal(it)).collect();
        stored.conflicts.push(Conflict { given, sum });
    }
    (stored.version, stored.terms) = (stored.least_version(), writer.into_terms());
    Some(stored)
}

fn write_sum(
    writer: &mut Writer,
    squares: &[WeightedSos],
    multiples: &[(usize, Polynomial)],
) -> Sum {
    let row = |row: &Vec<Rational>| row.iter().map(Writer::number).collect();
    let write = |it: &WeightedSos| certificate::Squares {
        factors: it.factors.clone(),
        basis: it.basis.iter().map(|p| writer.polynomial(p)).collect(),
        gram: it.gram.iter().map(row).collect(),
    };
    let squares = squares.iter().map(write).collect();
    let write = |(of, by): &(usize, Polynomial)| Multiple {
        of: *of,
        by: writer.polynomial(by),
    };
    let multiples = multiples.iter().map(write).collect();
    Sum { squares, multiples }
}
