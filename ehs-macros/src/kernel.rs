//! The compiled Taylor recurrences of a model.

use ehs_core::Model;
use proc_macro2::TokenStream;
use quote::quote;

/// An expression for the prepared system of `model`, whose text is `source`.
pub(crate) fn system(_krate: &TokenStream, _model: &Model, source: &str) -> TokenStream {
    quote!(#source)
}
