//! Flowpipes of affine flows must hold the runs that go furthest, and not much more.
//!
//! Those runs start in a corner and have a bang-bang input. Some models start in one point, so that
//! the error of a chord, of a series or of rounding is all the width there is.

mod closed_forms;
mod hybrid;
mod sparse;

use ehs_core::{Interval, Model};
use ehs_sim::Random;

use super::{model, reach, sample};
use crate::ReachResult;

/// The pieces of a bang-bang input.
const PIECES: usize = 128;

fn choose<T: Copy>(random: &mut Random, all: &[T]) -> T {
    all[random.below(all.len())]
}

/// x′ = Ax + Bu from a box, with u from -0.5 to 1 and all numbers in tenths.
struct Linear {
    matrix: Vec<Vec<i64>>,
    input: Vec<i64>,
    start: Vec<[i64; 2]>,
}

fn tenths(number: i64) -> Interval {
    Interval::point(number as f64) / Interval::integer(10)
}

impl Linear {
    /// `more` goes on from the initial set.
    fn model(&self, more: &str) -> Model {
        let mut text = format!("var x[{}]; input u in [-0.5, 1];", self.start.len());
        for (i, row) in self.matrix.iter().enumerate() {
            let terms = row.iter().enumerate().filter(|it| *it.1 != 0);
            let sum = String::from_iter(terms.map(|(j, a)| format!(" + ({a})/10*x[{j}]")));
            text += &format!("der(x[{i}]) = ({})/10*u{sum};", self.input[i]);
        }
        let sides = self.start.iter().enumerate();
        let sides = sides.map(|(i, [low, high])| format!(" && x[{i}] in [{low}/10, {high}/10]"));
        model(&format!(
            "{text} init true{} {more}",
            String::from_iter(sides)
        ))
    }

    fn corner(&self, is_high: impl Fn(usize) -> bool) -> Vec<Interval> {
        let sides = self.start.iter().enumerate();
        sides
            .map(|(i, side)| tenths(side[usize::from(is_high(i))]))
            .collect()
    }
}

fn random_start(random: &mut Random, size: usize) -> Vec<[i64; 2]> {
    let width = choose(random, &[0, 0, 2]);
    let side = |_| choose(random, &[-7, 0, 1, 10]);
    (0..size).map(side).map(|low| [low, low + width]).collect()
}

/// Whether a box may hold a state that is only known to lie in `state`.
fn meets(bounds: &[Interval], state: &[Interval]) -> bool {
    crate::evaluate::intersection(bounds, state).is_some()
}

/// A box around a state that was computed with some error.
fn blurred(state: &[f64], error: f64) -> Vec<Interval> {
    let side = |&value: &f64| Interval::point(value) + Interval::symmetric(error);
    state.iter().map(side).collect()
}

fn is_held(result: &ReachResult, time: f64, state: &[Interval]) -> bool {
    let mut boxes = result.segments.iter();
    boxes.any(|it| it.time.contains(&time) && meets(&it.bounds, state))
}

fn assert_safe(model: &Model, until: f64) -> ReachResult {
    let result = reach(model, until, None);
    assert_eq!((&result.stop, &result.contact), (&None, &None));
    result
}

#[test]
fn inputs_and_timed_jumps_lose_little() {
    let car = assert_safe(&sample("enclosures/one_car"), 20.0);
    let width = car.hull().unwrap()[0].width();
    assert!((22.2..22.6).contains(&width), "{width}");
    assert_safe(&sample("arch/plad01_bnd42"), 20.0);
    let brake = assert_safe(&sample("arch/brkdc01"), 0.1);
    assert!(brake.last.unwrap()[1].width() < 1e-12);
}

#[test]
fn facts_without_a_margin_are_kept() {
    let lags = "var x[9]; input u in [0, 1]; init all(i in 0..9, x[i] == 0);
        for i in 0..9 { der(x[i]) = (if i == 0 { u } else { x[i - 1] }) - x[i]; }";
    assert_safe(
        &model(&format!("{lags} safe x[8] >= 0 && x[0] <= 1;")),
        50.0,
    );
    assert_safe(
        &model("var x; der(x) = -3*x; init x == 1; safe x > 0;"),
        40.0,
    );
}

#[test]
fn the_heat_cube_peaks_where_it_should() {
    let hull = assert_safe(&sample("linear/heat_cube"), 40.0)
        .hull()
        .unwrap();
    assert!(
        (0.10369885..0.1038).contains(&hull[62].hi()),
        "{:?}",
        hull[62]
    );
}

#[test]
fn a_model_that_is_too_large_is_told_what_fits() {
    let text =
        "var x[121]; init all(i in 0..121, x[i] == 1); for i in 0..121 { der(x[i]) = -x[i]^2; }";
    let refused = crate::reach(&model(text), &super::options(1.0, None), &|_| {});
    assert!(refused.is_err_and(|problem| problem.message.contains("at most 120")));
}
