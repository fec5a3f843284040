use super::*;

/// One component. A name that ends in `!` is a constant, and one that ends in `?` is uncontrolled.
pub(crate) fn component(names: &str, body: &str) -> String {
    let parameter = |name: &str| {
        let dynamics = if name.ends_with('!') { "const" } else { "any" };
        let (controlled, name) = (!name.ends_with('?'), name.trim_end_matches(['!', '?']));
        format!(
            "<param name=\"{name}\" type=\"real\" dynamics=\"{dynamics}\" controlled=\"{controlled}\"/>"
        )
    };
    let parameters: String = names.split_whitespace().map(parameter).collect();
    format!("<sspaceex><component id=\"s\">{parameters}\n{body}</component></sspaceex>")
}

fn element(name: &str, text: &str) -> String {
    format!(
        "<{name}>{}</{name}>",
        text.replace('&', "&amp;").replace('<', "&lt;")
    )
}

pub(crate) fn location(name: &str, flow: &str, invariant: &str) -> String {
    format!(
        "<location id=\"{name}\" name=\"{name}\">{}{}</location>\n",
        element("flow", flow),
        element("invariant", invariant)
    )
}

fn transition(from: &str, to: &str, guard: &str, assignment: &str) -> String {
    let parts = element("guard", guard) + &element("assignment", assignment);
    format!("<transition source=\"{from}\" target=\"{to}\">{parts}</transition>\n")
}

fn read(names: &str, body: &[String], initially: &str) -> Result<Import, String> {
    let config = format!("system = s\ninitially = \"{initially}\"\ntime-horizon = 2");
    import(
        Format::SpaceEx,
        &component(names, &body.concat()),
        Some(&config),
    )
}

fn model(names: &str, body: &[String], initially: &str) -> Model {
    read(names, body, initially).unwrap().model
}

#[test]
fn a_nested_network_switches_when_the_closed_form_does() {
    let model = import(Format::SpaceEx, ROOM[0], Some(ROOM[1]))
        .unwrap()
        .model;
    let on = 2.0 * (20.0f64 / 18.0).ln();
    let off = on + 2.0 * (12.0f64 / 8.0).ln();
    let run = run(&model);
    assert_eq!(run.jumps().len(), 2);
    assert_close(run.jumps()[0].time, on);
    assert_close(run.jumps()[1].time, off);
    assert_ends(
        &model,
        &[
            ("T", 22.0 * (-0.5 * (1.2 - off)).exp()),
            ("wall_main_count", 1.0),
        ],
    );
    assert_eq!((model.modes.len(), model.max_jumps), (2, Some(7)));
    assert_holds(
        &model,
        &[
            "param k = 0.5;",
            "unsafe T > 23;",
            "unsafe T < 17 || T > 23;",
            "jump wire: cold_open -> warm_closed",
        ],
    );
}

#[test]
fn a_label_waits_for_every_component_that_declares_it() {
    let deaf = ROOM[0].replace(
        "<transition source=\"1\" target=\"2\"><label>switch</label></transition>",
        "",
    );
    assert!(
        import(Format::SpaceEx, &deaf, Some(ROOM[1]))
            .unwrap()
            .model
            .jumps
            .is_empty()
    );
}

#[test]
fn each_spelling_of_an_assignment_is_simultaneous() {
    for swap in [
        "x := y & y := x",
        "x = y && y = x",
        "x' == y & y' == x",
        "x' = y & x == y'",
        "(x, y) := (y, x)",
        "x' - y == 0 & x' + y' == x + y",
    ] {
        let body = [
            location("a", "x' == 1 & y' == 0 & z' == 0", "x <= 1"),
            location("b", "x' == 0 & y' == 0 & z' == 0", ""),
            transition("a", "b", "x >= 1", swap),
        ];
        assert_ends(
            &model("x y z", &body, "loc() == a & x == 0 & y == 5 & z == 9"),
            &[("x", 5.0), ("y", 1.0), ("z", 9.0)],
        );
    }
}

