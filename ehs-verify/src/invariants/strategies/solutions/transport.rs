//! The model's inequalities, moved along the solutions: forward from where a run enters a mode, and
//! backward from where it must leave.

use ehs_check::{Atom, Condition, LiftedJump, LiftedMode, Literal, Sign};
use ehs_core::{Function, Polynomial, Symbol};

use super::SolutionClaim;
use super::closed_form::{ClosedForm, ExponentialSum, has_linear_rate};
use super::coefficients::{call, cancelled, linear_in, quotient, read};
use crate::invariants::candidates::smooth_sides;
use crate::invariants::search::ProofSearch;
use crate::prover::{Prover, literals};

/// Variables, each with a value.
type Values = Vec<(usize, Polynomial)>;

/// Those of each mode that may have exponentials: with its inputs all least, and all greatest.
fn closed_forms(search: &mut ProofSearch) -> Vec<ClosedForm> {
    let (system, inputs, mut all) = (search.system, &search.model.inputs, Vec::new());
    for mode in search.limit(0..system.modes.len()) {
        if !has_linear_rate(search, mode) {
            continue;
        }
        let mut flows = Vec::new();
        for is_high in [false, true] {
            let atoms = &mut search.prover.atoms;
            let mut fixed = |atom| match atoms[atom] {
                Atom::Symbol(Symbol::Input(index)) => {
                    let ends = [&inputs[index].low, &inputs[index].high];
                    system
                        .lift(atoms, ends[usize::from(is_high)])
                        .unwrap_or_default()
                }
                _ => Polynomial::variable(atom),
            };
            let rates = system.modes[mode].flow.iter();
            flows.push(Vec::from_iter(rates.map(|it| it.compose(&mut fixed))));
        }
        flows.dedup();
        all.extend(
            flows
                .into_iter()
                .map(|it| ClosedForm::new(search, mode, it)),
        );
    }
    all
}

/// What must hold in some mode.
fn safe_literals(search: &ProofSearch) -> Vec<Literal> {
    let mut all = Vec::new();
    for mode in &search.system.modes {
        for literal in literals::of(&mode.bad.negated()) {
            for side in smooth_sides(search, &literal) {
                all.extend((!all.contains(&side)).then_some(side));
            }
        }
    }
    all
}

/// For `init` and each jump into a mode, literals that may hold just after it.
fn entries(search: &ProofSearch, mode: usize) -> Vec<Vec<Literal>> {
    let mut all = literals::cells(&search.system.modes[mode].init);
    let arriving = search.system.jumps.iter().filter(|it| it.to == mode);
    all.extend(arriving.map(|jump| after_jump(search, jump)));
    all
}

/// What the guard and the domain say of the variables that a jump keeps, and what it assigns.
fn after_jump(search: &ProofSearch, jump: &LiftedJump) -> Vec<Literal> {
    let (atoms, variable) = (&search.prover.atoms, Polynomial::variable);
    let is_kept = |p: &Polynomial| {
        atoms.symbols(p).into_iter().all(|symbol| match symbol {
            Symbol::State(it) => jump.after[it] == variable(it),
            _ => matches!(symbol, Symbol::Parameter(_)),
        })
    };
    let rename = |atom| match atoms[atom] {
        Atom::Symbol(Symbol::Next(it)) => variable(it),
        _ => variable(atom),
    };
    let domain = &search.system.modes[jump.from].domain;
    let mut all = Vec::new();
    for literal in literals::of(&Condition::all([domain.clone(), jump.allowed.clone()])) {
        let is_chosen = |&atom: &usize| matches!(atoms[atom], Atom::Symbol(Symbol::Next(_)));
        let mut read = literal.polynomial.variables().into_iter();
        if read.all(|atom| is_chosen(&atom) || is_kept(&variable(atom))) {
            all.push(literal.sign.of(literal.polynomial.compose(rename)));
        }
    }
    for (x, value) in jump.after.iter().enumerate() {
        if *value != variable(x) && is_kept(value) {
            all.push(Sign::Zero.of(&variable(x) - value));
        } else if let Some(twin) = jump.after[..x].iter().position(|it| it == value) {
            all.push(Sign::Zero.of(variable(x) - variable(twin)));
        }
    }
    all
}

