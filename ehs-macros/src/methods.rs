//! The methods that join the two systems to each other and to the rest of `ehs`.

use ehs_core::Term;
use proc_macro2::TokenStream;
use quote::quote;

use crate::automaton::{Automaton, idents};
use crate::dynamics::Side;
use crate::kernel;
use crate::types::allowances;

impl Automaton<'_> {
    pub(crate) fn methods(&self) -> TokenStream {
        let (krate, allow) = (self.krate, allowances());
        let (original, polynomial) = (&self.own.ident, self.named("Polynomial"));
        let source = self.model.to_string();
        let system = kernel::system(krate, &self.model, &source);
        let [original_dynamics, polynomial_dynamics] =
            [Side::Original, Side::Polynomial].map(|side| self.dynamics(side));
        let (there, back) = (self.to_polynomial(), self.to_original());
        let (original_links, polynomial_links) =
            (self.links(Side::Original), self.links(Side::Polynomial));
        quote! {
            #allow
            const _: () = {
                use #krate::__private as __ehs;

                const __SOURCE: &str = #source;
                static __SYSTEM: ::std::sync::LazyLock<&str> = ::std::sync::LazyLock::new(|| #system);

                impl #original { #original_dynamics #there }
                impl #polynomial { #polynomial_dynamics #back }
                #original_links
                #polynomial_links
            };
        }
    }

    fn projection(&self) -> TokenStream {
        let (state, lifted, fields) = (
            self.named("State"),
            self.named("PolynomialState"),
            idents(self.original_variables()),
        );
        quote! {
            /// Undoes `lift`: drops the fresh variables.
            #[must_use]
            pub fn project(&self, state: #lifted) -> #state { #state { #(#fields: state.#fields,)* } }
        }
    }

    fn to_polynomial(&self) -> TokenStream {
        let (polynomial, mode, modes) = (
            self.named("Polynomial"),
            self.named("Mode"),
            idents(&self.modes),
        );
        let (state, lifted, parameters) = (
            self.named("State"),
            self.named("PolynomialState"),
            idents(&self.parameters),
        );
        let lifts = (0..modes.len()).map(|mode| {
            self.for_each_case(mode, |case| {
                let own = (0..self.model.variables.len()).map(Term::state);
                let fresh = self.abstraction.lifts[case]
                    .fresh
                    .iter()
                    .map(|term| term.clone().unwrap_or_else(Term::zero));
                self.state_from(Side::Polynomial, &own.chain(fresh).collect::<Vec<_>>())
            })
        });
        let projection = self.projection();
        quote! {
            /// The polynomial abstraction, with the same parameters.
            #[must_use]
            pub fn polynomial(&self) -> #polynomial { #polynomial { #(#parameters: self.#parameters,)* } }

            /// The map Θ of `mode`: the state with the values of its fresh variables. One that has
            /// no value there is NaN or infinite.
            #[must_use]
            pub fn lift(&self, mode: #mode, state: #state) -> #lifted { match mode { #(#mode::#modes => #lifts,)* } }

            #projection
        }
    }

    fn to_original(&self) -> TokenStream {
        let (original, parameters, projection) =
            (&self.own.ident, idents(&self.parameters), self.projection());
        quote! {
            /// The automaton that this system abstracts, with the same parameters.
            #[must_use]
            pub fn original(&self) -> #original { #original { #(#parameters: self.#parameters,)* } }

            #projection
        }
    }

    /// Runs, the symbolic model, and `ode_solvers`.
    fn links(&self, side: Side) -> TokenStream {
        let (krate, mode) = (self.krate, self.named("Mode"));
        let (name, count) = match side {
            Side::Original => (self.own.ident.clone(), self.model.variables.len()),
            Side::Polynomial => (self.named("Polynomial"), self.variables.len()),
        };
        quote! {
            impl __ehs::Field<#count> for #name {
                type Mode = #mode;

                #[inline]
                fn field(&self, mode: #mode, state: [f64; #count]) -> [f64; #count] {
                    ::core::convert::From::from(self.flow(mode, ::core::convert::From::from(state)))
                }
            }

            impl #name {
                /// The flow of one mode, as a `System` for the integrators of `ode_solvers`.
                #[must_use]
                pub fn ode(&self, mode: #mode) -> #krate::Ode<Self, #count> { __ehs::ode(*self, mode) }
            }
        }
    }
}
