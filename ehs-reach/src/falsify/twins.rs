//! Controllers that are safe but for one small mistake. Each must be refuted within a budget of work,
//! and the same controller without the mistake must not.

use ehs_core::work::SECOND;
use ehs_core::{Deadline, Model};
use ehs_sim::Execution;

use crate::{Falsifier, RunGoal, replay};

fn search(body: &str, budget: u64) -> Option<Execution> {
    let model = Model::parse(&format!("automaton A {{ {body} }}")).unwrap();
    let deadline = Deadline::new(budget);
    let mut search = Falsifier::new(&model, RunGoal::Unsafe, &deadline);
    let run = deadline.limit(0..).find_map(|_| search.round())?.run;
    assert!(replay(&model, RunGoal::Unsafe, &run).is_ok(), "{body}");
    Some(run)
}

#[track_caller]
fn refuted(body: &str) -> Execution {
    search(body, SECOND / 2).unwrap_or_else(|| panic!("no run was found: {body}"))
}

#[track_caller]
fn twin(body: &str, right: &str, wrong: &str) -> Execution {
    assert!(body.contains(right));
    assert_eq!(search(body, SECOND / 10), None);
    refuted(&body.replace(right, wrong))
}

#[test]
fn a_guard_that_counts_on_better_brakes_gets_values_for_its_parameters() {
    let car = "var x, v, c; discrete a; param A, B, M, S, ep;
        assume A > 0 && B > 0 && M >= B && ep > 0;
        der(x) = v; der(v) = a; der(c) = 1; domain v >= 0 && c <= ep;
        init x + v^2/(2*B) <= S && a == -B && c == 0; safe x <= S;
        jump Go: * -> * {
            guard x + v^2/(2*B) + (A/B + 1)*(A/2*ep^2 + ep*v) <= S;
            reset -M <= next(a) <= A; c := 0;
        }
        jump Brake: * -> * { reset -M <= next(a) <= -B; c := 0; }";
    let run = twin(car, "guard x + v^2/(2*B)", "guard x + v^2/(2.2*B)");
    let [a, b, m, s, ep] = run.parameters[..] else {
        panic!("{run:?}");
    };
    assert!(a > 0.0 && b > 0.0 && m >= b && ep > 0.0 && run.end()[0] > s);
}

#[test]
fn a_switch_that_is_allowed_on_a_slightly_wider_range() {
    let oscillator = "var x, y; discrete w, d, c; param b; assume b^2 >= 1/3;
        der(x) = y; der(y) = -w^2*x - 2*d*w*y;
        init w >= 0 && d >= 0 && w^2*x^2 + y^2 <= c; safe w^2*x^2 + y^2 <= c;
        jump * -> * { guard x == y*b; w := w/2; d := 2*d; c := c*(w^2/4 + 1)/(w^2/2 + 1); }";
    twin(oscillator, "1/3", "1/4");
}

#[test]
fn a_reset_that_is_wrong_on_a_border_alone() {
    let car = "discrete a; var v, x; param S, B, A; assume A > 0 && B > 0;
        let stop = x + v^2/(2*B);
        der(x) = v; der(v) = a; domain v >= 0; safe x <= S;
        mode Near { domain stop <= S; init stop < S && a == -B; }
        mode Far { domain stop >= S; }
        jump * -> Near { reset next(a) == -B || (stop < S && next(a) == A); }
        jump * -> Far { reset next(a) == -B || (stop < S && next(a) == A); }";
    twin(car, "(stop < S", "(stop <= S");
}

#[test]
fn a_period_that_is_too_long_shows_after_a_hundred_ticks() {
    let ticking = "discrete open; var h; der(h) = 0.7*open - 0.0897*sqrt(h); domain h >= 0;
        init h == 31 && open == 1; safe h in [30, 60];
        jump Sample every 1 { open := if h >= 59 { 0 } else if h <= 31 { 1 } else { open }; }";
    assert!(twin(ticking, "every 1", "every 5").phases.len() > 90);
    let counting = "var x; discrete n; der(x) = 1; domain x <= 1; init x == 0 && n == 0;
        safe n <= 200; jump * -> * { guard x >= 1 && n <= 200; x := 0; n := n + 1; }";
    assert_eq!(refuted(counting).phases.len(), 202);
}

/// One of its trials has a step that the simulator could shorten without end.
#[test]
fn the_search_ends_on_a_guard_that_is_lost_in_rounding() {
    let flight = "var x, y, th; var vo, vi;
        let I = vi*sin(th)*x - (vi*cos(th) - vo)*y > vo + vi;
        let J = vi*sin(th)*x - vi*cos(th)*y + vo*vi*cos(th) > vo*vi + vi;
        der(vo) = 0; der(vi) = 0; safe x^2 + y^2 > 0;
        mode Straight {
            der(x) = vi*cos(th) - vo; der(y) = vi*sin(th); der(th) = 0;
            init vo > 0 && vi > 0 && I;
        }
        mode Turn {
            der(x) = vi*cos(th) - vo + y; der(y) = vi*sin(th) - x; der(th) = -1;
            init vo > 0 && vi > 0 && J;
        }
        jump Straight -> Straight { guard I; } jump Turn -> Straight { guard I; }
        jump Straight -> Turn { guard I; } jump Turn -> Turn { guard I; }";
    search(flight, 3 * SECOND / 4);
}

#[test]
fn a_run_is_validated_in_the_disjunct_that_it_is_in() {
    let start = refuted("var x; der(x) = 0; init x == 2 || x == -3; safe x >= 0;");
    assert_eq!(start.start, [-3.0]);
    let reset = refuted(
        "var x; der(x) = 0; init x == 0; safe x >= 0;
         jump * -> * { reset next(x) in [1, 2] || next(x) == -3; }",
    );
    assert_eq!(reset.end(), [-3.0]);
}
