//! The case split of an obligation, against a table of all the signs of five variables.

use ehs_check::{Condition, Conflicts, Literal, OpenCells, Sign};
use ehs_core::{Deadline, Op, Polynomial, Rational};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const VARIABLES: u32 = 5;

/// One variable more stands for the number 1.
fn literal() -> impl Strategy<Value = Literal> {
    let op = prop::sample::select(vec![Op::Lt, Op::Le, Op::Eq, Op::Ne, Op::Ge, Op::Gt]);
    (0..=VARIABLES, op).prop_map(|(variable, op)| match variable {
        VARIABLES => Literal::compare(Polynomial::one(), op),
        _ => Literal::compare(Polynomial::variable(variable as usize), op),
    })
}

fn condition() -> impl Strategy<Value = Condition> {
    let part = literal()
        .prop_map(Condition::from)
        .prop_recursive(2, 6, 3, |it| {
            prop_oneof![
                vec(it.clone(), 0..3).prop_map(Condition::All),
                vec(it, 1..4).prop_map(Condition::Any)
            ]
        });
    vec(vec(part, 1..4).prop_map(Condition::Any), 1..5).prop_map(Condition::All)
}

/// The digits of `point` in base 3 are the signs.
fn all_hold(literals: &[Literal], point: u32) -> bool {
    let value = |i: usize| {
        Polynomial::constant(Rational::from((point / 3_u32.pow(i as u32) % 3) as i32 - 1))
    };
    literals
        .iter()
        .all(|it| it.sign.of(it.polynomial.compose(value)).decided() == Some(true))
}

fn stored<'a>(all: impl IntoIterator<Item = &'a Vec<Literal>>) -> Conflicts {
    let mut conflicts = Conflicts::default();
    all.into_iter().for_each(|it| conflicts.add(it));
    conflicts
}

/// The open cells, and the conflicts that closed the rest.
fn split(set: &Condition, mut conflicts: Conflicts) -> (Vec<Vec<Literal>>, Vec<usize>) {
    let mut cells = OpenCells::new(set, &mut conflicts);
    let open = std::iter::from_fn(|| cells.next(&conflicts, &Deadline::never()).unwrap());
    (open.collect(), cells.causes)
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_point_is_lost_and_no_refuted_cell_is_left(set in condition(), all in vec(vec(literal(), 2..4), 0..10)) {
        let ((open, causes), Ok(cells)) = (split(&set, stored(&all)), set.cells()) else {
            return Ok(());
        };
        for point in 0..3_u32.pow(VARIABLES) {
            let is_in = |union: &[Vec<Literal>]| union.iter().any(|it| all_hold(it, point));
            prop_assert!(is_in(&all) || is_in(&open) == is_in(&cells));
        }
        let mut conflicts = stored(&all);
        prop_assert!(open.iter().all(|it| cells.contains(it) && conflicts.refute(it).is_none()));
        if open.is_empty() {
            prop_assert!(split(&set, stored(causes.iter().map(|it| &all[*it]))).0.is_empty());
        }
    }
}

#[test]
fn needless_splits_do_not_multiply() {
    let positive = |it| Sign::Positive.of(Polynomial::variable(it));
    let either =
        |it: usize| Condition::Any(vec![positive(2 * it).into(), positive(2 * it + 1).into()]);
    let last = [[100, 102], [100, 103], [101, 102], [101, 103]].map(|it| it.map(positive).to_vec());
    assert!(
        split(&Condition::all((0..52).map(either)), stored(&last))
            .0
            .is_empty()
    );
}
