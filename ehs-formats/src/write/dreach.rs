//! dReach's `.drh` files.

use ehs_core::bounds::Bounds;
use ehs_core::interval::Exact;
use ehs_core::print::{Binding, Dialect, Printed};
use ehs_core::{
    Formula, Function, Interval, Jump, Mode, Model, Op, Rational, Symbol, Term, rational,
};

use super::{Export, HORIZON, Result, System, lower, spelling};
use crate::ranges;

const RESERVED: &str = "sin cos tan asin arcsin acos arccos atan arctan atan2 arctan2 min max sinh cosh tanh sqrt abs \
    log exp mode macr timeprecision invt flow jump init goal ind true false and or not time component linux unix";
/// The range of a variable that nothing bounds reaches this far from 0.
const FAR: i32 = 1_000_000;

struct DReach<'a>(&'a Model);

impl Dialect for DReach<'_> {
    fn symbol(&self, symbol: Symbol) -> String {
        self.0.name_of(symbol).to_owned()
            + if matches!(symbol, Symbol::Next(_)) {
                "'"
            } else {
                ""
            }
    }

    fn pi(&self) -> Printed {
        Printed::atom("acos(-1)")
    }

    fn call(&self, function: Function, argument: Printed) -> Printed {
        self.apply(spelling::c_name(function), vec![argument])
    }

    fn comparison(&self, left: Printed, op: Op, right: Printed) -> Printed {
        let (left, right) = (left.text, right.text);
        Printed::atom(match op {
            Op::Eq => format!("({left} = {right})"),
            Op::Ne => format!("(not ({left} = {right}))"),
            _ => format!("({left} {} {right})", op.symbol()),
        })
    }

    fn within(&self, _: Printed, _: Printed, _: Printed) -> Option<Printed> {
        None
    }

    fn join(&self, binding: Binding, parts: Vec<Printed>) -> Printed {
        let parts: Vec<_> = parts.into_iter().map(|part| part.text).collect();
        Printed::atom(format!(
            "({} {})",
            if binding == Binding::Or { "or" } else { "and" },
            parts.join(" ")
        ))
    }
}

pub(super) fn write(mut system: System) -> Result<Export> {
    system.refuse_inputs()?;
    system.model =
        lower::without_fixed_parameters(&system.model, |value| value.as_number().is_none());
    system.ranges_to_variables();
    system.split_domains()?;
    let ranges = ranges(&mut system);
    let start = system.single_start()?;
    // dReach's own variables begin like this.
    let clashes = |name: &str| {
        ["_", "time_", "mode_"]
            .iter()
            .any(|start| name.starts_with(start))
    };
    system.rename(RESERVED, |name| {
        if clashes(&name) {
            format!("x{name}")
        } else {
            name
        }
    });
    if let Some(bound) = system.model.max_jumps {
        system.remarks.push(format!("run with dReach -u {bound}"));
    }
    let (model, writer) = (&system.model, DReach(&system.model));
    let mut text = system.comments("// ");
    for parameter in &model.parameters {
        text += &format!(
            "[{}] {};\n",
            writer.term(parameter.ends().0),
            parameter.name
        );
    }
    for (name, [low, high]) in model.variables.iter().zip(ranges) {
        text += &format!(
            "[{}, {}] {name};\n",
            spelling::decimal(&low),
            spelling::decimal(&high)
        );
    }
    text += &format!("[0, {}] time;\n", model.horizon.unwrap_or(HORIZON));
    text.extend(
        model
            .modes
            .iter()
            .enumerate()
            .map(|(index, mode)| writer.mode(index, mode)),
    );
    text += &format!(
        "\ninit:\n@{} {};\n\ngoal:\n",
        start + 1,
        writer.formula(&model.modes[start].init)
    );
    let mut goals: Vec<_> = model
        .modes
        .iter()
        .map(Mode::bad)
        .enumerate()
        .filter(|(_, bad)| *bad != Formula::False)
        .collect();
    goals.extend(goals.is_empty().then_some((start, Formula::False)));
    text.extend(
        goals
            .iter()
            .map(|(mode, bad)| format!("@{} {};\n", mode + 1, writer.formula(bad))),
    );
    Ok(system.finish(text))
}

/// dReach needs a range for each variable. These are a little wider than the domains, so that
/// they are never what stops a run.
fn ranges(system: &mut System) -> Vec<[Rational; 2]> {
    let outer: Bounds<Exact> = Bounds::of_model(&system.model);
    let boxes = |set: fn(&Mode) -> &Formula| {
        system
            .model
            .modes
            .iter()
            .filter_map(|mode| outer.narrowed(set(mode)))
            .collect()
    };
    let (domains, starts): (Vec<_>, Vec<_>) =
        (boxes(|mode| &mode.domain), boxes(|mode| &mode.init));
    let hull = |boxes: &[Bounds<Exact>], index| {
        let sides = boxes.iter().map(|bounds| bounds.get(Symbol::State(index)));
        sides
            .reduce(|a, b| a.hull(&b))
            .unwrap_or_else(Interval::entire)
    };
    let (mut found, mut invented) = (Vec::new(), Vec::new());
    for (index, known) in system.ranges.iter().enumerate() {
        let ends = ranges::decimal_ends(
            &hull(&domains, index)
                .intersect(known)
                .unwrap_or_else(|| known.clone()),
        );
        let seen = ranges::decimal_ends(&hull(&starts, index))
            .into_iter()
            .chain(ends.clone())
            .flatten();
        let size = seen
            .map(|end| rational::magnitude(&end))
            .max()
            .unwrap_or_default();
        let margin = if size.is_zero() {
            Rational::ONE
        } else {
            &size / Rational::from(100)
        };
        let far = rational::round_up(&(size * Rational::from(1000)), 1).max(FAR.into());
        if ends.contains(&None) {
            invented.push(format!("`{}`", system.model.variables[index]));
        }
        let [low, high] = ends;
        let low = low.map_or(-far.clone(), |end| {
            rational::round_down(&(end - &margin), 3)
        });
        found.push([
            low,
            high.map_or(far, |end| rational::round_up(&(end + margin), 3)),
        ]);
    }
    if !invented.is_empty() {
        system.note(format!(
            "dReach needs bounds and the domains give none for {}: it will not see runs that leave the ranges written here",
            invented.join(", ")
        ));
    }
    found
}

impl DReach<'_> {
    fn mode(&self, index: usize, mode: &Mode) -> String {
        let mut text = format!("\n// {}\n{{ mode {};\n", mode.name, index + 1);
        if mode.domain != Formula::True {
            text += "  invt:\n";
            text.extend(
                mode.domain
                    .conjuncts()
                    .iter()
                    .map(|part| format!("    {};\n", self.formula(part))),
            );
        }
        text += "  flow:\n";
        for (name, rate) in self.0.variables.iter().zip(&mode.flow) {
            text += &format!("    d/dt[{name}] = {};\n", self.term(rate));
        }
        text += "  jump:\n";
        for (_, jump) in self.0.jumps_from(index) {
            let (guard, reset) = (self.formula(&jump.guard), self.formula(&self.reset(jump)));
            text += &format!("    {guard} ==> @{} {reset};\n", jump.to + 1);
        }
        text + "}\n"
    }

    /// Every variable is set, since dReach frees one that a reset only reads.
    fn reset(&self, jump: &Jump) -> Formula {
        let determined = (0..self.0.variables.len()).filter(|index| !jump.chosen.contains(index));
        let values = determined
            .map(|index| Formula::compare(Term::next(index), Op::Eq, jump.value_after(index)));
        Formula::all(values) & jump.written_reset()
    }
}
