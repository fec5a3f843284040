//! Proves a system with `exp` and `sin` safe for all time: Example 3 of Liu, Zhan, Zhao and Zou.
//!
//! `cargo test --example prove_exp_sine` runs the proof as a test. `cargo run` prints it, and draws
//! the invariant in `exp_sine_invariant.svg`.

use ehs::prelude::*;

hybrid_automaton! {
    automaton ExpSine {
        var x, y;

        mode Main {
            der(x) = exp(-x) + y - 1;
            der(y) = -sin(x)^2;
            domain x in [-2, 2] && y in [-2, 2];
            init (x + 0.5)^2 + (y - 0.5)^2 <= 0.16;
            unsafe (x - 0.7)^2 + (y + 0.7)^2 <= 0.09;
        }
    }
}

#[test]
fn exp_sine_is_safe() -> Result<(), ehs::Error> {
    let verification = ExpSine::default().model().verify().run()?;
    assert!(verification.is_safe(), "{verification}");
    Ok(())
}

#[test]
fn the_polynomial_system_tracks_it() {
    assert_tracks!(ExpSine, until = 5.0);
}

fn main() -> Result<(), ehs::Error> {
    let verification = ExpSine::default().model().verify().run()?;
    println!("{verification}");
    verification.plot().save("exp_sine_invariant.svg")
}
