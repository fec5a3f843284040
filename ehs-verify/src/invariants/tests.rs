//! What the tests of all strategies share, and those of the schedule and of the certificate.

use ehs_check::LiftedModel;
use ehs_core::print::Dialect;
use ehs_core::{Deadline, Lowered, Model};

use super::certify::certify;
use super::search::ProofSearch;
use super::strategies::prove_safety;
use super::strategy::{Safety, Schedule, Strategy};
use crate::options::Options;

/// Runs `test` on a new search, with one thread and no deadline, of the model with this body.
pub(super) fn with_search<T>(body: &str, test: impl FnOnce(&mut ProofSearch) -> T) -> T {
    let mut model = Model::parse(&format!("automaton A {{ {body} }}")).unwrap();
    // A search names the clocks of ticks, which only the lowered model has.
    if model.jumps.iter().any(|jump| jump.period.is_some()) {
        let lowered = Lowered::for_proof(&model, &Deadline::never());
        model = lowered.unwrap().model;
    }
    let (system, atoms) = LiftedModel::new(&model).unwrap();
    let options = Options {
        threads: Some(1),
        ..Options::default()
    };
    test(&mut ProofSearch::new(
        &model,
        (&system, atoms),
        &options,
        Deadline::never(),
    ))
}

/// The method and the first mode's invariant, once the checker has accepted the lemmas.
pub(super) fn checked(search: &mut ProofSearch) -> (String, String) {
    let proof = certify(search, true, &[], &Deadline::never()).expect("a certificate");
    assert_eq!(ehs_check::check(search.model, &proof.certificate), Ok(()));
    (proof.method, search.model.formula(&proof.invariant[0]))
}

/// The same for what one strategy proves alone, or `None` if that is not safety.
pub(super) fn proof_by(strategy: &dyn Strategy, body: &str) -> Option<(String, String)> {
    with_search(body, |search| {
        let is_safe = match strategy.run(search) {
            Safety::Unchecked => search.is_safe(),
            known => known == Safety::Proved,
        };
        is_safe.then(|| checked(search))
    })
}

const DECAY: &str = "var x; mode m { der(x) = -x; init x == 1; safe x >= 0; }";

/// Reports its name, and answers as it is told.
struct Scripted(&'static str, Safety);

impl Strategy for Scripted {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let name = if search.is_over() { "no time" } else { self.0 };
        search.report(name);
        self.1
    }
}

#[test]
fn a_schedule_shares_out_time_and_ends_at_the_first_proof() {
    let schedule = Schedule(&[
        (&Scripted("starved", Safety::Open), 0.0),
        (&Scripted("too weak", Safety::Unchecked), 0.5),
        (&Scripted("enough", Safety::Proved), 0.5),
        (&Scripted("needless", Safety::Open), 1.0),
    ]);
    with_search(DECAY, |search| {
        assert_eq!(schedule.run(search), Safety::Proved);
        assert_eq!(search.tried, ["no time", "too weak", "enough"]);
    });
}

#[test]
fn the_certificate_leaves_out_needless_lemmas() {
    let body = "var x, y; mode m { der(x) = -x; der(y) = x; init x == 1 && y == 0; invariant y >= 0 && x >= 0; safe x >= 0; }";
    with_search(body, |search| {
        assert!(prove_safety(search));
        assert_eq!(search.proved.len(), 2);
        assert_eq!(checked(search).1, "x >= 0");
    });
}
