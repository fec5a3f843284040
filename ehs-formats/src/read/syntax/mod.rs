//! What the three readers share of syntax: tokens, expressions, and their meaning.

mod cursor;
mod expression;
mod lexer;
mod meaning;

pub(crate) use cursor::Cursor;
pub(crate) use expression::{Expr, Node};
pub(crate) use lexer::{Kind, Token, tokens};
pub(crate) use meaning::{Scope, constant, formula, term};

use crate::Format;

/// The points in which the formats' expressions differ.
#[derive(Clone, Copy)]
pub(crate) struct Grammar(pub(crate) Format);

impl Grammar {
    /// Whether `#` begins a comment. Elsewhere comments are those of C.
    fn has_hash_comments(self) -> bool {
        self.0 == Format::FlowStar
    }

    /// Whether a name may hold dots.
    fn has_dotted_names(self) -> bool {
        self.0 != Format::DReach
    }

    /// Whether a minus sign that touches a number is a part of it, so that `-2^2` is 4.
    fn has_signed_numbers(self) -> bool {
        self.0 != Format::DReach
    }

    /// Whether `a^b^c` is `(a^b)^c`.
    fn powers_group_left(self) -> bool {
        self.0 != Format::DReach
    }

    /// Whether `(and a b)` is a formula, and a precision in brackets may follow a relation.
    fn has_prefix_formulas(self) -> bool {
        self.0 == Format::DReach
    }
}