#[test]
fn signs_and_powers_bind_as_in_spaceex() {
    let model = model(
        "x y z w n!",
        &[location(
            "a",
            "x' == -x^2 & y' == -2^2 & z' == 2^3^2 & w' == w^n - 2^2",
            "",
        )],
        "n == 3",
    );
    assert_eq!(rates(&model), ["-x^2", "4", "64", "w^3 - 4"]);
}

#[test]
fn a_variable_without_a_flow_is_an_input_or_an_output() {
    let body = [location("a", "x' == -y + u", "y == 2*x & 1 <= u <= 3")];
    let model = model("x y u", &body, "x == 3");
    assert_holds(&model, &["input u in [1, 3];"]);
    // The run takes the middle of the input: x' = 2 - 2x.
    let x = 1.0 + 2.0 * (-4.0f64).exp();
    assert_ends(&model, &[("x", x), ("y", 2.0 * x)]);
}

#[test]
fn an_output_follows_a_reset() {
    let body = [
        location("a", "x' == 1", "x <= 1.5 & y == x^2 + 1"),
        transition("a", "a", "y >= 3.25", "x := 0"),
    ];
    assert_ends(&model("x y", &body, "x == 0"), &[("x", 0.5), ("y", 1.25)]);
}

#[test]
fn bounds_on_an_input_may_move() {
    let model = model(
        "x u c!",
        &[location("a", "x' == u", "x <= u & u <= x + 2*c")],
        "x == 0 & c == 1",
    );
    assert_ends(&model, &[("x", 2f64.exp() - 1.0)]);
    let disc = self::model(
        "x u w",
        &[location("a", "x' == u + w", "u^2 + w^2 <= 4")],
        "x == 0",
    );
    assert_holds(&disc, &["input u in [-2, 2];", "domain u^2 + w^2 <= 4;"]);
}

#[test]
fn derivatives_may_be_bounded_or_implicit() {
    let model = model(
        "x v m!",
        &[location("a", "1 <= x' <= 2 & m*v' + v == 0", "")],
        "x == 0 & v == 1 & m == 4",
    );
    assert_holds(&model, &["input x_rate in [1, 2];"]);
    assert_ends(&model, &[("x", 3.0), ("v", (-0.5f64).exp())]);
}

#[test]
fn a_variable_that_gains_a_flow_starts_from_its_definition() {
    let body = [
        location("a", "x' == 1", "y == 3*x"),
        location("b", "x' == 0 & y' == -1", ""),
        transition("a", "b", "x >= 1", "x := 7"),
    ];
    assert_ends(
        &model("x y", &body, "loc() == a & x == 0"),
        &[("x", 7.0), ("y", 2.0)],
    );
}

#[test]
fn a_jump_frees_what_no_component_controls() {
    let body = [
        location("a", "x' == 0 & y' == 0", ""),
        transition("a", "a", "", ""),
    ];
    assert_eq!(model("x y?", &body, "x == 0").jumps[0].chosen, [1]);
}

#[test]
fn noise_in_a_reset_makes_it_set_valued() {
    let body = [
        location("a", "x' == 0", "-1 <= w <= 2"),
        transition("a", "a", "", "x := 3*x + w"),
    ];
    assert_holds(
        model("x w", &body, "x == 0"),
        &["reset next(x) in [3*x - 1, 2 + 3*x];"],
    );
}

#[test]
fn constants_take_what_the_initial_set_says() {
    let model = model(
        "x a! b! c! unused!",
        &[location("l", "x' == a + b + c", "")],
        "x == 0 & a == 2*3 & 1 <= b <= 2 & c <= a",
    );
    assert_holds(
        &model,
        &[
            "var x, c;",
            "param a = 6;",
            "param b in [1, 2];",
            "der(c) = 0;",
            "c <= a",
        ],
    );
}

