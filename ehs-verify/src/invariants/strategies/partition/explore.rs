//! The cases that runs may be in, found by following the jumps from the initial states.

use std::collections::BTreeMap;

use ehs_check::{Atom, Condition, LiftedJump, Literal, Sign};
use ehs_core::{Polynomial, Rational, Symbol};

use super::cases::{Case, GroupCopy, Partition};
use crate::invariants::either_or::{replaced, smoothed};
use crate::invariants::search::ProofSearch;
use crate::prover::literals;
use crate::{algebra, tuning};

/// Why a partition was given up.
pub(super) enum TooMany {
    Values(usize),
    Copies,
}

/// The partition by the `discrete` variables, and by the disjuncts that read a `watched` coordinate.
pub(super) fn explore(
    search: &mut ProofSearch,
    discrete: &[usize],
    watched: &[usize],
) -> Result<Partition, TooMany> {
    let mut explorer = Explorer {
        search,
        discrete,
        watched,
        partition: Partition::default(),
    };
    explorer.explore()?;
    Ok(explorer.partition)
}

struct Explorer<'s, 'a> {
    search: &'s mut ProofSearch<'a>,
    discrete: &'s [usize],
    watched: &'s [usize],
    partition: Partition,
}

impl Explorer<'_, '_> {
    fn explore(&mut self) -> Result<(), TooMany> {
        let system = self.search.system;
        let unchanged =
            Vec::from_iter((0..self.search.model.variables.len()).map(Polynomial::variable));
        for (mode, lifted) in system.modes.iter().enumerate() {
            let known = self.search.known(mode);
            for [cell, disjunct] in self.cells(&known, &lifted.init)? {
                let mut case = Case {
                    disjunct,
                    ..Case::default()
                };
                for &variable in self.discrete {
                    self.choose(&mut case, variable, &unchanged[variable], &cell);
                }
                let to = self.position(mode, case)?;
                self.partition.starts[to].push(Condition::all(cell));
            }
        }
        let mut from = 0;
        while let Some(&(mode, _)) = self.partition.modes.get(from) {
            for jump in system.jumps.iter().filter(|it| it.from == mode) {
                self.follow(from, jump)?;
            }
            from += 1;
        }
        Ok(())
    }

    /// Adds the copies of a jump that leave the partition's mode `from`.
    fn follow(&mut self, from: usize, jump: &LiftedJump) -> Result<(), TooMany> {
        let before = self.partition.copies[self.partition.modes[from].1]
            .case
            .clone();
        if self.search.is_unnoticed(jump) {
            let to = self.position(jump.to, before)?;
            self.partition.jumps.push(LiftedJump {
                from,
                to,
                ..jump.clone()
            });
            return Ok(());
        }
        let known = Condition::all([
            self.search.known(jump.from),
            Condition::all(before.literals()),
        ]);
        let mut targets: BTreeMap<usize, Vec<Condition>> = BTreeMap::new();
        for [cell, disjunct] in self.cells(&known, &before.simplified(&jump.allowed))? {
            let mut case = before.clone();
            if !disjunct.is_empty() {
                case.disjunct = disjunct;
            }
            let read = Vec::from_iter(
                cell.iter()
                    .map(|it| it.sign.of(before.with_values(&it.polynomial))),
            );
            for &variable in self.discrete {
                if jump.after[variable] != Polynomial::variable(variable) {
                    self.choose(
                        &mut case,
                        variable,
                        &before.with_values(&jump.after[variable]),
                        &read,
                    );
                }
            }
            if self.may_land(&known, &cell, jump) {
                let to = self.position(jump.to, case)?;
                targets.entry(to).or_default().push(Condition::all(cell));
            }
        }
        for (to, cells) in targets {
            let allowed = Condition::Any(cells);
            self.partition.jumps.push(LiftedJump {
                from,
                to,
                allowed,
                ..jump.clone()
            });
        }
        Ok(())
    }

    fn may_land(&mut self, known: &Condition, cell: &[Literal], jump: &LiftedJump) -> bool {
        let ProofSearch {
            system,
            prover,
            proved,
            ..
        } = self.search;
        let Ok(at_jump) = system.known_at_jump(&mut prover.atoms, proved, jump) else {
            return true;
        };
        prover.seems_nonempty(&Condition::all([
            known.clone(),
            at_jump,
            Condition::all(cell.to_vec()),
        ]))
    }

    /// The cells of a set that seem to meet `known`, each with the literals of its disjunct.
    fn cells(
        &mut self,
        known: &Condition,
        set: &Condition,
    ) -> Result<Vec<[Vec<Literal>; 2]>, TooMany> {
        let set = self.with_watched_smoothed(known, set);
        let cells = set
            .cells()
            .ok()
            .filter(|it| it.len() <= tuning::PARTITION_COPIES && !self.search.is_over());
        let cells = cells.ok_or(TooMany::Copies)?;
        let mut all = Vec::new();
        for cell in &cells {
            let states = Condition::all([known.clone(), Condition::all(cell.clone())]);
            if self.search.prover.seems_nonempty(&states) {
                let tells = |it: &&Literal| {
                    self.is_watched(it) && !cells.iter().all(|other| other.contains(it))
                };
                all.push([cell.clone(), cell.iter().filter(tells).cloned().collect()]);
            }
        }
        Ok(all)
    }

