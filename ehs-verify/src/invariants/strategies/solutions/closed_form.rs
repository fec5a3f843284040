//! Solutions of triangular flows, `x' = λ x + f` with `f` a polynomial in variables that are solved
//! before, by variation of constants. They are sums of powers of time times exponentials.

use ehs_core::{Function, Polynomial, Rational, Work};

use super::coefficients::{call, cancelled, linear_in, moving, quotient, read};
use crate::algebra;
use crate::invariants::search::ProofSearch;
use crate::prover::Prover;
use crate::tuning;

/// `coefficient · time^power · exp(rate · time)`. The coefficient reads the state at time 0.
#[derive(Clone)]
pub(super) struct ExponentialTerm {
    pub(super) coefficient: Polynomial,
    pub(super) power: u32,
    pub(super) rate: Polynomial,
}

/// A sum of such terms, of which no two are alike.
#[derive(Clone, Default)]
pub(super) struct ExponentialSum(pub(super) Vec<ExponentialTerm>);

impl ExponentialSum {
    fn constant(value: Polynomial) -> Self {
        let mut sum = Self::default();
        sum.add(value, 0, &Polynomial::zero());
        sum
    }

    fn add(&mut self, coefficient: Polynomial, power: u32, rate: &Polynomial) {
        let is_like = |it: &&mut ExponentialTerm| it.power == power && it.rate == *rate;
        match self.0.iter_mut().find(is_like) {
            Some(term) => term.coefficient += &coefficient,
            None => self.0.push(ExponentialTerm {
                coefficient,
                power,
                rate: rate.clone(),
            }),
        }
        self.0.retain(|it| !it.coefficient.is_zero());
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let mut product = Self::default();
        for (a, b) in self
            .0
            .iter()
            .flat_map(|a| other.0.iter().map(move |b| (a, b)))
        {
            let coefficient = &a.coefficient * &b.coefficient;
            product.add(coefficient, a.power + b.power, &(&a.rate + &b.rate));
        }
        product.is_short().then_some(product)
    }

    fn is_short(&self) -> bool {
        let most = tuning::SOLUTION_SIZE.0;
        self.0.len() <= most
            && self
                .0
                .iter()
                .all(|it| it.coefficient.term_count() <= 4 * most)
    }

    pub(super) fn has_exponential(&self) -> bool {
        self.0.iter().any(|it| !it.rate.is_zero())
    }

    /// Its value at a time.
    pub(super) fn at(&self, prover: &mut Prover, time: &Polynomial) -> Option<Polynomial> {
        let mut sum = Polynomial::zero();
        for term in &self.0 {
            let growth = call(prover, Function::EXP, &(&term.rate * time))?;
            sum += &(&(&term.coefficient * &time.pow(term.power)) * &growth);
        }
        Some(cancelled(prover, &sum))
    }
}

/// The solutions of those variables of a mode that have one.
pub(super) struct ClosedForm {
    pub(super) mode: usize,
    pub(super) flow: Vec<Polynomial>,
    pub(super) moving: Vec<usize>,
    /// By variable, its `λ` and its solution.
    pub(super) solved: Vec<Option<(Polynomial, ExponentialSum)>>,
}

/// Whether some variable's rate is linear in that variable, with a slope that is not zero.
pub(super) fn has_linear_rate(search: &ProofSearch, mode: usize) -> bool {
    let (flow, moving) = (&search.system.modes[mode].flow, moving(search, mode));
    let is_linear = |&x: &usize| {
        linear_in(&search.prover, &flow[x], x, &moving).is_some_and(|it| !it[0].is_zero())
    };
    moving.len() <= tuning::SOLUTION_SIZE.1 && moving.iter().any(is_linear)
}

impl ClosedForm {
    /// For this `flow`, which is that of `mode` with its inputs fixed.
    pub(super) fn new(search: &mut ProofSearch, mode: usize, flow: Vec<Polynomial>) -> Self {
        let mut this = Self {
            mode,
            moving: moving(search, mode),
            solved: vec![None; flow.len()],
            flow,
        };
        let mut open = this.moving.clone();
        while let Some((position, solution)) = search
            .limit(0..open.len())
            .find_map(|position| Some((position, this.solve(&mut search.prover, open[position])?)))
        {
            this.solved[open.remove(position)] = Some(solution);
        }
        this
    }

    fn solve(&self, prover: &mut Prover, x: usize) -> Option<(Polynomial, ExponentialSum)> {
        let [lambda, force] = linear_in(prover, &self.flow[x], x, &self.moving)?;
        let mut solution = ExponentialSum::default();
        solution.add(Polynomial::variable(x), 0, &lambda);
        for term in self.along(prover, &force)?.0 {
            let (gap, mut coefficient) = (&term.rate - &lambda, term.coefficient);
            if gap.is_zero() {
                let share = Rational::ONE / Rational::from(term.power + 1);
                solution.add(coefficient.scaled(&share), term.power + 1, &lambda);
                continue;
            }
            // Each integration by parts lowers the power by one.
            for power in (0..=term.power).rev() {
                coefficient = quotient(prover, &coefficient, &gap)?;
                solution.add(coefficient.clone(), power, &term.rate);
                if power == 0 {
                    solution.add(-&coefficient, 0, &lambda);
                }
                coefficient = coefficient.scaled(&-Rational::from(power));
            }
        }
        solution.is_short().then_some((lambda, solution))
    }

    /// A polynomial along the solutions, if it holds solved variables and no function of any that moves.
    pub(super) fn along(&self, prover: &Prover, p: &Polynomial) -> Option<ExponentialSum> {
        let mut sum = ExponentialSum::default();
        for (monomial, coefficient) in p.terms() {
            let resting = algebra::factor_in(monomial, |it| !self.moving.contains(&it));
            let resting = Polynomial::monomial(resting, coefficient.clone());
            if !read(prover, &resting, &self.moving).is_empty() {
                return None;
            }
            let mut product = ExponentialSum::constant(resting);
            for (x, power) in monomial.powers().filter(|it| self.moving.contains(&it.0)) {
                let (_, solution) = self.solved[x].as_ref()?;
                product = (0..power).try_fold(product, |all, _| all.times(solution))?;
            }
            for term in product.0 {
                Work::Entry.charge(sum.0.len());
                sum.add(cancelled(prover, &term.coefficient), term.power, &term.rate);
            }
        }
        sum.is_short().then_some(sum)
    }
}
