use ehs_core::{Deadline, Polynomial, rational::ratio};

use super::{common_divisor, rational_root};
use crate::algebra::{monic, plus};

#[test]
fn the_common_divisor_is_the_product_of_the_shared_factors() {
    let [x, y, z] = [0, 1, 2].map(Polynomial::variable);
    let factors = [
        x.clone(),
        &x - &y,
        plus(&(&y * &z), ratio(3, 2)),
        x.pow(2) + z.scaled(&ratio(-2, 1)),
    ];
    let product = |set: usize| {
        let chosen = factors.iter().enumerate().filter(|it| set >> it.0 & 1 == 1);
        chosen.fold(Polynomial::one(), |product, it| &product * it.1)
    };
    for (a, b) in (0..16).flat_map(|a| (0..16).map(move |b| (a, b))) {
        let found = common_divisor(&[product(a), -product(b)], &Deadline::never());
        assert_eq!(found, monic(&product(a & b)), "{a} {b}");
    }
}

#[test]
fn only_a_square_has_a_rational_root() {
    let roots = [ratio(9, 4), ratio(2, 1), ratio(-4, 1)].map(|it| rational_root(&it));
    assert_eq!(roots, [Some(ratio(3, 2)), None, None]);
}
