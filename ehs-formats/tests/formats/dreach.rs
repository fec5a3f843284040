use super::*;

/// One mode over `x` and `y`, which start at 1 and 2.
pub(crate) fn read(header: &str, flow: &str, jump: &str) -> Result<Import, String> {
    let text = format!(
        "{header}\n[-99, 99] x; [-99, 99] y; [0, 1] time;\n{{ mode 1; flow: {flow}\njump: {jump} }}\n\
         init: @1 (and x = 1 y = 2); goal:"
    );
    import(Format::DReach, &text, None)
}

fn rate(header: &str, term: &str) -> String {
    rates(
        &read(header, &format!("d/dt[x] = {term};"), "")
            .unwrap()
            .model,
    )
    .remove(0)
}

#[test]
fn the_ball_bounces_as_the_closed_form_says() {
    let model = import(Format::DReach, BALL_DRH, None).unwrap().model;
    assert_ends(
        &model,
        &[("h", 5.0 * 0.75 - 5.0 * 0.75 * 0.75), ("v", -2.5)],
    );
    let times: Vec<_> = run(&model).jumps().iter().map(|jump| jump.time).collect();
    assert_eq!(times.len(), 2);
    assert_close(times[1], 1.5);
    assert_holds(
        &model,
        &[
            "domain v <= 0 && h in [0, 10] && v in [-20, 20];",
            "unsafe h > 8 || abs(v) > 15;",
        ],
    );
}

#[test]
fn the_flows_of_a_network_add_up() {
    let model = import(Format::DReach, PUMPS, None).unwrap().model;
    assert_ends(
        &model,
        &[
            ("level", 8.0 * (-1f64).exp()),
            ("a", 0.0),
            ("b", 0.0),
            ("clock", 2.0),
        ],
    );
    assert_eq!((model.modes.len(), model.jumps.len()), (2, 1));
    assert_eq!(
        [0, 1].map(|mode| model.formula(&model.modes[mode].unsafe_set)),
        ["false", "level > 9"]
    );
}

#[test]
fn components_that_affect_each_other_may_jump_at_once() {
    let network = |renaming: &str| {
        let text = format!(
            "[0, 1] time; (component c; [0, 9] x; [0, 9] y;
               (mode a; flow: jump: (): (y = 0) ==> @b (x' = 1);) (mode b; flow: jump:))
             analyze: one = c[[], @a true]; two = c[[{renaming}], @a true]; (one || two); goal:"
        );
        let model = import(Format::DReach, &text, None).unwrap().model;
        model
            .jumps
            .iter()
            .any(|jump| model.jump_label(jump) == "a_a -> b_b")
    };
    assert!(network("x/y, y/x"));
    assert!(!network("x/p, y/q"));
}

#[test]
fn functions_have_their_values() {
    let model = read(
        "",
        "d/dt[x] = 1/tan(x + 0) * tan(x) * abs(-x); d/dt[y] = max(y, 0) * log(exp(1));",
        "",
    )
    .unwrap()
    .model;
    let run = simulation(&model).until(0.25).run().unwrap();
    assert_close(run.end()[0], 0.25f64.exp());
    assert_close(run.end()[1], 2.0 * 0.25f64.exp());
    assert_eq!(rate("", "arctan(x) - 2^2 + -3^2 * 2^3^2"), "atan(x) - 4612");
}

#[test]
fn a_macro_is_a_whole_term_but_text_in_a_network() {
    assert_eq!(rate("#define S x + y", "2*S"), "2*(x + y)");
    assert_eq!(
        rate(
            "#define sq(a) a*a\n#define dt 3\n#define d \\\n dt",
            "sq(sq(x + d))"
        ),
        "(x + 3)^4"
    );
    assert_eq!(
        rate("#define tan(a) (sin(a)/cos(a))\n#define x x", "tan(x)"),
        "sin(x)/cos(x)"
    );
    assert_eq!(
        rate("#ifdef K\n#define K 1\n#else\n#define K 2\n#endif", "K"),
        "2"
    );
    assert_eq!(rate("[3] n;", "x^n"), "x^3");
    let pasted = PUMPS
        .replace("LITRES 100", "LITRES 90 + 5")
        .replace("[0, LITRES]", "[0, LITRES*2]");
    assert_holds(
        import(Format::DReach, &pasted, None).unwrap().model,
        &["level in [0, 100]"],
    );
}

#[test]
fn a_reset_keeps_only_what_it_does_not_mention() {
    let jump = |reset| read("", "", &format!("true ==> @1 {reset};")).unwrap();
    let kept = jump("(x' = 3)").model.jumps.remove(0);
    assert_eq!((kept.assignments.len(), kept.chosen.len()), (1, 0));
    let freed = jump("(x' = y)");
    assert_eq!(freed.model.jumps[0].chosen, [1]);
    assert_holds(freed.notes.concat(), &["add `(y' = y)`"]);
    assert!(
        jump("(and (x' = y) (y' = y))").model.jumps[0]
            .chosen
            .is_empty()
    );
    assert_holds(
        jump("(and (x > 0) (x' >= x) (x' <= [0.1] 5))").model,
        &["guard x > 0;", "reset next(x) in [x, 5];"],
    );
}

#[test]
fn errors_name_the_construct_and_its_line() {
    assert_refused(
        read("", "d/dt[x] = atan2(x, y);", ""),
        &["`atan2` is not supported", "test.drh:3:27"],
    );
    assert_refused(read("", "d/dt[x] = time;", ""), &["`time` only bounds"]);
    assert_refused(read("", "d/dt[z] = 1;", ""), &["unknown variable `z`"]);
    assert_refused(
        read("#include <more>", "", ""),
        &["`#include` is not supported", "test.drh:1:1"],
    );
    assert_refused(
        read("#define f(a) a", "d/dt[x] = f(1, 2);", ""),
        &["`f` takes 1 arguments, not 2"],
    );
    assert_refused(
        read("", "", "(x' = 1) ==> @1 true;"),
        &["`x'` cannot stand here"],
    );
    assert_refused(
        read("", "", "true ==> @2 true;"),
        &["unknown mode `2`", "test.drh:4:17"],
    );
}
