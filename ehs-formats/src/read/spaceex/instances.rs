//! The tree of `bind`s, as a list of base components with their names bound.

use ehs_core::{Problem, Span, Symbol, Term, names};
use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::xml;
use crate::limits;
use crate::read::Result;
use crate::read::network::{Network, Role};
use crate::read::syntax::{self, Expr, Scope};

#[derive(Clone)]
pub(super) enum Binding {
    /// A variable of the network, or a term that `map` gives.
    Value(Term),
    Label(usize),
}

/// What the names of one component stand for.
#[derive(Default)]
pub(super) struct Bindings<'a>(FxHashMap<&'a str, Binding>);

impl Bindings<'_> {
    pub(super) fn get(&self, name: &str, span: Span) -> Result<&Binding> {
        self.0.get(name).ok_or_else(|| {
            let mut known: Vec<_> = self.0.keys().copied().collect();
            known.sort_unstable();
            names::unknown("parameter", name, known).at(span)
        })
    }

    pub(super) fn value(&self, name: &str, span: Span) -> Result<Term> {
        match self.get(name, span)? {
            Binding::Value(value) => Ok(value.clone()),
            Binding::Label(_) => {
                Err(Problem::new(format!("`{name}` is a label, not a number")).at(span))
            }
        }
    }
}

impl Scope for &Bindings<'_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Term> {
        self.value(name, span)
    }
}

pub(super) struct Instance<'a> {
    /// The names of the `bind`s that lead to it, with dots between them.
    pub(super) path: String,
    pub(super) element: Node<'a, 'a>,
    pub(super) bindings: Bindings<'a>,
    pub(super) alphabet: Vec<usize>,
    pub(super) controlled: Vec<usize>,
}

pub(super) struct Tree<'a, 'n> {
    pub(super) components: FxHashMap<&'a str, Node<'a, 'a>>,
    pub(super) network: &'n mut Network,
    pub(super) instances: Vec<Instance<'a>>,
    /// The path of each name of a value, with what it stands for. A mapped one has several.
    pub(super) paths: Vec<(String, Term)>,
    /// The components being instantiated.
    pub(super) open: Vec<Node<'a, 'a>>,
}

fn joined(path: &str, name: &str) -> String {
    if path.is_empty() {
        name.to_owned()
    } else {
        format!("{path}.{name}")
    }
}

