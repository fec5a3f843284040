use super::*;
use crate::print::Dialect;
use crate::{Rational, Symbol};

fn parse(body: &str) -> Model {
    let text = format!("automaton A {{ {body} }}");
    Model::parse(&text).unwrap_or_else(|errors| panic!("{errors:?}"))
}

/// The core model, which must be one of the first release's kind that reads back.
fn lowered(body: &str) -> Lowered {
    let lowered = Lowered::of(&parse(body)).unwrap();
    assert!(!Lowered::is_needed(&lowered.model));
    let text = lowered.model.to_string();
    assert!(Model::parse(&text).is_ok(), "{text}");
    lowered
}

fn for_proof(body: &str) -> Lowered {
    Lowered::for_proof(&parse(body), &Deadline::never()).unwrap()
}

fn refusal(body: &str) -> String {
    let result = Lowered::for_proof(&parse(body), &Deadline::never());
    result.unwrap_err().message
}

fn names(lowered: &Lowered) -> Vec<&str> {
    lowered.model.mode_names().collect()
}

/// The flow and the condition of each sliding mode, and whether it is exact anywhere.
fn sliding(lowered: &Lowered) -> Vec<(String, String, bool)> {
    let (model, both) = (
        &lowered.model,
        lowered.model.modes.iter().zip(&lowered.modes),
    );
    let sliding = both
        .filter(|(_, case)| case.is_sliding)
        .map(|(mode, case)| {
            let flow = Vec::from_iter(mode.flow.iter().map(|it| model.term(it)));
            (
                flow.join(", "),
                model.formula(&case.condition),
                case.exact != Formula::False,
            )
        });
    sliding.collect()
}

fn groups(lowered: &Lowered) -> Vec<usize> {
    lowered.modes.iter().map(|it| it.group).collect()
}

/// Whether `set` holds at a state, in exact arithmetic.
fn holds(set: &Formula, state: &[i32]) -> bool {
    let value = |symbol: Symbol| Some(Rational::from(state[symbol.as_state()?]).into());
    set.substitute(value).holds(|_| f64::NAN)
}

#[test]
fn a_core_model_is_its_own() {
    let model = parse("var x; param k = 2; mode M { der(x) = k*abs(x); } jump M -> M { x := 0; }");
    assert_eq!(Lowered::of(&model).unwrap().model, model);
}

#[test]
fn a_relay_slides_by_its_equivalent_control() {
    let relay = lowered(
        "var x, y; der(x) = if x > y { -2 } else { 3 }; der(y) = if 2*y >= 2*x { -1 } else { 1 };",
    );
    assert_eq!(names(&relay), ["Main_p", "Main_n", "Main_s"]);
    assert_eq!(
        sliding(&relay),
        [("1/7, 1/7".into(), "x - y == 0".into(), true)]
    );
    assert_eq!(groups(&relay), [0, 0, 0]);
}

#[test]
fn two_bodies_stick_at_once() {
    let both = lowered("var x, y; der(x) = 1 - 2*sign(x) + sign(y); der(y) = -sign(y);");
    let stuck = sliding(&both).pop().unwrap();
    assert_eq!(stuck, ("0, 0".into(), "x == 0 && y == 0".into(), true));
}

#[test]
fn a_motion_that_is_not_unique_has_weights() {
    let crossed =
        lowered("var x, y, z; der(x) = -sign(x); der(y) = -sign(y); der(z) = sign(x)*sign(y);");
    assert_eq!(crossed.model.inputs.len(), 3);
    assert!(!sliding(&crossed).pop().unwrap().2);
}

#[test]
fn speeds_that_may_be_equal_give_three_motions() {
    let varying = lowered("var x, y; der(x) = if x > 0 { y } else { 1 - y^2 }; der(y) = sign(x);");
    assert_eq!(names(&varying)[2..4], ["Main_sa", "Main_sr"]);
    let tangent = lowered("var x, y; der(x) = y*sign(x); der(y) = sign(x);");
    assert_eq!(names(&tangent)[2..], ["Main_sa", "Main_sr", "Main_st"]);
}

