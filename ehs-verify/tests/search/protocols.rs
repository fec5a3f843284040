//! Models of clocks and constant rates, and their twins with a bug.

use ehs_core::work::SECOND;
use ehs_core::{Deadline, Model};
use ehs_sim::Execution;
use ehs_verify::{Options, Verdict, Warning, verify};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{model, patient, proved};

fn text(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../models/controllers");
    std::fs::read_to_string(format!("{folder}/{name}.ehs")).unwrap()
}

fn with_runs() -> Options {
    Options {
        refute: true,
        ..patient()
    }
}

/// Polyhedra alone prove the model, and it is unsafe once `right` is replaced by `wrong`.
#[track_caller]
fn assert_decided(text: &str, right: &str, wrong: &str) {
    let text = match text.contains("automaton") {
        true => text.to_owned(),
        false => format!("automaton A {{ {text} }}"),
    };
    assert_eq!(
        proved(&Model::parse(&text).unwrap(), &patient()).method,
        "polyhedra"
    );
    let twin = Model::parse(&text.replace(right, wrong)).unwrap();
    let verdict = verify(&twin, &with_runs()).verdict;
    assert!(matches!(verdict, Verdict::Unsafe(_)), "{verdict:?}");
}

#[test]
fn fischers_protocol_for_all_delays() {
    assert_decided(&text("fischer4"), "write <= wait", "write <= 1.01*wait");
    assert_decided(&text("fischer2"), "> 1.9", "> 0.89");
}

#[test]
fn fischers_protocol_with_drifting_clocks() {
    for kind in ["input", "param"] {
        let drifting = format!("{kind} rate in [0.9, 1.1]; der(x) = rate;");
        let text = text("fischer4").replace("N = 4", "N = 2");
        let text =
            (text.replace("der(x) = 1;", &drifting)).replace("write <= wait", "11*write <= 9*wait");
        assert_decided(&text, "9*wait", "9.1*wait");
    }
}

#[test]
fn a_gate_closes_in_time_for_every_delay_below_the_bound() {
    assert_decided(&text("train_gate"), "49/5", "9.9");
}

#[test]
fn a_stopwatch_that_grows_without_end() {
    assert_decided(&text("burner"), "x >= 30", "x >= 25");
}

#[test]
fn counters_with_and_without_a_bound() {
    let unbounded = "var t, x; discrete n; der(t) = 1; der(x) = 1; domain x <= 3;
        init t == 0 && x == 0 && n == 0; safe 2*n <= t && t <= 3*n + 3;
        jump * -> * { guard x >= 2; x := 0; n := n + 1; }";
    assert_decided(unbounded, "3*n + 3", "2.9*n + 4");
    let bounded =
        "var x; discrete n; der(x) = 1; domain x <= 1; init x == 0 && n == 0; safe n <= 40;
        jump * -> * { guard x >= 1 && n < 40; x := 0; n := n + 1; }";
    assert_decided(bounded, "n < 40", "n <= 40");
}

#[test]
fn rates_that_read_a_discrete_variable() {
    let tank = "var h; discrete on; input d in [0.5, 1]; der(h) = 3*on - d; init h == 5 && on == 0;
        jump Tick every 0.5 { on := if h < 4 { 1 } else if h > 6 { 0 } else { on }; }
        safe h in [3.5, 7.25];";
    assert_decided(tank, "7.25", "7.2");
}

#[test]
fn a_round_robin_by_remainders() {
    let slots = "var q; discrete slot; der(q) = if slot == 0 { -3 } else { 1 }; safe q in [0, 3];
        init q == 3 && slot == 0; jump Tick every 1 { slot := (slot + 1) % 4; }";
    assert_decided(slots, "% 4", "% 5");
}

#[test]
fn abs_max_and_unequal() {
    let clocks = "var a, b, t; input p in [0.99, 1.01]; input q in [0.99, 1.01];
        der(a) = p; der(b) = q; der(t) = 1; domain t <= 10; init a == 0 && b == 0 && t == 0;
        jump * -> * { guard t >= 5; t := 0; a := max(a, b); b := max(a, b); }
        safe abs(a - b) <= 0.2;";
    assert_decided(clocks, "0.2;", "0.19;");
    let counters = "var x[2]; discrete at[2], lock; der(x) = 1; safe at[0] != 3 || at[1] != 3;
        init lock == 0 && all(i in 0..2, x[i] == 0 && at[i] == 0);
        domain all(i in 0..2, at[i] == 1 => x[i] <= 1);
        for i in 0..2 {
            jump * -> * { guard at[i] == 0 && lock == 0; at[i] := 1; x[i] := 0; }
            jump * -> * { guard at[i] == 1; at[i] := 2; x[i] := 0; lock := i + 1; }
            jump * -> * { guard at[i] == 2 && x[i] > 1; at[i] := if lock != i + 1 { 0 } else { 3 }; }
            jump * -> * { guard at[i] == 3; at[i] := 0; lock := 0; }
        }";
    assert_decided(counters, "x[i] > 1", "x[i] > 0.9");
}

#[test]
fn a_run_that_just_touches_the_unsafe_set() {
    let relay = "var x, t; discrete n; der(x) = 3; der(t) = 1; init x == 0 && t == 0 && n == 0;
        jump * -> * { guard x >= 1; x := 0; n := n + 1; } unsafe n >= 4 && 3*t < 4;";
    assert_decided(relay, "3*t < 4", "3*t <= 4");
}

