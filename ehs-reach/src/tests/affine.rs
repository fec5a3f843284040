//! Flowpipes of affine flows must hold the runs that go furthest, and not much more.
//!
//! Those runs start in a corner and have a bang-bang input. Some models start in one point, so that
//! the error of a chord, of a series or of rounding is all the width there is.

use ehs_core::{Deadline, Interval, Model};
use ehs_sim::{Random, Stop};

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

/// A matrix that shears make of blocks [[rate, above], [below, rate]], so that its runs have a closed form.
struct Similar {
    blocks: Vec<[i64; 3]>,
    /// Each adds a multiple of its second coordinate to its first.
    shears: Vec<(usize, usize, i64)>,
    /// Before the shears, the equilibrium for u = 1.
    rest: Vec<i64>,
}

impl Similar {
    fn random(random: &mut Random) -> Self {
        const BLOCKS: [[i64; 3]; 8] = [
            [-10_000_001, 0, 0],
            [-30_003, 10_000, 0],
            [-7, 13, 0],
            [-1, 0, 0],
            [61, 10, 0],
            [0, 11, -11],
            [-3, 301, -301],
            [0, 1203, -1203],
        ];
        let count = choose(random, &[1, 2, 2, 3, 5]);
        let axes = Vec::from_iter(0..2 * count);
        let shear = |_| {
            (
                choose(random, &axes),
                choose(random, &axes),
                choose(random, &[-1, 1, 2]),
            )
        };
        let shears = (0..2 * count)
            .map(shear)
            .filter(|it| it.0 != it.1)
            .collect();
        let scale = choose(random, &[0, 1]);
        Self {
            blocks: (0..count).map(|_| choose(random, &BLOCKS)).collect(),
            rest: axes
                .iter()
                .map(|_| scale * choose(random, &[-1, 0, 2]))
                .collect(),
            shears,
        }
    }

    fn linear(&self, start: Vec<[i64; 2]>) -> Linear {
        let size = start.len();
        let mut matrix = vec![vec![0; size]; size];
        for (i, &[rate, above, below]) in (0..).step_by(2).zip(&self.blocks) {
            matrix[i][i..i + 2].copy_from_slice(&[rate, above]);
            matrix[i + 1][i..i + 2].copy_from_slice(&[below, rate]);
        }
        let push = |row: &Vec<i64>| -row.iter().zip(&self.rest).map(|(a, b)| a * b).sum::<i64>();
        let mut input = Vec::from_iter(matrix.iter().map(push));
        for &(i, j, factor) in &self.shears {
            input[i] += factor * input[j];
            (0..size).for_each(|k| matrix[i][k] += factor * matrix[j][k]);
            matrix.iter_mut().for_each(|row| row[j] -= factor * row[i]);
        }
        Linear {
            matrix,
            input,
            start,
        }
    }

    /// Encloses the state after equal pieces of time, each with its input.
    fn run(&self, mut state: Vec<Interval>, inputs: &[f64], time: f64) -> Vec<Interval> {
        let exact = |number: i64| Interval::point(number as f64);
        for &(i, j, factor) in self.shears.iter().rev() {
            state[i] = state[i] - exact(factor) * state[j];
        }
        let flow = |[rate, above, below]: [i64; 3], [x, y]: [Interval; 2], time: Interval| {
            let (scale, angle) = ((tenths(rate) * time).exp(), tenths(above) * time);
            match below {
                0 => [x + angle * y, y],
                _ => [
                    angle.cos() * x + angle.sin() * y,
                    angle.cos() * y - angle.sin() * x,
                ],
            }
            .map(|it| scale * it)
        };
        for (i, &block) in (0..).step_by(2).zip(&self.blocks) {
            let (mut sum, mut before) = (
                flow(block, [state[i], state[i + 1]], Interval::point(time)),
                0.0,
            );
            for (piece, &input) in inputs
                .iter()
                .enumerate()
                .filter(|it| it.0 == 0 || *it.1 != inputs[it.0 - 1])
            {
                let left = Interval::point(time)
                    * Interval::point(1.0 - piece as f64 / inputs.len() as f64);
                let rest =
                    [i, i + 1].map(|k| exact(self.rest[k]) * Interval::point(input - before));
                let moved = flow(block, rest, left);
                (sum, before) = ([0, 1].map(|k| sum[k] + rest[k] - moved[k]), input);
            }
            state[i..i + 2].copy_from_slice(&sum);
        }
        for &(i, j, factor) in &self.shears {
            state[i] = state[i] + exact(factor) * state[j];
        }
        state
    }

