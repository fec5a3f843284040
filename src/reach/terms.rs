//! Bounds on the terms that were asked for.

use ehs_core::{Symbol, Term};

use super::Flowpipe;
use super::decimal::ends;
use crate::Error;

/// Bounds on a term that was given to [`Reach::bound`](super::Reach::bound).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TermBounds<'a> {
    /// The term, as it was given.
    pub term: &'a str,
    /// Over the runs in all segments. `None` if [`Flowpipe::hull`] is.
    pub hull: Option<TermRange>,
    /// At the horizon. `None` if [`Flowpipe::end`] is.
    pub end: Option<TermRange>,
}

/// The values of a term over some states. Each bound also holds as the decimal that it prints as.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TermRange {
    /// The lower bound, or minus infinity if none was found.
    pub low: f64,
    /// The upper bound, or infinity if none was found.
    pub high: f64,
    /// Whether the term is proved to have a value in each state. If not, the bounds hold in those
    /// where it has one.
    pub has_value: bool,
}

impl Flowpipe {
    /// The bounds on each term that was given to [`Reach::bound`](super::Reach::bound), in order.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = TermBounds<'_>> {
        let range = |found: ehs_reach::TermRange| {
            let (low, high) = ends(&found.range);
            TermRange {
                low,
                high,
                has_value: found.has_value,
            }
        };
        let both = self.terms.iter().zip(&self.found.terms);
        both.map(move |(term, found)| TermBounds {
            term,
            hull: found.hull.map(range),
            end: found.last.map(range),
        })
    }

    /// The bounds on the term that was given as this text.
    #[must_use]
    pub fn term(&self, term: &str) -> Option<TermBounds<'_>> {
        self.terms().find(|it| it.term == term)
    }
}

/// Reads a term that has one value in each state of the declared variables.
pub(super) fn parse(model: &ehs_core::Model, text: &str) -> Result<Term, Error> {
    let term = model.parse_term(text)?;
    let fault = |symbol: Symbol| match symbol {
        Symbol::State(index) if index >= model.declared_variables() => {
            Some("the mode of a part".to_owned())
        }
        Symbol::State(_) | Symbol::Parameter(_) => None,
        Symbol::Input(_) => Some(format!("the input `{}`", model.name_of(symbol))),
        Symbol::Next(_) => Some("`next`".to_owned()),
    };
    match term.symbols().into_iter().find_map(fault) {
        None => Ok(term),
        Some(what) => Err(Error::argument(format_args!(
            "cannot bound `{text}`, which reads {what}: only variables and parameters may occur"
        ))),
    }
}
