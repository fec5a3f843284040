//! Recognises a plant under a controller that ticks, and estimates how fast the loop settles from
//! the monodromy matrix of its linearisation.

use std::collections::BTreeSet;

use ehs_check::{Atom, LiftedJump, Literal, Operation};
use ehs_core::{Monomial, Polynomial, Rational, Symbol, Work};
use nalgebra::DMatrix;

use crate::algebra;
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

/// The range of a polynomial on the sampled runs.
pub(super) fn sampled_range(search: &ProofSearch, p: &Polynomial) -> Option<[f64; 2]> {
    let points = search.samples.reached.iter().flatten();
    Samples::range(&search.prover.atoms, points, p)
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
        let mut this = Self {
            clocks,
            periods: Vec::new(),
            states,
            offsets: constants,
            decay: 0.0,
        };
        this.decay = this.fastest_decay(search)?;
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
        Some(this)
    }

    /// Those of the states' rates, and of their values after jumps.
    fn monomials<'a>(&self, search: &ProofSearch<'a>) -> BTreeSet<&'a Monomial> {
        let jumps = search.system.jumps.iter();
        let values = jumps.flat_map(|jump| self.states.iter().map(|&it| &jump.after[it]));
        let all = values.chain(search.rates(&self.states));
        all.flat_map(Polynomial::terms).map(|it| it.0).collect()
    }

    /// Linear terms in the states and offsets, such that the loop is near a linear one where they
    /// are bounded: the arguments of functions and of saturations, and the factors of products.
    pub(super) fn nonlinear_terms(&self, search: &ProofSearch) -> Vec<Polynomial> {
        let (atoms, mut all) = (&search.prover.atoms, Vec::new());
        let is_state = |atom| self.states.contains(&atom);
        let is_read = |atom| is_state(atom) || self.offsets.contains(&atom);
        let equations = search.prover.equations(&search.known_literals(0));
        for monomial in self.monomials(search) {
            let product = algebra::factor_in(monomial, is_state);
            if product.degree() > 1 {
                all.extend(product.powers().map(|it| Polynomial::variable(it.0)));
            }
            for atom in atoms.within(&algebra::from_monomial(monomial)) {
                let Atom::Apply(operation, argument) = &atoms[atom] else {
                    continue;
                };
                // The outer `abs` of a `clamp` adds nothing to the inner one.
                if *operation == Operation::Abs && search.prover.has_function(argument) {
                    continue;
                }
                let argument = search.prover.remainder(argument, &equations);
                let linear = argument.terms().filter(|(m, _)| m.degree() == 1);
                let linear = linear.filter(|(m, _)| m.powers().all(|it| is_read(it.0)));
                let linear = Polynomial::from_iter(linear.map(|(m, c)| (m.clone(), c.clone())));
                if linear.variables().into_iter().any(is_state) {
                    all.push(algebra::direction(&linear));
                } else {
                    let read = search.prover.coordinates(&argument).into_iter();
                    all.extend(read.filter(|&it| is_state(it)).map(Polynomial::variable));
                }
            }
        }
        let is_first = |(position, term): &(usize, &Polynomial)| !all[..*position].contains(term);
        let distinct = all.iter().enumerate().filter(is_first);
        distinct.map(|it| it.1.clone()).collect()
    }

    /// The best rate over some sampled states and the ticks that may follow, if one contracts.
    fn fastest_decay(&self, search: &ProofSearch) -> Option<f64> {
        let ([least, most], mut best) = (tuning::DECAY_PER_PERIOD, None::<f64>);
        for (mode, lifted) in search.limit(&search.system.modes).enumerate() {
            let period = |&clock: &usize| {
                let rate = ehs_core::rational::to_f64(&lifted.flow[clock].as_constant()?);
                let [low, high] = sampled_range(search, &Polynomial::variable(clock))?;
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
        let mut chains = vec![(vec![mode], point.clone(), flow, false)];
        let mut next = 0;
        while let Some((modes, point, matrix, has_ticked)) = chains.get(next).cloned() {
            next += 1;
            let last = modes[modes.len() - 1];
            if modes.len() > length || modes[..modes.len() - 1].contains(&last) {
                continue;
            }
            let leaving = search.system.jumps.iter().filter(|it| it.from == last);
            for jump in leaving.take(count.saturating_sub(chains.len())) {
                let (step, after) = self.linearise(search, &readings(search, jump), &point);
                let sets = |&clock: &usize| jump.after[clock] != Polynomial::variable(clock);
                let has_ticked = has_ticked || self.clocks.iter().any(sets);
                let modes = [&modes[..], &[jump.to]].concat();
                chains.push((modes, after, step * &matrix, has_ticked));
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

/// The values after a jump. One that is chosen, as a noisy measurement is, takes a bound of its reset.
fn readings(search: &ProofSearch, jump: &LiftedJump) -> Vec<Polynomial> {
    let reset = literals::of(&jump.allowed);
    let value = |atom| {
        let x = Polynomial::variable(atom);
        let is_chosen = matches!(search.prover.atoms[atom], Atom::Symbol(Symbol::Next(_)));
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
