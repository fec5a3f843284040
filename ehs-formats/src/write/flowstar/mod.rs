//! Flow*'s `.model` files, in the grammar of version 2.1.0.

mod sets;
mod start;

use ehs_core::print::{Dialect, Printed};
use ehs_core::{
    Comparison, Exponent, Formula, Function, Jump, Mode, Model, Op, Rational, Symbol, Term,
};

use super::{Export, HORIZON, Result, System, constants, lower, spelling};
use crate::linear;

const RESERVED: &str = "mode init in visualize end setting order min max interval octagon grid plot tm time modes jumps \
    inv guard reset start output unsafe exp sin cos log sqrt cutoff precision gnuplot matlab par uncertain step true \
    false local_t label urgent discrete";
/// The jump bound for a model that has none.
const JUMPS: usize = 2;

/// The comment that marks a jump bound as one that only Flow*'s grammar asked for. Reading the
/// file gives a model without a bound for as long as the number is unchanged.
pub(crate) fn no_jump_bound(bound: usize) -> String {
    format!("# the model has no jump bound, and {bound} stands in for one")
}

struct FlowStar<'a> {
    model: &'a Model,
    /// Whether quotients and functions can be written, as only in `nonpoly ode`.
    elementary: bool,
}

impl Dialect for FlowStar<'_> {
    fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Input(index) => {
                let input = &self.model.inputs[index];
                format!("[{}, {}]", self.term(&input.low), self.term(&input.high))
            }
            _ => self.model.name_of(symbol).to_owned(),
        }
    }

    fn abbreviation(&self, term: &Term) -> Option<Printed> {
        let inexact = !self.elementary && constants::is_inexact(term);
        inexact.then(|| Printed::atom(interval(&constants::enclosure(term))))
    }

    fn number(&self, value: &Rational) -> Printed {
        self.abbreviation(&value.clone().into())
            .unwrap_or_else(|| self.model.number(value))
    }

    fn splits_coefficient(&self, value: &Rational) -> bool {
        self.elementary && constants::is_inexact(&value.clone().into())
    }

    fn power(&self, base: Printed, exponent: Exponent) -> Printed {
        let root = (0..exponent.denominator().ilog2())
            .fold(base, |root, _| self.apply("sqrt", vec![root]));
        match Exponent::new(&exponent.numerator().into()) {
            Some(power) if power != Exponent::ONE => spelling::guarded_power(root, power),
            _ => root,
        }
    }

    fn call(&self, function: Function, argument: Printed) -> Printed {
        self.apply(spelling::c_name(function), vec![argument])
    }
}

fn interval([low, high]: &[Rational; 2]) -> String {
    format!("[{}, {}]", spelling::decimal(low), spelling::decimal(high))
}

pub(super) fn write(mut system: System) -> Result<Export> {
    // Flow* crashes on a root or a logarithm of a constant, so its flows get none.
    let rates = Term::subterms_of(elementary_rates(&system.model));
    let under_functions = rates
        .iter()
        .any(|term| !term.is_polynomial() && !term.reads_state());
    system.model = lower::without_fixed_parameters(&system.model, |value| {
        under_functions || constants::is_inexact(value)
    });
    system.round_ranges();
    system.ranges_to_variables();
    system.inputs_to_flows_only()?;
    note_shared_inputs(&mut system);
    sets::close(&mut system);
    system.split_domains()?;
    sets::one_unsafe_set_for_each_mode(&mut system)?;
    let first = system.single_start()?;
    system.split_jumps()?;
    sets::split_by_direction(&mut system.model);
    let remainders = sets::resets_to_assignments(&mut system)?;
    sets::to_decimals(&mut system);
    system.constants_to_variables(needing_decimals, constants::is_inexact);
    system.constants_to_variables(elementary_rates, |term| {
        term.is_constant() && term.as_number().is_none()
    });
    system.rename(RESERVED, |name| {
        if name.starts_with("local_var_") {
            format!("x{name}")
        } else {
            name
        }
    });
    let init = start::initial_set(&mut system, first)?;
    let continuous = matches!(&system.model.modes[..], [only] if only.domain == Formula::True)
        && system.model.jumps.is_empty();
    let settings = settings(&mut system, continuous);
    let writer = FlowStar {
        model: &system.model,
        elementary: false,
    };
    let mut text = system.comments("# ");
    text += if continuous {
        "continuous reachability\n"
    } else {
        "hybrid reachability\n"
    };
    let body = if continuous {
        writer.continuous(&init)
    } else {
        writer.hybrid(&remainders, first, &init)
    };
    text += &block("", &(writer.declarations() + &settings + &body));
    text += &writer.unsafe_sets(continuous);
    Ok(system.finish(text))
}

