use ehs_core::Rational;
use ehs_core::rational::ratio;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Relation::{Above, AtLeast, Equal};
use super::*;

fn side(numbers: &[i128], constant: i128, relation: Relation) -> Constraint {
    Constraint::new(
        (0..).zip(numbers.iter().copied()).collect(),
        constant,
        relation,
    )
}

/// Seeded polyhedra in three dimensions, of which about half are empty.
fn samples() -> impl Iterator<Item = Vec<Constraint>> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut number = move |count: u64| (random.next_u64() % count) as usize;
    (0..400).map(move |count| {
        let sides = (0..2 + count % 6).map(|_| {
            let [a, b, c, constant] = [(); 4].map(|()| number(7) as i128 - 3);
            side(
                &[a, b, c],
                constant,
                [Equal, AtLeast, AtLeast, Above, Above][number(5)],
            )
        });
        sides.collect()
    })
}

fn holds(constraint: &Constraint, point: &Point) -> bool {
    let terms = (constraint.terms.iter()).map(|(at, number)| &point[at] * Rational::from(*number));
    let value = terms.fold(Rational::from(constraint.constant), |sum, it| sum + it);
    let constant = Constraint::of_rationals(&[], &value, constraint.relation);
    constant.unwrap().decided() == Some(true)
}

fn includes(outer: &[Constraint], inner: &[Constraint]) -> bool {
    let mut inner = Simplex::new(inner).unwrap().into_iter();
    inner.all(|inner| outer.iter().all(|side| inner.implies(side).unwrap()))
}

#[test]
fn a_polyhedron_has_a_point_or_farkas_multipliers() {
    let mut counts = [0, 0];
    for all in samples() {
        let point = inner_point(&all, &Point::new(), &[0, 1, 2]).unwrap();
        counts[usize::from(point.is_some())] += 1;
        match Simplex::new(&all).unwrap() {
            Ok(_) => assert!(point.is_some_and(|point| all.iter().all(|it| holds(it, &point)))),
            Err(farkas) => {
                assert!(
                    farkas
                        .iter()
                        .all(|&(at, weight)| weight > 0 || all[at].relation == Equal)
                );
                let sum = Constraint::sum(farkas.iter().map(|&(at, weight)| (weight, &all[at])));
                assert_eq!((sum.unwrap().decided(), point), (Some(false), None));
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

#[test]
fn a_projection_has_just_the_points_that_can_be_extended() {
    for all in samples() {
        let shadow = project(all.clone(), |at| at < 2).unwrap();
        for (x, y) in (-2..=2).flat_map(|x| (-2..=2).map(move |y| (x, y))) {
            let point = Point::from([(0, Rational::from(x)), (1, Rational::from(y))]);
            let fixed = [side(&[1], -x, Equal), side(&[0, 1], -y, Equal)];
            let extends = Simplex::new(all.iter().chain(&fixed)).unwrap().is_ok();
            assert_eq!(shadow.iter().all(|it| holds(it, &point)), extends);
        }
    }
}

#[test]
fn a_hull_holds_both_and_a_widening_holds_the_hull() {
    let all = Vec::from_iter(samples().filter(|it| Simplex::new(it).unwrap().is_ok()));
    for pair in all.chunks_exact(2) {
        let both = hull(&pair[0], &pair[1]).unwrap();
        assert!(includes(&both, &pair[0]) && includes(&both, &pair[1]));
        assert!(includes(&widened(&pair[0], &both, &[]).unwrap(), &both));
    }
}

#[test]
fn two_points_widen_to_a_ray_or_up_to_a_threshold() {
    let point = |n: i128| [side(&[1], -n, Equal), side(&[0, 1], -2 * n, Equal)];
    let segment = hull(&point(0), &point(1)).unwrap();
    let mut expected = vec![side(&[2, -1], 0, Equal), side(&[1], 0, AtLeast)];
    let limits = [side(&[-1], 5, Above), side(&[-1], 1, Above)];
    for thresholds in [&[][..], &limits] {
        expected.extend(thresholds.first().cloned());
        let wide = widened(&point(0), &segment, thresholds).unwrap();
        assert!(includes(&wide, &expected) && includes(&expected, &wide));
    }
}

#[test]
fn an_inner_point_has_short_decimals() {
    let all = [
        side(&[30], -10, Above),
        side(&[-30], 13, AtLeast),
        side(&[-1, 3], 0, Equal),
    ];
    let point = inner_point(&all, &Point::new(), &[0, 1]).unwrap().unwrap();
    assert_eq!([&point[&0], &point[&1]], [&ratio(2, 5), &ratio(2, 15)]);
}

#[test]
fn numbers_that_grow_too_long_are_an_error() {
    let large = 1 << 100;
    let all = vec![
        side(&[large, 1], 1, AtLeast),
        side(&[1 - large, large], -3, AtLeast),
    ];
    assert_eq!(project(all, |at| at == 1), Err(TooLarge));
}
