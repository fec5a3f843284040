use std::sync::Mutex;

use ehs_check::Direction;
use ehs_core::work::SECOND;
use ehs_sim::Execution;

use super::*;
use crate::invariants::tests::{checked, proof_by, with_search};

const BURNER: &str = "var x, t, z; der(x) = 1; der(t) = 1; safe t >= 60 => 20*z <= t;
    mode Leak { der(z) = 1; domain x <= 1; init x == 0 && t == 0 && z == 0; }
    mode Tight { der(z) = 0; }
    jump Leak -> Tight { x := 0; } jump Tight -> Leak { guard x >= 30; x := 0; }";

/// Whether one kind of tree proves a model, with a certificate that is accepted.
fn is_proved_by(direction: Direction, delay: Option<usize>, body: &str) -> bool {
    with_search(body, |search| {
        let allowance = Allowance {
            fixed: SECOND / 20,
            for_state: 0,
        };
        let portfolio = Portfolio::new(&[direction], &[delay], allowance);
        let is_safe = decide(search, &bad_sets(search.system), portfolio);
        is_safe && checked(search).0 == METHOD
    })
}

#[test]
fn a_backward_tree_and_a_widened_one_each_give_a_certificate() {
    assert!(is_proved_by(Backward, None, BURNER));
    assert!(is_proved_by(Forward, Some(0), BURNER));
    for (direction, delay) in [Forward, Backward]
        .into_iter()
        .flat_map(|it| DELAYS.map(|delay| (it, delay)))
    {
        assert!(!is_proved_by(direction, delay, &BURNER.replace("30", "25")));
    }
}

#[test]
fn labels_leave_out_what_safety_does_not_need() {
    let body = "var x, y, idle; der(x) = 1; der(y) = 1; der(idle) = 1;
        mode A { domain x <= 2; init x == 0 && y == 0 && idle == 0; safe y <= 3; } mode B {}
        jump A -> B { guard x >= 1; } jump B -> A { x := 0; y := 0; }";
    let (_, invariant) = proof_by(&Polyhedra::Brief, body).unwrap();
    assert_eq!(invariant, "x - y >= -1");
}

#[test]
fn a_path_gives_exact_times_away_from_the_borders() {
    static RUNS: Mutex<Vec<Execution>> = Mutex::new(Vec::new());
    let body = "var x, y; der(x) = 1; der(y) = 1;
        mode A { init x == 0 && y == 0; } mode B { unsafe x == 2 && y > 9 && y < 9.002; }
        jump A -> B { x := 0; }";
    for direction in [Forward, Backward] {
        with_search(body, |search| {
            search.confirm = Some(&|run, _| {
                RUNS.lock().unwrap().push(run.clone());
                None
            });
            let portfolio = Portfolio::new(&[direction], &[None], brief(1));
            assert!(!decide(search, &bad_sets(search.system), portfolio));
        });
        let run = RUNS.lock().unwrap().pop().unwrap();
        let phases = Vec::from_iter(run.phases.iter().map(|it| (it.duration, it.jump)));
        assert_eq!(phases, [(7.001, Some(0)), (2.0, None)]);
    }
}

#[test]
fn it_does_not_apply_without_jumps_or_clocks() {
    let bodies = [
        "var t; der(t) = 1; init t == 0; safe t >= 0;",
        "var x; der(x) = -x; init x == 1; safe x >= 0; jump * -> * { x := 1; }",
    ];
    for body in bodies {
        assert!(!with_search(body, |search| Polyhedra::Brief.applies(search, false)));
    }
}
