use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Bounds;
use crate::interval::Exact;
use crate::rational::ratio;
use crate::{Exponent, Formula, Function, Interval, Op, Symbol, Term};

const X: Symbol = Symbol::State(0);
const Y: Symbol = Symbol::State(1);

fn narrowed(formula: &Formula) -> Option<Bounds> {
    Bounds::new().narrowed(formula)
}

#[test]
fn a_disc_gives_its_box() {
    let (x, y) = (Term::from(X) + ratio(1, 2), Term::from(Y) - ratio(1, 2));
    let disc = Formula::compare(x.powi(2) + y.powi(2), Op::Le, ratio(16, 100));
    let bounds = Bounds::<Exact>::new().narrowed(&disc).unwrap();
    assert_eq!(
        bounds.get(X),
        Interval::between(&ratio(-9, 10), &ratio(-1, 10))
    );
    assert_eq!(
        bounds.get(Y),
        Interval::between(&ratio(1, 10), &ratio(9, 10))
    );
}

#[test]
fn a_union_gives_the_hull_of_its_possible_parts() {
    let (x, y) = (Term::from(X), Term::from(Y));
    let empty = Formula::compare(&x, Op::Lt, 9) & Formula::compare(&x, Op::Gt, 9);
    assert_eq!(narrowed(&empty), None);
    let first = Formula::within(&x, 0, 1) & Formula::within(&y, 0, 1);
    let bounds = narrowed(&(first | empty | Formula::within(&x, 3, 4))).unwrap();
    assert_eq!(bounds.get(X), Interval::new(0.0, 4.0));
    assert_eq!(bounds.get(Y), Interval::entire());
}

#[test]
fn functions_are_inverted() {
    let formula = Formula::within(&Function::LN.of(&X.into()), 0, 2);
    let range = narrowed(&formula).unwrap().get(X);
    assert!((range.lo() - 1.0).abs() < 1e-9 && (range.hi() - 2f64.exp()).abs() < 1e-9);
}

#[test]
fn a_long_chain_settles() {
    let links = (0..3000).map(|i| Formula::compare(Term::state(i), Op::Eq, Term::state(i + 1) + 1));
    let chain = Formula::all(links) & Formula::compare(Term::state(3000), Op::Eq, 0);
    assert_eq!(narrowed(&chain).unwrap().get(X), Interval::integer(3000));
}

#[test]
fn a_comparison_holds_only_where_it_has_a_value() {
    let formula = Formula::compare(Term::from(X).sqrt(), Op::Ge, 0);
    let from = |lo| Bounds::from_iter([(X, Interval::new(lo, 1.0))]);
    assert_eq!(from(0.0).decides(&formula), Some(true));
    assert_eq!(from(-1.0).decides(&formula), None);
    assert_eq!(from(-1.0).narrowed(&formula), Some(from(0.0)));
}

fn term() -> impl Strategy<Value = Term> {
    let leaf = prop_oneof![
        (0..2usize).prop_map(Term::state),
        (-2..3).prop_map(Term::from)
    ];
    leaf.prop_recursive(3, 8, 2, |inner| {
        let functions = prop::sample::select(Function::all().collect::<Vec<_>>());
        let power = |(base, p, q): (Term, i64, u64)| {
            Exponent::new(&ratio(p, q)).map_or(base.abs(), |exponent| base.pow(exponent))
        };
        prop_oneof![
            (inner.clone(), inner.clone(), 0..4usize).prop_map(|(a, b, which)| [
                &a + &b,
                &a * &b,
                a.min(&b),
                a.max(&b)
            ][which]
                .clone()),
            (inner.clone(), -3..4i64, 1..4u64).prop_map(power),
            (functions, inner).prop_map(|(function, argument)| function.of(&argument)),
        ]
    })
}

fn formula() -> impl Strategy<Value = Formula> {
    let comparison = (term(), prop::sample::select(&Op::ALL[..]), term());
    let comparison = comparison.prop_map(|(left, op, right)| Formula::compare(left, op, right));
    let clause = prop::collection::vec(comparison, 1..3).prop_map(Formula::all);
    prop::collection::vec(clause, 1..3).prop_map(Formula::any)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), cases: 500, ..Default::default() })]

    #[test]
    fn no_point_of_a_formula_is_lost(formula in formula()) {
        let square = Interval::symmetric(2.0);
        let whole = Bounds::from_iter([(X, square), (Y, square)]);
        let (narrow, answer) = (whole.narrowed(&formula), whole.decides(&formula));
        for cell in 0..81 {
            let [x, y] = [cell / 9, cell % 9].map(|step| f64::from(step) / 2.0 - 2.0);
            let point = Bounds::from_iter([(X, Interval::point(x)), (Y, Interval::point(y))]);
            let Some(holds) = point.decides(&formula) else { continue };
            prop_assert_ne!(answer, Some(!holds));
            let is_kept = |narrow: &Bounds| narrow.get(X).contains(&x) && narrow.get(Y).contains(&y);
            prop_assert!(!holds || narrow.as_ref().is_some_and(is_kept));
        }
    }
}
