//! A state of a set that a reader can check by hand: near the sampled runs, off the edges that do
//! not matter, and in short decimals.

use ehs_check::{Atom, Atoms, Condition, Literal, Sign};
use ehs_core::{CompactSort, Deadline, Model, Polynomial, Rational, Symbol};

use crate::invariants::search::ProofSearch;
use crate::numeric::{AtomEvaluator, AtomValues, PointFinder, SeededRng};
use crate::prover::literals;
use crate::prover::log::ConflictLog;
use crate::tuning::{NEWTON_STARTS, WITNESS_DIGITS, WITNESS_MARGINS};

/// A numerical point at which an obligation fails.
pub(crate) struct Witness {
    /// Each variable and each parameter that is not fixed, and the inputs that matter.
    pub(crate) values: Vec<(Symbol, f64)>,
    /// The variables after the jump, if there is one.
    pub(crate) after: Vec<f64>,
}

impl Witness {
    pub(super) fn value(&self, model: &Model, symbol: Symbol) -> f64 {
        let own = self.values.iter().find(|it| it.0 == symbol).map(|it| it.1);
        let fixed = || model.fixed_value(symbol).map(|it| it.constant_value());
        own.or_else(fixed).unwrap_or(f64::NAN)
    }
}

/// A point of `states`, which are in `mode` and about to take `jump`.
pub(super) fn find(
    search: &mut ProofSearch,
    states: &Condition,
    mode: usize,
    jump: Option<usize>,
) -> Option<Witness> {
    let random = &mut SeededRng::new();
    let sampled = &search.samples.reached;
    let near = sampled[mode].first().or(sampled.iter().flatten().next());
    let mut near = near.cloned().unwrap_or_default();
    let (atoms, log) = (&search.prover.atoms, &mut search.prover.log);
    near.resize(atoms.count(), 0.0);
    let mut cases = CaseSearch {
        atoms,
        log,
        clock: &search.prover.clock,
        random,
    };
    let (cell, mut point) = cases.first(Vec::new(), states, Vec::new(), &near)?;
    let mut finder = PointFinder::new(atoms, &cell);
    let read = finder.free.clone();
    let mut symbols = Vec::from_iter((0..atoms.count()).filter_map(|atom| match atoms[atom] {
        Atom::Symbol(symbol) => Some((atom, symbol)),
        _ => None,
    }));
    // Equations are left to the variables that move.
    symbols.compact_sort_by_key(|&(atom, _)| !search.prover.is_constant(atom));
    for &(atom, _) in &symbols {
        if let Some(shorter) = with_short(&mut finder, &point, atom, random) {
            point = shorter;
        }
    }
    let mut after = Vec::new();
    if let Some(jump) = jump {
        let values: &[Polynomial] = &search.system.jumps[jump].after;
        let evaluator = AtomEvaluator::new(atoms, values);
        evaluator.complete(&mut point);
        after.extend((0..values.len()).map(|it| evaluator.value(it, &point).0));
    }
    symbols.retain(|(atom, symbol)| match symbol {
        Symbol::State(_) | Symbol::Parameter(_) => true,
        Symbol::Input(_) => read.contains(atom),
        Symbol::Next(_) => false,
    });
    symbols.compact_sort_by_key(|it| it.1);
    let values = symbols.into_iter().map(|(atom, it)| (it, point[atom]));
    Some(Witness {
        values: values.collect(),
        after,
    })
}

/// A depth-first search through the disjunctions of a set, whose cells may be too many to list.
struct CaseSearch<'a> {
    atoms: &'a Atoms,
    log: &'a mut ConflictLog,
    clock: &'a Deadline,
    random: &'a mut SeededRng,
}

impl CaseSearch<'_> {
    /// A cell within `cell`, `added` and the `open` disjunctions, and a point well inside it.
    fn first<'c>(
        &mut self,
        mut cell: Vec<Literal>,
        added: &'c Condition,
        mut open: Vec<&'c [Condition]>,
        near: &AtomValues,
    ) -> Option<(Vec<Literal>, AtomValues)> {
        let mut parts = vec![added];
        while let Some(part) = parts.pop() {
            match part {
                Condition::Holds(it) if it.decided() == Some(true) => {}
                Condition::Holds(it) if it.decided() == Some(false) => return None,
                Condition::Holds(it) => cell.push(it.clone()),
                Condition::Any(any) if any.is_empty() => return None,
                Condition::Any(any) if any.len() > 1 => open.push(any),
                Condition::Any(all) | Condition::All(all) => parts.extend(all.iter().rev()),
            }
        }
        if self.clock.is_over() || self.log.refutes(&cell) {
            return None;
        }
        let merged = literals::merged(&cell)?;
        let point = PointFinder::new(self.atoms, &merged).find(near, NEWTON_STARTS, self.random)?;
        match open.pop() {
            Some(any) => {
                (any.iter()).find_map(|it| self.first(cell.clone(), it, open.clone(), &point))
            }
            None => well_inside(self.atoms, merged, point, self.clock, self.random),
        }
    }
}

/// The cell with as wide a margin in each inequality as is found, and a point of it. On the edge of a
/// domain, a flow that would leave the candidate may have no time to.
///
/// `None` if a strict one has no margin, as the point may then be in the cell only by the tolerance
/// of the others.
fn well_inside(
    atoms: &Atoms,
    mut cell: Vec<Literal>,
    mut point: AtomValues,
    clock: &Deadline,
    random: &mut SeededRng,
) -> Option<(Vec<Literal>, AtomValues)> {
    let mut order = Vec::from_iter(0..cell.len());
    order.retain(|&it| matches!(cell[it].sign, Sign::Positive | Sign::Nonnegative));
    order.compact_sort_by_key(|&it| cell[it].sign != Sign::Positive);
    // All get a small margin before any gets a large one.
    let own = cell.clone();
    for (round, &denominator) in WITNESS_MARGINS.iter().enumerate() {
        let margin = Rational::ONE / Rational::from(denominator);
        for index in std::mem::take(&mut order) {
            let wider = literals::at_least(&own[index].polynomial, &margin);
            let before = std::mem::replace(&mut cell[index], wider);
            let finder = (!clock.is_over()).then(|| PointFinder::new(atoms, &cell));
            match finder.and_then(|it| it.find(&point, 1, random)) {
                Some(inside) => {
                    point = inside;
                    order.push(index);
                }
                None if round == 0 && before.sign == Sign::Positive => return None,
                None => cell[index] = before,
            }
        }
    }
    Some((cell, point))
}

/// A point of the finder's set at which one atom has few digits. That atom is then no longer free.
fn with_short(
    finder: &mut PointFinder,
    point: &AtomValues,
    atom: usize,
    random: &mut SeededRng,
) -> Option<AtomValues> {
    let (value, free) = (point[atom], finder.free.clone());
    finder.free.retain(|it| *it != atom);
    let rounded = |digits| format!("{value:.digits$e}").parse().unwrap_or(value);
    let whole = [value.round(), value.ceil(), value.floor()].into_iter();
    let found = whole
        .chain((0..WITNESS_DIGITS).map(rounded))
        .find_map(|short| {
            let mut moved = point.clone();
            moved[atom] = short + 0.0;
            match finder.free.is_empty() {
                true => finder.contains(&mut moved).then_some(moved),
                false => finder.find(&moved, 1, random),
            }
        });
    if found.is_none() {
        finder.free = free;
    }
    found
}
