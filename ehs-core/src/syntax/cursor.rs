//! The parser's position among the tokens, and how it gets past a mistake.

use super::lexer::{self, Kind, Token};
use super::tree::Name;
use crate::{Diagnostic, Problem, Span};

/// A mistake that has been reported.
pub(super) struct Reported;

pub(super) type Outcome<T> = Result<T, Reported>;

pub(super) struct Cursor<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
    pub(super) at: usize,
    pub(super) nesting: usize,
    pub(super) errors: Vec<Diagnostic>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a str, range: Span) -> Self {
        let mut errors = Vec::new();
        let tokens = lexer::tokens(text, range, &mut errors);
        Self {
            text,
            tokens,
            at: 0,
            nesting: 0,
            errors,
        }
    }

    fn token(&self, index: usize) -> &Token<'a> {
        &self.tokens[index.min(self.tokens.len() - 1)]
    }

    pub(super) fn peek(&self, ahead: usize) -> &Kind<'a> {
        &self.token(self.at + ahead).kind
    }

    pub(super) fn span(&self) -> Span {
        self.token(self.at).span
    }

    pub(super) fn previous_span(&self) -> Span {
        self.token(self.at.saturating_sub(1)).span
    }

    pub(super) fn advance(&mut self) -> Span {
        let span = self.span();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    /// The text of the word or mark `ahead`; empty for any other token.
    pub(super) fn word(&self, ahead: usize) -> &'a str {
        match self.peek(ahead) {
            Kind::Name(text) => text,
            Kind::Mark(text) => text,
            _ => "",
        }
    }

    pub(super) fn eat(&mut self, word: &str) -> bool {
        let found = self.word(0) == word;
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn expect(&mut self, word: &str, help: &str) -> Outcome<()> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{word}`"), help))
        }
    }

    pub(super) fn name(&mut self, what: &str, help: &str) -> Outcome<Name<'a>> {
        match *self.peek(0) {
            Kind::Name(text) => Ok(Name {
                text,
                span: self.advance(),
            }),
            _ => Err(self.expected(what, help)),
        }
    }

    pub(super) fn report(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Reported {
        let help = Some(help.into()).filter(|help| !help.is_empty());
        self.errors.push(
            Problem {
                message: message.into(),
                help,
            }
            .at(span),
        );
        Reported
    }

    /// Reports that the next token is not `what`, unless it is itself a reported mistake.
    pub(super) fn expected(&mut self, what: &str, help: &str) -> Reported {
        let span = self.span();
        let found = match self.peek(0) {
            Kind::Invalid => return Reported,
            Kind::End if !self.errors.is_empty() => return Reported,
            Kind::End => "the end of the text".to_owned(),
            Kind::Attribute => "an attribute".to_owned(),
            _ => format!("`{:.40}`", &self.text[span.start..span.end]),
        };
        self.report(span, format!("expected {what}, found {found}"), help)
    }

    pub(super) fn attributes(&mut self) -> Vec<Span> {
        std::iter::from_fn(|| (*self.peek(0) == Kind::Attribute).then(|| self.advance())).collect()
    }

    /// Moves past the rest of a statement: its `;` or its block, but not the enclosing `}`.
    pub(super) fn skip_statement(&mut self) {
        let mut depth = 0;
        while *self.peek(0) != Kind::End {
            match (self.word(0), depth) {
                ("}", 0) => return,
                (";", 0) | ("}", 1) => {
                    self.advance();
                    return;
                }
                ("{", _) => depth += 1,
                ("}", _) => depth -= 1,
                _ => {}
            }
            self.advance();
        }
    }

    /// The names among the tokens from `start` to here.
    pub(super) fn names_since(&self, start: usize) -> impl Iterator<Item = &'a str> {
        self.tokens[start..self.at]
            .iter()
            .filter_map(|token| match token.kind {
                Kind::Name(text) => Some(text),
                _ => None,
            })
    }
}
