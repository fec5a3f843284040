//! Finds the bodies of `hybrid_automaton!` in a Rust file.
//!
//! It skips only what could hide or fake a bracket: comments, strings and characters. A full Rust
//! lexer would recurse on nesting and refuse files that the rest of the grammar accepts.

use super::lexer::comment_length;
use crate::{Span, names};

/// What stands between the brackets of each call.
pub(super) fn macro_bodies(text: &str) -> Vec<Span> {
    const MACRO: &str = "hybrid_automaton";
    let mut bodies = Vec::new();
    let mut body: Option<(usize, usize)> = None;
    let mut recent = ["", ""];
    let mut at = if text.contains(MACRO) { 0 } else { text.len() };
    while at < text.len() {
        let piece = &text[at..at + piece_length(&text[at..])];
        match (piece, &mut body) {
            ("{" | "(" | "[", None) if recent == [MACRO, "!"] => body = Some((at + 1, 1)),
            ("{" | "(" | "[", Some((_, depth))) => *depth += 1,
            ("}" | ")" | "]", Some((start, 1))) => {
                bodies.push((*start..at).into());
                body = None;
            }
            ("}" | ")" | "]", Some((_, depth))) => *depth -= 1,
            _ => {}
        }
        if !piece.trim().is_empty() && comment_length(piece).is_none() {
            recent = [recent[1], piece];
        }
        at += piece.len();
    }
    bodies.extend(body.map(|(start, _)| Span::from(start..text.len())));
    bodies
}

/// The length of the comment, literal, word or single character that `text` begins with.
fn piece_length(text: &str) -> usize {
    if let Some(length) = comment_length(text) {
        return length.unwrap_or(text.len());
    }
    let word = text.len() - text.trim_start_matches(names::continues_name).len();
    let after_hashes = text[word..].trim_start_matches('#');
    if matches!(&text[..word], "r" | "br" | "cr") && after_hashes.starts_with('"') {
        let opening = text.len() - after_hashes.len() + 1;
        let closing = format!("\"{}", &text[word..opening - 1]);
        return text[opening..]
            .find(&closing)
            .map_or(text.len(), |at| opening + at + closing.len());
    }
    let mut characters = text.chars();
    match (characters.next(), characters.next(), characters.next()) {
        _ if word > 0 => word,
        (Some('"'), ..) => quoted_length(text, b'"'),
        (Some('\''), Some('\\'), _) | (Some('\''), _, Some('\'')) => quoted_length(text, b'\''),
        (first, ..) => first.map_or(0, char::len_utf8),
    }
}

fn quoted_length(text: &str, quote: u8) -> usize {
    let mut at = 1;
    while let Some(&byte) = text.as_bytes().get(at) {
        if byte == quote {
            return at + 1;
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    text.len()
}
