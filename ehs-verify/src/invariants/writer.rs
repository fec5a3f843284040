//! The spelling of numbers, polynomials and terms that the checker reads.

use ehs_check::{Atom, Atoms, Literal, Operation, symbol_name};
use ehs_core::{Model, Polynomial, Rational, rational};
use rustc_hash::FxHashMap;

/// Writes the polynomials of one certificate, and gathers the terms that they name.
pub(super) struct Writer<'a> {
    model: &'a Model,
    atoms: &'a Atoms,
    numbers: FxHashMap<usize, usize>,
    terms: Vec<String>,
}

impl<'a> Writer<'a> {
    /// A writer that has named no term.
    pub(super) fn new(model: &'a Model, atoms: &'a Atoms) -> Self {
        Self {
            model,
            atoms,
            numbers: FxHashMap::default(),
            terms: Vec::new(),
        }
    }

    /// The certificate's `terms`.
    pub(super) fn into_terms(self) -> Vec<String> {
        self.terms
    }

    /// A number, as a decimal or a fraction, whichever is shorter.
    pub(super) fn number(value: &Rational) -> String {
        let fraction = value.to_string();
        rational::to_decimal(value)
            .filter(|decimal| decimal.len() <= fraction.len() + 1)
            .unwrap_or(fraction)
    }

    fn name(&mut self, position: usize) -> String {
        let (operation, argument) = match &self.atoms[position] {
            Atom::Symbol(symbol) => return symbol_name(self.model, *symbol),
            Atom::Pi => return "pi".into(),
            Atom::Apply(operation, argument) => (operation, argument),
        };
        if !self.numbers.contains_key(&position) {
            let argument = self.polynomial(argument);
            self.numbers.insert(position, self.terms.len());
            self.terms.push(match operation {
                Operation::Call(function) => format!("{}({argument})", function.name()),
                Operation::Reciprocal => format!("({argument})^(-1)"),
                Operation::Root(exponent) => format!("({argument})^({})", exponent.to_rational()),
                Operation::Abs => format!("abs({argument})"),
            });
        }
        format!("#{}", self.numbers[&position])
    }

    /// A polynomial, greatest monomial first.
    pub(super) fn polynomial(&mut self, polynomial: &Polynomial) -> String {
        let mut text = String::new();
        for (monomial, coefficient) in polynomial.terms().rev() {
            text += match (text.is_empty(), rational::is_negative(coefficient)) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            let size = rational::magnitude(coefficient);
            let mut factors =
                Vec::from_iter((monomial.is_one() || !size.is_one()).then(|| Self::number(&size)));
            factors.extend(
                monomial
                    .powers()
                    .map(|(position, exponent)| match exponent {
                        1 => self.name(position),
                        _ => format!("{}^{exponent}", self.name(position)),
                    }),
            );
            text += &factors.join("*");
        }
        if text.is_empty() { "0".into() } else { text }
    }

    /// A literal.
    pub(super) fn literal(&mut self, literal: &Literal) -> String {
        format!(
            "{} {} 0",
            self.polynomial(&literal.polynomial),
            literal.sign.op().symbol()
        )
    }
}
