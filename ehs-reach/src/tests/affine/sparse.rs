//! Large flows, against a series with short steps.

use ehs_core::Interval;
use ehs_sim::Random;

use super::{Linear, PIECES, blurred, choose, is_held, meets, random_start, reach};
use crate::tests::random_models::{UNTIL, search};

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
    for seed in 0..10 {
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
            assert_eq!(search(&timed, false).contact.is_some(), is_met, "{seed}");
        }
    }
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

#[test]
fn unequal_masses_do_not_blow_up() {
    let chain = super::model(
        "const N = 300; var x[N], v[N]; fn at(i) = if i < 0 { 0 } else { x[clamp(i, 0, N - 1)] };
        for i in 0..N { der(x[i]) = v[i]; der(v[i]) = 900*(at(i - 1) - 2*x[i] + at(i + 1))/(1 + i/50); }
        init all(i in 0..N, x[i] == (if i == 9 { 1 } else { 0 }) && v[i] == 0);",
    );
    let last = reach(&chain, 5.0, None).last.unwrap();
    assert!(last.iter().all(|side| side.width() < 1e-3));
}

#[test]
fn the_search_for_a_run_of_a_stiff_flow_ends() {
    // The side is passed from the start, and by more at each of 10¹⁰ steps.
    let stiff = super::model(
        "var x, y, z[8]; der(x) = 1e9*(y - x); der(y) = 1; for i in 0..8 { der(z[i]) = -z[i]; }
        init x == 0 && y in [0, 1] && all(i in 0..8, z[i] == 0); unsafe y >= 0.5;",
    );
    assert!(reach(&stiff, 10.0, None).violation.is_some());
}

#[test]
fn a_horizon_of_zero_leaves_the_initial_box() {
    let springs = super::model(
        "var x[70], v[70]; for i in 0..70 { der(x[i]) = v[i]; der(v[i]) = -x[i]; }
        init all(i in 0..70, x[i] in [0, 1] && v[i] in [0, 1]); safe v[0] <= 1.001;",
    );
    let last = super::assert_safe(&springs, 0.0).last.unwrap();
    let is_unit = |it: &Interval| it.encloses(&Interval::new(0.0, 1.0)) && it.width() < 1.001;
    assert!(last.iter().all(is_unit), "{last:?}");
}
