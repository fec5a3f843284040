use ehs_check::{Atoms, LiftedModel, Literal, Sign};
use ehs_core::work::SECOND;
use ehs_core::{Deadline, Model, Monomial, Polynomial, Rational};

use super::{Finding, refute};
use crate::numeric::SeededRng;
use crate::prover::literals;
use crate::prover::log::{ConflictLog, Justification};

/// Searches, and checks each identity that it logs.
fn finding(atoms: &Atoms, all: &[Literal], budget: u64) -> Finding {
    let mut log = ConflictLog::new(&Deadline::never());
    let finding = refute(atoms, all, &mut log, Deadline::new(budget));
    let causes = log.causes(all);
    assert!(finding != Finding::Refuted || causes.is_some());
    for entry in log.support(causes.unwrap_or_default()) {
        let Justification::Sum(squares, multiples) = &entry.reason else {
            continue;
        };
        let (mut sum, mut is_positive) = (Polynomial::zero(), false);
        for term in squares {
            let factors = term.factors.iter().map(|&i| &entry.given[i]);
            assert!(term.gram[0][0] > Rational::ZERO);
            let square = term.basis[0].pow(2).scaled(&term.gram[0][0]);
            is_positive |= square.degree() == 0 && factors.clone().all(|it| it.sign.is_strict());
            sum += &factors.fold(square, |product, it| product * super::identity::value(it));
        }
        for (position, by) in multiples {
            assert_eq!(entry.given[*position].sign, Sign::Zero);
            sum += &(by * &entry.given[*position].polynomial);
        }
        assert!(sum.is_zero() && is_positive, "{:?}", entry.given);
    }
    finding
}

fn finding_of(set: &str) -> Finding {
    let text = format!("automaton M {{ discrete x, y, v, w, a, t, A, b, T, S, r; init {set}; }}");
    let (system, atoms) = LiftedModel::new(&Model::parse(&text).unwrap()).unwrap();
    finding(&atoms, &literals::of(&system.modes[0].init), SECOND / 40)
}

#[test]
fn refutes_each_empty_set_and_not_its_neighbour() {
    let period = "A >= 0 && b > 0 && b*r == 1 && 0 <= t <= T && v >= 0 && -b <= a <= A && v + a*t >= 0
        && x + v^2*r/2 + (A*r + 1)*(A*T^2/2 + K*T*v) <= S && x + v*t + a*t^2/2 + (v + a*t)^2*r/2 > S";
    let in_other_units = period.replace('v', "(v/3600)").replace('x', "(1000*x)");
    for (set, empty, inhabited) in [
        (period, "1", "0.9"),
        (&in_other_units, "1", "0.9"),
        (
            "0 < b <= A && v >= 0 && w >= 0 && A*v^2 < K*b*w^2 && w <= v",
            "1",
            "1.1",
        ),
        ("x^2 + y^2 == 1 && v >= 0 && v*x > K*v", "1", "0.9"),
        ("x^2 + y^2 <= v^2 && v >= 0 && 3*x + 4*y > K*v", "5", "4.9"),
        (
            "r^2 == 3 && r >= 0 && y >= x && x >= r && x*y < K",
            "3",
            "3.1",
        ),
        ("a*x == b && a*y == b && a != K && x != y", "0", "1"),
        ("x*y > 0 && y*v > 0 && x*v <= K", "0", "0.1"),
        ("x <= 2*a && (x + a)^2*(2*a - x) < K", "0", "0.1"),
        ("a*x + t > y^2 && -a*x - t >= (y - v)^2 + K", "0", "-1"),
    ] {
        assert_eq!(
            finding_of(&set.replace('K', empty)),
            Finding::Refuted,
            "{set}"
        );
        assert_ne!(
            finding_of(&set.replace('K', inhabited)),
            Finding::Refuted,
            "{set}"
        );
    }
}

#[test]
fn a_point_at_an_exact_zero_is_noticed() {
    assert_eq!(
        finding_of("a == 1 && x >= 0 && a*x <= 0"),
        Finding::Satisfiable
    );
}

#[test]
fn random_sets_get_true_identities_and_none_if_they_have_a_point() {
    let (mut atoms, mut random, mut refuted) = (Atoms::default(), SeededRng::new(), 0);
    (0..3).for_each(|i| _ = atoms.symbol(ehs_core::Symbol::State(i)));
    let monomials = Monomial::all_up_to(&[0, 1, 2], 2);
    let mut below = |count: usize| (random.uniform() * count as f64) as usize;
    let signs = [Sign::Positive, Sign::Nonnegative, Sign::Zero, Sign::Nonzero];
    for _ in 0..400 {
        let mut all = Vec::new();
        for _ in 0..4 {
            let mut factors = [(); 2].map(|()| Polynomial::zero());
            for position in 0..3 {
                let monomial = monomials[below(if position == 2 { 4 } else { 10 })].clone();
                factors[position / 2].add_term(monomial, Rational::from(below(5) as i32 - 2));
            }
            let [first, second] = factors;
            all.push(signs[below(4)].of(if second.is_zero() {
                first
            } else {
                first * second
            }));
        }
        if finding(&atoms, &all, SECOND / 500) == Finding::Refuted {
            refuted += 1;
            for code in 0..27 {
                let point = [code % 3, code / 3 % 3, code / 9].map(|it| Rational::from(it - 1));
                let value = |it: &Literal| Polynomial::constant(it.polynomial.evaluate(&point));
                assert!(
                    all.iter()
                        .any(|it| it.sign.of(value(it)).decided() == Some(false))
                );
            }
        }
    }
    assert!(refuted > 100, "{refuted}");
}
