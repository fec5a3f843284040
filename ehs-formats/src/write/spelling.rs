//! Names and numbers as other tools want them.

use ehs_core::names::Namer;
use ehs_core::print::{Binding, Dialect, Printed, Unnamed};
use ehs_core::{Exponent, Function, Model, Rational, rational};

use super::System;

/// The lower-case Greek letters, from U+03B1.
pub(super) const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "varsigma", "sigma", "tau", "upsilon",
    "phi", "chi", "psi", "omega",
];

/// `name` in ASCII, with Greek letters by their names.
pub(super) fn ascii(name: &str) -> String {
    let greek =
        |letter: char, first: char| GREEK.get((letter as usize).checked_sub(first as usize)?);
    let spell = |letter: char| match (greek(letter, 'α'), greek(letter, 'Α')) {
        _ if letter.is_ascii() => letter.to_string(),
        (Some(small), _) => (*small).to_owned(),
        (_, Some(capital)) => capital[..1].to_uppercase() + &capital[1..],
        _ => format!("u{:x}", u32::from(letter)),
    };
    name.chars().map(spell).collect()
}

/// Makes `names` distinct, of the `shape` that a target wants, and none of its `reserved` words,
/// which have spaces between them. Gives the changes.
pub(super) fn respell(
    names: Vec<&mut String>,
    reserved: &str,
    shape: impl Fn(String) -> String,
) -> Vec<String> {
    let mut namer = Namer::avoiding(reserved.split_whitespace());
    let mut later = Vec::new();
    for name in names {
        if shape(ascii(name)) == *name && !namer.is_taken(name) {
            drop(namer.claim(name))
        } else {
            later.push(name)
        }
    }
    let change = |name: &mut String| {
        let wanted = shape(ascii(name));
        // The namer's own way to tell names apart may not have the shape.
        let mut candidates = (1..).map(|count| {
            if count == 1 {
                wanted.clone()
            } else {
                shape(format!("{wanted}_{count}"))
            }
        });
        let free = candidates
            .find(|candidate| !namer.is_taken(candidate))
            .unwrap_or_default();
        let old = std::mem::replace(name, namer.claim(&free));
        format!("`{old}` is `{name}`")
    };
    later.into_iter().map(change).collect()
}

pub(super) fn symbol_names(model: &mut Model) -> Vec<&mut String> {
    let parameters = model
        .parameters
        .iter_mut()
        .map(|parameter| &mut parameter.name);
    let inputs = model.inputs.iter_mut().map(|input| &mut input.name);
    model
        .variables
        .iter_mut()
        .chain(parameters)
        .chain(inputs)
        .collect()
}

impl System {
    /// Renames symbols and modes as [`respell`] does.
    pub(super) fn rename(&mut self, reserved: &str, shape: impl Fn(String) -> String) {
        let mut changes = respell(symbol_names(&mut self.model), reserved, &shape);
        let modes = respell(
            self.model
                .modes
                .iter_mut()
                .map(|mode| &mut mode.name)
                .collect(),
            reserved,
            &shape,
        );
        if matches!(
            self.format,
            crate::Format::SpaceEx | crate::Format::FlowStar
        ) {
            changes.extend(modes);
        }
        self.model.name = ascii(&self.model.name);
        if !changes.is_empty() {
            self.note(format!(
                "renamed for {}: {}",
                self.format,
                changes.join(", ")
            ));
        }
    }
}

/// The name of a function in the tools that call the natural logarithm `log`.
pub(super) fn c_name(function: Function) -> &'static str {
    if function == Function::LN {
        "log"
    } else {
        function.name()
    }
}

/// A power whose base, if a number, is in brackets: some tools read `-2^x` as `(-2)^x`.
pub(super) fn guarded_power(base: Printed, exponent: Exponent) -> Printed {
    let is_number = base.text.starts_with(|c: char| c.is_ascii_digit());
    Unnamed.power(
        if is_number {
            Printed {
                binding: Binding::Sum,
                ..base
            }
        } else {
            base
        },
        exponent,
    )
}

/// A decimal of either sign, or a fraction.
pub(super) fn decimal(value: &Rational) -> String {
    Unnamed.term(&value.clone().into())
}

/// A decimal without an exponent, or a fraction.
pub(super) fn plain_number(value: &Rational) -> Printed {
    rational::to_decimal(value).map_or_else(
        || Printed::new(value.to_string(), Binding::Product),
        Printed::atom,
    )
}
