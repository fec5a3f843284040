//! Random nested expressions, with an evaluator and a derivative that owe nothing to the crate.

use proptest::prelude::*;
use proptest::sample::select;

/// A value and its rate of change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual(pub(crate) f64, pub(crate) f64);

#[derive(Clone)]
pub(crate) enum Expr {
    Leaf(&'static str),
    Unary(&'static str, Box<Expr>),
    Binary(&'static str, Box<Expr>, Box<Expr>),
}

const LEAVES: [&str; 9] = ["x", "y", "x", "y", "x", "2", "0.5", "3", "pi"];
#[rustfmt::skip]
const UNARY: [&str; 27] = [
    "sin(_)", "cos(_)", "exp(_)", "sin(2*_)", "cos(-_)", "exp(-_)", "exp(_/2)", "cos(_ + pi/2)", "ln(_)",
    "ln(2 + _)", "sqrt(_)", "sqrt(4*_)", "tan(_)", "cot(_)", "asin(_/4)", "acos(_/4)", "atan(_)", "sinh(_)",
    "cosh(_)", "tanh(_)", "(1/_)", "(_^2)", "(_^-2)", "(_^(1/3))", "(_^-1.5)", "(_^0.37)", "(-_)",
];

/// Expressions in `x` and `y`. `piecewise` adds `abs`, `min` and `max`.
pub(crate) fn expr(piecewise: bool) -> impl Strategy<Value = Expr> {
    let unary: Vec<_> = UNARY
        .into_iter()
        .chain(["abs(_)"; 3].into_iter().filter(|_| piecewise))
        .collect();
    let binary = ["+", "-", "*", "/", "+", "*", "^", "min", "max"];
    select(&LEAVES[..])
        .prop_map(Expr::Leaf)
        .prop_recursive(4, 14, 2, move |inner| {
            let operators = select(binary[..if piecewise { 9 } else { 7 }].to_vec());
            prop_oneof![
                (select(unary.clone()), inner.clone()).prop_map(|(f, a)| Expr::Unary(f, a.into())),
                (operators, inner.clone(), inner).prop_map(|(f, a, b)| Expr::Binary(
                    f,
                    a.into(),
                    b.into()
                )),
            ]
        })
}

impl std::fmt::Debug for Expr {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Leaf(text) => f.write_str(text),
            Self::Unary(pattern, a) => f.write_str(&pattern.replace('_', &format!("{a:?}"))),
            Self::Binary(name @ ("min" | "max"), a, b) => write!(f, "{name}({a:?}, {b:?})"),
            Self::Binary("^", a, b) => write!(f, "({a:?}^(y*{b:?}))"),
            Self::Binary(sign, a, b) => write!(f, "({a:?} {sign} {b:?})"),
        }
    }
}

impl Expr {
    /// `None` where it has no value, or is so near such a point that floats cannot be trusted.
    pub(crate) fn at(&self, point: [Dual; 2]) -> Option<Dual> {
        let (value, rate) = match self {
            Self::Leaf("x") => return Some(point[0]),
            Self::Leaf("y") => return Some(point[1]),
            Self::Leaf(text) => (text.parse().unwrap_or(std::f64::consts::PI), 0.0),
            Self::Unary(pattern, a) => {
                let Dual(a, rate) = a.at(point)?;
                let (value, slope) = unary(pattern, a);
                (slope.abs() < 100.0).then_some((value, slope * rate))?
            }
            Self::Binary(sign, a, b) => {
                let (Dual(a, da), Dual(b, db), Dual(y, dy)) =
                    (a.at(point)?, b.at(point)?, point[1]);
                match *sign {
                    "+" => (a + b, da + db),
                    "-" => (a - b, da - db),
                    "*" => (a * b, da * b + a * db),
                    "/" if b.abs() > 0.02 => (a / b, (da * b - a * db) / (b * b)),
                    "^" if a > 0.02 => (
                        a.powf(y * b),
                        a.powf(y * b) * ((dy * b + y * db) * a.ln() + y * b * da / a),
                    ),
                    "min" | "max" if (a < b) == (*sign == "min") => (a, da),
                    "min" | "max" => (b, db),
                    _ => return None,
                }
            }
        };
        (value.abs() < 50.0).then_some(Dual(value, rate))
    }
}

fn unary(pattern: &str, a: f64) -> (f64, f64) {
    let power = |p: f64| (a.powf(p), p * a.powf(p - 1.0));
    match pattern {
        "sin(_)" => (a.sin(), a.cos()),
        "cos(_)" | "cos(-_)" => (a.cos(), -a.sin()),
        "exp(_)" => (a.exp(), a.exp()),
        "sin(2*_)" => ((2.0 * a).sin(), 2.0 * (2.0 * a).cos()),
        "exp(-_)" => ((-a).exp(), -(-a).exp()),
        "exp(_/2)" => ((a / 2.0).exp(), (a / 2.0).exp() / 2.0),
        "cos(_ + pi/2)" => (-a.sin(), -a.cos()),
        "ln(_)" => (a.ln(), 1.0 / a),
        "ln(2 + _)" => ((2.0 + a).ln(), 1.0 / (2.0 + a)),
        "sqrt(_)" => power(0.5),
        "sqrt(4*_)" => (2.0 * a.sqrt(), 1.0 / a.sqrt()),
        "tan(_)" => (a.tan(), a.cos().powi(-2)),
        "cot(_)" => (1.0 / a.tan(), -a.sin().powi(-2)),
        "asin(_/4)" => ((a / 4.0).asin(), 1.0 / (16.0 - a * a).sqrt()),
        "acos(_/4)" => ((a / 4.0).acos(), -1.0 / (16.0 - a * a).sqrt()),
        "atan(_)" => (a.atan(), 1.0 / (1.0 + a * a)),
        "sinh(_)" => (a.sinh(), a.cosh()),
        "cosh(_)" => (a.cosh(), a.sinh()),
        "tanh(_)" => (a.tanh(), a.cosh().powi(-2)),
        "(1/_)" => power(-1.0),
        "(_^2)" => power(2.0),
        "(_^-2)" => power(-2.0),
        "(_^(1/3))" => (a.cbrt(), a.cbrt() / (3.0 * a)),
        "(_^-1.5)" => power(-1.5),
        "(_^0.37)" => power(0.37),
        "(-_)" => (-a, -1.0),
        "abs(_)" => (a.abs(), a.signum()),
        _ => unreachable!(),
    }
}
