//! How certificates spell numbers, polynomials and terms.
//!
//! A polynomial is expanded, as in `3/4*x^2*#0 - 0.5*pi + 1`, with spaces around each `+` and `-`
//! between monomials. This is apart from the model language, so that neither can change the other.

use dashu_int::{IBig, UBig};
use ehs_core::{Deadline, Exponent, Function, Model, Op, Polynomial, Rational, Symbol, rational};
use rustc_hash::FxHashMap;

use crate::atoms::{Atoms, Operation};
use crate::condition::Literal;
use crate::error::{Error, Result};
use crate::limits;

/// The start of a text, for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}

fn malformed(text: &str, expected: &str) -> Error {
    Error::Malformed(format!("{} is not {expected}", excerpt(text)))
}

/// Reads `-12`, `0.25` or `3/4`.
pub(crate) fn read_number(text: &str) -> Result<Rational> {
    limits::within("the length of a number", text.len(), limits::DIGITS)?;
    let plain = text
        .bytes()
        .all(|byte| byte.is_ascii_digit() || b"-./".contains(&byte));
    let number = match text.split_once('/') {
        None => rational::parse_decimal_within(text, limits::BITS).ok(),
        Some((above, below)) => match (above.parse::<IBig>(), below.parse::<UBig>()) {
            (Ok(above), Ok(below)) if !below.is_zero() => Some(Rational::from_parts(above, below)),
            _ => None,
        },
    };
    number
        .filter(|_| plain)
        .ok_or_else(|| malformed(text, "a number"))
}

/// How a certificate spells a symbol.
pub fn symbol_name(model: &Model, symbol: Symbol) -> String {
    match symbol {
        Symbol::Next(_) => format!("next({})", model.name_of(symbol)),
        _ => model.name_of(symbol).to_owned(),
    }
}

/// Reads the polynomials of one certificate.
pub(crate) struct NotationReader {
    names: FxHashMap<String, Polynomial>,
    deadline: Deadline,
}

impl NotationReader {
    pub(crate) fn new(model: &Model, atoms: &mut Atoms, terms: &[String]) -> Result<Self> {
        let states = (0..model.variables.len()).flat_map(|i| [Symbol::State(i), Symbol::Next(i)]);
        let parameters = (0..model.parameters.len()).map(Symbol::Parameter);
        let inputs = (0..model.inputs.len()).map(Symbol::Input);
        let named = |symbol| (symbol_name(model, symbol), atoms.symbol(symbol));
        let mut reader = Self {
            names: states.chain(parameters).chain(inputs).map(named).collect(),
            deadline: atoms.deadline.clone(),
        };
        reader.names.insert("pi".into(), atoms.pi());
        for (number, text) in terms.iter().enumerate() {
            let term = reader
                .term(atoms, text)
                .map_err(|error| error.at(format!("term #{number}")))?;
            reader.names.insert(format!("#{number}"), term);
        }
        Ok(reader)
    }

    /// Reads `sin(p)`, `abs(p)` or `(p)^(-1/2)`.
    fn term(&self, atoms: &mut Atoms, text: &str) -> Result<Polynomial> {
        let unreadable = || malformed(text, "a function or a power of a polynomial");
        let (name, inside) = text
            .strip_suffix(')')
            .and_then(|text| text.split_once('('))
            .ok_or_else(unreadable)?;
        let operation = match name {
            "" => {
                let (base, exponent) = inside.rsplit_once(")^(").ok_or_else(unreadable)?;
                let exponent = Exponent::new(&read_number(exponent)?).ok_or_else(unreadable)?;
                return atoms.raise(self.polynomial(base)?, exponent);
            }
            "abs" => Operation::Abs,
            _ => Operation::Call(Function::named(name).ok_or_else(unreadable)?),
        };
        atoms.apply(operation, self.polynomial(inside)?)
    }

    pub(crate) fn polynomial(&self, text: &str) -> Result<Polynomial> {
        let mut sum = Polynomial::zero();
        let mut words = text.split_whitespace();
        let mut sign = Some("+");
        while sign.is_some() {
            match (sign, words.next()) {
                (Some("+"), Some(word)) => sum += &self.monomial(word)?,
                (Some("-"), Some(word)) => sum -= &self.monomial(word)?,
                _ => return Err(malformed(text, "a sum of monomials")),
            }
            sign = words.next();
        }
        Ok(sum)
    }

    fn monomial(&self, text: &str) -> Result<Polynomial> {
        let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let mut product = Polynomial::constant(sign.into());
        for (position, factor) in unsigned.split('*').enumerate() {
            if position == 0 && factor.starts_with(|first: char| first.is_ascii_digit()) {
                product = product.scaled(&read_number(factor)?);
                continue;
            }
            let (name, exponent) = factor.split_once('^').unwrap_or((factor, "1"));
            let exponent = exponent
                .parse()
                .map_err(|_| malformed(factor, "a natural power"))?;
            let unknown = || {
                Error::Rejected(format!(
                    "{} is neither in the model nor among the terms",
                    excerpt(name)
                ))
            };
            let base = self.names.get(name).ok_or_else(unknown)?;
            let power = limits::power(base, exponent, &self.deadline)?;
            product = limits::times(&product, &power, &self.deadline)?;
        }
        Ok(product)
    }

    pub(crate) fn literal(&self, text: &str) -> Result<Literal> {
        let reading = |op: Op| Some((text.strip_suffix(&format!(" {} 0", op.symbol()))?, op));
        let found = [Op::Gt, Op::Ge, Op::Eq, Op::Ne]
            .into_iter()
            .find_map(reading);
        let (left, op) =
            found.ok_or_else(|| malformed(text, "`p > 0`, `p >= 0`, `p == 0` or `p != 0`"))?;
        Ok(Literal::compare(self.polynomial(left)?, op))
    }
}
