//! Bounds on terms hold the sampled runs in each engine, and are those of the sets.

use ehs_core::{Deadline, Interval, Model};
use ehs_sim::{Random, Stop};

use super::{model, options, sample};
use crate::evaluate::coordinate;
use crate::{TermBounds, TermRange};

/// The simulator's error.
const SLACK: f64 = 1e-7;

fn bounds<const N: usize>(model: &Model, until: f64, terms: [&str; N]) -> [TermBounds; N] {
    let terms = terms.map(|it| model.parse_term(it).unwrap());
    let result = crate::reach_with_terms(model, &terms, &options(until, None), &|_| {}).unwrap();
    assert_eq!(result.stop, None);
    result.terms.try_into().unwrap()
}

#[track_caller]
fn assert_near(found: Option<TermRange>, low: f64, high: f64, error: f64) {
    let (TermRange { range, has_value }, exact) = (found.unwrap(), Interval::new(low, high));
    let is_near = (exact + Interval::symmetric(error)).encloses(&range);
    assert!(has_value && range.encloses(&exact) && is_near, "{range:?}");
}

/// Cells in a ring, which only pass on what they hold. The first two start with 1 to 2 together.
fn ring(cells: usize, rate: &str) -> Model {
    model(&format!(
        "const N = {cells}; var x[N]; for i in 0..N {{ der(x[i]) = {rate}*(x[(i + 1) % N] - x[i]); }}
        init all(i in 0..N, if i < 2 {{ x[i] in [0.5, 1] }} else {{ x[i] == 0 }});"
    ))
}

#[test]
fn a_conserved_sum_keeps_its_range_in_each_engine() {
    for (cells, rate) in [(3, "(1 + x[0]/10)"), (12, "1"), (600, "1")] {
        let sum = format!("sum(i in 0..{cells}, x[i])");
        let root = format!("ln({sum} - 0.9)");
        let [sum, root] = bounds(&ring(cells, rate), 3.0, [&sum, &root]);
        assert_near(sum.last, 1.0, 2.0, 1e-3);
        assert_near(sum.hull, 1.0, 2.0, 1e-2);
        assert!(root.hull.unwrap().has_value, "{cells}");
    }
}

#[test]
fn robertsons_reaction_keeps_its_mass() {
    let [mass] = bounds(&sample("arch/robe25_1"), 40.0, ["x + y + z"]);
    assert_near(mass.last, 1.0, 1.0, 1e-10);
}

#[test]
fn terms_read_parameters_and_choose_cases_in_a_lowered_model() {
    let relay = model(
        "var x, y; param k in [1, 2]; param c = 3;
        der(x) = if y > 1 { k } else { 0 }; der(y) = 1; init x == 0 && y == 0;",
    );
    let terms = ["x - k*(y - 1) + c", "if y > 1.5 { x/k } else { 7 }"];
    let [offset, choice] = bounds(&relay, 2.0, terms);
    assert_near(offset.last, 3.0, 3.0, 1e-6);
    assert_near(offset.hull, 3.0, 5.0, 0.05);
    assert_near(choice.last, 1.0, 1.0, 1e-2);
    assert_near(choice.hull, 0.5, 7.0, 0.05);
}

#[test]
fn a_term_may_lack_a_value_or_a_bound() {
    let line = model("var x; der(x) = 1; init x == -1;");
    let [root, pole, constant] = bounds(&line, 5.0, ["sqrt(x)", "1/x", "2"]);
    assert!(!root.hull.unwrap().has_value && root.hull.unwrap().range.contains(&2.0));
    assert_near(root.last, 2.0, 2.0, 1e-9);
    assert!(!pole.hull.unwrap().has_value && !pole.hull.unwrap().range.is_bounded());
    assert_near(constant.hull, 2.0, 2.0, 0.0);
}

/// The sizes are those of Taylor models, of dense matrices and of sparse ones. Without an input and
/// from one point, the error of a step is all the width there is.
#[test]
fn terms_hold_the_sampled_runs_of_affine_flows() {
    for seed in 0..18 {
        let mut random = Random::new(15, seed);
        let cells = [3, 10, 10, 10, 10, 600][seed as usize % 6];
        let mut tenths = || (random.below(21) as f64 - 10.0) / 10.0;
        let [a, b, c, d] = [(); 4].map(|()| tenths());
        let (gain, width) = [(0.0, 0.0), (0.0, 0.2), (0.5, 0.1)][seed as usize / 6];
        let tick = match seed % 6 {
            1 => "jump M -> M every 0.7 { x[0] := x[1]; }",
            2 => "jump M -> M { guard x[1] == 0.3; x[1] := -1; }",
            _ => "",
        };
        let model = model(&format!(
            "const N = {cells}; var x[N]; input u in [-1, 1]; mode M {{
            for i in 0..N {{ der(x[i]) = 3*({a})*(x[(i + 1) % N] - x[(i + N - 1) % N]) - x[i]/4
                + (if i == 0 {{ {gain}*u + ({b}) }} else {{ 0 }}); }}
            init all(i in 0..N, if i == 0 {{ x[i] in [1, 1 + {width}] }} else {{ x[i] == 0 }}); }} {tick}"
        ));
        let linear = format!("x[0] + ({c})*x[1] + ({d})*x[2] + 1");
        let terms = [&linear, "x[0]*x[1] + x[2]^2", "abs(x[1] - x[2])"];
        let found = bounds(&model, 2.0, terms);
        let terms = terms.map(|it| model.parse_term(it).unwrap());
        let assert_held = |state: &[f64], range: fn(&TermBounds) -> Option<TermRange>| {
            for (term, found) in terms.iter().zip(&found) {
                let value = term.evaluate(|symbol| state[coordinate(symbol)]);
                let range = range(found).unwrap().range + Interval::symmetric(SLACK);
                assert!(
                    range.contains(&value),
                    "{seed}: {term:?} is {value}, not in {range:?}"
                );
            }
        };
        for run in crate::sample_runs(&model, (2.0, None), 6, &Deadline::never()) {
            (run.samples(0.003)).for_each(|it| assert_held(&it.state, |it| it.hull));
            if *run.stop() == Stop::Time {
                assert_held(&run.end(), |it| it.last);
            }
        }
    }
}