impl ClosedForm {
    /// `x`, `a` and `b`, if `p` is `a x + b` and nothing else in it moves.
    fn as_bound(&self, prover: &Prover, p: &Polynomial) -> Option<(usize, [Polynomial; 2])> {
        let [x] = read(prover, p, &self.moving)[..] else {
            return None;
        };
        Some((x, linear_in(prover, p, x, &self.moving)?))
    }

    /// The variable of such a polynomial, and its value where that is zero.
    fn root(&self, prover: &mut Prover, p: &Polynomial) -> Option<(usize, Polynomial)> {
        let (x, [slope, rest]) = self.as_bound(prover, p)?;
        Some((x, quotient(prover, &-rest, &slope)?))
    }

    /// How long it is until a variable with a constant rate has a value.
    fn time_until(&self, prover: &mut Prover, x: usize, value: &Polynomial) -> Option<Polynomial> {
        let is_constant = read(prover, &self.flow[x], &self.moving).is_empty();
        let distance = is_constant.then(|| value - &Polynomial::variable(x))?;
        quotient(prover, &distance, &self.flow[x])
    }

    /// The values that an entry gives to variables, and the time until then, if one is a clock.
    fn starts(&self, prover: &mut Prover, entry: &[Literal]) -> Option<(Values, Polynomial)> {
        let starts =
            Vec::from_iter(literals::equations(entry).filter_map(|it| self.root(prover, &it)));
        let until = starts
            .iter()
            .find_map(|(x, value)| self.time_until(prover, *x, value))?;
        Some((starts, until))
    }

    fn integral(&self, literal: Literal) -> SolutionClaim {
        SolutionClaim {
            mode: self.mode,
            literal,
            cofactor: Polynomial::zero(),
        }
    }

    /// The polynomial of a bound on one variable that has held since the `starts`, `time` ago.
    fn evolved(
        &self,
        prover: &mut Prover,
        bound: &Polynomial,
        starts: &[(usize, Polynomial)],
        time: &Polynomial,
    ) -> Option<(Polynomial, Polynomial)> {
        let (x, [slope, rest]) = self.as_bound(prover, bound)?;
        let (lambda, solution) = self.solved[x]
            .as_ref()
            .filter(|it| it.1.has_exponential())?;
        let start = |atom| match starts.iter().find(|it| it.0 == atom) {
            _ if atom == x => Polynomial::zero(),
            Some((_, value)) => value.clone(),
            None => Polynomial::variable(atom),
        };
        let mut forced = solution.clone();
        for term in &mut forced.0 {
            term.coefficient = term.coefficient.compose(start);
            if !read(prover, &term.coefficient, &self.moving).is_empty() {
                return None;
            }
        }
        let free = Polynomial::variable(x) - forced.at(prover, time)?;
        let growth = call(prover, Function::EXP, &(lambda * time))?;
        let evolved = &slope * &free + &rest * &growth;
        Some((cancelled(prover, &evolved), lambda.clone()))
    }

    /// A sum at the time when `x`, which decays or grows by itself, has a value.
    fn at_value(
        &self,
        prover: &mut Prover,
        sum: &ExponentialSum,
        (x, value): &(usize, Polynomial),
    ) -> Option<Polynomial> {
        let (_, [lambda, force]) = self
            .as_bound(prover, &self.flow[*x])
            .filter(|it| it.0 == *x)?;
        let shift = quotient(prover, &force, &lambda)?;
        let (now, then) = (&Polynomial::variable(*x) + &shift, value + &shift);
        let ratio = quotient(prover, &now, &then)?;
        let logarithm = call(prover, Function::LN, &ratio)?;
        let time = quotient(prover, &-logarithm, &lambda)?;
        let mut total = Polynomial::zero();
        for term in &sum.0 {
            let mut factor = term.coefficient.clone();
            if !term.rate.is_zero() {
                // The exponential is `then / now`, and `now` must divide its coefficient.
                let slope = factor.derivative(*x);
                if term.rate != lambda || cancelled(prover, &(&slope * &now)) != factor {
                    return None;
                }
                factor = &slope * &then;
            }
            total += &(&factor * &time.pow(term.power));
        }
        Some(cancelled(prover, &total))
    }
}

