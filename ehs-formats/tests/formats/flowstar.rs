use super::*;

fn continuous(variables: &str, ode: &str, init: &str) -> Result<Import, String> {
    let text = format!(
        "continuous reachability {{ state var {variables}\nsetting {{ time 2 }}\n{ode}\ninit {{ {init} }} }}"
    );
    import(Format::FlowStar, &text, None)
}

fn model(variables: &str, ode: &str, init: &str) -> Model {
    continuous(variables, ode, init).unwrap().model
}

fn ball_with(old: &str, new: &str) -> Result<Import, String> {
    assert!(BALL_MODEL.contains(old));
    import(Format::FlowStar, &BALL_MODEL.replace(old, new), None)
}

#[test]
fn the_ball_bounces_as_the_closed_form_says() {
    let model = import(Format::FlowStar, BALL_MODEL, None).unwrap().model;
    // From 5 m it lands after 1 s at 10 m/s, and flies on for 0.75 s from 5 m/s.
    assert_ends(
        &model,
        &[("h", 5.0 * 0.75 - 5.0 * 0.75 * 0.75), ("v", -2.5)],
    );
    assert_eq!(model.max_jumps, Some(3));
    assert_holds(
        &model,
        &[
            "param g = 10;",
            "init h in [4, 6] && v == 0;",
            "unsafe h >= 7;",
        ],
    );
}

#[test]
fn every_kind_of_block_means_the_same() {
    for kind in [
        "poly ode 1",
        "poly ode 1 { 200 }",
        "poly ode 2",
        "poly ode 3",
        "nonpoly ode",
        "nonpoly ode {50}",
        "lti ode",
        "linear ode",
    ] {
        let model = model(
            "x, y, still",
            &format!("{kind} {{ x' = y y' = -1*x }}"),
            "y in [1, 1] still in [4, 4]",
        );
        assert_ends(
            &model,
            &[("x", 2f64.sin()), ("y", 2f64.cos()), ("still", 4.0)],
        );
    }
}

#[test]
fn functions_and_quotients_have_their_values() {
    let model = model(
        "x, y, z",
        "nonpoly ode { x' = exp(-x) y' = 1/sqrt(y) z' = z*log(z) }",
        "y in [1,1] z in [2,2]",
    );
    assert_ends(
        &model,
        &[
            ("x", 3f64.ln()),
            ("y", 4f64.powf(2.0 / 3.0)),
            ("z", 2f64.powf(2f64.exp())),
        ],
    );
}

#[test]
fn time_varying_blocks_have_a_clock_and_uncertainties() {
    let model = model(
        "x",
        "ltv ode { time-inv { p } time-var 5 { u } { x' = (t)*x + (2)*p + u } }",
        "x in [1, 1]",
    );
    assert_ends(&model, &[("x", 2f64.exp())]);
    assert_holds(&model, &["param p in [-1, 1];", "input u in [-1, 1];"]);
    // In brackets `t` is the time, even beside a state variable of that name.
    assert_ends(
        &self::model("t", "ltv ode { t' = (t)*t }", "t in [1, 1]"),
        &[("t", 2f64.exp())],
    );
}

#[test]
fn each_interval_varies_on_its_own() {
    let model = model(
        "x, y",
        "poly ode 1 { x' = [1, 3] y' = [1, 3]*x + [2, 2] }",
        "",
    );
    assert_eq!(rates(&model), ["u", "u_2*x + 2"]);
    assert_ends(&model, &[("x", 4.0), ("y", 12.0)]);
    assert_holds(
        ball_with("-e*v", "-e*v + [-0.1, 0.2]").unwrap().model,
        &["reset next(v) in [-e*v - 0.1, -e*v + 0.2];"],
    );
}

