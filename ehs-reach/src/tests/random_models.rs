//! Every run that the simulator samples from a random model must lie in its flowpipe.
//!
//! The samples favour the corners of the initial set, which mostly end on the sides of the final
//! box. Half of the flowpipes are coarse, so that what each remainder stands for is far above the
//! simulator's error: without the remainder of the series in time, or that of the Taylor
//! models, this test fails.

use ehs_core::{Interval, Model, Symbol, Term, rational};
use ehs_sim::Stop;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::evaluate::coordinate;
use crate::explore::Exploration;
use crate::flow::Findings;
use crate::system::ExtendedSystem;
use crate::tuning::Precision;

pub(super) const UNTIL: f64 = 1.5;
const MAX_JUMPS: usize = 2;
/// These are bounded in the coarse flowpipes.
const TERMS: [&str; 2] = ["abs(x - y)", "x*sin(y)"];
/// The simulator's error.
const SLACK: f64 = 1e-9;

fn number(range: std::ops::RangeInclusive<i32>) -> impl Strategy<Value = f64> {
    range.prop_map(|tenths| f64::from(tenths) / 10.0)
}

/// A sum of terms that have a value everywhere and grow slowly.
fn term(is_smooth: bool) -> impl Strategy<Value = String> {
    const SHAPES: [&str; 18] = [
        "1",
        "A",
        "k*A",
        "sin(2*A)",
        "cos(A*B)",
        "A*cos(B)",
        "exp(-A^2)",
        "ln(2 + sin(A))",
        "A/(1 + B^2)",
        "sqrt(1 + A^2)",
        "tanh(A - B)",
        "atan(A)",
        "(2 + cos(A))^(1/3)",
        "asin(sin(A)/2)",
        "abs(A)",
        "min(A, B)",
        "sqrt(abs(A) + 0.01)",
        "u*cos(A)",
    ];
    let shapes = &SHAPES[..if is_smooth { 14 } else { 18 }];
    let summand = (
        number(-15..=15),
        select(shapes),
        select(&["x", "y"][..]),
        select(&["x", "y"][..]),
    );
    let summand = summand.prop_map(|(scale, shape, a, b)| {
        format!("({scale})*{}", shape.replace('A', a).replace('B', b))
    });
    prop::collection::vec(summand, 1..=3).prop_map(|summands| summands.join(" + "))
}

/// A mode, and a jump from it whose guard is a side of the domain, or lies inside it.
fn mode(name: &'static str, is_smooth: bool) -> impl Strategy<Value = String> {
    let surface = (
        select(&["x", "y", "-x", "y - sin(x)", "x^2 + y^2 - 1", "x*y"][..]),
        number(2..=8),
    );
    let border = select(
        &[
            ("S <= 0", "S == 0"),
            ("S <= 0", "S >= 0"),
            ("S <= 0.2", "S >= 0"),
            ("true", "S == 0"),
            ("true", "S > 0 || x < -1"),
        ][..],
    );
    let reset = (
        term(true),
        select(
            &[
                "",
                "x := -0.8*x;",
                "x := 0; y := T;",
                "x := y/2; y := x/2;",
                "reset x - 0.6 <= next(x) <= x - 0.5;",
                "reset next(x)^2 + next(y)^2 <= 0.01;",
            ][..],
        ),
    );
    (term(is_smooth), term(is_smooth), surface, border, reset, select(&["P", "Q"][..])).prop_map(move |(dx, dy, (surface, level), (domain, guard), (value, reset), to)| {
        let [domain, guard] = [domain, guard].map(|text| text.replace('S', &format!("{surface} - {level}")));
        let reset = reset.replace('T', &value);
        format!("jump {name} -> {to} {{ guard {guard}; {reset} }} mode {name} {{ der(x) = {dx}; der(y) = {dy}; domain {domain};")
    })
}

