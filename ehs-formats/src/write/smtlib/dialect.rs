//! Polynomials and formulas in SMT-LIB's prefix notation.

use ehs_core::print::{Binding, Dialect, Operand, Printed};
use ehs_core::{Exponent, Model, Op, Piecewise, Rational, Symbol, rational};

pub(super) struct SmtLib<'a> {
    pub(super) names: &'a Model,
    pub(super) nexts: Vec<String>,
}

/// The model language with a query's names, for comments.
pub(super) struct Infix<'a>(pub(super) &'a SmtLib<'a>);

impl Dialect for Infix<'_> {
    fn symbol(&self, symbol: Symbol) -> String {
        self.0.symbol(symbol)
    }
}

fn list(head: &str, parts: impl IntoIterator<Item = Printed>) -> Printed {
    Printed::atom(
        parts
            .into_iter()
            .fold(format!("({head}"), |text, part| text + " " + &part.text)
            + ")",
    )
}

impl Dialect for SmtLib<'_> {
    fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Next(index) => self.nexts[index].clone(),
            _ => self.names.name_of(symbol).to_owned(),
        }
    }

    fn number(&self, value: &Rational) -> Printed {
        let fraction = || format!("(/ {} {})", value.numerator(), value.denominator());
        Printed::atom(rational::to_decimal(value).unwrap_or_else(fraction))
    }

    fn splits_coefficient(&self, _: &Rational) -> bool {
        false
    }

    fn negative(&self, operand: Printed) -> Printed {
        list("-", [operand])
    }

    fn sum(&self, summands: Vec<Operand>) -> Printed {
        list(
            "+",
            summands.into_iter().map(|each| {
                if each.inverse {
                    self.negative(each.printed)
                } else {
                    each.printed
                }
            }),
        )
    }

    fn product(&self, factors: Vec<Operand>) -> Printed {
        list("*", factors.into_iter().map(|factor| factor.printed))
    }

    fn power(&self, base: Printed, exponent: Exponent) -> Printed {
        let repeated = |base| {
            list(
                "*",
                std::iter::repeat_n(base, exponent.numerator().unsigned_abs() as usize),
            )
        };
        match base.text.starts_with('(') {
            true => Printed::atom(format!(
                "(let ((?b {})) {})",
                base.text,
                repeated(Printed::atom("?b")).text
            )),
            false => repeated(base),
        }
    }

    fn piecewise(&self, which: Piecewise, arguments: Vec<Printed>) -> Printed {
        let (first, last) = (&arguments[0].text, &arguments[arguments.len() - 1].text);
        Printed::atom(match which {
            Piecewise::Abs => format!("(let ((?a {first})) (ite (< ?a 0) (- ?a) ?a))"),
            Piecewise::Min => format!("(let ((?a {first}) (?b {last})) (ite (< ?a ?b) ?a ?b))"),
            Piecewise::Max => format!("(let ((?a {first}) (?b {last})) (ite (< ?a ?b) ?b ?a))"),
        })
    }

    fn comparison(&self, left: Printed, op: Op, right: Printed) -> Printed {
        list(
            ["<", "<=", "=", "distinct", ">=", ">"][op as usize],
            [left, right],
        )
    }

    fn within(&self, term: Printed, low: Printed, high: Printed) -> Option<Printed> {
        Some(list("<=", [low, term, high]))
    }

    fn join(&self, binding: Binding, parts: Vec<Printed>) -> Printed {
        list(if binding == Binding::Or { "or" } else { "and" }, parts)
    }
}