#[test]
fn an_exact_run_must_keep_to_every_set() {
    let body = "var x, t; input u in [1, 3]; param k in [0, 1]; der(x) = u; der(t) = 1;
        domain x <= 0.25 || x >= 0.25; init x == 0 && t == 0; unsafe x >= 2 && 3*t <= 1 && k >= 1;
        jump * -> * { guard x >= 1; x := *; reset next(x) <= x + 1; }";
    let mut run = Execution::new(0, vec![0.0; 2], vec![1.0]);
    run.push(1.0 / 3.0, &[3.0], Some(0), vec![2.0, 0.0]);
    run.push(0.0, &[3.0], None, vec![0.0; 2]);
    let is_run = |body: &str| ehs_reach::confirm(&run, &model(body), &Deadline::never()).is_some();
    assert!(is_run(body));
    let changes = [
        ("[1, 3]", "[1, 3 - 1e-20]"),
        ("[0, 1]", "[0, 1 - 1e-20]"),
        ("x <= 0.25 || x >= 0.25", "x != 0.25"),
        ("x >= 0.25", "x >= 0.25 + 1e-20"),
        ("x >= 0.25", "x >= 0.25 && x < 2"),
        ("x <= 0.25 || x >= 0.25", "(x - 0.3)^2 > 0"),
        ("x == 0", "x == -1e-20"),
        ("x >= 1", "x > 1"),
        ("<= x + 1", "< x + 1"),
        ("3*t <= 1", "3*t < 1"),
        ("der(x) = u", "der(x) = u - 1e-20*t"),
    ];
    for (from, to) in changes {
        assert!(!is_run(&body.replace(from, to)), "{to}");
    }
}

const PENDULUM: &str = "var x, y, u, v; der(x) = 1; der(y) = 1; der(u) = v;
    mode A { der(v) = -sin(u) - v; domain x <= 2; init x == 0 && y == 0 && u == 1 && v == 0; }
    mode B { der(v) = -sin(u) - v; domain x <= 3; }
    mode Late { der(v) = 1; }
    jump A -> B { guard u <= 1; x := 0; }
    jump B -> A { x := 0; y := 0; }
    jump B -> Late { guard y > 5; }";

#[test]
fn the_clocks_of_a_model_with_other_variables() {
    assert_decided(
        &PENDULUM.replace("der(v) = 1;", "der(v) = 1; unsafe true;"),
        "y > 5",
        "y > 4.9",
    );
    let proof = proved(
        &model(&format!("{PENDULUM} safe v^2/2 - cos(u) <= 0;")),
        &patient(),
    );
    assert!(proof.method.starts_with("polyhedra; "), "{}", proof.method);
}

#[test]
fn a_mode_that_only_a_race_enters_is_not_called_unreachable() {
    let race = "var x, y; der(x) = 1; der(y) = 1; safe x <= y;
        mode A { init x == 0 && y == 0; } mode B {} mode Rare {} mode Never {}
        jump A -> B { x := 0; }
        jump B -> Rare { guard y - x in [7, 7.000001]; }
        jump B -> Never { guard y < x; }";
    let warnings = verify(&model(race), &patient()).warnings;
    assert_eq!(warnings, [Warning::NeverEntered(vec![3])]);
}

/// Three modes and two clocks, with strict and weak guards.
fn random_timed_automaton(random: &mut Xoshiro256PlusPlus) -> String {
    let mut pick = |all: &[&'static str]| all[random.next_u64() as usize % all.len()];
    let mut body = "var x, y; der(x) = 1; der(y) = 1;".to_owned();
    let sets = [
        "init x == 0 && y == 0",
        "safe true",
        "unsafe y - x > 1 && x < 1",
    ];
    for (mode, set) in ["A", "B", "C"].into_iter().zip(sets) {
        let domain = pick(&["true", "x <= 2", "y <= 3", "x < 3"]);
        body += &format!("mode {mode} {{ domain {domain}; {set}; }}");
    }
    for ends in ["A -> B", "B -> A", "B -> B", "B -> C", "C -> A"] {
        let [first, second] = ["x", "y"].map(|clock| {
            format!(
                "{clock} {} {}",
                pick(&["<", "<=", ">", ">=", "!="]),
                pick(&["1", "2", "3"])
            )
        });
        let resets = pick(&["", "x := 0;", "y := 0;", "x := 0; y := 0;"]);
        body += &format!("jump {ends} {{ guard {first} && {second}; {resets} }}");
    }
    body
}

#[test]
fn random_timed_automata_are_decided() {
    let (mut random, mut counts) = (Xoshiro256PlusPlus::seed_from_u64(0), [0, 0]);
    let options = Options {
        budget: SECOND,
        ..with_runs()
    };
    for _ in 0..100 {
        let body = random_timed_automaton(&mut random);
        match verify(&model(&body), &options).verdict {
            Verdict::Safe(_) => counts[0] += 1,
            Verdict::Unsafe(_) => counts[1] += 1,
            Verdict::Unknown(unknown) => panic!("{body}\n{}", unknown.reason),
        }
    }
    assert!(counts.iter().all(|&count| count >= 5), "{counts:?}");
}