impl<'a> Tree<'a, '_> {
    /// Instantiates the component `id` under `path`. `at` is where the file asks for it.
    pub(super) fn instantiate(
        &mut self,
        id: &str,
        path: String,
        given: Bindings<'a>,
        at: Span,
    ) -> Result<()> {
        let element = *self.components.get(id).ok_or_else(|| {
            let mut known: Vec<_> = self.components.keys().copied().collect();
            known.sort_unstable();
            names::unknown("component", id, known).at(at)
        })?;
        let refuse = |message: String| Err(Problem::new(message).at(at));
        if self.open.contains(&element) {
            return refuse(format!("component `{id}` contains itself"));
        }
        if self.open.len() == limits::XML_DEPTH {
            return refuse(format!(
                "networks are nested past the limit of {} levels",
                limits::XML_DEPTH
            ));
        }
        if self.instances.len() == limits::INSTANCES {
            return refuse(format!(
                "the network is past the limit of {} components",
                limits::INSTANCES
            ));
        }
        self.network.spend(element.range().len() / 4)?;
        let instance = self.bind_parameters(element, path, given, at)?;
        if xml::children(element, "location").next().is_some() {
            xml::allow_only(element, &["param", "location", "transition"])?;
            self.instances.push(instance);
            return Ok(());
        }
        xml::allow_only(element, &["param", "bind"])?;
        if xml::children(element, "bind").next().is_none() {
            return refuse(format!(
                "component `{id}` has no location and binds nothing"
            ));
        }
        self.open.push(element);
        for bind in xml::children(element, "bind") {
            let path = joined(&instance.path, xml::attribute(bind, "as")?);
            let given = maps(bind, &instance.bindings)?;
            self.instantiate(
                xml::attribute(bind, "component")?,
                path,
                given,
                xml::span(bind),
            )?;
        }
        self.open.pop();
        Ok(())
    }

    fn bind_parameters(
        &mut self,
        element: Node<'a, 'a>,
        path: String,
        mut given: Bindings<'a>,
        at: Span,
    ) -> Result<Instance<'a>> {
        let mut instance = Instance {
            path,
            element,
            bindings: Bindings::default(),
            alphabet: Vec::new(),
            controlled: Vec::new(),
        };
        for parameter in xml::children(element, "param") {
            let name = xml::attribute(parameter, "name")?;
            let path = joined(&instance.path, name);
            self.network.spend(path.len())?;
            let mapped = given.0.remove(name);
            if mapped.is_none() && !instance.path.is_empty() && !xml::is_set(parameter, "local") {
                self.network.notes.push(format!(
                    "`{path}` is not local and has no `map`, so it was taken as local"
                ));
            }
            let binding = self.binding(parameter, &path, mapped, at)?;
            match &binding {
                Binding::Label(label) => instance.alphabet.push(*label),
                Binding::Value(value) => {
                    if let Some(Symbol::State(variable)) = value.as_symbol()
                        && parameter.attribute("controlled") != Some("false")
                    {
                        instance.controlled.push(variable);
                    }
                    self.paths.push((path, value.clone()));
                }
            }
            if instance.bindings.0.insert(name, binding).is_some() {
                return Err(
                    Problem::new(format!("`{name}` is declared twice")).at(xml::span(parameter))
                );
            }
        }
        if let Some(key) = given.0.keys().min() {
            let known =
                xml::children(element, "param").filter_map(|parameter| parameter.attribute("name"));
            let mut problem = names::unknown("parameter", key, known);
            problem.message += " in a `map` of this `bind`";
            return Err(problem.at(at));
        }
        for list in [&mut instance.alphabet, &mut instance.controlled] {
            list.sort_unstable();
            list.dedup();
        }
        Ok(instance)
    }

    fn binding(
        &mut self,
        parameter: Node<'a, 'a>,
        path: &str,
        mapped: Option<Binding>,
        at: Span,
    ) -> Result<Binding> {
        let refuse = |what: &str| {
            Err(
                Problem::new(format!("`{path}` is {what}, which is not supported"))
                    .at(xml::span(parameter)),
            )
        };
        if ["d1", "d2"].iter().any(|size| {
            parameter
                .attribute(*size)
                .is_some_and(|size| size.trim() != "1")
        }) {
            return refuse("a vector or a matrix");
        }
        let constant = parameter.attribute("dynamics") == Some("const");
        let binding = match (parameter.attribute("type").unwrap_or("real"), mapped) {
            ("label", Some(label @ Binding::Label(_))) => label,
            ("label", None) => {
                self.network.labels.push(path.to_owned());
                Binding::Label(self.network.labels.len() - 1)
            }
            ("label", _) | (_, Some(Binding::Label(_))) => {
                return Err(Problem::new(format!(
                    "`{path}` is mapped between a label and a number"
                ))
                .at(at));
            }
            // SpaceEx computes with an `int` as with a `real`.
            ("real" | "int", Some(value)) => value,
            ("real" | "int", None) => {
                Binding::Value(Term::state(self.network.declare(path, Role::Continuous)))
            }
            (other, _) => return refuse(&format!("of type `{other}`")),
        };
        if let Binding::Value(value) = &binding
            && let (true, Some(Symbol::State(variable))) = (constant, value.as_symbol())
        {
            self.network.variables[variable].role = Role::Constant;
        }
        Ok(binding)
    }
}

/// What the `map`s of a `bind` give to the names of the bound component.
fn maps<'a>(bind: Node<'a, 'a>, mut outer: &Bindings) -> Result<Bindings<'a>> {
    xml::allow_only(bind, &["map"])?;
    let mut given = Bindings::default();
    for map in xml::children(bind, "map") {
        let key = xml::attribute(map, "key")?;
        let refuse =
            |why: &str| Err(Problem::new(format!("`{key}` is mapped {why}")).at(xml::span(map)));
        let binding = match xml::expression(map)? {
            Some(Expr {
                node: syntax::Node::Name(name),
                span,
            }) => outer.get(&name, span)?.clone(),
            Some(value) => Binding::Value(syntax::term(&value, &mut outer)?),
            None => return refuse("to nothing"),
        };
        if given.0.insert(key, binding).is_some() {
            return refuse("twice");
        }
    }
    Ok(given)
}
