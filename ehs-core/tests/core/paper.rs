//! The polynomial systems printed in section 3 of Liu, Zhan, Zhao and Zou, up to naming.

use ehs_core::abstraction::Need;
use ehs_core::print::Dialect;
use ehs_core::{Abstraction, Model, Polynomial, Relation, Symbol, Term};

fn sample(name: &str) -> Abstraction {
    Abstraction::of(
        &Model::read(format!("../models/paper/{name}.ehs")).unwrap(),
        Relation::Exact,
    )
    .unwrap()
}

/// Our system under the paper's names, given as `name = term` for each fresh variable.
fn renamed(abstraction: &Abstraction, names: &[(&str, &str)]) -> Model {
    let mut system = abstraction.polynomial.clone();
    assert_eq!(abstraction.fresh(0).count(), names.len());
    for (index, term) in abstraction.fresh(0) {
        let is_it =
            |(_, text): &&(&str, &str)| abstraction.cases.model.parse_term(text).unwrap() == *term;
        system.variables[index] = names.iter().find(is_it).unwrap().0.to_owned();
    }
    system
}

fn assert_same(system: &Model, ours: &Term, theirs: &str) {
    let index = |leaf: &Term| match leaf.as_symbol() {
        Some(Symbol::State(index)) => Some(index),
        _ => None,
    };
    let difference = Polynomial::expand(&(ours - system.parse_term(theirs).unwrap()), 1000, &mut {
        index
    });
    assert!(
        difference.unwrap().is_zero(),
        "{} is not {theirs}",
        system.term(ours)
    );
}

fn assert_flow(system: &Model, rates: &[(&str, &str)]) {
    assert_eq!(system.variables.len(), rates.len());
    for (name, rate) in rates {
        assert_same(
            system,
            &system.modes[0].flow[system.variable(name).unwrap()],
            rate,
        );
    }
}

fn assert_univariate(rate: &str, names: &[(&str, &str)], rates: &[(&str, &str)]) {
    let model = Model::parse(&format!(
        "automaton A {{ var x; mode M {{ der(x) = {rate}; }} }}"
    ))
    .unwrap();
    assert_flow(
        &renamed(&Abstraction::of(&model, Relation::Exact).unwrap(), names),
        rates,
    );
}

#[test]
fn the_basic_functions() {
    assert_univariate("1/x", &[("v", "1/x")], &[("x", "v"), ("v", "-v^3")]);
    assert_univariate("sqrt(x)", &[("v", "sqrt(x)")], &[("x", "v"), ("v", "1/2")]);
    assert_univariate("exp(x)", &[("v", "exp(x)")], &[("x", "v"), ("v", "v^2")]);
    assert_univariate(
        "ln(x)",
        &[("v", "ln(x)"), ("u", "1/x")],
        &[("x", "v"), ("v", "u*v"), ("u", "-u^2*v")],
    );
    assert_univariate(
        "sin(x)",
        &[("v", "sin(x)"), ("u", "cos(x)")],
        &[("x", "v"), ("v", "u*v"), ("u", "-v^2")],
    );
}

#[test]
fn the_composite_function() {
    assert_univariate(
        "ln(2 + sin(x))",
        &[
            ("v", "sin(x)"),
            ("u", "cos(x)"),
            ("w", "ln(2 + sin(x))"),
            ("z", "1/(2 + sin(x))"),
        ],
        &[
            ("x", "w"),
            ("v", "u*w"),
            ("u", "-v*w"),
            ("w", "z*u*w"),
            ("z", "-z^2*u*w"),
        ],
    );
}

#[test]
fn example_1() {
    let system = renamed(
        &sample("exp_sine"),
        &[("v1", "sin(x)"), ("v2", "exp(-x)"), ("v3", "cos(x)")],
    );
    assert_flow(
        &system,
        &[
            ("x", "v2 + y - 1"),
            ("y", "-v1^2"),
            ("v1", "v3*(v2 + y - 1)"),
            ("v2", "-v2*(v2 + y - 1)"),
            ("v3", "-v1*(v2 + y - 1)"),
        ],
    );
}

#[test]
fn example_2() {
    let system = renamed(
        &sample("ball"),
        &[
            ("u1", "sin(x)"),
            ("u2", "cos(x)"),
            ("u3", "1/(1 + cos(x)^2)"),
        ],
    );
    assert_flow(
        &system,
        &[
            ("x", "vx"),
            ("y", "vy"),
            ("vx", "0"),
            ("vy", "-9.8"),
            ("u1", "u2*vx"),
            ("u2", "-u1*vx"),
            ("u3", "2*u1*u2*u3^2*vx"),
        ],
    );
    let (mode, jump) = (&system.modes[0], &system.jumps[0]);
    assert!(
        system
            .formula(&mode.init)
            .ends_with("u1 == 0 && u2 == 1 && u3 == 0.5")
    );
    assert!(system.formula(&mode.domain).starts_with("y >= u1 &&"));
    assert!(system.formula(&jump.guard).starts_with("y == u1 &&"));
    assert_eq!((jump.assignments.len(), jump.chosen.len()), (2, 0));
    assert_same(&system, &jump.value_after(2), "u3*(u1^2*vx + 2*u2*vy)");
    assert_same(&system, &jump.value_after(3), "u3*(2*u2*vx - u1^2*vy)");
}

#[test]
fn the_case_studies_need_few_variables() {
    assert_eq!(sample("hiv").fresh(0).count(), 1);
    assert_eq!(sample("lunar_lander").fresh(0).count(), 1);
    assert_eq!(sample("two_tanks").polynomial.variables.len(), 2 + 4);
}

#[test]
fn the_tanks_keep_their_roots_across_a_switch() {
    for jump in sample("two_tanks").polynomial.jumps {
        assert_eq!((jump.assignments.len(), jump.chosen.len()), (0, 0));
    }
}

#[test]
fn the_empty_tank_is_a_side_condition() {
    let tanks = sample("two_tanks");
    let [empty] = &tanks.lifts[0].side_conditions[..] else {
        panic!("{:?}", tanks.lifts[0])
    };
    assert_eq!(empty.need, Need::Value);
    assert_eq!(
        empty.describe(&tanks.polynomial),
        "x2 > 0, or the fresh variable 1/sqrt(x2) has no value"
    );
    assert!(tanks.lifts[1].side_conditions.is_empty());
    assert!(sample("hiv").lifts[0].side_conditions.is_empty());
}
