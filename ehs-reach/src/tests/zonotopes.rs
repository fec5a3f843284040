//! A reduced zonotope holds the one that it came from, and little more.

use ehs_core::Interval;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::set::Zonotope;

/// The greatest product of `direction` with a point of the zonotope of `generators`.
fn support(generators: impl IntoIterator<Item = Vec<f64>>, direction: &[f64]) -> f64 {
    let product = |it: Vec<f64>| it.iter().zip(direction).map(|(a, b)| a * b).sum::<f64>();
    generators.into_iter().map(|it| product(it).abs()).sum()
}

/// Reduces after each generator, as steps do.
fn reduced(generators: &[Vec<f64>], capacity: usize) -> Zonotope {
    let mut zonotope = Zonotope::zero(generators[0].len());
    for generator in generators {
        let entries = Vec::from_iter(generator.iter().map(|it| Interval::point(*it)));
        zonotope.add_segment(&entries, 1.0);
        zonotope.reduce(capacity);
    }
    zonotope
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), max_shrink_iters: 0, failure_persistence: None, cases: 200, ..Default::default() })]

    #[test]
    fn a_reduced_zonotope_holds_the_whole(
        generators in prop::collection::vec(prop::collection::vec(-1.0..1.0f64, 3), 13..40),
        directions in prop::collection::vec(prop::collection::vec(-1.0..1.0f64, 3), 20),
        flatness in 0..12,
    ) {
        let flat = |it: &Vec<f64>| vec![it[0], 1e6 * it[1], it[0] + it[2] * 0.1f64.powi(flatness)];
        let generators = Vec::from_iter(generators.iter().map(flat));
        let zonotope = reduced(&generators, 12);
        prop_assert!(zonotope.all_generators().count() <= 15);
        let scaled = directions.iter().map(|it| vec![it[0], 1e-6 * it[1], it[2]]);
        for direction in scaled.chain([vec![1.0, 0.0, -1.0]]) {
            let whole = support(generators.clone(), &direction);
            prop_assert!(whole <= support(zonotope.all_generators(), &direction) * (1.0 + 1e-13));
        }
    }
}

/// A turned box around the same generators would be 27% wider.
#[test]
fn generators_along_a_curve_are_reduced_with_little_loss() {
    let at = |step: i32| {
        vec![
            (0.013 * f64::from(step)).cos(),
            (0.013 * f64::from(step)).sin(),
        ]
    };
    let generators = Vec::from_iter((0..2000).map(at));
    let zonotope = reduced(&generators, 80);
    for direction in (0..240).step_by(7).map(at) {
        let whole = support(generators.clone(), &direction);
        assert!(support(zonotope.all_generators(), &direction) < 1.02 * whole);
    }
}
