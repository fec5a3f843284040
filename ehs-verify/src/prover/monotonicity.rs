//! Conflicts that need two exponentials or logarithms to be compared, as `k t <= ln(a)` and
//! `exp(k t) > a` do.
//!
//! The checker's law gives a sum of exponents the sign of a product of powers, less 1. We look for a
//! sum whose sign the literals on one side of that law settle, and that the other literals contradict.
//! Points of both sets pick the sum out before anything is proved.

use ehs_check::{Atom, Law, Literal, Operation, Sign};
use ehs_core::{CompactSort, Function, Polynomial, Rational, Work};

use super::literals;
use super::log::Justification;
use super::state::Prover;
use crate::algebra;
use crate::numeric::{AtomEvaluator, PointFinder};
use crate::tuning::{self, FIRM};

/// An atom as a point `(x, y)` of the graph of `exp`.
struct GraphPoint {
    atom: usize,
    is_logarithm: bool,
    /// `x`: the argument of an exponential, or a logarithm itself.
    exponent: Polynomial,
    /// That a logarithm has a value.
    has_value: Option<Literal>,
}

/// For some points of a set, the exponent of each atom.
struct SampledExponents(Vec<Vec<f64>>);

impl SampledExponents {
    /// The least and the greatest sign of a sum of the exponents. Without points, they are crossed.
    fn signs(&self, weights: &[i32]) -> [i32; 2] {
        Work::Float.charge(self.0.len() * weights.len());
        self.0.iter().fold([1, -1], |[least, greatest], exponents| {
            let terms = exponents
                .iter()
                .zip(weights)
                .map(|(x, &n)| x * f64::from(n));
            let (sum, size) = terms.fold((0.0, 1.0), |(sum, size), it| (sum + it, size + it.abs()));
            let noise = tuning::MONOTONE_POINTS.1 * size;
            let sign = i32::from(sum > noise) - i32::from(sum < -noise);
            [least.min(sign), greatest.max(sign)]
        })
    }
}

/// That a sum of exponents is at least zero, as a step of a refutation.
struct MonotoneStep<'a> {
    weights: &'a [i32],
    /// Whether `hypotheses` speak of the exponents, and not of the powers.
    from_exponents: bool,
    hypotheses: &'a [Literal],
    /// The least and the greatest sign of the sum on them.
    signs: [i32; 2],
    /// The hypothesis that the step's conclusion makes needless.
    replaced: Option<&'a Literal>,
}

