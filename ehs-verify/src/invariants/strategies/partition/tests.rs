use super::Partitioned;
use super::cases::{Partition, SplitBy};
use crate::invariants::strategies::backward::BackwardBounds;
use crate::invariants::strategies::signs::ModelSigns;
use crate::invariants::strategies::{IN_CASES, POLYHEDRA_IN_CASES};
use crate::invariants::strategy::{Safety, Schedule, Strategy};
use crate::invariants::tests::{proof_by, with_search};

const OUTWARD: &str = "var x; discrete k; param u; assume u > 0; der(x) = k;
    init x > 0 && k == u; safe x != 0; jump Main -> Main { x := -x; k := -k; }";

fn copies(body: &str, split_by: SplitBy) -> Option<usize> {
    with_search(body, |search| Partition::new(search, split_by)).map(|it| it.copies.len())
}

#[test]
fn each_value_of_a_discrete_variable_has_its_own_claims() {
    let (method, invariant) = proof_by(&Partitioned(&ModelSigns), OUTWARD).unwrap();
    assert_eq!(method, "cases of discrete variables; simple bounds");
    assert_eq!(invariant, "(k - u == 0 && x > 0) || (k + u == 0 && x < 0)");
}

#[test]
fn lemmas_that_do_not_prove_safety_are_not_kept() {
    with_search(&OUTWARD.replace("x := -x;", ""), |search| {
        assert_eq!(Partitioned(&ModelSigns).run(search), Safety::Open);
        assert!(search.lemmas.is_empty());
    });
}

#[test]
fn a_variable_may_be_chosen_within_bounds() {
    let body = "var x; discrete k; der(x) = k; init x > 0 && k in [1, 2]; safe x != 0;
        jump Main -> Main { reset next(k) <= -1; x := -1; }
        jump Main -> Main { reset 2*next(k) == 3; x := 1; }";
    assert_eq!(copies(body, SplitBy::Values), Some(3));
    assert!(proof_by(&Partitioned(&ModelSigns), body).is_some());
}

#[test]
fn a_counter_is_left_out_unless_it_is_bounded() {
    let with = |guard| {
        format!("{OUTWARD} discrete n; init n == 0; jump Main -> Main {{ {guard} n := n + 1; }}")
    };
    let one_start = |body: String| {
        body.replace("init n == 0;", "")
            .replace("k == u", "k == u && n == 0")
    };
    assert_eq!(copies(&one_start(with("")), SplitBy::Values), Some(2));
    assert_eq!(
        copies(&one_start(with("guard n < 2;")), SplitBy::Values),
        Some(6)
    );
}

#[test]
fn a_model_with_nothing_to_split_has_no_partition() {
    let held =
        "var x; discrete u; der(x) = u; init x == 1; safe x <= 2; jump Main -> Main { u := -x; }";
    assert_eq!(copies(held, SplitBy::ValuesAndDisjuncts), None);
}

#[test]
fn the_values_make_rates_constant() {
    // The water-level monitor of Alur et al. (1995), with its four modes as a variable.
    let tank = "var y, x; discrete state, rate; der(y) = rate; der(x) = 1;
        init y == 1 && x == 0 && state == 0 && rate == 1; safe y in [1, 12];
        domain (state == 0 => y <= 10) && (state == 2 => y >= 5) && (state == 1 || state == 3 => x <= 2);
        jump Main -> Main { guard state == 0 && y == 10; x := 0; state := 1; }
        jump Main -> Main { guard state == 1 && x == 2; state := 2; rate := -2; }
        jump Main -> Main { guard state == 2 && y == 5; x := 0; state := 3; }
        jump Main -> Main { guard state == 3 && x == 2; state := 0; rate := 1; }";
    assert!(proof_by(&POLYHEDRA_IN_CASES, tank).is_some());
    assert!(proof_by(&POLYHEDRA_IN_CASES, &tank.replace("12]", "11.9]")).is_none());
}

#[test]
fn so_do_the_values_of_functions_of_them() {
    let gears = "var v, t; discrete gear; der(v) = 6/gear; der(t) = 1; domain t <= 1;
        init v == 0 && t == 0 && gear == 1; safe v <= 11;
        jump Main -> Main { guard t == 1 && gear < 3; gear := gear + 1; t := 0; }";
    with_search(gears, |search| {
        let partition = Partition::new(search, SplitBy::Values).unwrap();
        let rate = |it: &super::cases::GroupCopy| {
            it.for_flows
                .with_values(&search.system.modes[0].flow[0])
                .as_constant()
        };
        assert!(
            partition
                .copies
                .iter()
                .map(rate)
                .eq([6, 3, 2].map(|it| Some(it.into())))
        );
    });
    assert!(proof_by(&POLYHEDRA_IN_CASES, gears).is_some());
}

#[test]
fn each_side_of_an_abs_in_a_reset_has_its_own_claims() {
    let braking = "var x, v; discrete obstacle, way; der(x) = way*v; der(v) = -1; domain v >= 0;
        init way^2 <= 1 && abs(x - obstacle) > v^2/2; safe x != obstacle;
        jump Main -> Main { reset abs(x - next(obstacle)) > next(v)^2/2; }";
    let (method, _) = proof_by(&Partitioned(&ModelSigns), braking).unwrap();
    assert!(method.contains("cases of disjunctions"), "{method}");
}

#[test]
fn modes_that_slide_are_copied_together() {
    let body = format!("{OUTWARD} var y; der(y) = -sign(y);");
    let body = body.replace("der(x) = k;", "der(x) = k*(if y > 0 { 2 } else { 1 });");
    let model = ehs_core::Model::parse(&format!("automaton A {{ {body} }}")).unwrap();
    let options = crate::Options {
        threads: Some(1),
        refute: false,
        ..Default::default()
    };
    let verdict = crate::verify(&model, &options).verdict;
    assert!(matches!(verdict, crate::Verdict::Safe(_)), "{verdict:?}");
}

#[test]
fn backward_lemmas_are_merged_too() {
    const BOTH_WAYS: Schedule = Schedule(&[(&BackwardBounds, 0.5), (&ModelSigns, 1.0)]);
    let inward = "var x; discrete k; der(x) = k*(1 + x^2); init k == 1 && x^2 <= 1;
        safe k*x >= -2; jump Main -> Main { x := -x; k := -k; }";
    assert!(proof_by(&Partitioned(&BOTH_WAYS), inward).is_some());
}

#[test]
fn a_hint_about_values_is_proved_in_their_cases() {
    let body = "var x, t; discrete way; der(x) = way*2*t; der(t) = 1; domain t <= 1;
        init x == 0 && t == 0 && way == 1;
        invariant (way == 1 => x == t^2) && (way == -1 => x == 1 - t^2);
        jump Main -> Main { guard t == 1; way := -way; t := 0; }";
    with_search(body, |search| {
        Partitioned(&IN_CASES).run(search);
        assert!(search.implies(0, &search.model.modes[0].invariant));
    });
}
