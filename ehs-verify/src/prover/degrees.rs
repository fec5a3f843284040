//! Which monomials an identity may hold: degree bounds, as a cheap stand-in for a Newton polytope.

use ehs_core::{Deadline, Monomial, Polynomial, Work};

use super::cell::ReducedCell;
use super::state::Prover;
use crate::{algebra, tuning};

/// Bounds on the total degree, and on the degree in some groups of the variables.
pub(crate) struct DegreeBounds {
    /// The first group holds every variable.
    groups: Vec<Vec<usize>>,
    bounds: Vec<u32>,
    /// Past it, lists of monomials are cut short.
    deadline: Deadline,
}

impl DegreeBounds {
    /// `targets` are in the cell's coordinates. Constants never get a higher degree than they must.
    pub(crate) fn new(
        prover: &Prover,
        cell: &ReducedCell,
        targets: &[Polynomial],
        degree: u32,
    ) -> Self {
        let known = cell.constraints().filter(|p| p.degree() <= degree);
        let all: Vec<Polynomial> = known.chain(targets.iter().cloned()).collect();
        let variables = algebra::variables(&all);
        let those = |test: &dyn Fn(usize) -> bool| {
            Vec::from_iter(variables.iter().copied().filter(|&atom| test(atom)))
        };
        let mut groups = vec![variables.clone(), those(&|atom| prover.is_constant(atom))];
        if algebra::monomial_count(variables.len(), degree) > tuning::DENSE_MONOMIALS {
            groups.push(those(&|atom| prover.is_function(atom)));
            groups.extend(variables.chunks(1).map(Vec::from));
        }
        let mut this = Self {
            bounds: vec![0; groups.len()],
            groups,
            deadline: prover.clock.clone(),
        };
        for polynomial in prover.clock.limit(&all) {
            for (group, needed) in this.degrees(polynomial).into_iter().enumerate() {
                this.bounds[group] = this.bounds[group].max(needed.next_multiple_of(2));
            }
        }
        let spare = degree.saturating_sub(this.bounds[0]);
        this.bounds[2..].iter_mut().for_each(|it| *it += spare);
        this.bounds[0] = degree;
        this
    }

    /// Bounds for targets that are forms of `degree` in most variables, with coefficients that
    /// depend on the `clocks` and on the few variables that enter at a higher degree. Gram bases then
    /// grow as the form's own does.
    pub(crate) fn of_forms(
        prover: &Prover,
        cell: &ReducedCell,
        targets: &[Polynomial],
        clocks: &[usize],
        degree: u32,
    ) -> Self {
        let all = Vec::from_iter(cell.constraints().chain(targets.iter().cloned()));
        let variables = algebra::variables(&all);
        let monomials = targets.iter().flat_map(Polynomial::terms).map(|it| it.0);
        let monomials = Vec::from_iter(std::collections::BTreeSet::from_iter(monomials));
        let needed = |group: &[usize]| {
            Work::Factor.charge(4 * monomials.len() * group.len());
            let of = |m: &&Monomial| group.iter().map(|&it| m.exponent(it)).sum();
            monomials.iter().map(of).fold(0, u32::max)
        };
        let (timers, others): (Vec<_>, Vec<_>) =
            variables.iter().partition(|it| clocks.contains(it));
        let (mut form, mut rest) = (Vec::new(), Vec::new());
        // A constant that multiplies a variable must not take its place in the form.
        let (constants, varying): (Vec<usize>, Vec<usize>) =
            others.iter().partition(|it| prover.is_constant(**it));
        for variable in varying.into_iter().chain(constants) {
            form.push(variable);
            if needed(&form) > degree {
                rest.extend(form.pop());
            }
        }
        let groups = vec![variables, timers, others, form, rest];
        let even = |group: &Vec<usize>| needed(group).next_multiple_of(2).max(2);
        let mut bounds = Vec::from_iter(groups.iter().map(even));
        bounds[0] = bounds[1] + bounds[2];
        Self {
            groups,
            bounds,
            deadline: prover.clock.clone(),
        }
    }

    /// The polynomial's degree in each group.
    pub(super) fn degrees(&self, polynomial: &Polynomial) -> Vec<u32> {
        let highest = |group: &Vec<usize>| {
            let degree = |m: &Monomial| {
                m.powers()
                    .filter(|p| group.contains(&p.0))
                    .map(|p| p.1)
                    .sum()
            };
            let degrees = polynomial.terms().map(|(monomial, _)| degree(monomial));
            degrees.fold(0, u32::max)
        };
        self.groups.iter().map(highest).collect()
    }

    /// How many linear equations the identity has, up to [`tuning::MONOMIALS`].
    pub(crate) fn rows(&self) -> usize {
        self.monomials([], 1).len()
    }

    /// The monomials, ascending, whose `power` times factors of these degrees is within the bounds.
    pub(super) fn monomials<'a>(
        &self,
        factors: impl IntoIterator<Item = &'a Vec<u32>>,
        power: u32,
    ) -> Vec<Monomial> {
        let less = |left: Vec<u32>, factor: &Vec<u32>| {
            let pairs = left.iter().zip(factor);
            pairs.map(|(left, used)| left.checked_sub(*used)).collect()
        };
        let Some(left) = factors.into_iter().try_fold(self.bounds.clone(), less) else {
            return Vec::new();
        };
        let left = Vec::from_iter(left.iter().map(|left| left / power));
        let mut all = vec![(Monomial::one(), left)];
        for &variable in self.deadline.limit(&self.groups[0]) {
            let (step, mut next) = (self.degrees(&Polynomial::variable(variable)), 0);
            while next < all.len() && all.len() < tuning::MONOMIALS {
                let (monomial, left) = &all[next];
                let raised = |left| (monomial.times(&Monomial::variable(variable)), left);
                all.extend(less(left.clone(), &step).map(raised));
                next += 1;
            }
        }
        Work::Entry.charge(all.len() * (1 + self.groups[0].len() / 4));
        let mut monomials: Vec<Monomial> = all.into_iter().map(|(monomial, _)| monomial).collect();
        monomials.sort_unstable();
        monomials
    }
}
