//! `#[proved_by]`, and the monitor against the certificate as exact arithmetic reads it.

use ehs::prelude::*;
use ehs_core::bounds::Bounds;
use ehs_core::interval::Exact;
use ehs_core::{Formula, Interval, Rational, Symbol};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

ehs::include_automaton!(
    #[proved_by("ehs-check/tests/version-1/exp_sine_unbounded.json")]
    "models/elementary/exp_sine_unbounded.ehs" as Backward
);
ehs::include_automaton!(
    #[proved_by("ehs-check/tests/version-1/driven_swing.json")]
    "models/elementary/driven_swing.ehs"
);
ehs::include_automaton!(
    #[proved_by("ehs-check/tests/version-1/two_tanks.json")]
    "models/paper/two_tanks.ehs"
);
ehs::include_automaton!(
    #[proved_by("tests/proofs/tank.json")]
    "models/tutorial/tank.ehs" as Basin
);
ehs::include_automaton!(
    #[proved_by("tests/proofs/any_gravity.json")]
    "models/language/any_gravity.ehs"
);
ehs::include_automaton!(
    #[proved_by("ehs-check/tests/version-1/lowered/plant.json")]
    "models/language/plant.ehs"
);
ehs::include_automaton!(
    #[proved_by("ehs-check/tests/version-2/outward.json")]
    "ehs-check/tests/version-2/outward.ehs"
);
ehs::include_automaton!(
    #[proved_by("ehs-check/tests/version-2/thrown.json")]
    "ehs-check/tests/version-2/thrown.ehs"
);

hybrid_automaton! {
    #[proved_by("ehs-check/tests/version-1/lowered/pulse.json")]
    automaton Pulse {
        var t, x;
        der(t) = 1; der(x) = if t < 2 { 1 } else { 0 };
        init t == 0 && x == 0; safe x <= 2;
    }

    #[proved_by("ehs-check/tests/version-1/lowered/day_night.json")]
    automaton DayNight {
        var t, g;
        let dark = floor(t/12) - 2*floor(t/24);
        der(t) = 1; der(g) = 0.1 + 0.9*dark - 0.2*g;
        init t == 0 && g == 0; safe g in [0, 5.5];
    }

    #[proved_by("tests/proofs/heater.json")]
    automaton Heater {
        var x; discrete u;
        der(x) = u;
        init x == 5 && u == 0; safe x in [0, 10];
        jump Tick every 0.5 { u := if x < 5 { 2 } else { -2 }; }
    }
}

/// The set that a certificate proves in the first mode, read without the checker.
fn proved_set(model: &ehs_core::Model, domain: &str, certificate: &str) -> Formula {
    let json: serde_json::Value = serde_json::from_str(certificate).unwrap();
    let list = |value: &serde_json::Value| value.as_array().unwrap().clone();
    let claim = |claim: &serde_json::Value| {
        let mut text = claim["holds"].as_str().unwrap().to_owned();
        for (number, term) in list(&json["terms"]).iter().enumerate().rev() {
            text = text.replace(
                &format!("#{number}"),
                &format!("({})", term.as_str().unwrap()),
            );
        }
        model.parse_formula(&text).unwrap()
    };
    let mut set = Formula::True;
    for lemma in list(&json["lemmas"]).iter().rev() {
        let mut claims = list(&lemma["claims"]);
        claims.retain(|it| it["mode"] == model.modes[0].name);
        let holds = Formula::all(claims.iter().map(claim));
        set = match lemma["direction"].as_str() {
            Some("forward") => holds & set,
            _ => holds.negated() | set,
        };
    }
    set & model.parse_formula(domain).unwrap()
}

struct Subject {
    set: Formula,
    inside: Vec<f64>,
    monitor: fn(&[f64]) -> bool,
}

impl Subject {
    /// `names` declares the variables and the mode.
    fn new(
        names: &str,
        domain: &str,
        certificate: &str,
        inside: &[f64],
        monitor: fn(&[f64]) -> bool,
    ) -> Self {
        let model = ehs_core::Model::parse(&format!("automaton A {{ {names} }}")).unwrap();
        let (set, inside) = (proved_set(&model, domain, certificate), inside.to_vec());
        Self {
            set,
            inside,
            monitor,
        }
    }

