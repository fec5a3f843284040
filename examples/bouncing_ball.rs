//! The ball on a sine-shaped floor: Example 2 of Liu, Zhan, Zhao and Zou.
//!
//! Prints the polynomial system, simulates both systems, checks that one tracks the other, and
//! draws them in `bouncing_ball.svg`.

use ehs::plot::Plot;
use ehs::prelude::*;

hybrid_automaton! {
    /// A ball that bounces elastically on the floor `y = sin(x)`.
    automaton Ball {
        var x, y, vx, vy;

        mode Fly {
            der(x) = vx;
            der(y) = vy;
            der(vx) = 0;
            der(vy) = -9.8;
            domain y >= sin(x);
            init x == 0 && y in [4.9, 5.1] && vx == -1 && vy == 0;
        }

        jump Bounce: Fly -> Fly {
            guard y == sin(x);
            vx := (sin(x)^2*vx + 2*cos(x)*vy) / (1 + cos(x)^2);
            vy := (2*cos(x)*vx - sin(x)^2*vy) / (1 + cos(x)^2);
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}", Ball.model().abstraction().run()?);

    let (mode, until) = (BallMode::Fly, 6.0);
    let start = BallState {
        x: 0.0,
        y: 5.0,
        vx: -1.0,
        vy: 0.0,
    };
    let run = Ball.simulate(mode, start).until(until).run()?;
    let lifted = Ball
        .polynomial()
        .simulate(mode, Ball.lift(mode, start))
        .until(until)
        .run()?;

    println!("bounce   time in the model   in the polynomial system");
    for (index, (one, other)) in run.jumps().iter().zip(lifted.jumps()).enumerate() {
        println!(
            "{:>6}   {:>17.12}   {:>24.12}",
            index + 1,
            one.time,
            other.time
        );
    }

    let report = Ball
        .simulate(mode, start)
        .compare()
        .until(until)
        .epsilon(1e-7)
        .run()?;
    println!("\nTracking: {report}.");
    assert!(report.tracks());

    let floor = (-1800..=200)
        .map(|step| f64::from(step) / 100.0)
        .map(|x| (x, x.sin()));
    Plot::phase([&run], "x", "y")?
        .beside(
            Plot::phase([&lifted], "x", "y")?,
            ["model", "polynomial system"],
        )
        .curve("floor", floor)
        .save("bouncing_ball.svg")?;
    println!("Wrote bouncing_ball.svg");
    Ok(())
}