    /// The run that about maximises `sign` times a coordinate at a time.
    fn furthest(&self, linear: &Linear, axis: usize, sign: f64, time: f64) -> Vec<Interval> {
        let unit =
            |j| Vec::from_iter((0..linear.start.len()).map(|i| Interval::integer((i == j).into())));
        let start = linear.corner(|j| sign * self.run(unit(j), &[0.0], time)[axis].mid() > 0.0);
        let left = |piece: usize| time * (1.0 - piece as f64 / PIECES as f64);
        let response = |piece| sign * self.run(unit(usize::MAX), &[1.0], left(piece))[axis].mid();
        let responses = Vec::from_iter((0..=PIECES).map(response));
        let inputs = responses
            .windows(2)
            .map(|it| if it[0] > it[1] { 1.0 } else { -0.5 });
        self.run(start, &Vec::from_iter(inputs), time)
    }
}

#[test]
fn stiff_defective_and_rotating_flows_hold_their_exact_runs() {
    const UNTIL: f64 = 3.0;
    for seed in 0..60 {
        let random = &mut Random::new(15, seed);
        let similar = Similar::random(random);
        let linear = similar.linear(random_start(random, similar.rest.len()));
        let result = reach(&linear.model(";"), UNTIL, None);
        let last = result
            .last
            .as_ref()
            .unwrap_or_else(|| panic!("{seed}: {:?}", result.stop));
        for (axis, side) in last.iter().enumerate() {
            let ends = [-1.0, 1.0].map(|sign| similar.furthest(&linear, axis, sign, UNTIL));
            assert!(
                ends.iter().all(|end| meets(last, end)),
                "{seed}: {ends:?} {last:?}"
            );
            // The pieces of the input are too long for a fast rotation.
            if similar.blocks.iter().all(|it| it[2] > -100 && it[0] > -100) {
                let exact = ends[0][axis].hull(&ends[1][axis]);
                let most = 1.05 * exact.width() + 1e-5 * (1.0 + exact.magnitude());
                assert!(side.width() <= most, "{seed}: {side:?} for {exact:?}");
            }
            for sign in [-1.0, 1.0, -1.0, 1.0, -1.0, 1.0] {
                let time = UNTIL * random.between(0.0, 1.0).powi(3);
                let state = similar.furthest(&linear, axis, sign, time);
                assert!(
                    is_held(&result, time, &state),
                    "{seed}: {state:?} at {time}"
                );
            }
        }
    }
}

impl Linear {
    /// Diffusion, transport, a chain of springs, or rotations that are coupled or not.
    fn sparse(random: &mut Random, kind: u64) -> Self {
        const SIZE: usize = 130;
        let mut matrix = vec![vec![0; SIZE]; SIZE];
        for i in 0..SIZE - 1 {
            let strength = choose(random, &[3, 11, 40]);
            let mut add = |i: usize, j: usize, times: i64| matrix[i][j] += times * strength;
            match kind {
                0 => [(i, i + 1), (i + 1, i)].into_iter().for_each(|(i, j)| {
                    add(i, j, 1);
                    add(i, i, -1);
                }),
                1 => [(i + 1, 1), (i, -1)]
                    .into_iter()
                    .for_each(|(to, times)| add(to, i, times)),
                2 if i % 2 == 0 && i > 0 => {
                    [(i, i - 2), (i - 2, i)].into_iter().for_each(|(i, j)| {
                        add(i + 1, j, 9);
                        add(i + 1, i, -9);
                    })
                }
                3 | 4 if kind == 3 || i % 2 == 0 => {
                    add(i, i + 1, 1);
                    add(i + 1, i, -1);
                }
                _ => {}
            }
            if kind == 2 && i % 2 == 0 {
                matrix[i][i + 1] = 10;
            }
        }
        let scale = choose(random, &[0, 1]);
        let push = |i: usize| scale * (i % 2) as i64 * choose(random, &[0, 0, 7, -3]);
        Self {
            matrix,
            input: (0..SIZE).map(push).collect(),
            start: random_start(random, SIZE),
        }
    }