    fn holds_exactly(&self, state: &[f64]) -> Option<bool> {
        let mut bounds = Bounds::<Exact>::new();
        for (index, value) in state.iter().enumerate() {
            let value = Rational::try_from(*value).unwrap();
            bounds.set(Symbol::State(index), Interval::from_rational(&value));
        }
        bounds.decides(&self.set)
    }
}

static SUBJECTS: std::sync::LazyLock<[Subject; 4]> = std::sync::LazyLock::new(|| {
    [
        Subject::new(
            "discrete x, y;",
            "x >= -2 && y <= 2",
            include_str!("../../ehs-check/tests/version-1/exp_sine_unbounded.json"),
            &[-0.5, 0.5],
            |it| Backward.invariant(BackwardMode::Main, [it[0], it[1]].into()),
        ),
        Subject::new(
            "discrete th, w; mode Swing {}",
            "true",
            include_str!("../../ehs-check/tests/version-1/driven_swing.json"),
            &[0.0, 0.0],
            |it| DrivenSwing.invariant(DrivenSwingMode::Swing, [it[0], it[1]].into()),
        ),
        Subject::new(
            "discrete x1, x2; mode Low {}",
            "x1 in [4, 6] && x2 in [0, 1]",
            include_str!("../../ehs-check/tests/version-1/two_tanks.json"),
            &[5.5, 0.25],
            |it| TwoTanks::default().invariant(TwoTanksMode::Low, [it[0], it[1]].into()),
        ),
        Subject::new(
            "discrete x, u, since_Tick;",
            "since_Tick <= 0.5",
            include_str!("../proofs/heater.json"),
            &[5.0, 0.0, 0.25],
            |it| Heater.invariant_at(HeaterMode::Main, [it[0], it[1]].into(), [2.0 * it[2]]),
        ),
    ]
});

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(13), cases: 48, ..Config::default() })]

    /// Bisects a ray from inside to where the monitor changes its answer.
    #[test]
    fn the_border_is_the_exact_one_to_rounding_and_never_beyond(ray in prop::array::uniform3(-1.0..1.0)) {
        for subject in &*SUBJECTS {
            let at = |far: f64| subject.inside.iter().zip(ray).map(|(x, it): (_, f64)| x + far * it).collect::<Vec<_>>();
            let (mut inside, mut outside) = (0.0_f64, 100.0);
            prop_assert!((subject.monitor)(&at(inside)));
            while inside.next_up() < outside {
                let middle = inside.midpoint(outside);
                *(if (subject.monitor)(&at(middle)) { &mut inside } else { &mut outside }) = middle;
            }
            for step in -4..=4 {
                let state = at(inside * (1.0 + f64::from(step) * f64::EPSILON));
                prop_assert!(!(subject.monitor)(&state) || subject.holds_exactly(&state) == Some(true));
            }
            let beyond = at(outside + 1e-9);
            prop_assert_eq!(subject.holds_exactly(&beyond), Some((subject.monitor)(&beyond)));
        }
    }

    #[test]
    fn without_a_phase_a_state_is_proved_at_every_phase(x in -1.0..11.0, u in -2.5..2.5) {
        let state = HeaterState { x, u };
        let at = |tenth| Heater.invariant_at(HeaterMode::Main, state, [f64::from(tenth) / 10.0]);
        prop_assert!(!Heater.invariant(HeaterMode::Main, state) || (0..=10).all(at));
    }
}

#[test]
fn a_state_from_which_a_backward_lemma_fails_is_proved() {
    // `y` only falls, so the unsafe disc is out of reach, though later lemmas do not hold here.
    let proved = |x, y| Backward.invariant(BackwardMode::Main, BackwardState { x, y });
    assert!(proved(5.0, -1.5) && !proved(5.0, -0.9));
    assert!(!proved(-2.5, -1.5), "outside the domain");
}

