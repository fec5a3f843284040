//! Text to tokens.

use std::rc::Rc;

use ehs_core::{Problem, Span, names};

use super::Grammar;
use crate::Format;
use crate::read::Result;

/// Longest first, so that a mark is never taken for its beginning.
const MARKS: [&str; 32] = [
    "==>", "<=", ">=", "==", "!=", ":=", "&&", "||", "->", "<", ">", "=", "!", "&", "|", "+", "-",
    "*", "/", "^", "(", ")", "[", "]", "{", "}", ",", ";", ":", "'", "@", "#",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Name,
    Number,
    Mark,
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    pub(crate) text: Rc<str>,
    pub(crate) span: Span,
    /// Whether it is the first token of its line.
    pub(crate) starts_line: bool,
    /// Whether anything stands between it and the token before.
    pub(crate) spaced: bool,
}

impl Token {
    pub(crate) fn is(&self, text: &str) -> bool {
        *self.text == *text
    }
}

/// The tokens of `text`, ending with [`Kind::End`]. `place` turns offsets into positions in the file.
pub(crate) fn tokens(
    text: &str,
    grammar: Grammar,
    place: impl Fn(usize) -> usize,
) -> Result<Vec<Token>> {
    let mut found = Vec::new();
    let (mut at, mut starts_line, mut spaced) = (0, true, true);
    loop {
        let rest = &text[at..];
        let here = |length: usize| Span::from(place(at)..place(at + length));
        let gap = gap(rest, grammar).map_err(|problem| problem.at(here(2)))?;
        if gap > 0 {
            starts_line |= rest.starts_with('\n');
            spaced = true;
            at += gap;
            continue;
        }
        let Some((kind, length)) = token(rest, grammar) else {
            let character = rest.chars().next().unwrap_or_default();
            let message = format!("unexpected character `{}`", character.escape_debug());
            return Err(Problem::new(message).at(here(character.len_utf8())));
        };
        found.push(Token {
            kind,
            text: rest[..length].into(),
            span: here(length),
            starts_line,
            spaced,
        });
        if kind == Kind::End {
            return Ok(found);
        }
        (at, starts_line, spaced) = (at + length, false, false);
    }
}

/// The length of the space or the comment that `text` begins with.
fn gap(text: &str, grammar: Grammar) -> std::result::Result<usize, Problem> {
    if text.starts_with(|c: char| c.is_ascii_whitespace()) {
        Ok(1)
    } else if text.starts_with("\\\n") {
        Ok(2)
    } else if text.starts_with("//") || (grammar.has_hash_comments() && text.starts_with('#')) {
        Ok(text.find('\n').unwrap_or(text.len()))
    } else if text.starts_with("/*") {
        block_comment(text).ok_or_else(|| Problem::new("this comment is never closed"))
    } else {
        Ok(0)
    }
}

/// Comments nest, as in dReach's own lexer.
fn block_comment(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0, 0);
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" if depth == 1 => return Some(at + 2),
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

fn token(text: &str, grammar: Grammar) -> Option<(Kind, usize)> {
    let is_digit = |c: char| c.is_ascii_digit();
    if text.is_empty() {
        Some((Kind::End, 0))
    } else if grammar.0 == Format::DReach
        && text
            .strip_prefix("d/dt")
            .is_some_and(|rest| rest.trim_start().starts_with('['))
    {
        // One token, so that it survives a macro called `d` or `dt`.
        Some((Kind::Mark, 4))
    } else if text.strip_prefix('.').unwrap_or(text).starts_with(is_digit) {
        Some((Kind::Number, number(text)))
    } else if text.starts_with(names::starts_name) {
        let continues = |c| names::continues_name(c) || (c == '.' && grammar.has_dotted_names());
        Some((
            Kind::Name,
            text.find(|c| !continues(c)).unwrap_or(text.len()),
        ))
    } else {
        let mark = MARKS
            .iter()
            .chain(&["."])
            .find(|mark| text.starts_with(**mark))?;
        Some((Kind::Mark, mark.len()))
    }
}

fn number(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    if text[end..].starts_with('.') {
        end = digits(end + 1);
    }
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E']) {
        let first = end + 1 + usize::from(exponent.starts_with(['+', '-']));
        if digits(first) > first {
            end = digits(first);
        }
    }
    end
}