#[test]
fn nothing_slides_on_a_clock_or_where_the_flow_is_continuous() {
    let timed =
        lowered("var t, x; der(t) = 1; der(x) = if t < 1 { 1 } else if t < 2 { 0 } else { -x };");
    assert_eq!((groups(&timed), timed.jumps.len()), (vec![0, 1, 2], 2));
    for rate in [
        "if x > 1 { -1 } else { -x }",
        "interp(x, [0, 1, 3], [1, 2, -5])",
        "if x == 1 { 5 } else { 0.5 }",
    ] {
        let continuous = lowered(&format!("var x; der(x) = {rate};"));
        assert_eq!(sliding(&continuous), [], "{rate}");
        assert!(groups(&continuous).iter().all(|it| *it == 0));
    }
}

#[test]
fn tests_on_constants_are_exact() {
    let steered = lowered("var x; discrete u; der(x) = sign(u);");
    assert_eq!((steered.modes.len(), steered.jumps.len()), (3, 0));
    for u in -1..=1 {
        let mut modes = steered
            .model
            .modes
            .iter()
            .filter(|it| holds(&it.domain, &[0, u]));
        assert_eq!(modes.next().unwrap().flow[0], u.into());
        assert!(modes.next().is_none());
    }
}

#[test]
fn a_border_with_an_interior_keeps_its_own_value() {
    for test in ["u*x == 0", "max(x, 0) == 0", "sqrt(x^2) + x == 0"] {
        let thick = for_proof(&format!(
            "var x; discrete u; der(x) = if {test} {{ 7 }} else {{ 1 }};"
        ));
        let applies = |it: &crate::Mode| it.flow[0] == 7.into() && holds(&it.domain, &[-1, 0]);
        assert!(thick.model.modes.iter().any(applies), "{test}");
    }
}

#[test]
fn a_test_without_a_value_is_false() {
    let partial = lowered("var x; der(x) = if ln(x) < 1 { 7 } else { 1 };");
    for (x, rate) in [(-1, 1), (1, 7), (3, 1)] {
        let modes = partial
            .model
            .modes
            .iter()
            .filter(|it| holds(&it.domain, &[x]));
        assert_eq!(
            Vec::from_iter(modes.map(|it| it.flow[0].clone())),
            [rate.into()]
        );
    }
}

#[test]
fn a_rate_without_a_value_on_its_border_is_unknown_there() {
    let body = "var x, y; der(x) = -sign(x); der(y) = if x != 0 { sin(x)/x } else { 1 };";
    for removable in [lowered(body), for_proof(body)] {
        assert_eq!(removable.added[0].meaning, Meaning::Rate(1));
        assert_eq!(
            sliding(&removable),
            [("0, speed_y, 0".into(), "x == 0".into(), false)]
        );
    }
    assert_eq!(
        for_proof("var x, y; der(x) = -sign(x); der(y) = 1/(x + y);").added,
        []
    );
}

#[test]
fn sets_have_their_plain_value() {
    let body = "var x, y; der(x) = 0; der(y) = 0;
        safe sign(x) + (if y > 0 && ln(x) >= 0 { 1/(x - 2) } else { interp(y, [-1, 1], [1, -1]) }) >= 0;";
    let (model, core) = (parse(body), lowered(body).model);
    for state in (-3..=3).flat_map(|x| (-3..=3).map(move |y| [x, y])) {
        let [user, core] = [&model, &core].map(|it| holds(&it.modes[0].bad(), &state));
        assert_eq!(user, core, "{state:?}");
    }
}

#[test]
fn a_floor_is_a_variable_that_steps() {
    let timed =
        lowered("var t, x; der(t) = 1; der(x) = floor(t) % 2; init t in [0.5, 2.5] && x == 0;");
    assert_eq!((timed.modes.len(), timed.jumps.len()), (1, 2));
    assert!(timed.has_exact_start && timed.added.iter().all(|it| it.is_steady));
    assert_eq!(timed.state_of(&[3.5, 0.0], &[], 0.0), [3.5, 0.0, 3.0, 1.0]);
    let stuck = lowered("var x; der(x) = 0.5 - floor(x); init x > 0;");
    assert!(!stuck.has_exact_start && !stuck.added[0].is_steady);
    assert_eq!(sliding(&stuck)[0].0, "0, 0");
}

