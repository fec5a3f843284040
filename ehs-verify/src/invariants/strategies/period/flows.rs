//! The flows of a model in their worst cases, and the times at which their solutions end.

use ehs_check::{Atom, LiftedMode, Literal, Operation, Sign};
use ehs_core::{Polynomial, rational};

use super::rates::{self, Bound, RateBounds, SignTest, is_fixed, push_new};
use super::series::LieSeries;
use crate::algebra::{self, factors, parametric};
use crate::invariants::search::ProofSearch;
use crate::prover::literals;

/// One way to bound the flow of some modes.
struct Flow {
    bounds: RateBounds,
    /// Each is at least zero in their domains. The first read a clock, and the second do not.
    timeouts: Vec<Polynomial>,
    limits: Vec<Polynomial>,
    /// The time since each clock was reset.
    clocks: Vec<Polynomial>,
    signs: SignTest,
}

#[derive(Default)]
pub(super) struct Flows(Vec<Flow>);

/// A polynomial along one worst case of a flow.
pub(super) struct Solution<'f> {
    flow: &'f Flow,
    series: LieSeries,
}

/// Whether a polynomial reads the variable of one of the clocks.
fn is_timed(search: &ProofSearch, p: &Polynomial, clocks: &[Polynomial]) -> bool {
    let mut variables = clocks.iter().flat_map(Polynomial::variables);
    variables.any(|it| !search.prover.is_constant(it) && algebra::degree_in(p, it) > 0)
}

impl Flows {
    /// Each flow with its controls at their `bounds`, and with the controls as they are.
    pub(super) fn new(search: &mut ProofSearch, bounds: &[Bound]) -> Self {
        let (modes, mut all) = (&search.system.modes, Vec::<Flow>::new());
        for (index, mode) in search.limit(modes.iter().enumerate()) {
            let mut domain = literals::of(&mode.domain);
            let is_same =
                |it: &LiftedMode| it.flow == mode.flow && literals::of(&it.domain) == domain;
            if mode.flow.iter().all(Polynomial::is_zero) || modes[..index].iter().any(is_same) {
                continue;
            }
            domain.retain(|it| it.sign != Sign::Nonzero && search.prover.varies(&it.polynomial));
            let (mut clocks, signs) = (rates::clocks(search, index), SignTest::new(search, index));
            if clocks.is_empty() {
                clocks = rates::timers(search, index);
            }
            let ends = domain.into_iter().map(|it| it.polynomial);
            let (timeouts, limits): (Vec<_>, Vec<_>) =
                ends.partition(|it| is_timed(search, it, &clocks));
            for bounds_controls in [true, false] {
                let flow = Flow {
                    bounds: RateBounds::new(search, (index, &signs), bounds, bounds_controls),
                    timeouts: timeouts.clone(),
                    limits: limits.clone(),
                    clocks: clocks.clone(),
                    signs: signs.clone(),
                };
                let is_same = |it: &Flow| {
                    it.bounds == flow.bounds && it.timeouts == timeouts && it.limits == limits
                };
                if !all.iter().any(is_same) {
                    all.push(flow);
                }
            }
        }
        Self(all)
    }

    /// The time since each clock was reset.
    pub(super) fn clocks(&self) -> Vec<Polynomial> {
        self.0.iter().flat_map(|it| it.clocks.clone()).collect()
    }

    /// The solutions in which `p` changes. There are none if it is a condition on a clock.
    pub(super) fn solve(&self, search: &mut ProofSearch, p: &Polynomial) -> Vec<Solution<'_>> {
        let mut all = Vec::new();
        for flow in &self.0 {
            if !is_timed(search, p, &flow.clocks) {
                let mut found = LieSeries::all(search, p, &flow.bounds, &flow.signs);
                found.retain(|it| it.derivatives.len() > 1);
                all.extend(found.into_iter().map(|series| Solution { flow, series }));
            }
        }
        all
    }
}

impl Solution<'_> {
    /// The value after `time`, which may be negative.
    pub(super) fn at(&self, search: &ProofSearch, time: &Polynomial) -> Polynomial {
        self.series.at(&search.prover, time)
    }

    /// The time since each clock was reset.
    pub(super) fn clocks(&self) -> &[Polynomial] {
        &self.flow.clocks
    }

    /// Polynomials that fall to zero where the domain ends, or where the value is least.
    pub(super) fn ends(&self) -> Vec<Polynomial> {
        [&self.flow.limits[..], &[-&self.series.derivatives[1]]].concat()
    }

    /// The time until `limit` falls to zero, if it does so at a fixed rate.
    pub(super) fn time_until(
        &self,
        search: &mut ProofSearch,
        limit: &Polynomial,
    ) -> Option<Polynomial> {
        let fall = -self.series.rate(search, limit, &self.flow.bounds)?;
        let signs = self.flow.signs.signs(&search.prover.atoms, &fall);
        (is_fixed(search, &fall) && signs == [true, false])
            .then(|| search.prover.fraction(limit, &fall))?
    }

    /// If `limit` falls at a rate that is a held control: that this rate is positive, and that the
    /// value has `sign` where the limit is reached.
    pub(super) fn at_held_end(
        &self,
        search: &mut ProofSearch,
        limit: &Polynomial,
        sign: Sign,
    ) -> Option<[Literal; 2]> {
        let fall = -self.series.rate(search, limit, &self.flow.bounds)?;
        let is_held = self
            .series
            .rate(search, &fall, &self.flow.bounds)?
            .is_zero();
        let [value, slope, curvature] = &self.series.derivatives[..] else {
            return None;
        };
        (is_held && search.prover.varies(&fall)).then_some(())?;
        // This is the series at `limit / fall`, times `fall`.
        let ratio = factors::quotient(curvature, &fall)?.scaled(&rational::ratio(1, 2));
        let scaled = value * &fall + slope * limit + &ratio * &limit.pow(2);
        Some([Sign::Positive.of(fall), sign.of(scaled)])
    }

    /// The time until each clock runs out.
    pub(super) fn times_left(&self, search: &mut ProofSearch) -> Vec<Polynomial> {
        let timeouts = self.flow.timeouts.iter();
        timeouts
            .filter_map(|it| self.time_until(search, it))
            .collect()
    }

    /// Linear polynomials whose signs may decide that of the first derivative: itself, and its
    /// coefficients as a polynomial in the variables that move.
    pub(super) fn factors(&self, search: &ProofSearch) -> Vec<Polynomial> {
        let (rate, bounds) = (&self.series.derivatives[1], &self.flow.bounds.0);
        let moves = |i: usize| {
            bounds
                .get(i)
                .is_some_and(|it| it.iter().flatten().any(|it| !it.is_zero()))
        };
        let mut all = Vec::new();
        for factor in parametric::coefficients(rate, &moves)
            .values()
            .chain([rate])
        {
            push_new(&mut all, without_divisors(search, factor));
        }
        all.retain(|it| it.degree() == 1);
        all
    }
}

/// The polynomial times the divisors in it, so that `1 + a/b` reads as a bound on `a`.
fn without_divisors(search: &ProofSearch, p: &Polynomial) -> Polynomial {
    let atoms = &search.prover.atoms;
    p.variables()
        .into_iter()
        .fold(p.clone(), |p, atom| match &atoms[atom] {
            Atom::Apply(Operation::Reciprocal, divisor) => search
                .prover
                .cancelled(&(&p * &divisor.pow(algebra::degree_in(&p, atom)))),
            _ => p,
        })
}
