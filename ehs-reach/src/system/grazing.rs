//! What a plain model says of the borders that runs may graze.
//!
//! A *seam* is a jump that changes neither the state nor the flow, across a surface that parts the
//! domains of its modes. A set need not be cut there, as the domains tell which mode a run is in.

use ehs_core::enclosure::Program;
use ehs_core::{Formula, Jump, Mode, Model, Rational, Term};

use super::compile::SystemCompiler;
use super::condition::SignSet;
use super::extended::{Exit, ExtendedMode, ExtendedSystem};
use crate::polynomials::{is_zero, rate};

/// A surface that a domain lies on one side of.
pub(crate) struct Border {
    pub(crate) surface: usize,
    /// The sign of its term inside the domain.
    pub(crate) inside: SignSet,
    /// The rate of its term along the flow.
    pub(crate) rate: Program,
}

impl ExtendedSystem {
    /// The signs that a surface's term may have right after a jump, by its guard. At a tangent no
    /// interval tells that `v > 0` and then `v < 0` cannot both hold.
    pub(crate) fn signs_after(&self, jump: usize, surface: usize) -> SignSet {
        let (written, term) = (&self.model.jumps[jump], &self.surfaces[surface].term);
        let exits = self.modes[written.from]
            .exits
            .iter()
            .filter(|it| it.jump == Some(jump));
        let allowed = exits.fold(SignSet::NONE, |all, it| {
            all | it.region.condition.allows(surface)
        });
        let is_kept =
            || self.lowering.is_none() && !term.reads_input() && written.after(term) == *term;
        if allowed != SignSet::ANY && is_kept() {
            allowed
        } else {
            SignSet::ANY
        }
    }
}

impl SystemCompiler {
    /// Marks the seams, adds a mode for the union of each group that they join, and gives the other
    /// modes their borders.
    pub(super) fn add_grazing(
        &mut self,
        model: &Model,
        modes: &mut Vec<ExtendedMode>,
        horizon: &Rational,
    ) {
        let count = modes.len();
        let (mut groups, mut seams) = (Vec::from_iter(0..count), Vec::new());
        for from in 0..count {
            for index in 0..modes[from].exits.len() {
                let exit = &modes[from].exits[index];
                let Some(jump) = exit.jump.map(|it| &model.jumps[it]) else {
                    continue;
                };
                if let Some(surface) = self.seam(model, modes, jump, exit) {
                    modes[from].exits[index].is_seam = true;
                    seams.push((from, surface));
                    let (kept, joined) = (groups[from], groups[jump.to]);
                    groups
                        .iter_mut()
                        .filter(|it| **it == joined)
                        .for_each(|it| *it = kept);
                }
            }
        }
        for group in 0..count {
            let members = Vec::from_iter((0..count).filter(|&it| groups[it] == group));
            if let [only] = members[..] {
                modes[only].borders = self.borders(model, modes, only);
            } else if !members.is_empty() {
                let crossed = seams
                    .iter()
                    .filter(|it| groups[it.0] == group)
                    .map(|it| it.1);
                let union = self.union(model, modes, &members, &Vec::from_iter(crossed), horizon);
                let index = Some(modes.len());
                members.iter().for_each(|&it| modes[it].union = index);
                modes.push(union);
            }
        }
    }

    /// The surface of an exit that is a seam. Its guard asks for no more than the two domains and a
    /// direction, or else the runs that fail it would be taken along.
    fn seam(
        &mut self,
        model: &Model,
        modes: &[ExtendedMode],
        jump: &Jump,
        exit: &Exit,
    ) -> Option<usize> {
        let keeps = |(variable, value): &(usize, Term)| *value == Term::state(*variable);
        let is_identity = jump.chosen.is_empty()
            && jump.reset == Formula::True
            && jump.assignments.iter().all(keeps);
        let [from, to] = [jump.from, jump.to].map(|it| &modes[it].domain.condition);
        let parts = |&it: &usize| {
            let (own, other) = (from.allows(it), to.allows(it));
            own & other == SignSet::ZERO
                && own | other == SignSet::ANY
                && own != SignSet::ANY
                && other != SignSet::ANY
        };
        let surface = exit
            .region
            .zeros
            .iter()
            .copied()
            .find(parts)
            .filter(|_| is_identity)?;
        let (flow, other) = (&model.modes[jump.from].flow, &model.modes[jump.to].flow);
        if !flow
            .iter()
            .zip(other)
            .all(|(a, b)| a == b || (a.is_total() && b.is_total() && is_zero(&(a - b))))
        {
            return None;
        }
        let term = Some(self.term(surface)).filter(|it| !it.reads_input() && !it.is_piecewise())?;
        let direction = self.find(&rate(term, flow));
        let given = [from.atoms(), to.atoms()].concat();
        let is_idle = |atom: &(usize, SignSet)| {
            Some(atom.0) == direction
                || given.contains(atom)
                || (from.allows(atom.0) & to.allows(atom.0)).is_within(atom.1)
        };
        exit.region
            .condition
            .atoms()
            .iter()
            .all(is_idle)
            .then_some(surface)
    }

    /// A mode with the members' flow, whose domain holds theirs. Its exits only tell where steps end.
    fn union(
        &mut self,
        model: &Model,
        modes: &[ExtendedMode],
        members: &[usize],
        crossed: &[usize],
        horizon: &Rational,
    ) -> ExtendedMode {
        let mut opened = |&member: &usize| {
            model.modes[member]
                .domain
                .filter_conjuncts(|part| match part {
                    Formula::Compare(it) => !crossed.contains(&self.atom(it).0),
                    _ => true,
                })
        };
        let mut mode = Mode::new("", model.modes[members[0]].flow.clone());
        (mode.domain, mode.init) = (
            Formula::any(members.iter().map(&mut opened)),
            Formula::False,
        );
        let mut alone = model.clone();
        alone.modes = vec![mode];
        let mut union = self.dynamics(&alone, 0, &[], horizon);
        for member in members.iter().map(|&it| &modes[it]) {
            let jumps = member
                .exits
                .iter()
                .filter(|it| it.jump.is_some() && !it.is_seam);
            union
                .exits
                .extend(jumps.map(|it| Exit::new(it.jump, it.region.clone())));
            let new = Vec::from_iter(
                member
                    .surfaces
                    .iter()
                    .filter(|it| !union.surfaces.contains(it)),
            );
            union.surfaces.extend(new);
        }
        union
    }

    /// The sides of a mode's domain on which it has a guard, where their rate is continuous.
    fn borders(&self, model: &Model, modes: &[ExtendedMode], mode: usize) -> Vec<Border> {
        let dynamics = &modes[mode];
        let border = |&surface: &usize| {
            let inside =
                dynamics.domain.condition.allows(surface) & (SignSet::NEGATIVE | SignSet::POSITIVE);
            let is_guard =
                |exit: &Exit| exit.jump.is_some() && exit.region.zeros.contains(&surface);
            let is_sided = inside == SignSet::NEGATIVE || inside == SignSet::POSITIVE;
            let term =
                Some(self.term(surface)).filter(|it| !it.reads_input() && !it.is_piecewise())?;
            let rate = (is_sided && dynamics.exits.iter().any(is_guard))
                .then(|| term.lie_derivative(&model.modes[mode].flow))?;
            (!rate.reads_input() && !rate.is_constant()).then(|| Border {
                surface,
                inside,
                rate: Program::new(&[rate]),
            })
        };
        dynamics.domain.surfaces.iter().filter_map(border).collect()
    }
}
