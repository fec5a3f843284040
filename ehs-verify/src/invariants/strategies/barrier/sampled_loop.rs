//! Recognises a plant under a controller that ticks, and estimates how fast the loop settles from
//! the monodromy matrix of its linearisation.

use std::collections::BTreeSet;

use ehs_check::{Atom, LiftedJump, Literal, Operation};
use ehs_core::{Monomial, Polynomial, Rational, Symbol, Work};
use nalgebra::DMatrix;

use crate::algebra;
use crate::invariants::candidates::smooth_sides;
use crate::invariants::dependence::undetermined;
use crate::invariants::search::ProofSearch;
use crate::numeric::{AtomEvaluator, AtomValues, Samples};
use crate::prover::literals;
use crate::tuning::{self, SQUARINGS};

/// A feedback loop whose linearisation contracts over a period.
pub(super) struct SampledLoop {
    pub(super) clocks: Vec<usize>,
    /// The constants that the clocks are compared with.
    pub(super) periods: Vec<usize>,
    /// The other variables that change.
    pub(super) states: Vec<usize>,
    /// Constants that move the equilibrium, and multiply no state.
    pub(super) offsets: Vec<usize>,
    /// Distances from the equilibrium shrink as `exp(-decay * time)`.
    pub(super) decay: f64,
}

/// Whether a variable has a constant rate wherever it moves, and some jump sets it to a constant.
pub(super) fn is_clock(search: &ProofSearch, variable: usize) -> bool {
    let rates = search.rates(&[variable]);
    let is_reset = |jump: &LiftedJump| !search.prover.varies(&jump.after[variable]);
    rates.iter().any(|rate| !rate.is_zero())
        && rates.iter().all(|rate| rate.degree() == 0)
        && search.system.jumps.iter().any(is_reset)
}

/// Whether only jumps change a variable, each to a number or by one, and it changes no other.
fn is_counter(search: &ProofSearch, variable: usize, scope: &BTreeSet<usize>) -> bool {
    let (x, jumps) = (Polynomial::variable(variable), &search.system.jumps);
    let steps = |it: &LiftedJump| {
        it.after[variable].degree() == 0 || (&it.after[variable] - &x).degree() == 0
    };
    let others = Vec::from_iter(scope.iter().copied().filter(|&it| it != variable));
    let values = jumps
        .iter()
        .flat_map(|jump| others.iter().filter_map(|&it| jump.after.get(it)));
    let mut updates = values.chain(search.rates(&others));
    search.rates(&[variable]).iter().all(|rate| rate.is_zero())
        && jumps.iter().all(steps)
        && updates.all(|it| !search.prover.coordinates(it).contains(&variable))
}

/// The range of a polynomial on the sampled runs.
pub(super) fn sampled_range(search: &ProofSearch, p: &Polynomial) -> Option<[f64; 2]> {
    let points = search.samples.reached.iter().flatten();
    Samples::range(&search.prover.atoms, points, p)
}

/// The range of a clock. Its stated one comes first, as runs that slide may not last a period.
pub(super) fn clock_range(search: &ProofSearch, clock: usize) -> Option<[f64; 2]> {
    let x = Polynomial::variable(clock);
    let ranges = (0..search.system.modes.len()).map(|mode| {
        let [low, high] = literals::stated_range(&search.known_literals(mode), &x);
        Some([low?, high?])
    });
    let stated = ranges.reduce(|a, b| Some([a?[0].min(b?[0]), a?[1].max(b?[1])]));
    stated.flatten().or_else(|| sampled_range(search, &x))
}

impl SampledLoop {
    /// The loop that these coordinates form, if they do.
    pub(super) fn new(search: &ProofSearch, scope: &BTreeSet<usize>) -> Option<Self> {
        let (constants, varying): (Vec<_>, Vec<_>) = undetermined(search, scope)
            .into_iter()
            .partition(|&it| search.prover.is_constant(it));
        let (clocks, states): (Vec<_>, Vec<_>) =
            varying.into_iter().partition(|&it| is_clock(search, it));
        if clocks.is_empty() || !(1..=tuning::LOOP_VARIABLES).contains(&states.len()) {
            return None;
        }
        // A count of lost or delayed ticks is a clock too.
        let counters = Vec::from_iter(
            states
                .iter()
                .copied()
                .filter(|&it| is_counter(search, it, scope)),
        );
        let mut this = Self {
            clocks: [&clocks[..], &counters].concat(),
            periods: Vec::new(),
            states: states
                .into_iter()
                .filter(|it| !counters.contains(it))
                .collect(),
            offsets: constants,
            decay: 0.0,
        };
        let known = (0..search.system.modes.len()).flat_map(|mode| search.known_literals(mode));
        for read in known.map(|it| search.prover.coordinates(&it.polynomial)) {
            if read.iter().any(|it| this.clocks.contains(it)) {
                let constants = read.into_iter().filter(|&it| search.prover.is_constant(it));
                this.periods.extend(constants);
            }
        }
        let mut gains = this.periods.clone();
        for monomial in this.monomials(search) {
            let read = search.prover.coordinates(&algebra::from_monomial(monomial));
            if read.iter().any(|it| this.states.contains(it)) {
                gains.extend(read);
            }
        }
        this.offsets.retain(|it| !gains.contains(it));
        // One form cannot serve for gains or periods of every size.
        let known = search.known_literals(0);
        let is_unbounded = |&atom: &usize| {
            let ends = literals::stated_bounds(&known, &Polynomial::variable(atom));
            search.prover.is_constant(atom) && ends.contains(&None)
        };
        let free = undetermined(search, &gains.into_iter().collect());
        if free.iter().any(is_unbounded) {
            return None;
        }
        this.decay = this.fastest_decay(search)?;
        Some(this)
    }

