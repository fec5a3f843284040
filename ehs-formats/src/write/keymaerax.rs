//! A KeYmaera X archive: the model as a hybrid program, and its safety as a formula of dL.

use ehs_core::names::Namer;
use ehs_core::print::{Binding, Dialect, Printed};
use ehs_core::{
    Exponent, Formula, Jump, Kind, Mode, Model, Op, ParameterValue, Rational, Symbol, Term,
};

use super::{Export, Result, System, lower, spelling};

const RESERVED: &str = "true false if else abs min max exp sin cos pi e import implicit Real Bool HP End Problem \
    Definitions ProgramVariables Variables Functions Tactic ArchiveEntry Lemma Theorem Exercise SharedDefinitions";

struct Keymaera<'a> {
    model: &'a Model,
    /// The variable that holds the number of the mode, if there are several.
    selector: Option<String>,
    /// By variable, the one that holds its next value during a jump.
    nexts: Vec<String>,
}

impl Dialect for Keymaera<'_> {
    fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Next(index) => self.nexts[index].clone(),
            Symbol::Parameter(_) => format!("{}()", self.model.name_of(symbol)),
            _ => self.model.name_of(symbol).to_owned(),
        }
    }

    fn number(&self, value: &Rational) -> Printed {
        spelling::plain_number(value)
    }

    fn pi(&self) -> Printed {
        Printed::atom("pi()")
    }

    fn power(&self, base: Printed, exponent: Exponent) -> Printed {
        match exponent {
            Exponent::HALF => Printed::new(format!("({})^(1/2)", base.text), Binding::Power),
            _ => spelling::guarded_power(base, exponent),
        }
    }

    fn comparison(&self, left: Printed, op: Op, right: Printed) -> Printed {
        let op = if op == Op::Eq { "=" } else { op.symbol() };
        Printed::new(
            format!("{} {op} {}", left.text, right.text),
            Binding::Comparison,
        )
    }

    fn within(&self, _: Printed, _: Printed, _: Printed) -> Option<Printed> {
        None
    }

    fn connectives(&self) -> [&'static str; 2] {
        [" & ", " | "]
    }
}

/// In KeYmaera X an underscore begins an index, so names go without.
fn shape(name: String) -> String {
    let name = name.replace('_', "");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name
    } else {
        format!("x{name}")
    }
}

pub(super) fn write(mut system: System) -> Result<Export> {
    system.refuse_inputs()?;
    system.model =
        lower::without_fixed_parameters(&system.model, |value| value.as_number().is_none());
    system.round_ranges();
    system.rename(RESERVED, shape);
    let model = &system.model;
    let mut namer = Namer::avoiding(model.symbol_names());
    let selector = (model.modes.len() > 1).then(|| namer.claim("mode"));
    let nexts = model
        .variables
        .iter()
        .map(|name| namer.claim(&format!("{name}Next")))
        .collect();
    let writer = Keymaera {
        model,
        selector,
        nexts,
    };
    let mut text: String = system
        .comments("")
        .lines()
        .map(|line| format!("/* {} */\n", line.replace("*/", "* /")))
        .collect();
    text += &format!("ArchiveEntry \"{}\"\n\n", model.name);
    text += &[writer.definitions(), writer.variables(), writer.problem()].concat();
    Ok(system.finish(text + "End.\n"))
}

fn changed(jump: &Jump) -> Vec<usize> {
    jump.assignments
        .iter()
        .map(|(variable, _)| *variable)
        .chain(jump.chosen.iter().copied())
        .collect()
}

/// Whether the jump's assignments cannot simply be made one after the other.
fn needs_nexts(jump: &Jump) -> bool {
    let mut earlier = Vec::new();
    let clashes = |(variable, value): &(usize, Term)| {
        let reads = value
            .symbols()
            .iter()
            .any(|symbol| earlier.contains(symbol));
        earlier.push(Symbol::State(*variable));
        reads
    };
    jump.written_reset() != Formula::True || jump.assignments.iter().any(clashes)
}