/// The terms of sets and resets, where Flow* has no intervals.
fn needing_decimals(model: &Model) -> Vec<&Term> {
    let sets = model
        .modes
        .iter()
        .flat_map(|mode| mode.domain.terms().chain(mode.unsafe_set.terms()));
    let jumps = model.jumps.iter().flat_map(|jump| {
        jump.guard
            .terms()
            .chain(jump.assignments.iter().map(|(_, value)| value))
    });
    sets.chain(jumps).collect()
}

fn is_elementary(mode: &Mode) -> bool {
    !mode.flow.iter().all(Term::is_polynomial)
}

fn elementary_rates(model: &Model) -> Vec<&Term> {
    model
        .modes
        .iter()
        .filter(|mode| is_elementary(mode))
        .flat_map(|mode| &mode.flow)
        .collect()
}

fn note_shared_inputs(system: &mut System) {
    let uses = |rate: &Term, input| {
        rate.fold(|term, uses: &[usize]| {
            uses.iter().sum::<usize>() + usize::from(term.as_symbol() == Some(input))
        })
    };
    for index in 0..system.model.inputs.len() {
        let in_mode = |mode: &Mode| {
            mode.flow
                .iter()
                .map(|rate| uses(rate, Symbol::Input(index)))
                .sum::<usize>()
        };
        if system.model.modes.iter().any(|mode| in_mode(mode) > 1) {
            let name = &system.model.inputs[index].name;
            system.note(format!(
                "each use of the input `{name}` is an interval of its own, which allows more runs"
            ));
        }
    }
}

fn settings(system: &mut System, continuous: bool) -> String {
    let model = &system.model;
    let horizon = model.horizon.unwrap_or(HORIZON);
    let plotted = [0, 1].map(|index| &model.variables[index.min(model.variables.len() - 1)]);
    let (least, most) = (
        super::step(horizon.min(100.0) / 100.0),
        super::step(horizon),
    );
    // A wide first guess allows long steps, but can make a steep divisor seem to reach 0.
    let guess = if model.modes.iter().any(is_elementary) {
        "1e-5"
    } else {
        "1e-2"
    };
    // The size of a Taylor model grows steeply with both its order and its variables.
    let order = (9 - model.variables.len().min(5)).min(6);
    let mut lines = format!(
        "adaptive steps {{ min {least}, max {most} }}\ntime {horizon}\nremainder estimation {guess}\n"
    );
    lines += &format!(
        "identity precondition\ngnuplot octagon {}, {}\n",
        plotted[0], plotted[1]
    );
    lines += &format!(
        "fixed orders {order}\ncutoff 1e-9\nprecision 53\noutput {}_flowpipe\n",
        model.name
    );
    let mut invented = Vec::from_iter(model.horizon.is_none().then(|| format!("time {HORIZON}")));
    match model.max_jumps {
        _ if continuous => {}
        Some(bound) => lines += &format!("max jumps {bound}\n"),
        None => {
            lines += &format!("max jumps {JUMPS}  {}\n", no_jump_bound(JUMPS));
            invented.extend((!model.jumps.is_empty()).then(|| format!("{JUMPS} jumps")));
        }
    }
    if !invented.is_empty() {
        system.note(format!(
            "Flow* will stop at {}; choose other bounds with `--until` and `--max-jumps`",
            invented.join(" or ")
        ));
    }
    block("setting", &(lines + "print on\n"))
}

