//! Encloses every run of a ball that bounces twice on a sine-shaped floor, and draws the set.
//!
//! The model is Example 2 of Liu, Zhan, Zhao and Zou. The picture goes to the path that is given as
//! an argument, or to `ball_flowpipe.svg`.

use ehs::prelude::*;
use ehs::reach::Verdict;

hybrid_automaton! {
    automaton Ball {
        var x, y, vx, vy;
        let s = sin(x);
        let c = cos(x);

        mode Fly {
            der(x) = vx;
            der(y) = vy;
            der(vx) = 0;
            der(vy) = -9.8;
            domain y >= s;
            init x == 0 && y in [4.9, 5.1] && vx == -1 && vy == 0;
            safe x in [-9, 0.1] && y < 5.5;
        }

        jump Bounce: Fly -> Fly {
            guard y == s;
            vx := (s^2*vx + 2*c*vy) / (1 + c^2);
            vy := (2*c*vx - s^2*vy) / (1 + c^2);
        }
    }
}

fn main() -> Result<(), ehs::Error> {
    let flowpipe = Ball::default()
        .model()
        .reach()
        .until(2.0)
        .max_jumps(2)
        .run()?;
    println!("{flowpipe}");
    assert_eq!(flowpipe.verdict(), Verdict::SafeUpToHorizon);

    let floor = (-800..=100)
        .map(|step| f64::from(step) / 100.0)
        .map(|x| (x, x.sin()));
    let path = std::env::args()
        .nth(1)
        .unwrap_or("ball_flowpipe.svg".to_owned());
    flowpipe.plot().curve("floor", floor).save(&path)?;
    println!("The picture is in {path}.");
    Ok(())
}
