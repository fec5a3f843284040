//! The macros. They pass `$crate` on, so they work whatever the `ehs` crate is called.

/// Declares a hybrid automaton, and its polynomial abstraction, as plain Rust types.
///
/// The [crate's front page](crate) lists the generated items. The text between the braces:
///
#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! hybrid_automaton {
    ($($text:tt)*) => {
        $crate::__private::hybrid_automaton! { $crate $($text)* }
    };
}
