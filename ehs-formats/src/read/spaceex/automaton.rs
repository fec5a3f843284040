//! The locations and transitions of a base component.

use ehs_core::{Formula, Op, Problem, Span, Symbol, Term};
use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::instances::{Binding, Instance};
use super::xml;
use crate::read::Result;
use crate::read::network::{Component, Location, Network, Transition};
use crate::read::syntax::{self, Scope};

struct Reader<'a, 'n> {
    instance: &'a Instance<'a>,
    network: &'n mut Network,
    /// The name of the element being read.
    part: &'static str,
}

impl Scope for Reader<'_, '_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Term> {
        self.instance.bindings.value(name, span)
    }

    fn primed(&mut self, name: &str, span: Span) -> Result<Term> {
        let value = self.name(name, span)?;
        match (self.part, value.as_symbol()) {
            ("flow" | "assignment", Some(Symbol::State(index))) => Ok(Term::next(index)),
            ("flow", _) if value.is_constant() => Ok(Term::zero()),
            ("flow" | "assignment", _) => Err(Problem::new(format!(
                "`{name}` is mapped to a value, so it cannot change"
            ))
            .at(span)),
            (part, _) => {
                Err(Problem::new(format!("`{name}'` cannot stand in the {part}")).at(span))
            }
        }
    }

    fn assigns(&self) -> bool {
        matches!(self.part, "flow" | "assignment")
    }

    fn exponent(&mut self, exponent: Term, _: Span) -> Result<Term> {
        Ok(self.network.write_out(&exponent))
    }
}

pub(super) fn component(instance: &Instance, network: &mut Network) -> Result<Component> {
    let mut reader = Reader {
        instance,
        network,
        part: "",
    };
    let mut component = Component {
        alphabet: instance.alphabet.clone(),
        owned: instance.controlled.clone(),
        ..Component::default()
    };
    let mut positions = FxHashMap::default();
    for element in xml::children(instance.element, "location") {
        let id = xml::attribute(element, "id")?;
        if positions.insert(id, component.locations.len()).is_some() {
            return Err(
                Problem::new(format!("two locations have the id `{id}`")).at(xml::span(element))
            );
        }
        component.locations.push(reader.location(element)?);
    }
    for element in xml::children(instance.element, "transition") {
        let [from, to] = ["source", "target"].map(|end| {
            let id = xml::attribute(element, end)?;
            let missing =
                || Problem::new(format!("no location has the id `{id}`")).at(xml::span(element));
            positions.get(id).copied().ok_or_else(missing)
        });
        component
            .transitions
            .push(reader.transition(element, from?, to?)?);
    }
    Ok(component)
}

/// The name by which `loc()` knows a location.
pub(super) fn location_name<'a>(element: Node<'a, 'a>) -> &'a str {
    element
        .attribute("name")
        .or(element.attribute("id"))
        .unwrap_or_default()
        .trim()
}

impl Reader<'_, '_> {
    /// The conjunction of the children called `part`.
    fn formula(&mut self, element: Node, part: &'static str) -> Result<Formula> {
        self.part = part;
        let mut parts = Vec::new();
        for child in xml::children(element, part) {
            xml::allow_only(child, &[])?;
            let Some(expr) = xml::expression(child)? else {
                continue;
            };
            let formula = syntax::formula(&expr, self)?;
            let unprimed =
                |part: &Formula| *part != Formula::False && !part.terms().any(Term::reads_next);
            if self.assigns() && formula.conjuncts().iter().any(unprimed) {
                let (spelling, home) = if part == "flow" {
                    ("`x' == 1`", "invariant")
                } else {
                    ("`x := 1` or `x' == 1`", "guard")
                };
                let problem = Problem::new(format!(
                    "a constraint in this {part} has no primed variable"
                ));
                return Err(problem
                    .with_help(format!("write {spelling}, or move it to the {home}"))
                    .at(expr.span));
            }
            parts.push(formula);
        }
        Ok(Formula::all(parts))
    }

    fn location(&mut self, element: Node) -> Result<Location> {
        xml::allow_only(element, &["invariant", "flow"])?;
        let mut location = Location::new(location_name(element), xml::span(element));
        location.invariant = self.formula(element, "invariant")?;
        let mut implicit = Vec::new();
        for part in self.formula(element, "flow")?.conjuncts() {
            match part {
                Formula::Compare(c)
                    if let (Op::Eq, Some(Symbol::Next(variable))) = (c.op, c.left.as_symbol())
                        && !c.right.reads_next() =>
                {
                    location.rates.push((variable, c.right.clone()));
                }
                Formula::Or(_) => {
                    return Err(
                        Problem::new("a disjunction in a flow is not supported").at(location.span)
                    );
                }
                _ => implicit.push(part.clone()),
            }
        }
        location.flow = Formula::all(implicit);
        Ok(location)
    }

    fn transition(&mut self, element: Node, from: usize, to: usize) -> Result<Transition> {
        xml::allow_only(element, &["label", "guard", "assignment"])?;
        let span = xml::span(element);
        if xml::is_set(element, "timedriven") || element.has_attribute("priority") {
            let name = if element.has_attribute("priority") {
                "priority"
            } else {
                "timedriven"
            };
            return Err(
                Problem::new(format!("a transition with `{name}` is not supported")).at(span),
            );
        }
        let mut transition = Transition::new(from, to, span);
        transition.urgent = xml::is_set(element, "asap");
        transition.guard = self.formula(element, "guard")?;
        transition.reset = self.formula(element, "assignment")?;
        for label in xml::children(element, "label") {
            let text = xml::text(label);
            match text.trim() {
                "" => {}
                name if let Binding::Label(index) =
                    self.instance.bindings.get(name, xml::span(label))? =>
                {
                    transition.labels.push(*index);
                }
                name => {
                    return Err(
                        Problem::new(format!("`{name}` is not a label")).at(xml::span(label))
                    );
                }
            }
        }
        transition.labels.sort_unstable();
        Ok(transition)
    }
}