    /// Those of the states' rates, and of their values after jumps.
    fn monomials<'a>(&self, search: &ProofSearch<'a>) -> BTreeSet<&'a Monomial> {
        let jumps = search.system.jumps.iter();
        let values = jumps.flat_map(|jump| self.states.iter().map(|&it| &jump.after[it]));
        let all = values.chain(search.rates(&self.states));
        all.flat_map(Polynomial::terms).map(|it| it.0).collect()
    }

    /// Linear terms in the states and offsets, such that the loop is near a linear one where they are
    /// bounded: the factors of products, the arguments of functions, and what decides between cases.
    pub(super) fn nonlinear_terms(&self, search: &ProofSearch) -> Vec<Polynomial> {
        let (prover, system, mut found) = (&search.prover, search.system, Vec::new());
        let is_state = |atom| self.states.contains(&atom);
        for monomial in self.monomials(search) {
            let product = algebra::factor_in(monomial, is_state);
            if product.degree() > 1 {
                found.extend(product.powers().map(|it| Polynomial::variable(it.0)));
            }
            for atom in prover.atoms.within(&algebra::from_monomial(monomial)) {
                // The outer `abs` of a `clamp` adds nothing to the inner one.
                if let Atom::Apply(operation, argument) = &prover.atoms[atom]
                    && !(*operation == Operation::Abs && prover.has_function(argument))
                {
                    found.push(argument.clone());
                }
            }
        }
        let is_choice = |it: &Symbol| matches!(it, Symbol::Next(_));
        let tests = system.jumps.iter().flat_map(|it| literals::of(&it.allowed));
        let tests = tests.map(|it| it.polynomial);
        found.extend(tests.filter(|it| !prover.atoms.symbols(it).iter().any(is_choice)));
        let (equations, mut all) = (prover.equations(&search.known_literals(0)), Vec::new());
        for term in found.iter().map(|it| prover.remainder(it, &equations)) {
            let is_read = |(atom, _)| is_state(atom) || self.offsets.contains(&atom);
            let linear = term
                .terms()
                .filter(|(m, _)| m.degree() == 1 && m.powers().all(is_read));
            let linear = Polynomial::from_iter(linear.map(|(m, c)| (m.clone(), c.clone())));
            let read = prover
                .coordinates(&term)
                .into_iter()
                .filter(|&it| is_state(it));
            let bounded = match linear.variables().into_iter().any(is_state) {
                true => vec![algebra::direction(&linear)],
                false => read.map(Polynomial::variable).collect(),
            };
            for term in bounded {
                all.extend((!all.contains(&term)).then_some(term));
            }
        }
        all
    }

    /// The best rate over some sampled states and the ticks that may follow, if one contracts.
    fn fastest_decay(&self, search: &ProofSearch) -> Option<f64> {
        let ([least, most], mut best) = (tuning::DECAY_PER_PERIOD, None::<f64>);
        for (mode, lifted) in search.limit(&search.system.modes).enumerate() {
            let period = |&clock: &usize| {
                let rate = ehs_core::rational::to_f64(&lifted.flow[clock].as_constant()?);
                let [low, high] = clock_range(search, clock)?;
                Some((high - low) / rate.abs()).filter(|it| it.is_normal())
            };
            let Some(period) = self.clocks.iter().filter_map(period).reduce(f64::min) else {
                continue;
            };
            let reached = &search.samples.reached[mode];
            let spacing = reached.len() / tuning::LINEARISATIONS + 1;
            for point in reached.iter().rev().step_by(spacing) {
                let (rates, _) = self.linearise(search, &lifted.flow, point);
                let flow = exponential(rates * period);
                for monodromy in self.after_ticks(search, mode, point, flow) {
                    let decay = -log_spectral_radius(monodromy);
                    if decay > least {
                        best = Some(best.unwrap_or(0.0).max(decay.min(most) / period));
                    }
                }
            }
        }
        best
    }

    /// The derivative `flow`, carried through each short chain of jumps that sets a clock.
    fn after_ticks(
        &self,
        search: &ProofSearch,
        mode: usize,
        point: &AtomValues,
        flow: DMatrix<f64>,
    ) -> Vec<DMatrix<f64>> {
        let (length, count) = tuning::TICK_JUMPS;
        let jumps = &search.system.jumps;
        let mut chains = vec![(Vec::new(), point.clone(), flow, false)];
        let mut next = 0;
        while let Some((taken, point, matrix, has_ticked)) = chains.get(next).cloned() {
            next += 1;
            let last = taken.last().map_or(mode, |&it: &usize| jumps[it].to);
            let is_open = |it: &usize| jumps[*it].from == last && !taken.contains(it);
            let leaving = (0..jumps.len()).filter(|it| taken.len() < length && is_open(it));
            for index in leaving.take(count.saturating_sub(chains.len())) {
                let jump = &jumps[index];
                let (step, after) = self.linearise(search, &readings(search, jump), &point);
                let sets = |&clock: &usize| jump.after[clock] != Polynomial::variable(clock);
                let has_ticked = has_ticked || self.clocks.iter().any(sets);
                let taken = [&taken[..], &[index]].concat();
                chains.push((taken, after, step * &matrix, has_ticked));
            }
        }
        let ticks = chains.into_iter().filter(|it| it.3);
        ticks.map(|it| it.2).collect()
    }

    /// The Jacobian of the states' entries of `map` at a point, and the point with their values.
    fn linearise(
        &self,
        search: &ProofSearch,
        map: &[Polynomial],
        point: &AtomValues,
    ) -> (DMatrix<f64>, AtomValues) {
        let entries = self.states.iter().map(|&it| &map[it]);
        let evaluator = AtomEvaluator::new(&search.prover.atoms, entries);
        let (size, mut point, mut gradient) = (self.states.len(), point.clone(), Vec::new());
        evaluator.complete(&mut point);
        let (mut jacobian, mut image) = (DMatrix::zeros(size, size), point.clone());
        for (row, &state) in self.states.iter().enumerate() {
            image[state] = evaluator.value(row, &point).0;
            evaluator.gradient(row, &point, &mut gradient);
            for (column, &other) in self.states.iter().enumerate() {
                jacobian[(row, column)] = gradient[other];
            }
        }
        (jacobian, image)
    }
}

