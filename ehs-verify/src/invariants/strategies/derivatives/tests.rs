use super::DerivativeChains;
use crate::invariants::tests::proof_by;

#[test]
fn a_height_is_bounded_through_its_speed() {
    let model = |least: &str| {
        format!(
            "var h, v, t; param a; assume a > 0; der(h) = v; der(v) = a*(1 + t^2); der(t) = 1;
             init h == 0 && v == 0 && t == 0; safe h >= {least};"
        )
    };
    let (method, _) = proof_by(&DerivativeChains, &model("a*t^2/2")).unwrap();
    assert_eq!(method, "chain of derivatives");
    assert_eq!(proof_by(&DerivativeChains, &model("a*t^2")), None);
}

#[test]
fn an_event_keeps_a_car_on_one_side_of_its_border() {
    let model = |guard: &str| {
        format!(
            "var x, v; discrete a; param A, B, S; assume A > 0 && B > 0; let stop = x + v^2/(2*B);
             der(x) = v; der(v) = a; domain v >= 0; safe x <= S;
             mode Near {{ domain stop <= S; init a == -B; }}
             mode Far {{ domain stop >= S; }}
             jump * -> Near {{ guard {guard}; a := A; }} jump * -> Far {{ guard {guard}; a := A; }}
             jump * -> Far {{ guard v == 0; a := 0; }} jump * -> Far {{ a := -B; }}"
        )
    };
    assert!(proof_by(&DerivativeChains, &model("stop < S")).is_some());
    assert_eq!(proof_by(&DerivativeChains, &model("stop <= S")), None);
}
