//! Compiles the modes and the jumps.

use std::collections::BTreeSet;
use std::ops::Range;

use ehs_core::bounds::Bounds;
use ehs_core::enclosure::{Node, Program};
use ehs_core::{
    Comparison, Deadline, Formula, Interval, Jump, Kind, Lowered, Model, Op, ParameterValue,
    Problem, Rational, Symbol, Term,
};

use super::choice::Parametrisation;
use super::condition::{FormulaSet, SignSet, SurfaceTable};
use super::extended::{Exit, ExtendedMode, ExtendedSystem, Hypersurface, ResetMap};
use super::field::compile_flow;
use super::size::sparse_modes;
use super::switches::{SwitchCompiler, adapted, is_switch, walls_of};
use crate::evaluate::drop_unused;
use crate::tuning;

impl ExtendedSystem {
    pub(crate) fn new(
        model: &Model,
        horizon: &Rational,
        deadline: &Deadline,
    ) -> Result<Self, Problem> {
        Self::compile(
            model,
            None,
            vec![Vec::new(); model.jumps.len()],
            horizon,
            deadline,
        )
    }

    pub(crate) fn of_lowered(
        lowered: Lowered,
        horizon: &Rational,
        deadline: &Deadline,
    ) -> Result<Self, Problem> {
        let (model, open) = adapted(&lowered);
        Self::compile(&model, Some(lowered), open, horizon, deadline)
    }

    fn compile(
        model: &Model,
        lowering: Option<Lowered>,
        open: Vec<Vec<usize>>,
        horizon: &Rational,
        deadline: &Deadline,
    ) -> Result<Self, Problem> {
        let has_range = |&i: &usize| matches!(model.parameters[i].value, ParameterValue::Range(..));
        let uncertain = (0..model.parameters.len()).filter(has_range);
        let mut symbols = Vec::from_iter((0..model.variables.len()).map(Symbol::State));
        symbols.extend(uncertain.map(Symbol::Parameter));
        let mut compiler = SystemCompiler {
            inputs: Bounds::of_model(model),
            surfaces: SurfaceTable::default(),
            open,
            has_starts: true,
        };
        let model = over_coordinates(model, &symbols, horizon);
        let until = ehs_core::rational::to_f64(horizon);
        let sparse = sparse_modes(&model, &compiler.inputs, until)?;
        compiler.has_starts = sparse.is_none();
        let mut jumps = vec![Vec::new(); model.modes.len()];
        let mut switches = jumps.clone();
        for (index, jump) in model.jumps.iter().enumerate() {
            let is_switch = (lowering.as_ref()).is_some_and(|it| is_switch(it.jumps[index].cause));
            (if is_switch { &mut switches } else { &mut jumps })[jump.from].push(index);
        }
        let dynamics =
            |(mode, jumps): (_, &Vec<_>)| compiler.dynamics(&model, mode, jumps, horizon);
        let mut modes = Vec::from_iter(jumps.iter().enumerate().map(dynamics));
        let mut resets =
            Vec::from_iter((0..model.jumps.len()).map(|it| compiler.reset(&model, it)));
        if lowering.is_none() {
            compiler.add_grazing(&model, &mut modes, horizon);
        }
        if let Some(lowered) = &lowering {
            let mut more = SwitchCompiler {
                compiler: &mut compiler,
                model: &model,
                lowered,
                deadline,
                switches,
                walls: model.modes.iter().map(walls_of).collect(),
            };
            (modes.iter_mut().enumerate()).for_each(|(index, mode)| more.complete(index, mode));
            for (index, (reset, jump)) in resets.iter_mut().zip(&model.jumps).enumerate() {
                reset.images = compiler.images(jump, &modes[jump.to]);
                reset.open.clone_from(&compiler.open[index]);
            }
        }
        let surface = |term: &Term| Hypersurface {
            term: term.clone(),
            program: compiler.program(term),
        };
        Ok(Self {
            horizon: until,
            sparse,
            surfaces: compiler.surfaces.terms.iter().map(surface).collect(),
            deadline: deadline.clone(),
            inputs: compiler.inputs,
            affine: modes.iter().map(|_| Default::default()).collect(),
            round_trips: Default::default(),
            terms: Vec::new(),
            term_parts: 0..0,
            model,
            modes,
            resets,
            symbols,
            lowering,
        })
    }
}