impl Prover<'_> {
    /// Whether the log now refutes `all`, of which `core` seems to have no point.
    pub(super) fn refute_by_monotonicity(&mut self, all: &[Literal], core: &[Literal]) -> bool {
        let graph = self.graph_points(core);
        let (tries, depth) = tuning::MONOTONE_TRIES;
        if !(2..=tuning::MONOTONE_ATOMS).contains(&graph.len()) || self.monotonicity_depth >= depth
        {
            return false;
        }
        let sums = sums(graph.len());
        self.monotonicity_depth += 1;
        let is_proved = [true, false].into_iter().any(|from_exponents| {
            let is_other = |it: &&GraphPoint| it.is_logarithm != from_exponents;
            let others = Vec::from_iter(graph.iter().filter(is_other).map(|it| it.atom));
            let is_usable = |atom| match self.graph_point(atom) {
                Some(_) => !others.contains(&atom) && graph.iter().any(|it| it.atom == atom),
                None => true,
            };
            let mut hypotheses = all.to_vec();
            hypotheses.retain(|it| self.atoms.within(&it.polynomial).into_iter().all(is_usable));
            if core.iter().all(|it| hypotheses.contains(it)) {
                return false;
            }
            let mut steps = self.steps(&graph, &sums, (&hypotheses, from_exponents), core);
            steps.truncate(tries);
            steps.iter().any(|step| self.take_step(&graph, step, all))
        });
        self.monotonicity_depth -= 1;
        is_proved
    }

    fn graph_point(&self, atom: usize) -> Option<GraphPoint> {
        let Atom::Apply(Operation::Call(function), argument) = &self.atoms[atom] else {
            return None;
        };
        let is_logarithm = *function == Function::LN;
        (is_logarithm || *function == Function::EXP).then(|| GraphPoint {
            atom,
            is_logarithm,
            exponent: match is_logarithm {
                true => Polynomial::variable(atom),
                false => argument.clone(),
            },
            has_value: is_logarithm.then(|| Sign::Positive.of(argument.clone())),
        })
    }

    fn graph_points(&self, of: &[Literal]) -> Vec<GraphPoint> {
        let used = literals::atoms_within(&self.atoms, &literals::polynomials(of));
        Vec::from_iter(used.into_iter().filter_map(|it| self.graph_point(it)))
    }

    fn sample_exponents(&mut self, graph: &[GraphPoint], set: &[Literal]) -> SampledExponents {
        let have_values = graph.iter().filter_map(|it| it.has_value.clone());
        let set = Vec::from_iter(have_values.chain(set.iter().cloned()));
        let evaluator = AtomEvaluator::new(&self.atoms, graph.iter().map(|it| &it.exponent));
        let mut finder = PointFinder::new(&self.atoms, &set);
        finder.free.extend(&evaluator.symbols);
        finder.free.compact_sort();
        finder.free.dedup();
        let points = finder.scatter(tuning::MONOTONE_POINTS.0, &mut self.random);
        let exponents = points.into_iter().map(|mut point| {
            evaluator.complete(&mut point);
            Vec::from_iter((0..graph.len()).map(|i| evaluator.value(i, &point).0))
        });
        SampledExponents(exponents.collect())
    }

    /// The sums that seem to be at least zero on the hypotheses, and at most zero on the core without
    /// one of those. A sum that is zero on them needs no more to be worth trying, and comes first.
    fn steps<'s>(
        &mut self,
        graph: &[GraphPoint],
        sums: &'s [Vec<i32>],
        (hypotheses, from_exponents): (&'s [Literal], bool),
        core: &'s [Literal],
    ) -> Vec<MonotoneStep<'s>> {
        let here = self.sample_exponents(graph, hypotheses);
        let mut open = Vec::from_iter(sums.iter().map(|it| (it, here.signs(it))));
        open.retain(|(_, [least, greatest])| 0 <= *least && least <= greatest);
        let step = |(weights, signs): (&'s Vec<i32>, [i32; 2]), replaced| MonotoneStep {
            weights,
            from_exponents,
            hypotheses,
            signs,
            replaced,
        };
        let equations = open.extract_if(.., |it| it.1 == [0, 0]);
        let mut steps = Vec::from_iter(equations.take(1).map(|it| step(it, None)));
        for replaced in core.iter().filter(|it| hypotheses.contains(it)) {
            if open.is_empty() || self.clock.is_over() {
                break;
            }
            let rest = Vec::from_iter(core.iter().filter(|it| *it != replaced).cloned());
            let there = self.sample_exponents(graph, &rest);
            let is_opposed = |it: &&(&Vec<i32>, _)| {
                let [least, greatest] = there.signs(it.0);
                least <= greatest && greatest <= 0
            };
            let opposed = open.iter().filter(is_opposed);
            steps.extend(opposed.map(|it| step(*it, Some(replaced))));
        }
        let size = |it: &MonotoneStep| it.weights.iter().map(|n| n.abs()).sum::<i32>();
        steps.compact_sort_by_key(|it| (it.replaced.is_some(), size(it)));
        steps
    }

    /// Whether the step's premise is proved, and its conclusion refutes the rest of `all`.
    fn take_step(&mut self, graph: &[GraphPoint], step: &MonotoneStep, all: &[Literal]) -> bool {
        let atoms = Vec::from_iter(graph.iter().map(|it| Polynomial::variable(it.atom)));
        let weights = Vec::from_iter(step.weights.iter().map(|&n| Rational::from(n)));
        let combination = algebra::combination(atoms.iter().zip(&weights));
        let laws = ehs_check::monotonicity(&self.atoms, &combination).unwrap_or_default();
        let Ok([at_least, above, at_most, below]) = <[Law; 4]>::try_from(laws) else {
            return false;
        };
        let mut conclude = |forward: &Law, backward: &Law| {
            let law = match step.from_exponents {
                true => forward.clone(),
                false => converse(backward)?,
            };
            let mut premises = law.premises.iter();
            if !premises.all(|it| self.facts().entails(step.hypotheses, it)) {
                return None;
            }
            let reason = Justification::Monotonicity(combination.clone());
            self.log.add(law.conflict(), reason);
            Some(law.conclusion)
        };
        let strict = (step.signs[0] > 0).then(|| conclude(&above, &at_most));
        let Some(first) = strict.flatten().or_else(|| conclude(&at_least, &below)) else {
            return false;
        };
        let second = (step.signs == [0, 0]).then(|| conclude(&at_most, &above));
        let kept = all.iter().filter(|it| Some(*it) != step.replaced).cloned();
        let rest = Vec::from_iter(kept.chain(second.flatten()).chain([first]));
        let is_proved = self.refute(&rest, FIRM);
        if is_proved {
            self.log.summarise(&rest);
        }
        is_proved
    }
}

/// The same law by contraposition of its last premise.
fn converse(law: &Law) -> Option<Law> {
    let (last, others) = law.premises.split_last()?;
    Some(Law {
        premises: literals::with(others, law.conclusion.negated()),
        conclusion: last.negated(),
    })
}

/// Weights for two or more of so many atoms: each -1, 0 or 1, or for a pair one larger multiple.
/// The shortest come first.
fn sums(count: usize) -> Vec<Vec<i32>> {
    let mut all = vec![Vec::new()];
    for _ in 0..count {
        let longer = |it: &Vec<i32>| [0, 1, -1].map(|n| [&it[..], &[n]].concat());
        all = all.iter().flat_map(longer).collect();
    }
    let used = |weights: &[i32]| Vec::from_iter((0..count).filter(|&i| weights[i] != 0));
    all.retain(|it| used(it).len() > 1);
    for pair in all.clone().into_iter().filter(|it| used(it).len() == 2) {
        for position in used(&pair) {
            for multiple in 2..=tuning::MONOTONE_MULTIPLE {
                let mut weights = pair.clone();
                weights[position] *= multiple;
                all.push(weights);
            }
        }
    }
    Work::Entry.charge(all.len());
    all.compact_sort_by_key(|it| it.iter().map(|n| n.abs()).sum::<i32>());
    all
}
