//! Inequalities that may be invariant, read off the model and its sampled runs.

use ehs_check::{Atom, Condition, Direction, Literal, Operation, Sign};
use ehs_core::{Polynomial, Rational, Symbol};

use super::Search;
use crate::Template;
use crate::algebra::{self, decimal};
use crate::numeric::{Region, Samples};
use crate::prover::{Effort, HIGH_DEGREE, literals};

const HINT: &str = "the model's invariant";
const SIMPLE: &str = "simple bounds";
/// The most inequalities that one with `abs` is taken apart into.
const BRANCHES: usize = 16;
/// The most guesses that are tried as one lemma.
const TOGETHER: usize = 400;

/// An inequality, and the modes in which nothing yet speaks against it.
#[derive(Clone)]
pub(super) struct Guess {
    literal: Literal,
    modes: Vec<usize>,
    method: &'static str,
}

impl Guess {
    fn claims(&self) -> impl Iterator<Item = (usize, Literal)> {
        self.modes.iter().map(|&mode| (mode, self.literal.clone()))
    }
}

/// The inequalities that a literal implies or, for a `!=`, that imply it.
fn sides(literal: &Literal) -> Vec<Literal> {
    let both = |sign: Sign| {
        vec![
            sign.of(literal.polynomial.clone()),
            sign.of(-&literal.polynomial),
        ]
    };
    match literal.sign {
        Sign::Zero => both(Sign::Nonnegative),
        Sign::Nonzero => both(Sign::Positive),
        _ => vec![literal.clone()],
    }
}

fn literals_of(condition: &Condition) -> Vec<Literal> {
    match condition {
        Condition::Holds(literal) => vec![literal.clone()],
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().flat_map(literals_of).collect()
        }
    }
}