/// The model with parameters as constants or variables, and with a clock that stops at `horizon`.
fn over_coordinates(model: &Model, symbols: &[Symbol], horizon: &Rational) -> Model {
    let as_coordinate = |symbol| Some(Term::state(symbols.binary_search(&symbol).ok()?));
    let mut plain =
        (model.with_fixed_parameters_inlined()).map_terms(|term| term.substitute(as_coordinate));
    let clock = Term::state(symbols.len());
    let mut start = vec![Formula::compare(&clock, Op::Eq, 0)];
    for (index, symbol) in symbols.iter().enumerate() {
        if let Symbol::Parameter(parameter) = symbol {
            let (low, high) = model.parameters[*parameter].ends();
            start.push(Formula::within(&Term::state(index), low, high));
            plain.variables.push(model.name_of(*symbol).to_owned());
        }
    }
    plain.variables.push("time".to_owned());
    for mode in &mut plain.modes {
        mode.flow.resize(symbols.len(), Term::zero());
        mode.flow.push(Term::one());
        mode.init = mode.init.clone() & Formula::all(&start);
        mode.domain = mode.domain.clone() & Formula::compare(&clock, Op::Le, horizon.clone());
    }
    plain
}

pub(super) struct SystemCompiler {
    inputs: Bounds,
    surfaces: SurfaceTable,
    /// For each jump, the floors that it leaves open.
    pub(super) open: Vec<Vec<usize>>,
    /// Whether the initial sets are solved for their coordinates, at a cost of the square of their number.
    has_starts: bool,
}

impl SystemCompiler {
    fn program(&self, term: &Term) -> Program {
        let mut program = Program::new(std::slice::from_ref(term));
        self.replace_inputs(&mut program, |range| range);
        program
    }

    /// Turns the inputs into constants. Returns their nodes and the radii of their ranges.
    fn replace_inputs(
        &self,
        program: &mut Program,
        value: fn(Interval) -> Interval,
    ) -> Vec<(usize, f64)> {
        let mut inputs = Vec::new();
        for (index, node) in program.nodes.iter_mut().enumerate() {
            if let Node::Symbol(input @ Symbol::Input(_)) = *node {
                let range = self.inputs.get(input);
                *node = Node::Linear(value(range), Vec::new());
                inputs.push((index, range.radius()));
            }
        }
        inputs
    }

    pub(super) fn term(&self, surface: usize) -> &Term {
        &self.surfaces.terms[surface]
    }

    /// The surface on which a term is 0, if some formula has it.
    pub(super) fn find(&mut self, term: &Term) -> Option<usize> {
        self.surfaces.find(term)
    }

    /// The surface of a comparison, and the signs that it allows.
    pub(super) fn atom(&mut self, comparison: &Comparison) -> (usize, SignSet) {
        self.surfaces
            .condition(&Formula::Compare(comparison.clone()))
            .atoms()[0]
    }

    /// For the walls of a jump's target and their rates, the surfaces that it maps into them.
    fn images(&mut self, jump: &Jump, target: &ExtendedMode) -> Vec<(usize, usize)> {
        let rates = target.walls.iter().filter_map(|it| Some(it.rate?.0));
        let surfaces = target.walls.iter().map(|it| it.surface).chain(rates);
        let source = |surface: usize| {
            let before = Some(jump.after(self.term(surface))).filter(|it| !it.reads_next())?;
            Some((self.surfaces.find(&before)?, surface))
        };
        surfaces.filter_map(source).collect()
    }

    pub(super) fn region(&mut self, formula: Formula) -> FormulaSet {
        let condition = self.surfaces.condition(&formula);
        FormulaSet::new(formula, condition)
    }

    /// Regions whose union is `formula && context`, without those that contradict themselves.
    pub(super) fn clauses(&mut self, formula: &Formula, context: &Formula) -> Vec<FormulaSet> {
        let clauses = match formula.disjunctive_form(tuning::CLAUSES) {
            Some(clauses) => clauses.into_iter().map(Formula::all).collect(),
            None => formula.disjuncts().to_vec(),
        };
        let in_context = |clause| self.region(clause & context.clone());
        let mut regions = Vec::from_iter(clauses.into_iter().map(in_context));
        regions.retain(|region| region.condition.may_hold(&mut |_| SignSet::ANY));
        regions
    }