fn model_text() -> impl Strategy<Value = String> {
    let modes = prop::bool::weighted(0.7)
        .prop_flat_map(|is_smooth| (mode("P", is_smooth), mode("Q", is_smooth)));
    let start = select(
        &[
            "x == 0.1 && y == -0.1",
            "x in [0, 0.001] && y in [0.1, 0.101]",
            "x in [-0.1, 0.1] && y in [-0.1, 0.1]",
            "x in [-0.5, 0.2] && y == 0",
            "x^2 + y^2 <= 0.01",
            "x in [-0.2, 0.1] && y == sin(x)",
        ][..],
    );
    (modes, start, select(&["= 1", "= 0.5", "in [0.9, 1.1]"][..]), number(3..=15)).prop_map(|((p, q), start, k, limit)| {
        format!("var x, y; param k {k}; input u in [-0.1, 0.2]; {p} init {start}; safe x < {limit}; }} {q} safe y < {limit}; }}")
    })
}

pub(super) fn search(model: &Model, is_coarse: bool) -> Findings {
    search_with(model, &[], is_coarse).0
}

fn search_with(model: &Model, terms: &[Term], is_coarse: bool) -> (Findings, ExtendedSystem) {
    let horizon = rational::from_shortest_decimal(UNTIL).unwrap();
    let mut system = ExtendedSystem::new(model, &horizon, &ehs_core::Deadline::never()).unwrap();
    system.bound_terms(model, terms);
    let mut precision = Precision {
        pieces: 4,
        clusters: 2,
        paving: 2,
        ..Precision::level(0)
    };
    if is_coarse {
        precision.series = 0.1;
        precision.split_threshold = 1.0;
    }
    let (max_jumps, progress) = (Some(MAX_JUMPS), &|_| {});
    let found = Exploration {
        system: &system,
        precision,
        max_jumps,
        seeks_only_safety: false,
        progress,
    }
    .run();
    (found, system)
}

fn holds(bounds: &[Interval], state: &[f64]) -> bool {
    bounds
        .iter()
        .zip(state)
        .all(|(side, x)| (side + Interval::symmetric(SLACK)).contains(x))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), max_shrink_iters: 0, failure_persistence: None, cases: 120, ..Default::default() })]

    #[test]
    fn each_sampled_run_lies_in_the_flowpipe(text in model_text(), is_coarse: bool) {
        let model = super::model(&text);
        let terms = TERMS.iter().filter(|_| is_coarse).map(|it| model.parse_term(it).unwrap());
        let terms = Vec::from_iter(terms);
        let (found, system) = search_with(&model, &terms, is_coarse);
        let holds_terms = |bounds: &[Interval], parts: &[Interval], state: &[f64]| {
            let ranges = Vec::from_iter(system.term_ranges(bounds, parts).iter().map(|it| it.range));
            let values = terms.iter().map(|it| it.evaluate(|symbol| state[coordinate(symbol)]));
            holds(bounds, state) && holds(&ranges, &Vec::from_iter(values))
        };
        let end = found.stop.as_ref().map_or(f64::INFINITY, |stop| stop.time);
        let runs = crate::sample_runs(&model, (UNTIL, Some(MAX_JUMPS)), 24, &ehs_core::Deadline::never());
        prop_assert!(!runs.is_empty() && end > 0.0, "{:?}", found.stop);
        for run in runs {
            for sample in run.samples(0.0371).filter(|sample| sample.time < end) {
                let mut segments = found.segments.iter().filter(|segment| segment.mode == sample.mode);
                let is_held = segments.any(|it| holds(&[it.time], &[sample.time]) && holds_terms(&it.bounds, &it.parts, &sample.state));
                prop_assert!(is_held, "{sample:?}");
                let nearer_zero = |symbol| sample.state[usize::from(symbol != Symbol::State(0))] - SLACK;
                prop_assert!(found.contact.is_some() || model.modes[sample.mode].safe.holds(nearer_zero));
            }
            if *run.stop() == Stop::Time && found.stop.is_none() {
                prop_assert!(found.last.as_ref().is_some_and(|last| holds_terms(last, &found.last_parts, &run.end())), "{:?}", run.end());
            }
        }
    }
}