    fn entries(&self) -> Vec<(usize, usize, f64)> {
        let rows = self.matrix.iter().enumerate();
        let entries =
            rows.flat_map(|(i, row)| (0..).zip(row).map(move |(j, &a)| (i, j, a as f64 / 10.0)));
        entries.filter(|it| it.2 != 0.0).collect()
    }

    /// One short step of a series, for the transposed matrix if there is no input.
    fn advance(
        &self,
        entries: &[(usize, usize, f64)],
        state: &mut [f64],
        input: Option<f64>,
        time: f64,
    ) {
        let mut term = state.to_vec();
        for order in 1..16 {
            let push = input.filter(|_| order == 1).unwrap_or(0.0) / 10.0;
            let mut next = Vec::from_iter(self.input.iter().map(|&it| it as f64 * push));
            for &(i, j, entry) in entries {
                let (i, j) = if input.is_some() { (i, j) } else { (j, i) };
                next[i] += entry * term[j];
            }
            term = next
                .into_iter()
                .map(|it| it * time / f64::from(order))
                .collect();
            state
                .iter_mut()
                .zip(&term)
                .for_each(|(sum, term)| *sum += term);
        }
    }

    /// The run that about maximises the product with a direction at a time.
    fn furthest(&self, mut direction: Vec<f64>, time: f64) -> Vec<f64> {
        let (entries, piece) = (self.entries(), time / PIECES as f64);
        let input = |_| {
            self.advance(&entries, &mut direction, None, piece / 2.0);
            let gain: f64 = direction
                .iter()
                .zip(&self.input)
                .map(|(a, &b)| a * b as f64)
                .sum();
            self.advance(&entries, &mut direction, None, piece / 2.0);
            if gain > 0.0 { 1.0 } else { -0.5 }
        };
        let inputs = Vec::from_iter((0..PIECES).map(input));
        let mut state = Vec::from_iter(
            self.corner(|j| direction[j] > 0.0)
                .iter()
                .map(Interval::mid),
        );
        (inputs.iter().rev()).for_each(|&it| self.advance(&entries, &mut state, Some(it), piece));
        state
    }
}

#[test]
fn sparse_flows_hold_their_furthest_runs() {
    const UNTIL: f64 = 2.0;
    for seed in 0..15 {
        let random = &mut Random::new(16, seed);
        let linear = Linear::sparse(random, seed % 5);
        let direction = |parts: &[(usize, f64)]| {
            let mut all = vec![0.0; linear.start.len()];
            parts.iter().for_each(|&(axis, factor)| all[axis] = factor);
            all
        };
        let result = reach(&linear.model(";"), UNTIL, None);
        let last = result
            .last
            .as_ref()
            .unwrap_or_else(|| panic!("{seed}: {:?}", result.stop));
        for axis in [0, 65, 129] {
            let furthest = |sign, time| linear.furthest(direction(&[(axis, sign)]), time);
            let ends = [-1.0, 1.0].map(|sign| furthest(sign, UNTIL));
            assert!(
                ends.iter().all(|end| meets(last, &blurred(end, 1e-12))),
                "{seed}: {axis}"
            );
            let most = 1.05 * (ends[1][axis] - ends[0][axis]) + 1e-5;
            assert!(
                last[axis].width() <= most,
                "{seed}: {:?}, {most}",
                last[axis]
            );
            for sign in [-1.0, 1.0] {
                let time = random.between(0.0, UNTIL);
                assert!(
                    is_held(&result, time, &blurred(&furthest(sign, time), 1e-12)),
                    "{seed}: {axis} at {time}"
                );
            }
        }
        // A bound on a direction, at the horizon alone, is decided on the set.
        let parts = [(64, 1.0), (65, -2.0), (66, 1.0)];
        let end = linear.furthest(direction(&parts), UNTIL);
        let most: f64 = parts.iter().map(|&(axis, factor)| factor * end[axis]).sum();
        for (limit, is_met) in [(most - 1e-9, true), (most + 0.05, false)] {
            let bad = format!("unsafe t >= {UNTIL} && x[64] - 2*x[65] + x[66] >= {limit:.12};");
            let timed = linear.model(&format!("&& t == 0; var t; der(t) = 1; {bad}"));
            assert_eq!(
                reach(&timed, UNTIL, None).contact.is_some(),
                is_met,
                "{seed}"
            );
        }
    }
}