/// The values after a jump. One that is chosen, as a noisy measurement is, takes a bound of its reset,
/// and a `floor` takes one of the domain.
fn readings(search: &ProofSearch, jump: &LiftedJump) -> Vec<Polynomial> {
    let mut reset = literals::of(&jump.allowed);
    reset.extend(literals::of(&search.system.modes[jump.from].domain));
    let reset = Vec::from_iter(reset.iter().flat_map(|it| smooth_sides(search, it)));
    let value = |atom| {
        let x = Polynomial::variable(atom);
        let is_chosen = matches!(search.prover.atoms[atom], Atom::Symbol(Symbol::Next(_)))
            || search.system.unsteady.contains(&atom);
        let bound = |it: &Literal| {
            let slope = it.polynomial.derivative(atom).as_constant();
            let slope = slope.filter(|it| is_chosen && !it.is_zero())?;
            Some(&x - &it.polynomial.scaled(&(Rational::ONE / slope)))
        };
        let mut bounds = reset.iter().filter_map(bound);
        bounds.find(|it| search.prover.varies(it)).unwrap_or(x)
    };
    jump.after.iter().map(|it| it.compose(value)).collect()
}

fn square(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    Work::Float.charge(matrix.nrows().pow(3) + 100);
    matrix * matrix
}

/// As the limit of `(1 + A/n)^n`.
fn exponential(matrix: DMatrix<f64>) -> DMatrix<f64> {
    let step = DMatrix::identity(matrix.nrows(), matrix.nrows()) + matrix / 2f64.powi(SQUARINGS);
    (0..SQUARINGS).fold(step, |power, _| square(&power))
}

/// By Gelfand's formula, the limit of `ln |A^n| / n`.
fn log_spectral_radius(mut matrix: DMatrix<f64>) -> f64 {
    let mut sum = 0.0;
    for squarings in 0..SQUARINGS {
        let norm = matrix.norm();
        sum += norm.ln() / 2f64.powi(squarings);
        if !norm.is_normal() {
            break;
        }
        matrix = square(&(matrix / norm));
    }
    sum
}
