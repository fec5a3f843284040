//! A flow with an exponential and a sine: Examples 1, 3 and 4 of Liu, Zhan, Zhao and Zou.
//!
//! No run from one disc ever reaches the other.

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

fn main() -> Result<(), ehs::Error> {
    println!("{}", ExpSine.model().abstraction().run()?);
    assert_tracks!(ExpSine, until = 5.0);

    Ok(())
}