    pub(super) fn dynamics(
        &mut self,
        model: &Model,
        index: usize,
        jumps: &[usize],
        horizon: &Rational,
    ) -> ExtendedMode {
        let (mode, dimension) = (&model.modes[index], model.variables.len());
        let mut field = compile_flow(&mode.flow, model.inputs.len(), &mut self.surfaces);
        let (mut flow, mut nominal) = (field.program.clone(), field.program.clone());
        self.replace_inputs(&mut field.program, |range| range);
        self.replace_inputs(&mut flow, |range| range);
        let inputs = self.replace_inputs(&mut nominal, |range| Interval::point(range.mid()));
        drop_unused(&mut flow);
        drop_unused(&mut nominal);
        let domain = self.region(mode.domain.clone());
        let is_protected = |origin: &Term| {
            let needed = self.surfaces.condition(&match origin.kind() {
                Kind::Raised([base, _]) => Formula::compare(base, Op::Ge, 0),
                _ => origin.own_domain(),
            });
            needed.must_hold(&mut |surface| domain.condition.allows(surface))
        };
        let is_protected = Vec::from_iter(flow.origins[..flow.primary].iter().map(is_protected));
        let end = Formula::compare(Term::state(dimension - 1), Op::Eq, horizon.clone());
        let guards = jumps
            .iter()
            .map(|&jump| (Some(jump), enabled(model, jump, &self.open[jump])));
        let guards = Vec::from_iter(guards).into_iter();
        let mut exits = Vec::new();
        for (jump, guard) in guards.chain([(None, end)]) {
            let regions = self.clauses(&guard, &mode.domain).into_iter();
            exits.extend(regions.map(|region| Exit::new(jump, region)));
        }
        let bad = self.clauses(&mode.bad(), &mode.domain);
        let guards = exits.iter().map(|exit| &exit.region);
        let regions = guards.chain(&bad).chain([&domain]);
        let surfaces: BTreeSet<usize> =
            regions.flat_map(|region| region.surfaces.clone()).collect();
        ExtendedMode {
            starts: match self.has_starts {
                true => self.choices(&mode.init, &mode.domain, 0..dimension),
                false => Vec::new(),
            },
            surfaces: surfaces.into_iter().collect(),
            crossed: self.region(mode.invariant.clone()).surfaces,
            bad,
            field,
            flow,
            nominal,
            inputs,
            is_protected,
            domain,
            exits,
            walls: Vec::new(),
            switches: Vec::new(),
            is_covered: false,
            borders: Vec::new(),
            union: None,
        }
    }

    fn reset(&mut self, model: &Model, index: usize) -> ResetMap {
        let (jump, dimension) = (&model.jumps[index], model.variables.len());
        let extended = |symbol| match symbol {
            Symbol::Next(variable) => Some(Term::state(
                dimension + jump.chosen.binary_search(&variable).ok()?,
            )),
            _ => None,
        };
        let assigned = jump.assignments.iter().map(|(variable, _)| variable);
        let changed = assigned.chain(&jump.chosen).filter_map(|&variable| {
            let after =
                Some(jump.value_after(variable)).filter(|it| *it != Term::state(variable))?;
            Some((variable, self.program(&after.substitute(extended))))
        });
        let formula = jump.reset_on_chosen().substitute(extended);
        let chosen = dimension..dimension + jump.chosen.len();
        let changes = changed.collect();
        let domain = model.modes[jump.to].domain.filter_conjuncts(|part| {
            !part.reads_input() && !part.terms().any(|it| reads_any(it, &self.open[index]))
        });
        let domain = domain.map_terms(|term| jump.after(term));
        let landing = domain
            .filter_conjuncts(Formula::reads_next)
            .substitute(extended);
        ResetMap {
            changes,
            landings: self.choices(&(formula.clone() & landing), &Formula::True, chosen.clone()),
            choices: self.choices(&formula, &Formula::True, chosen),
            open: Vec::new(),
            images: Vec::new(),
        }
    }

    /// Each clause of `formula && context`, solved for the `chosen` coordinates.
    fn choices(
        &mut self,
        formula: &Formula,
        context: &Formula,
        chosen: Range<usize>,
    ) -> Vec<Parametrisation> {
        let regions = self.clauses(formula, context).into_iter();
        let solved =
            |region| Parametrisation::new(region, chosen.clone(), |term| self.program(term));
        regions.map(solved).collect()
    }
}

/// A jump's guard, with what its assignments and its target's domain ask of the state before it.
fn enabled(model: &Model, jump: usize, open: &[usize]) -> Formula {
    let jump = &model.jumps[jump];
    let landings = model.modes[jump.to].domain.conjuncts().iter();
    let landings = landings
        .filter(|part| !part.terms().any(Term::reads_input))
        .filter(|part| !part.terms().any(|term| reads_any(term, open)))
        .map(|part| part.map_terms(|term| jump.after(term)))
        .filter(|part| !part.terms().any(Term::reads_next) && part.disjuncts().len() <= 1);
    let has_values = Term::domain_of(jump.assignments.iter().map(|(_, value)| value));
    jump.guard.clone() & Formula::all(landings) & has_values
}

pub(super) fn reads_any(term: &Term, variables: &[usize]) -> bool {
    let is_among = |it: &Symbol| it.as_state().is_some_and(|it| variables.contains(&it));
    !variables.is_empty() && term.symbols().iter().any(is_among)
}
