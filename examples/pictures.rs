//! Draws the manual's pictures into `docs/pictures`. Run it from the root of a checkout.

use ehs::Model;
use ehs::plot::Plot;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let save = |plot: Plot, name: &str| plot.save(format!("docs/pictures/{name}.svg"));
    let floor = || {
        (-900..=100)
            .map(|step| f64::from(step) / 50.0)
            .map(|x| (x, x.sin()))
    };

    let ball = Model::read("models/paper/ball.ehs")?;
    let run = ball.simulate().until(6.0).run()?;
    let lifted = ball.simulate_polynomial().until(6.0).run()?;
    let both = Plot::phase([&run], "x", "y")?
        .beside(
            Plot::phase([&lifted], "x", "y")?,
            ["model", "polynomial system"],
        )
        .curve("floor, y = sin(x)", floor())
        .title("Ball: a run of the model and of its polynomial system");
    save(both, "ball")?;

    let flowpipe = ball.reach().until(2.0).max_jumps(2).run()?;
    save(flowpipe.plot().curve("floor", floor()), "flowpipe")?;

    let cube = std::fs::read_to_string("models/linear/heat_cube.ehs")?;
    let cube: Model = cube.replace("const N = 5;", "const N = 10;").parse()?;
    let flowpipe = cube.reach().until(40.0).run()?;
    save(flowpipe.plot_of("time", "T[5][5][5]")?, "heat_cube")?;

    for (path, name) in [
        ("models/paper/exp_sine.ehs", "invariant"),
        ("models/tutorial/moved_disc.ehs", "counterexample"),
    ] {
        // One thread, so that no race decides which invariant is drawn.
        let verification = Model::read(path)?.verify().threads(1).run()?;
        println!("{verification}");
        save(verification.plot(), name)?;
    }

    let tank = Model::read("models/tutorial/tank.ehs")?;
    let run = tank.simulate().until(10.0).run()?;
    save(Plot::over_time([&run], &[])?, "tank")?;

    let cruise = Model::read("models/tutorial/cruise.ehs")?;
    let run = cruise.simulate().until(8.0).run()?;
    save(Plot::over_time([&run], &[])?, "cruise")?;

    let neuron = Model::read("models/singular/neuron.ehs")?;
    let run = neuron.simulate().until(50.0).run()?;
    let level = |potential| [(0.0, potential), (50.0, potential), (f64::NAN, f64::NAN)];
    let spikes = Plot::over_time([&run], &["V"])?
        .curve("where a rate is 0/0", [-40.0, -55.0].map(level).concat())
        .title("Hodgkin–Huxley neuron: potential in mV, over ms");
    Ok(save(spikes, "neuron")?)
}