/// Bounds on single variables that hold where a clock starts, as they have evolved since.
pub(super) fn from_entries(search: &mut ProofSearch) -> Vec<SolutionClaim> {
    let (safe, mut all) = (safe_literals(search), Vec::new());
    let forms = closed_forms(search);
    for form in search.limit(forms) {
        for entry in search.limit(entries(search, form.mode)) {
            let prover = &mut search.prover;
            let Some((starts, until)) = form.starts(prover, &entry) else {
                continue;
            };
            for bound in entry.iter().chain(&safe) {
                let evolved = form.evolved(prover, &bound.polynomial, &starts, &-&until);
                all.extend(evolved.map(|(polynomial, cofactor)| SolutionClaim {
                    mode: form.mode,
                    literal: bound.sign.of(polynomial),
                    cofactor,
                }));
            }
        }
    }
    all
}

/// The claims of [`to_exits`], and that the state was in the set from which a run enters a mode, at
/// the start of its clock. A jump may need one kind for the other.
pub(super) fn both_ways(search: &mut ProofSearch) -> Vec<SolutionClaim> {
    let (forms, mut all) = (closed_forms(search), Vec::new());
    for form in search.limit(forms) {
        for entry in search.limit(entries(search, form.mode)) {
            let prover = &mut search.prover;
            let Some((_, until)) = form.starts(prover, &entry) else {
                continue;
            };
            for literal in &entry {
                let grows = |&x: &usize| form.solved[x].iter().any(|it| it.1.has_exponential());
                let read = read(prover, &literal.polynomial, &form.moving);
                let sum = form.along(prover, &literal.polynomial);
                let sum = sum.filter(|_| read.len() > 1 && read.iter().any(grows));
                let earlier = sum.and_then(|it| it.at(prover, &until));
                all.extend(earlier.map(|it| form.integral(literal.sign.of(it))));
            }
        }
    }
    if !all.is_empty() {
        all.extend(to_exits(search));
    }
    all
}

/// That the state will be safe where the domain ends, where another condition of the bad set begins
/// to hold, or in the limit. These are first integrals.
pub(super) fn to_exits(search: &mut ProofSearch) -> Vec<SolutionClaim> {
    let (safe, mut all) = (safe_literals(search), Vec::new());
    let forms = closed_forms(search);
    for form in search.limit(forms) {
        let (mode, prover) = (form.mode, &mut search.prover);
        let LiftedMode { domain, bad, .. } = &search.system.modes[mode];
        let mut domain = literals::of(domain);
        domain.extend(
            literals::cells(bad)
                .into_iter()
                .filter(|it| it.len() > 1)
                .flatten(),
        );
        let borders = domain
            .iter()
            .filter_map(|it| form.root(prover, &it.polynomial));
        let borders = Vec::from_iter(borders);
        for goal in prover.clock.limit(&safe) {
            let sum = form.along(prover, &goal.polynomial);
            let Some(sum) = sum.filter(ExponentialSum::has_exponential) else {
                continue;
            };
            let mut values = Vec::new();
            for border in &borders {
                values.extend(match form.time_until(prover, border.0, &border.1) {
                    Some(time) => sum.at(prover, &time),
                    None => form.at_value(prover, &sum, border),
                });
            }
            let mut lasting = sum.0.iter().filter(|it| it.rate.is_zero());
            if let (Some(limit), None) = (lasting.next(), lasting.next())
                && limit.power == 0
                && !read(prover, &limit.coefficient, &form.moving).is_empty()
            {
                values.push(limit.coefficient.clone());
            }
            // Where safety asks for one thing or another, the state may be on the border of both.
            let signs = [goal.sign, Sign::Nonnegative];
            for sign in &signs[..if goal.sign == Sign::Positive { 2 } else { 1 }] {
                all.extend(values.iter().map(|it| form.integral(sign.of(it.clone()))));
            }
        }
    }
    all
}