#[test]
fn a_state_is_proved_in_any_one_whole_alternative() {
    let proved = |x, k| Outward.invariant(OutwardMode::Main, OutwardState { x, k });
    assert!(proved(1.0, 1.0) && proved(-3.0, -2.0));
    assert!(!proved(1.0, -1.0) && !proved(-1.0, 1.0) && !proved(0.5, 1.0));
}

#[test]
fn a_state_is_proved_outside_all_backward_alternatives() {
    let proved = |x, v, k| Thrown.invariant(ThrownMode::Main, ThrownState { x, v, k });
    assert!(proved(3.0, 2.0, 1.0) && proved(9.0, -1.0, 1.0) && proved(-3.0, -2.0, -1.0));
    assert!(!proved(3.5, 2.0, 1.0) && !proved(-3.5, -2.0, -1.0));
}

#[test]
fn what_is_no_number_is_not_proved() {
    for t in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        assert!(!DayNight.invariant(DayNightMode::Main, DayNightState { t, g: 1.0 }));
        assert!(!Heater.invariant_at(HeaterMode::Main, [5.0, 0.0].into(), [t]));
    }
}

#[test]
fn a_parameter_must_have_a_value_that_the_proof_covers() {
    let basin = |outflow| Basin { outflow }.invariant(BasinMode::Fill, BasinState { h: 2.0 });
    assert!([0.4, 0.5, 0.6].into_iter().all(basin));
    assert!(
        ![0.4_f64.next_down(), 0.6_f64.next_up(), f64::NAN]
            .into_iter()
            .any(basin)
    );

    let ball = |g, c| Ball { g, c, H: 3.0 }.invariant(BallMode::Fly, BallState { x: 3.0, v: 0.0 });
    assert!(ball(2.5, 0.5) && ball(1e6, 1.0));
    assert!(!ball(0.0, 0.5) && !ball(2.5, 1.01) && !ball(f64::INFINITY, 0.5));

    let (mut plant, mode) = (Plant::default(), PlantMode { pump: PumpMode::On });
    assert!(plant.invariant(mode, [1.0, 2.0].into()));
    plant.tank.valve = plant.tank.valve.next_up();
    assert!(!plant.invariant(mode, [1.0, 2.0].into()));
}

#[test]
fn each_mode_of_a_part_has_its_own_set() {
    let proved =
        |pump, state: [f64; 2]| Plant::default().invariant(PlantMode { pump }, state.into());
    assert!(proved(PumpMode::Off, [4.4, 0.0]) && !proved(PumpMode::On, [4.4, 2.0]));
    assert!(!proved(PumpMode::Off, [2.0, 2.0]) && !proved(PumpMode::On, [2.0, 0.0]));
}

#[test]
fn a_state_on_a_border_must_be_proved_in_both_cases() {
    let proved = |t, x| Pulse.invariant(PulseMode::Main, PulseState { t, x });
    assert!(proved(0.0, 0.0) && proved(2.0, 2.0) && proved(3.0, 1.0));
    assert!(!proved(1.0, 1.5) && !proved(2.0, 1.0) && !proved(3.0, 2.1));

    let proved = |t, g| DayNight.invariant(DayNightMode::Main, DayNightState { t, g });
    for t in [0.0, 5.0, 12.0, 24.0, 40.1] {
        assert!(proved(t, 0.0) && proved(t, 5.5) && !proved(t, 5.6), "{t}");
    }
}

#[test]
fn runs_from_the_initial_states_stay_inside() {
    let run = Basin::default().simulate_init().until(30.0).run().unwrap();
    assert!(
        run.samples(0.1)
            .all(|it| Basin::default().invariant(it.mode, it.state))
    );

    assert!(Heater.invariant(HeaterMode::Main, [5.0, 0.0].into()));
    assert!(!Heater.invariant_at(HeaterMode::Main, [5.0, 0.0].into(), [1.5]));
    let run = Heater.simulate_init().until(5.0).run().unwrap();
    for time in (0..10).map(|tick| 0.5 * f64::from(tick) + 0.125) {
        assert!(Heater.invariant_at(HeaterMode::Main, run.at(time).unwrap().state, [0.25]));
    }
}