/// Two modes, of which one may not be affine. Idle variables bring it to the sizes at which the
/// exponential takes over more of the work.
fn hybrid_text(random: &mut Random) -> String {
    let idle = choose(random, &[1, 3, 7, 7, 24]);
    let flows = [
        "der(x) = y; der(y) = -9*x - 0.3*y + u;",
        "der(x) = y + u; der(y) = 1;",
        "der(x) = 300*(y - x); der(y) = 1 - x/2 + k;",
        "der(x) = 1 - x + 2*y; der(y) = -y - 2*x + c;",
        "der(x) = 1 + sin(y); der(y) = -x*y;",
    ];
    let flows = &flows[..if idle < 20 { 5 } else { 4 }];
    let exits = [
        ("c <= 0.3", "guard c >= 0.3; c := 0;"),
        ("c <= 0.04", "guard c >= 0.04; c := 0; x := x - y/10;"),
        ("c <= 0.5", "guard c >= 0.4; c := 0;"),
        ("x <= 0.6", "guard x >= 0.6; x := 0; c := 0;"),
        ("x + y <= 1", "guard x + y >= 1; y := y - 1; c := 0;"),
        ("true", "guard c == 0.25; c := 0; y := -y;"),
    ];
    let start = choose(
        random,
        &[
            "x == 0 && y == 0.1",
            "x in [0, 0.05] && y in [0.1, 0.2]",
            "x in [0, 0.1] && y == x^2",
        ],
    );
    let mut text = format!("var x, y, c, z[{idle}]; input u in [-0.1, 0.3]; param k in [0, 0.1];");
    for (name, other) in [("P", "Q"), ("Q", "P")] {
        let (flow, (domain, jump)) = (choose(random, flows), choose(random, &exits));
        let init = match name {
            "P" => format!("init {start} && c == 0 && all(i in 0..{idle}, z[i] == 0);"),
            _ => String::new(),
        };
        text += &format!(
            "mode {name} {{ {flow} der(c) = 1; for i in 0..{idle} {{ der(z[i]) = x - (i + 1)*z[i]; }}
             domain {domain}; {init} }} jump {name} -> {other} {{ {jump} }}"
        );
    }
    text + choose(random, &["", "", "jump P -> P every 0.21 { y := y/2; }"])
}

#[test]
fn runs_that_change_engines_lie_in_the_flowpipe() {
    const LIMITS: (f64, Option<usize>) = (1.0, Some(3));
    for seed in 0..24 {
        let text = hybrid_text(&mut Random::new(17, seed));
        let model = model(&text);
        let result = reach(&model, LIMITS.0, LIMITS.1);
        assert_eq!(result.stop, None, "{text}");
        for run in crate::sample_runs(&model, LIMITS, 8, &Deadline::never()) {
            for sample in run.samples(0.0371) {
                assert!(
                    is_held(&result, sample.time, &blurred(&sample.state, 1e-8)),
                    "{sample:?} in {text}"
                );
            }
            if *run.stop() == Stop::Time {
                let last = result.last.as_ref();
                assert!(
                    last.is_some_and(|last| meets(last, &blurred(run.end(), 1e-8))),
                    "{text}"
                );
            }
        }
    }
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
fn the_furthest_run_is_found_and_validated() {
    for seed in 0..10 {
        let linear = Linear::sparse(&mut Random::new(18, seed), seed % 5);
        let mut direction = vec![0.0; linear.start.len()];
        (direction[64], direction[65]) = (1.0, -2.0);
        let end = linear.furthest(direction, 1.5);
        let limit = end[64] - 2.0 * end[65] - 1e-3;
        let more = format!(
            "&& t == 0; var t; der(t) = 1; unsafe x[64] - 2*x[65] >= {limit:.9} && t >= 1.5;"
        );
        let result = reach(&linear.model(&more), 2.0, None);
        let Some(found) = &result.violation else {
            // The value may fall so fast that the first step after 1.5 is too late.
            assert!(
                result.contact.is_some() && linear.input.iter().all(|&it| it == 0),
                "{seed}"
            );
            continue;
        };
        let mut state = found.run.start[..linear.start.len()].to_vec();
        for phase in &found.run.phases {
            (0..32).for_each(|_| {
                linear.advance(
                    &linear.entries(),
                    &mut state,
                    Some(phase.inputs[0]),
                    phase.duration / 32.0,
                )
            });
        }
        assert!(meets(&found.state, &blurred(&state, 1e-12)), "{seed}");
    }
}
