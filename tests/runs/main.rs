//! Runs of generated types, whose recurrences are compiled, beside those of the same files.

#![forbid(unsafe_code)]

mod models;

use ehs::{Keep, Model, Run};
use models::*;

/// What the header of a model under `models/runs/` says of its run.
struct Header(String);

impl Header {
    fn get(&self, key: &str) -> Option<&str> {
        let start = format!("// {key}: ");
        self.0.lines().find_map(|line| line.strip_prefix(&start))
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.get(key).map(|text| text.parse().unwrap())
    }

    #[track_caller]
    fn check(&self, run: &Run) {
        let within = self.number("within").unwrap();
        let near = |found: f64, expected: f64| {
            assert!(
                (found - expected).abs() <= within,
                "{found} is not {expected} in {run:?}"
            );
        };
        assert_eq!(Some(run.stop().name()), self.get("stop"));
        near(
            run.time(),
            self.number("time").or(self.number("until")).unwrap(),
        );
        if let Some(jumps) = self.get("jumps") {
            let times: Vec<f64> = jumps.split(' ').filter_map(|it| it.parse().ok()).collect();
            assert_eq!(run.jumps().len(), times.len());
            run.jumps()
                .iter()
                .zip(times)
                .for_each(|(jump, time)| near(jump.time, time));
        }
        for part in self.get("state").into_iter().flat_map(|all| all.split(' ')) {
            let (name, value) = part.split_once('=').unwrap();
            near(run.end()[name], value.parse().unwrap());
        }
    }
}

/// All that two runs of one model must share, whatever the types of their modes and states.
macro_rules! summary {
    ($run:expr, $values:expr) => {{
        let times: Vec<f64> = $run.jumps().iter().map(|jump| jump.time).collect();
        (
            $run.stop().clone(),
            $run.time(),
            $run.steps(),
            times,
            $values.to_vec(),
        )
    }};
}

macro_rules! hard_runs {
    ($($file:ident: $system:ident,)*) => {
        $(#[test]
        fn $file() {
            let path = concat!("models/runs/", stringify!($file), ".ehs");
            let header = Header(std::fs::read_to_string(path).unwrap());
            let until = header.number("until").unwrap();
            let read = Model::read(path).unwrap().simulate().until(until).run().unwrap();
            header.check(&read);
            let generated = $system.simulate_init().until(until).run().unwrap();
            assert!(generated.of().is_compiled() && !read.of().is_compiled());
            let end: [f64; _] = generated.end().into();
            assert_eq!(summary!(generated, end), summary!(read, read.end().values()));
        })*

        #[test]
        fn no_hard_run_is_left_out() {
            let listed = [$(stringify!($file)),*];
            assert_eq!(std::fs::read_dir("models/runs").unwrap().count(), listed.len());
        }
    };
}

hard_runs! {
        blow_up: BlowUp,
        brief_guard: BriefGuard,
        chatter: Chatter,
        earliest_first: EarliestFirst,
        guard_at_start: GuardAtStart,
        guard_on_entry: GuardOnEntry,
        leaves_domain: LeavesDomain,
        long_pendulum: LongPendulum,
        same_instant: SameInstant,
        tank_runs_dry: TankRunsDry,
        tank_starts_dry: TankStartsDry,
        three_crossings: ThreeCrossings,
        zeno_ball: ZenoBall,
}

/// The first bounces of the paper's ball from `height`, by its flight in closed form.
fn bounces(height: f64) -> [f64; 5] {
    let (mut now, [mut x, mut y, mut vx, mut vy]) = (0.0, [0.0, height, -1.0, 0.0]);
    std::array::from_fn(|_| {
        let above = |t: f64| y + vy * t - 4.9 * t * t - f64::sin(x + vx * t);
        // No root is nearer than the height over its greatest rate of loss, and none is in the
        // first moment of a flight.
        let mut t = 1e-7;
        while above(t) > 1e-9 {
            t += (above(t) / (vx.abs() + vy.abs() + 9.8 * (t + 0.1))).min(0.1);
        }
        for _ in 0..4 {
            t -= above(t) / (vy - 9.8 * t - vx * f64::cos(x + vx * t));
        }
        (now, x, vy) = (now + t, x + vx * t, vy - 9.8 * t);
        let (sin, cos) = x.sin_cos();
        let turned = [
            sin * sin * vx + 2.0 * cos * vy,
            2.0 * cos * vx - sin * sin * vy,
        ];
        [vx, vy] = turned.map(|speed| speed / (1.0 + cos * cos));
        y = sin;
        now
    })
}

#[test]
fn a_thousand_balls_bounce_as_their_closed_form_says() {
    let runs = Ball
        .simulate_init()
        .until(20.0)
        .max_jumps(5)
        .ensemble(1000)
        .run()
        .unwrap();
    let heights: Vec<_> = runs.iter().map(|run| run.start().state.y).collect();
    assert!(heights.iter().any(|&y| y < 4.901) && heights.iter().any(|&y| y > 5.099));
    for (run, height) in runs.iter().zip(heights) {
        assert_eq!(run.jumps().len(), 5, "from {height}");
        for (jump, time) in run.jumps().iter().zip(bounces(height)) {
            assert!(
                (jump.time - time).abs() < 1e-8,
                "from {height}: {} is not {time}",
                jump.time
            );
        }
    }
}

#[test]
fn compiled_and_interpreted_runs_are_the_same_alone_and_in_lanes_on_every_instruction_set() {
    macro_rules! check {
        ($generated:expr, $read:expr) => {
            let mut portable = Vec::new();
            for set in 0.. {
                let Some(generated) = $generated.until(5.0).instruction_set(set) else {
                    break;
                };
                let generated = generated.keep(Keep::Jumps).ensemble(20);
                let read = $read.until(5.0).instruction_set(set).unwrap().ensemble(20);
                let runs = generated
                    .run()
                    .unwrap()
                    .into_iter()
                    .zip(read.run().unwrap());
                for (index, (in_lane, read)) in runs.enumerate() {
                    let alone = generated.member(index).run().unwrap();
                    let end: [f64; _] = in_lane.end().into();
                    assert!(alone.of().is_compiled() && alone.end() == in_lane.end());
                    assert_eq!(summary!(in_lane, end), summary!(read, read.end().values()));
                    // Only the portable code may lack a fused multiply-add, and so round otherwise.
                    portable.extend((set == 0).then_some(end));
                    assert!(
                        end.iter()
                            .zip(portable[index])
                            .all(|(a, b)| (a - b).abs() < 1e-8)
                    );
                }
            }
            assert_eq!(portable.len(), 20);
        };
    }
    let read = |model: Model| Model::parse(&model.to_string()).unwrap();
    let medley = Medley::default();
    check!(
        medley.simulate_init(),
        read(medley.model()).simulate().parameter("k", medley.k)
    );
    check!(Ball.simulate_init(), read(Ball.model()).simulate());
    check!(
        Ball.polynomial().simulate_init(),
        read(Ball.model()).simulate_polynomial()
    );
}
