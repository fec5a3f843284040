//! Small flows, against enclosures of their closed forms.

use ehs_core::Interval;
use ehs_sim::Random;

use super::{Linear, PIECES, choose, is_held, meets, random_start, reach, tenths};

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
    for seed in 0..40 {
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

/// The response to the input is concave, so its trapezoid rule alone falls short.
#[test]
fn a_sum_of_inputs_holds_its_integral() {
    let text = "var x, y; input u in [-1, 1]; der(x) = y; der(y) = u - y; init x == 0 && y == 0;";
    let last = reach(&super::model(text), 1.0, None).last.unwrap();
    let exact = Interval::integer(-1).exp();
    assert!(last[0].encloses(&exact.hull(&-exact)), "{last:?}");
    assert!(last[0].hi() < 1.001 * exact.lo(), "{last:?}");
}
