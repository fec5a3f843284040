use ehs_core::enclosure::{Algebra, Univariate};
use ehs_core::rational::ratio;
use ehs_core::{Exponent, Function, Interval};

use crate::taylor::{Basis, TaylorModel};

/// The argument is linear, so no product drops a term, and only the function's own remainder can
/// make up for the end of its series.
#[test]
fn a_function_of_a_taylor_model_holds_its_values() {
    let powers = [(1, 2), (-1, 1), (-2, 3)]
        .map(|(p, q)| Univariate::Power(Exponent::new(&ratio(p, q)).unwrap()));
    let basis = Basis::of(3);
    for function in Function::all().map(Univariate::Call).chain(powers) {
        let middle = if function == Univariate::Call(Function::ACOSH) {
            1.5
        } else {
            0.5
        };
        let argument = TaylorModel::spanning(basis, 1, Interval::new(middle - 0.25, middle + 0.25));
        let model = basis.apply(function, &argument).unwrap();
        assert!(
            model.remainder < 0.05 * model.range().width(),
            "{function:?}"
        );
        for step in -8..=8 {
            let at = Interval::point(f64::from(step) / 8.0);
            let value = function.range(&Interval::point(middle + at.mid() / 4.0));
            assert!(
                model.restricted(1, at).range().intersect(&value).is_some(),
                "{function:?}"
            );
            assert!(model.range().intersect(&value).is_some(), "{function:?}");
        }
    }
}

#[test]
fn a_product_of_a_lower_degree_holds_its_values() {
    let basis = Basis::of(1);
    let x = TaylorModel::spanning(basis, 0, Interval::new(0.0, 2.0));
    let times = |a: &TaylorModel, b| a.times_plus(b, TaylorModel::number(basis, 0.0));
    let square = times(&x, &x);
    let cube = times(&square, &x);
    for most in 0..=6 {
        let mut product = TaylorModel::number(basis, 0.0);
        product.add_product_up_to(&square, &cube, most);
        // All coefficients are positive, so the dropped terms add up at the upper end.
        let top = product.restricted(0, Interval::point(1.0)).range();
        assert!(top.contains(&32.0) && top.hi() < 32.001, "{most}: {top:?}");
    }
}