    fn with_watched_smoothed(&mut self, known: &Condition, set: &Condition) -> Condition {
        let mut each = |parts: &[Condition]| {
            parts
                .iter()
                .map(|it| self.with_watched_smoothed(known, it))
                .collect()
        };
        match set {
            Condition::All(parts) => Condition::All(each(parts)),
            Condition::Any(parts) => Condition::Any(each(parts)),
            Condition::Holds(it) if self.is_watched(it) => smoothed(self.search, known, set),
            Condition::Holds(_) => set.clone(),
        }
    }

    fn is_watched(&self, literal: &Literal) -> bool {
        let atoms = &self.search.prover.atoms;
        atoms
            .within(&literal.polynomial)
            .into_iter()
            .any(|atom| match atoms[atom] {
                Atom::Symbol(Symbol::Next(variable)) => self.watched.contains(&variable),
                _ => self.watched.contains(&atom),
            })
    }

    /// Notes in `case` what is known of a variable that takes a `value` where `cell` holds.
    fn choose(&self, case: &mut Case, variable: usize, value: &Polynomial, cell: &[Literal]) {
        let prover = &self.search.prover;
        let is_constant = |p: &Polynomial| {
            let is_input = |it: &Symbol| matches!(it, Symbol::Input(_));
            !prover.varies(p) && !prover.atoms.symbols(p).iter().any(is_input)
        };
        case.values.remove(&variable);
        case.bounds.remove(&variable);
        if is_constant(value) {
            case.values.insert(variable, value.clone());
            return;
        }
        let Some(&atom) = value
            .variables()
            .first()
            .filter(|it| *value == Polynomial::variable(**it))
        else {
            return;
        };
        let mut bounds = Vec::new();
        for Literal { polynomial, sign } in literals::merged(cell).unwrap_or_default() {
            let (slope, rest) = (
                polynomial.derivative(atom),
                replaced(&polynomial, atom, &Polynomial::zero()),
            );
            if algebra::degree_in(&polynomial, atom) != 1
                || !is_constant(&slope)
                || !is_constant(&rest)
            {
                continue;
            }
            match (sign, slope.as_constant()) {
                (Sign::Zero, Some(slope)) => {
                    case.values
                        .insert(variable, rest.scaled(&(-Rational::ONE / slope)));
                    return;
                }
                (Sign::Nonzero, _) => {}
                _ => bounds.push(sign.of(replaced(
                    &polynomial,
                    atom,
                    &Polynomial::variable(variable),
                ))),
            }
        }
        case.bounds
            .extend((!bounds.is_empty()).then_some((variable, bounds)));
    }

    /// The position of the copy of `mode` for a case, which is added if it is new.
    fn position(&mut self, mode: usize, case: Case) -> Result<usize, TooMany> {
        let (system, partition) = (self.search.system, &mut self.partition);
        let group = system.modes[mode].group;
        let offset = system.group(mode).take_while(|it| *it != mode).count();
        if let Some(copy) = partition
            .copies
            .iter()
            .find(|it| it.group == group && it.case == case)
        {
            return Ok(copy.first + offset);
        }
        let for_flows = with_functions(self.search, mode, &case);
        let (first, copy) = (partition.modes.len(), partition.copies.len());
        partition
            .modes
            .extend(system.group(mode).map(|it| (it, copy)));
        partition.starts.resize(partition.modes.len(), Vec::new());
        partition.copies.push(GroupCopy {
            group,
            case,
            for_flows,
            first,
        });
        let count = |variable: &usize| {
            let mut seen = Vec::new();
            for GroupCopy { case, .. } in &partition.copies {
                let known = (case.values.get(variable), case.bounds.get(variable));
                seen.extend((!seen.contains(&known)).then_some(known));
            }
            seen.len()
        };
        let is_full = partition.copies.len() > tuning::PARTITION_COPIES;
        match self.discrete.iter().map(|it| (count(it), *it)).max() {
            Some((most, variable)) if is_full || most > tuning::DISCRETE_VALUES => {
                Err(TooMany::Values(variable))
            }
            _ if is_full => Err(TooMany::Copies),
            _ => Ok(first + offset),
        }
    }
}

/// The case, with a value for each atom like `1/gear` in the flows of the group of `mode`, where the
/// log now shows that it has that value.
fn with_functions(search: &mut ProofSearch, mode: usize, case: &Case) -> Case {
    let (system, mut wider) = (search.system, case.clone());
    let rates = system.group(mode).flat_map(|it| &system.modes[it].flow);
    let value = |it| case.with_values(&Polynomial::variable(it));
    let values = Vec::from_iter((0..search.model.variables.len()).map(value));
    for atom in algebra::variables(rates) {
        let function = Polynomial::variable(atom);
        if search.prover.is_function(atom)
            && search.prover.varies(&function)
            && let Ok(value) = search.prover.atoms.substitute(&function, &values)
            && !search.prover.varies(&value)
        {
            let differs = Sign::Nonzero.of(&function - &value);
            let cell = [search.known_literals(mode), case.literals(), vec![differs]].concat();
            if search.prover.refute(&cell, tuning::QUICK) {
                search.prover.log.summarise(&cell);
                wider.values.insert(atom, value);
            }
        }
    }
    wider
}