#[test]
fn a_floor_follows_a_jump_of_its_argument() {
    let reset = lowered(
        "var t, x; der(t) = 1; der(x) = floor(t); jump Main -> Main { guard t == 5; t := 2.5; }",
    );
    assert_eq!(reset.model.jumps[0].value_after(2), 2.into());
    let nested = lowered("var t, x; der(t) = 1; der(x) = floor((t % 24)/6);");
    assert_eq!(nested.model.jumps[0].value_after(3), 0.into());
    assert!(nested.jumps.iter().all(|it| it.is_exact));
}

#[test]
fn a_long_table_is_one_copy_of_the_flow() {
    let table = lowered(
        "var t, x; der(t) = 1; init t == 2.5 && x == 0;
        der(x) = interp(t, array(i in 0..200, i), array(i in 0..200, i^2)) - x;",
    );
    assert_eq!((table.modes.len(), table.jumps.len()), (1, 198));
    assert_eq!(
        table.state_of(&[2.5, 0.0], &[], 0.0)[2..],
        [2.0, 3.0, -6.0, 5.0]
    );
}

#[test]
fn ticks_share_a_clock_and_keep_their_order() {
    let ticking = lowered(
        "var x; discrete u; der(x) = u; init x == 0 && u == 0;
        jump First every 2 { guard x > 1; u := 1; }
        jump Other every 3 from 0 { u := 2; }
        jump Last every 2 { u := 3; }",
    );
    assert_eq!(ticking.model.variables[2..], ["since_First", "since_Other"]);
    assert!(holds(&ticking.model.modes[0].init, &[0, 0, 0, 3]));
    let next = |mode: usize, state: [i32; 4]| {
        let jumps = ticking
            .model
            .jumps_from(mode)
            .filter(|(_, it)| holds(&it.guard, &state));
        Vec::from_iter(jumps.map(|(at, it)| (ticking.jumps[at].cause, it.to)))
    };
    assert_eq!(next(0, [2, 0, 2, 3]), [(Cause::Jump(0), 1)]);
    assert_eq!(next(0, [1, 0, 2, 3]), [(Cause::Skip(0), 1)]);
    assert_eq!(next(1, [2, 0, 2, 3]), [(Cause::Jump(1), 1)]);
    assert_eq!(next(1, [2, 0, 2, 0]), [(Cause::Jump(2), 0)]);
}

#[test]
fn a_tick_that_cannot_land_is_skipped() {
    let bounded = lowered("var x; der(x) = 0; domain x <= 3; jump Add every 1 { x := x + 2; }");
    let skip = &bounded.model.jumps[1];
    assert!(holds(&skip.guard, &[2, 1]) && !holds(&skip.guard, &[1, 1]));
    let free = lowered("var x; der(x) = 0; jump Pick every 1 { reset next(x) in [0, 1]; }");
    assert_eq!(free.jumps, [Origin::exact(Cause::Jump(0))]);
    for noise in ["next(m) - x in [-1, 1]", "abs(2*x - next(m)) <= 1"] {
        let body = format!("var x; discrete m; der(x) = 1; jump Read every 1 {{ reset {noise}; }}");
        assert_eq!(lowered(&body).jumps, [Origin::exact(Cause::Jump(0))]);
    }
    let narrow = lowered(
        "var x, m; der(x) = 0; der(m) = 0; jump Read every 1 { reset abs(next(m) - x) <= x; }",
    );
    let skip = &narrow.model.jumps[1];
    assert!(holds(&skip.guard, &[-1, 5, 1]) && !holds(&skip.guard, &[1, 5, 1]));
}

#[test]
fn what_cannot_be_lowered_is_refused() {
    let many = "var x[20]; for i in 0..20 { der(x[i]) = -sign(x[i]); }";
    assert!(refusal(many).contains("past the limit of 1024 cases"));
    let period = "var x; param T; der(x) = 1; jump Tick every T { x := 0; }";
    assert!(refusal(period).contains("may not be positive"));
    assert_eq!(for_proof(&format!("{period} assume T > 0;")).added.len(), 1);
    assert!(refusal("var x; der(x) = floor(1/x);").contains("infinitely many integers"));
    assert!(refusal("var x; der(x) = 1; safe floor(x % 3) < 3;").contains("jumps in value"));
}