#[test]
fn time_does_not_pass_in_an_urgent_mode() {
    let modes = [
        location("a", "x' == 1", "x <= 1"),
        location("now", "false", ""),
        location("b", "x' == 2", ""),
    ];
    let through = |guard| {
        let jumps = [
            transition("a", "now", "x >= 1", "x := 10"),
            transition("now", "b", guard, ""),
        ];
        model("x", &[&modes[..], &jumps].concat(), "loc() == a & x == 0")
    };
    assert_ends(&through(""), &[("x", 12.0)]);
    let stuck = run(&through("x > 11"));
    assert_eq!(stuck.stop().name(), "blocked");
    assert_close(stuck.time(), 1.0);
}

#[test]
fn an_asap_jump_cannot_be_put_off() {
    let jump =
        transition("a", "b", "x >= 1", "").replace("<transition", "<transition asap=\"true\"");
    let body = [
        location("a", "x' == 1", ""),
        location("b", "x' == 0", ""),
        jump,
    ];
    for (start, end) in [(0.0, 1.0), (5.0, 5.0)] {
        let model = model("x", &body, &format!("loc() == a & x == {start}"));
        assert_close(
            simulation(&model)
                .policy(ehs_sim::JumpPolicy::Late)
                .run()
                .unwrap()
                .end()[0],
            end,
        );
    }
}

#[test]
fn locations_combine_freely_in_the_initial_set() {
    let body = ["a", "b", "c"].map(|name| location(name, "x' == 0", ""));
    let model = model(
        "x",
        &body,
        "loc(s) != a & x == 1 | !(loc() == b | loc() == c) & x == 2",
    );
    let starts: Vec<_> = model
        .modes
        .iter()
        .map(|mode| model.formula(&mode.init))
        .collect();
    assert_eq!(starts, ["x == 2", "x == 1", "x == 1"]);
}

#[test]
fn an_empty_initial_set_is_pointed_out() {
    assert_holds(
        read("x", &[location("a", "x' == 0", "x <= 1")], "x == 2")
            .unwrap()
            .notes
            .concat(),
        &["has no run"],
    );
}

#[test]
fn what_cannot_be_represented_is_refused_at_its_place() {
    let one = |names, flow, invariant| read(names, &[location("a", flow, invariant)], "x == 0");
    assert_refused(
        one("x u", "x' == u", "u >= 0"),
        &["`u` has no flow in `a`", "test.xml:2:1"],
    );
    assert_refused(
        one("x", "x' == 1 & x' == lut(x)", ""),
        &["`lut` is not supported", "test.xml:2:53"],
    );
    assert_refused(
        one("x", "x' == 1 | x' == 2", ""),
        &["disjunction in a flow"],
    );
    assert_refused(one("x", "x' == 1 & x' == 2", ""), &["two different flows"]);
    assert_refused(
        one("x", "x' == 1", "x' <= 2"),
        &["`x'` cannot stand in the invariant"],
    );
    assert_refused(one("x c!", "x' == 1 & c' == 1", ""), &["`c` is a constant"]);
    let changed = |old, new| {
        import(
            Format::SpaceEx,
            &ROOM[0].replacen(old, new, 1),
            Some(ROOM[1]),
        )
    };
    assert_refused(
        changed("d1=\"1\"", "d1=\"3\""),
        &["a vector or a matrix", "test.xml:5:5"],
    );
    assert_refused(
        changed("<transition ", "<transition priority=\"2\" "),
        &["`priority`", "test.xml:11:5"],
    );
    assert_refused(
        changed("<label>", "<weight/><label>"),
        &["`<weight>` is not supported"],
    );
    assert_refused(
        changed("component=\"relay\"", "component=\"panel\""),
        &["`panel` contains itself"],
    );
    assert_refused(changed("count := ", "count == "), &["no primed variable"]);
    assert_refused(changed("&lt;= 18", "<= 18"), &["not well-formed", "&lt;"]);
    let config = |old, new| import(Format::SpaceEx, ROOM[0], Some(&ROOM[1].replace(old, new)));
    assert_refused(
        config("== open", "== opne"),
        &["did you mean `open`?", "test.cfg:4:46"],
    );
    assert_refused(config("system", "#"), &["no `system`"]);
    assert_refused(import(Format::SpaceEx, ROOM[0], None), &["--config"]);
}