impl Search<'_> {
    /// Tries the model's `invariant` lines, together and with full effort, and keeps the parts that
    /// fail as guesses, since later lemmas may help them.
    pub(super) fn prove_hints(&mut self) {
        let mut claims = Vec::new();
        for (index, mode) in self.model.modes.iter().enumerate() {
            let Ok(hint) = self
                .system
                .lift_formula(&mut self.prover.atoms, &mode.invariant)
            else {
                continue;
            };
            let parts: Vec<Literal> = literals_of(&hint)
                .iter()
                .flat_map(|literal| self.smooth_sides(literal))
                .filter(|side| side.decided().is_none())
                .collect();
            claims.extend(
                parts
                    .into_iter()
                    .filter(|side| self.is_plausible(index, side))
                    .map(|side| (index, side)),
            );
        }
        if claims.is_empty() {
            return;
        }
        self.begin(HINT);
        while self.establish(&claims, Effort::THOROUGH, HINT) {
            claims.retain(|(mode, literal)| {
                !self
                    .proved
                    .iter()
                    .any(|claim| claim.mode == *mode && claim.literal() == *literal)
            });
        }
        self.pool
            .extend(claims.into_iter().map(|(mode, literal)| Guess {
                literal,
                modes: vec![mode],
                method: HINT,
            }));
    }

    /// The literal's inequalities. An `abs(a)` has no derivative, so `a` and `-a` each take its place.
    fn smooth_sides(&self, literal: &Literal) -> Vec<Literal> {
        let mut all = sides(literal);
        for atom in self
            .prover
            .atoms
            .within(&literal.polynomial)
            .into_iter()
            .rev()
        {
            if let Atom::Apply(Operation::Abs, argument) = &self.prover.atoms[atom]
                && all.len() < BRANCHES
            {
                let branch = |side: &Literal, value: &Polynomial| {
                    side.sign.of(side.polynomial.compose(|i| {
                        if i == atom {
                            value.clone()
                        } else {
                            Polynomial::variable(i)
                        }
                    }))
                };
                all = all
                    .iter()
                    .flat_map(|side| [branch(side, argument), branch(side, &-argument)])
                    .collect();
                all.dedup();
            }
        }
        all
    }

    fn is_plausible(&self, mode: usize, literal: &Literal) -> bool {
        self.direction == Direction::Backward
            || self.samples.support(&self.prover.atoms, mode, literal)
    }

    /// Adds the inequalities of a literal to the pool, unless the samples refute them.
    pub(super) fn guess(&mut self, literal: &Literal, method: &'static str) {
        let atoms = &self.prover.atoms;
        let lasting = |symbol: &Symbol| matches!(symbol, Symbol::State(_) | Symbol::Parameter(_));
        let is_function =
            |atom: usize| matches!(atoms[atom], Atom::Apply(..)) && !self.prover.is_constant(atom);
        let barred = self.options.template == Some(Template::Polynomial)
            && literal.polynomial.variables().into_iter().any(is_function);
        if barred
            || literal.polynomial.degree() > HIGH_DEGREE
            || !atoms.symbols(&literal.polynomial).iter().all(lasting)
            || literal.decided() == Some(true)
        {
            return;
        }
        for side in self.smooth_sides(literal) {
            let key = side.sign.of(algebra::normalised(&side.polynomial));
            if self.guessed.contains(&key) || self.prover.clock.is_over() {
                continue;
            }
            self.guessed.push(key);
            let modes: Vec<usize> = (0..self.system.modes.len())
                .filter(|&mode| self.is_plausible(mode, &side))
                .collect();
            self.keep(Guess {
                literal: side,
                modes,
                method,
            });
        }
    }

    /// Guesses that a polynomial keeps its sign, whichever that is.
    pub(super) fn guess_sign(&mut self, polynomial: &Polynomial, method: &'static str) {
        for sign in [Sign::Nonzero, Sign::Zero] {
            self.guess(&sign.of(polynomial.clone()), method);
        }
    }

    /// What is true at the start, what safety asks for, and the signs of variables and of their rates.
    pub(super) fn guess_signs(&mut self) {
        let modes = &self.system.modes;
        let initial = modes.iter().flat_map(|mode| literals_of(&mode.init));
        let is_constant = |literal: &Literal| {
            literal
                .polynomial
                .variables()
                .into_iter()
                .all(|atom| self.prover.is_constant(atom))
        };
        let (of_constants, others): (Vec<_>, Vec<_>) = initial.partition(is_constant);
        let wanted = modes
            .iter()
            .flat_map(|mode| literals_of(&mode.bad.negated()));
        let unreachable = Sign::Nonnegative.of(-Polynomial::one());
        for literal in of_constants.into_iter().chain(wanted).chain([unreachable]) {
            self.guess(&literal, SIMPLE);
        }
        for variable in 0..self.model.variables.len() {
            self.guess_sign(&Polynomial::variable(variable), SIMPLE);
        }
        let allowed = self
            .system
            .jumps
            .iter()
            .flat_map(|jump| literals_of(&jump.allowed));
        let landed: Vec<Literal> = allowed
            .filter_map(|literal| self.without_next(&literal))
            .collect();
        for literal in others.iter().chain(&landed) {
            self.guess(literal, SIMPLE);
        }
        for rate in modes
            .iter()
            .flat_map(|mode| &mode.flow)
            .filter(|rate| (1..=3).contains(&rate.degree()))
        {
            self.guess_sign(rate, SIMPLE);
        }
    }

    /// A literal of a guard or a reset, read in the state after the jump.
    fn without_next(&self, literal: &Literal) -> Option<Literal> {
        let renamed = literal
            .polynomial
            .compose(|atom| match self.prover.atoms[atom] {
                Atom::Symbol(Symbol::Next(variable)) => Polynomial::variable(variable),
                _ => Polynomial::variable(atom),
            });
        (renamed.degree() > 0).then(|| literal.sign.of(renamed))
    }

    /// Bounds on the variables, on what the bad sets measure, on norms and on energies.
    pub(super) fn guess_bounds(&mut self) {
        let moving = (0..self.model.variables.len()).filter(|&i| !self.prover.is_constant(i));
        let mut directions: Vec<Polynomial> = moving.map(Polynomial::variable).collect();
        for group in self.independent_groups() {
            let moving = group.into_iter().filter(|&i| !self.prover.is_constant(i));
            directions.push(moving.fold(Polynomial::zero(), |sum, i| {
                sum + Polynomial::variable(i).pow(2)
            }));
        }
        let bad = self
            .system
            .modes
            .iter()
            .flat_map(|mode| literals_of(&mode.bad));
        directions.extend(bad.map(|literal| literal.polynomial));
        let mut seen = Vec::new();
        for direction in directions
            .iter()
            .map(|p| algebra::monic(&algebra::split_constant(p).0))
        {
            if !direction.is_zero() && !seen.contains(&direction) {
                self.guess_initial_range(&direction, SIMPLE);
                self.guess_sampled_range(&direction, SIMPLE);
                seen.push(direction);
            }
        }
        for energy in self.energies() {
            self.guess_initial_range(&energy, "energy");
            self.guess_sampled_range(&energy, "energy");
        }
    }

    /// Inequalities that may hold in every state from which a bad one can be reached. Later lemmas
    /// then need not speak of any other state.
    pub(super) fn guess_backwards(&mut self) {
        const METHOD: &str = "bounds on the way to the unsafe set";

        for literal in
            self.system.modes.iter().flat_map(|mode| {
                [literals_of(&mode.bad), literals_of(&mode.init.negated())].concat()
            })
        {
            self.guess(&literal, METHOD);
        }
        let moving = (0..self.model.variables.len())
            .filter(|&i| !self.prover.is_constant(i))
            .map(Polynomial::variable);
        let algebraic = self.families.iter().flat_map(|family| {
            family
                .basis
                .iter()
                .filter(|p| p.degree() > 0)
                .take(3)
                .cloned()
        });
        for polynomial in moving.chain(algebraic).collect::<Vec<_>>() {
            self.guess_initial_range(&polynomial, METHOD);
            self.guess_sign(&polynomial, METHOD);
        }
    }

    /// The cells that guesses start from, in the present direction.
    fn origins(&mut self) -> Vec<Vec<Literal>> {
        if self.direction == Direction::Forward {
            return self.initial_cells();
        }
        let cells = self.goals().into_iter().filter_map(|goal| {
            literals::merged(&[self.known_literals(goal.mode), goal.bad].concat())
        });
        cells
            .collect::<Vec<_>>()
            .into_iter()
            .filter(|cell| self.prover.has_witness(cell))
            .collect()
    }

    /// Guesses that a polynomial stays within its range where it starts.
    pub(super) fn guess_initial_range(&mut self, polynomial: &Polynomial, method: &'static str) {
        let (mut start, mut bounds) = ([f64::INFINITY, f64::NEG_INFINITY], Vec::new());
        for cell in self.origins().into_iter().take(8) {
            let atoms = &self.prover.atoms;
            let reduced = algebra::remainder(
                polynomial,
                &algebra::interreduced(literals::equations(&cell)),
            );
            let [low, high] = literals::stated_bounds(&cell, &reduced);
            bounds.extend(low.map(|low| algebra::plus(polynomial, -low)));
            bounds.extend(high.map(|high| algebra::plus(&-polynomial, high)));
            let near = literals::connected(&cell, atoms.within(&reduced), |p| atoms.within(p));
            if reduced.degree() > 0
                && !self.prover.clock.is_over()
                && let Some([low, high]) =
                    Region::extent(atoms, &near, &reduced, &mut self.prover.random)
            {
                start = [start[0].min(low), start[1].max(high)];
            }
        }
        let [low, high] = start;
        let width = if (high - low).is_finite() {
            (high - low).max(1e-3 * high.abs()).max(1e-6)
        } else {
            low.abs().min(high.abs()) + 0.1
        };
        for (side, least) in [(polynomial.clone(), low), (-polynomial, -high)]
            .into_iter()
            .filter(|(_, least)| least.is_finite())
        {
            let exact = decimal::fraction(least, 2e-3 * width, 12);
            bounds.extend(
                exact
                    .into_iter()
                    .chain([decimal::below(least, 4e-3 * width)])
                    .map(|bound| algebra::plus(&side, -bound)),
            );
        }
        for bound in bounds {
            self.guess(&Sign::Nonnegative.of(bound), method);
        }
    }

    /// Guesses that a polynomial stays a little beyond its range on the sampled runs, in each mode.
    fn guess_sampled_range(&mut self, polynomial: &Polynomial, method: &'static str) {
        let range = |points| Samples::range(&self.prover.atoms, points, polynomial);
        let ranges: Vec<Option<[f64; 2]>> = self.samples.reached.iter().map(range).collect();
        let whole = ranges
            .iter()
            .flatten()
            .copied()
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let Some(whole @ [low, high]) = whole.filter(|[low, high]| high > low) else {
            return;
        };
        let horizon = self.samples.horizon;
        let bounds = |range: [f64; 2]| {
            let sides = [(polynomial.clone(), range[0]), (-polynomial, -range[1])].into_iter();
            sides
                .filter(move |(_, least)| least.abs() < horizon / 4.0)
                .map(move |(side, least)| {
                    let bound = decimal::below(least, 0.1 * (high - low).min(least.abs() + 1.0));
                    Sign::Nonnegative.of(algebra::plus(&side, -bound))
                })
        };
        bounds(whole).for_each(|literal| self.guess(&literal, method));
        for (mode, range) in ranges
            .into_iter()
            .enumerate()
            .filter(|(_, range)| *range != Some(whole))
        {
            for literal in range
                .into_iter()
                .flat_map(bounds)
                .filter(|_| polynomial.degree() == 1)
            {
                self.keep(Guess {
                    literal,
                    modes: vec![mode],
                    method,
                });
            }
        }
    }

    pub(super) fn initial_cells(&self) -> Vec<Vec<Literal>> {
        let starts = self
            .system
            .modes
            .iter()
            .map(|mode| Condition::all([mode.domain.clone(), mode.init.clone()]));
        starts
            .flat_map(|start| start.cells().unwrap_or_default())
            .filter_map(|cell| literals::merged(&cell))
            .collect()
    }

    /// Proves guesses, alone and then together, until no more can be or the model is safe.
    pub(super) fn saturate(&mut self) -> bool {
        loop {
            let mut progress = false;
            for guess in std::mem::take(&mut self.pool) {
                let Some(guess) = self.unsettled(guess) else {
                    continue;
                };
                let wanted = self
                    .goals()
                    .iter()
                    .any(|goal| goal.bad == [guess.literal.negated()]);
                let effort = if guess.method == SIMPLE && !wanted {
                    Effort::QUICK
                } else {
                    Effort::FIRM
                };
                if self.establish(&Vec::from_iter(guess.claims()), effort, guess.method) {
                    progress = true;
                    if self.open_goal(Effort::QUICK).is_none() {
                        return true;
                    }
                }
                self.keep(guess);
            }
            if progress {
                continue;
            }
            let all: Vec<_> = self
                .pool
                .iter()
                .flat_map(Guess::claims)
                .take(TOGETHER)
                .collect();
            if all.len() < 2 || !self.establish(&all, Effort::QUICK, SIMPLE) {
                return false;
            }
            if self.open_goal(Effort::QUICK).is_none() {
                return true;
            }
        }
    }

    fn keep(&mut self, guess: Guess) {
        self.pool.extend(self.unsettled(guess));
    }

    /// The guess, for the modes in which no known literal already says as much.
    fn unsettled(&self, mut guess: Guess) -> Option<Guess> {
        guess.modes.retain(|&mode| {
            let known = self.known_literals(mode);
            let [low, _] = literals::stated_bounds(&known, &guess.literal.polynomial);
            let stronger = low.is_some_and(|low| low > Rational::ZERO);
            !stronger
                && literals::merged(&literals::with(&known, guess.literal.negated())).is_some()
        });
        (!guess.modes.is_empty()).then_some(guess)
    }
}
