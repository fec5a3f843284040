//! Random models whose unsafe set is put where one of their runs is known to go.

use std::time::Duration;

use ehs::Model;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{proved, refuted};

type State = [f64; 2];
type Code = fn(State) -> f64;

/// Terms of a field, as text and as code that shares nothing with `ehs`.
const TERMS: [(&str, Code); 7] = [
    ("x", |[x, _]| x),
    ("y", |[_, y]| y),
    ("x*y/4", |[x, y]| x * y / 4.0),
    ("sin(x)", |[x, _]| x.sin()),
    ("cos(y)", |[_, y]| y.cos()),
    ("exp(-x^2)", |[x, _]| (-x * x).exp()),
    ("tanh(x + y)", |[x, y]| (x + y).tanh()),
];

/// A damped system with a parameter, an input, and a jump with a set-valued reset. Numbers are in
/// tenths.
#[derive(Clone, Debug)]
struct Case {
    /// For each variable, one more term of its rate, and that term's factor.
    terms: [(usize, i32); 2],
    /// The known run starts in this corner of `init`.
    corner: [i32; 2],
    jumps: bool,
    duration: i32,
}

fn tenths(count: i32) -> f64 {
    f64::from(count) / 10.0
}

impl Case {
    /// With the parameter and the input at their greatest.
    fn rate(&self, state: State) -> State {
        let term = |i: usize| tenths(self.terms[i].1) * TERMS[self.terms[i].0].1(state);
        [
            -2.0 * state[0] + term(0) + 0.2,
            -2.0 * state[1] + term(1) + 0.1,
        ]
    }

    fn flow(&self, mut state: State) -> State {
        let step = tenths(self.duration) / 200.0;
        let moved = |from: State, rate: State, time: f64| [0, 1].map(|i| from[i] + time * rate[i]);
        for _ in 0..200 {
            state = moved(
                state,
                self.rate(moved(state, self.rate(state), step / 2.0)),
                step,
            );
        }
        state
    }

    fn end(&self) -> State {
        let [x, y] = self.flow(self.corner.map(tenths));
        if self.jumps {
            self.flow([y + 0.3, -x])
        } else {
            [x, y]
        }
    }

    fn model(&self, [cx, cy]: State) -> Model {
        let [f, g] = self
            .terms
            .map(|(term, factor)| format!("({})*{}", tenths(factor), TERMS[term].0));
        let [x, y] = self
            .corner
            .map(|at| format!("[{}, {}]", tenths(at - 2), tenths(at)));
        let mode = format!(
            "der(x) = -2*x + {f} + k; der(y) = -2*y + {g} + u; domain x in [-4, 4] && y in [-4, 4];"
        );
        let bad = format!("unsafe (x - ({cx:.4}))^2 + (y - ({cy:.4}))^2 <= 0.0001;");
        let rest = match self.jumps {
            true => format!(
                "}} mode B {{ {mode} {bad} }} jump A -> B {{ y := -x; reset y <= next(x) <= y + 0.3; }}"
            ),
            false => format!("{bad} }}"),
        };
        let text = format!(
            "automaton Random {{ var x, y; param k in [0, 0.2]; input u in [-0.1, 0.1];
             mode A {{ {mode} init x in {x} && y in {y}; {rest} }}"
        );
        Model::parse(&text).unwrap()
    }
}

fn cases() -> impl Strategy<Value = Case> {
    let term = || (0..TERMS.len(), -10..=10);
    ([term(), term()], [-15..=15, -15..=15], any::<bool>(), 1..=6).prop_map(
        |(terms, corner, jumps, duration)| Case {
            terms,
            corner,
            jumps,
            duration,
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_model_with_an_unsafe_run_is_never_safe(case in cases()) {
        let model = case.model(case.end());
        let prover = model.verify().proof_only().timeout(Duration::from_millis(250));
        prop_assert!(!prover.run().unwrap().is_safe(), "{model}");
        let _ = refuted(&model);
    }
}

/// The test above means little unless the prover can handle such models.
#[test]
fn the_same_models_are_proved_safe_from_a_far_set() {
    for jumps in [false, true] {
        let case = Case {
            terms: [(3, 8), (2, -5)],
            corner: [10, -7],
            jumps,
            duration: 3,
        };
        let (far, near) = (case.model([3.5, 3.5]), case.model(case.end()));
        let verification = proved(&far);
        assert!(
            !near
                .check(verification.proof().unwrap().certificate())
                .unwrap()
                .is_valid()
        );
    }
}