#[test]
fn signs_and_powers_bind_as_in_flowstar() {
    assert_eq!(
        rates(&model(
            "x, y, z",
            "poly ode 1 { x' = -x^2 y' = -2^2 z' = x^2^3 }",
            ""
        )),
        ["-x^2", "4", "x^6"]
    );
    let domain = |text| ball_with("h >= 0", text).unwrap().model;
    assert_holds(
        domain("h <= 9 -v <= g -2*h in [-20, 0]"),
        &["domain h <= 9 && -v <= g && -2*h in [-20, 0];"],
    );
    assert_holds(
        domain("h <= 9 - v  v < 20"),
        &["domain h <= 9 - v && v < 20;"],
    );
}

#[test]
fn initial_sets_may_be_unions_or_taylor_models() {
    let init = |text| {
        let model = model("x, y", "poly ode 1 { }", text);
        (model.formula(&model.modes[0].init), model)
    };
    assert_eq!(
        init("{ x in [0, 1] } { y in [2, 3] }").0,
        "(x in [0, 1] && y == 0) || (y in [2, 3] && x == 0)"
    );
    let (_, curve) =
        init("tm var a, y  x = 1 + 2*a + [0, 0]  y = a^2 + [0, 0.5]  a in [-1, 1]  y in [-1, 1]");
    let holds = |point: [f64; 2]| {
        curve.modes[0]
            .init
            .holds(|symbol| point[usize::from(symbol != ehs_core::Symbol::State(0))])
    };
    assert_eq!(
        [
            [2.0, 0.25],
            [2.0, 0.75],
            [2.0, 0.2],
            [2.0, 0.8],
            [4.0, 2.25]
        ]
        .map(holds),
        [true, true, false, false, false]
    );
    assert_holds(
        init("tm var a x = a^2 + [0,0] y = a^3 + [0,0] a in [1, 2]").1,
        &["param a in [1, 2];", "y == a^3"],
    );
}

#[test]
fn the_last_of_two_equations_counts() {
    let import = continuous("x", "poly ode 1 { x' = 1 x' = 2 }", "").unwrap();
    assert_eq!(rates(&import.model), ["2"]);
    assert_holds(import.notes.concat(), &["given twice"]);
}

#[test]
fn hypros_timed_jumps_fire_on_time() {
    let text = "hybrid reachability { state var x discrete var on+, n setting { time 2.5 max jumps 9 }
        modes { a { poly ode 1 { x' = n } } }
        jumps { start a end a guard { on+ = 1 } reset { n' := n + on+ } interval aggregation time 1 }
        init { a { on+ = 1 } } }";
    let model = import(Format::FlowStar, text, None).unwrap().model;
    assert_ends(&model, &[("n", 2.0), ("x", 2.0)]);
    assert_close(
        simulation(&model)
            .policy(ehs_sim::JumpPolicy::Late)
            .run()
            .unwrap()
            .end()[0],
        2.0,
    );
    assert_refused(
        import(
            Format::FlowStar,
            &text.replace("guard { on+", "guard { x"),
            None,
        ),
        &["`time` is not supported"],
    );
}

#[test]
fn errors_name_the_construct_and_its_line() {
    assert_refused(
        ball_with("h' = v", "h' = sin([0, 1]*v)"),
        &["an input cannot stand under", "test.model:22:5"],
    );
    assert_refused(
        ball_with("h' = v", "h' = v^0.5"),
        &["natural numbers", "test.model:24:27"],
    );
    assert_refused(
        ball_with("air -> air", "air -> ari"),
        &["unknown mode `ari`", "test.model:30:12"],
    );
    assert_refused(ball_with("[4, 6]", "[6, 4]"), &["this interval is empty"]);
    assert_refused(
        ball_with("v' := ", "g' := "),
        &["unknown state variable `g`"],
    );
    assert_refused(
        ball_with("v:0] }", "v:0] } urgent"),
        &["an urgent jump with an equation"],
    );
    assert_refused(
        ball_with("h >= 7 } }", "h >= 7 } } more"),
        &["expected nothing more, found `more`"],
    );
}