impl Keymaera<'_> {
    fn definitions(&self) -> String {
        let imported = |term: Term| match term.kind() {
            Kind::Call(function, _) => Some(function.name()),
            Kind::Pi => Some("pi"),
            _ => None,
        };
        let mut imports: Vec<_> = Term::subterms_of(self.model.terms())
            .into_iter()
            .filter_map(imported)
            .collect();
        // Sine and cosine are defined by one differential equation, and come as a pair.
        if imports.iter().any(|name| *name != "exp") {
            imports.extend(["sin", "cos"]);
        }
        imports.sort_unstable();
        imports.dedup();
        let mut lines = if imports.is_empty() {
            String::new()
        } else {
            format!("  import kyx.math.{{{}}};\n", imports.join(","))
        };
        for parameter in &self.model.parameters {
            lines += &match &parameter.value {
                ParameterValue::Fixed(value) => {
                    format!("  Real {}() = {};\n", parameter.name, self.term(value))
                }
                ParameterValue::Range(..) => format!("  Real {}();\n", parameter.name),
            };
        }
        if lines.is_empty() {
            lines
        } else {
            format!("Definitions\n{lines}End.\n\n")
        }
    }

    fn variables(&self) -> String {
        let staged: Vec<_> = self
            .model
            .jumps
            .iter()
            .filter(|jump| needs_nexts(jump))
            .flat_map(changed)
            .collect();
        let nexts = self
            .nexts
            .iter()
            .enumerate()
            .filter(|(index, _)| staged.contains(index))
            .map(|(_, name)| name);
        let names = self
            .model
            .variables
            .iter()
            .chain(&self.selector)
            .chain(nexts);
        format!(
            "ProgramVariables\n{}End.\n\n",
            names
                .map(|name| format!("  Real {name};\n"))
                .collect::<String>()
        )
    }

    /// The states that are in mode `index` and in `set`.
    fn in_mode(&self, index: usize, set: &Formula) -> String {
        match (&self.selector, set) {
            (None, _) => self.formula(set),
            (Some(selector), Formula::True) => format!("{selector} = {index}"),
            (Some(selector), Formula::Or(_)) => {
                format!("{selector} = {index} & ({})", self.formula(set))
            }
            (Some(selector), _) => format!("{selector} = {index} & {}", self.formula(set)),
        }
    }

    fn union(&self, set: impl Fn(&Mode) -> Formula) -> String {
        let sets = self
            .model
            .modes
            .iter()
            .map(set)
            .enumerate()
            .filter(|(_, set)| *set != Formula::False);
        let parts: Vec<_> = sets.map(|(index, set)| self.in_mode(index, &set)).collect();
        if parts.is_empty() {
            "false".to_owned()
        } else {
            parts.join("\n    | ")
        }
    }

    fn problem(&self) -> String {
        let model = self.model;
        let ranges =
            Formula::all(model.parameters.iter().enumerate().filter_map(
                |(index, p)| match &p.value {
                    ParameterValue::Range(low, high) => {
                        Some(Formula::within(&Symbol::Parameter(index).into(), low, high))
                    }
                    ParameterValue::Fixed(_) => None,
                },
            ));
        let start = self.union(|mode| Formula::all([&ranges, &mode.init, &mode.domain]));
        let flows = model
            .modes
            .iter()
            .enumerate()
            .map(|(index, mode)| self.flow(index, mode));
        let choices: Vec<_> = flows
            .chain(model.jumps.iter().map(|jump| self.jump(jump)))
            .collect();
        let mut program = format!("{{\n    {}\n  }}*", choices.join("\n    ++\n    "));
        if model
            .modes
            .iter()
            .any(|mode| mode.invariant != Formula::True)
        {
            program += &format!(
                "@invariant({})",
                self.union(|mode| mode.invariant.clone() & mode.domain.clone())
            );
        }
        format!(
            "Problem\n  ({start})\n  -> [{program}]\n  !({})\nEnd.\n\n",
            self.union(Mode::bad)
        )
    }

    fn flow(&self, index: usize, mode: &Mode) -> String {
        let rates = self
            .model
            .variables
            .iter()
            .zip(&mode.flow)
            .map(|(name, rate)| format!("{name}' = {}", self.term(rate)));
        let domain = if mode.domain == Formula::True {
            String::new()
        } else {
            format!(" & ({})", self.formula(&mode.domain))
        };
        let test = self.selector.as_ref().map_or(String::new(), |selector| {
            format!("?({selector} = {index}); ")
        });
        format!(
            "/* {} */\n    {{ {test}{{{}{domain}}} }}",
            mode.name,
            rates.collect::<Vec<_>>().join(", ")
        )
    }

    fn jump(&self, jump: &Jump) -> String {
        let mut steps = vec![format!("?({});", self.in_mode(jump.from, &jump.guard))];
        let staged = needs_nexts(jump);
        let targets = if staged {
            &self.nexts
        } else {
            &self.model.variables
        };
        steps.extend(
            jump.assignments
                .iter()
                .map(|(index, value)| format!("{} := {};", targets[*index], self.term(value))),
        );
        if staged {
            steps.extend(
                jump.chosen
                    .iter()
                    .map(|&index| format!("{} := *;", self.nexts[index])),
            );
            steps.extend(
                (jump.reset != Formula::True).then(|| format!("?({});", self.formula(&jump.reset))),
            );
            steps.extend(
                changed(jump)
                    .into_iter()
                    .map(|i| format!("{} := {};", self.model.variables[i], self.nexts[i])),
            );
        }
        steps.extend(
            self.selector
                .iter()
                .map(|selector| format!("{selector} := {};", jump.to)),
        );
        let domain = &self.model.modes[jump.to].domain;
        steps.extend((*domain != Formula::True).then(|| format!("?({});", self.formula(domain))));
        format!(
            "/* {} */\n    {{ {} }}",
            self.model.jump_label(jump),
            steps.join(" ")
        )
    }
}
