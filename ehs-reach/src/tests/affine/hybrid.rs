//! Jumps, ticks and modes that are not affine, against the simulator.

use ehs_core::Deadline;
use ehs_sim::{Random, Stop};

use super::{blurred, choose, is_held, meets, model, reach};

/// Two modes, of which one may not be affine. Idle variables bring it to the sizes at which the
/// exponential takes over more of the work.
fn hybrid_text(random: &mut Random) -> String {
    let idle = choose(random, &[1, 3, 7, 24, 24]);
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
                    last.is_some_and(|last| meets(last, &blurred(&run.end(), 1e-8))),
                    "{text}"
                );
            }
        }
    }
}

#[test]
fn a_large_set_stays_thin_across_guards() {
    let flow = |heat| {
        format!(
            "for i in 0..30 {{ der(T[i]) = 20*(at(i - 1) - 2*T[i] + at(i + 1)) - 0.1*T[i] + (if i == 0 {{ {heat} }} else {{ 0 }}); }}"
        )
    };
    let rod = model(&format!(
        "var T[30]; fn at(i) = T[clamp(i, 0, 29)];
        mode On {{ {} domain T[5] <= 8; init all(i in 0..30, T[i] in [5, 5.1]); }}
        mode Off {{ {} domain T[5] >= 5; }}
        jump On -> Off {{ guard T[5] >= 8; }} jump Off -> On {{ guard T[5] <= 5; }}",
        flow(30),
        flow(0)
    ));
    let last = reach(&rod, 30.0, None).last.unwrap();
    assert!(last[29].width() < 0.5, "{last:?}");
    for run in crate::sample_runs(&rod, (30.0, None), 8, &Deadline::never()) {
        assert!(*run.stop() != Stop::Time || meets(&last, &blurred(&run.end(), 1e-8)));
    }
}