/// `title` and the lines of `body` in braces.
fn block(title: &str, body: &str) -> String {
    let gap = if title.is_empty() { "" } else { " " };
    let indented: String = body.lines().map(|line| format!("  {line}\n")).collect();
    if body.is_empty() {
        format!("{title}{gap}{{ }}\n")
    } else {
        format!("{title}{gap}{{\n{indented}}}\n")
    }
}

impl FlowStar<'_> {
    fn declarations(&self) -> String {
        let parameters = self
            .model
            .parameters
            .iter()
            .map(|p| format!("{} = {}\n", p.name, self.term(p.ends().0)));
        let parameters = if self.model.parameters.is_empty() {
            String::new()
        } else {
            block("par", &parameters.collect::<String>())
        };
        format!(
            "state var {}\n{parameters}",
            self.model.variables.join(", ")
        )
    }

    fn continuous(&self, init: &str) -> String {
        self.ode(&self.model.modes[0]) + &block("init", init)
    }

    fn hybrid(&self, remainders: &[sets::Remainders], first: usize, init: &str) -> String {
        let mode = |mode: &Mode| {
            block(
                &mode.name,
                &(self.ode(mode) + &block("inv", &self.constraints(&mode.domain))),
            )
        };
        let jumps = self
            .model
            .jumps
            .iter()
            .zip(remainders)
            .map(|(jump, remainders)| self.jump(jump, remainders));
        block(
            "modes",
            &self.model.modes.iter().map(mode).collect::<String>(),
        ) + &block("jumps", &jumps.collect::<String>())
            + &block("init", &block(&self.model.modes[first].name, init))
    }

    fn ode(&self, mode: &Mode) -> String {
        let writer = FlowStar {
            elementary: is_elementary(mode),
            ..*self
        };
        let lines = self
            .model
            .variables
            .iter()
            .zip(&mode.flow)
            .map(|(name, rate)| format!("{name}' = {}\n", writer.term(rate)));
        block(
            if writer.elementary {
                "nonpoly ode"
            } else {
                "poly ode 3"
            },
            &lines.collect::<String>(),
        )
    }

    /// A conjunction whose comparisons have numbers on the right.
    fn constraints(&self, set: &Formula) -> String {
        if *set == Formula::False {
            // Flow* refuses a constraint without a variable.
            return format!("{0} >= 1\n{0} <= 0\n", self.model.variables[0]);
        }
        let line = |c: &Comparison| {
            let op = if c.op == Op::Eq { "=" } else { c.op.symbol() };
            let (left, right) =
                linear::moving_and_constant(&(&c.left + linear::negative(&c.right)));
            format!("{} {op} {}\n", self.term(&left), self.term(&-right))
        };
        set.comparisons().into_iter().map(line).collect()
    }

    fn jump(&self, jump: &Jump, remainders: &sets::Remainders) -> String {
        let line = |(variable, value): &(usize, Term)| {
            let remainder = remainders.iter().find(|(other, _)| other == variable);
            let remainder =
                remainder.map_or(String::new(), |(_, ends)| format!(" + {}", interval(ends)));
            format!(
                "{}' := {}{remainder}\n",
                self.model.variables[*variable],
                self.term(value)
            )
        };
        format!(
            "{} -> {}\n",
            self.model.modes[jump.from].name, self.model.modes[jump.to].name
        ) + &block("guard", &self.constraints(&jump.guard))
            + &block(
                "reset",
                &jump.assignments.iter().map(line).collect::<String>(),
            )
            + "interval aggregation\n"
    }

    fn unsafe_sets(&self, continuous: bool) -> String {
        let bad = self
            .model
            .modes
            .iter()
            .filter(|mode| mode.unsafe_set != Formula::False);
        let set = |mode: &Mode| match continuous {
            true => self.constraints(&mode.unsafe_set),
            false => block(&mode.name, &self.constraints(&mode.unsafe_set)),
        };
        let sets: Vec<_> = bad.map(set).collect();
        if sets.is_empty() {
            String::new()
        } else {
            block("unsafe", &sets.concat())
        }
    }
}
