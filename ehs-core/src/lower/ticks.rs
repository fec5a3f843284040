//! Periodic jumps: a clock for each period, which the domain stops when a tick is due.

use std::ops::Range;

use super::algebra::normal;
use super::region::Region;
use crate::{Formula, Jump, Kind, Model, Op, Period, Piecewise, Problem, Symbol, Term};

/// The time since the last tick of one period.
pub(super) struct Clock {
    pub(super) variable: usize,
    pub(super) period: Period,
    /// The jumps with this period, in the order written. Each is the range of its copies.
    pub(super) ticks: Vec<Range<usize>>,
}

/// The clocks of `model`, numbered from the end of its declared variables.
pub(super) fn clocks(model: &Model, region: &Region) -> Result<Vec<Clock>, Problem> {
    let mut clocks = Vec::<Clock>::new();
    for tick in model.written_jumps() {
        let jump = &model.jumps[tick.start];
        let Some(period) = jump.period.clone() else {
            continue;
        };
        match clocks.iter_mut().find(|clock| clock.period == period) {
            Some(clock) => clock.ticks.push(tick),
            None => {
                check_period(model, jump, &period, region)?;
                clocks.push(Clock {
                    variable: model.declared_variables() + clocks.len(),
                    period,
                    ticks: vec![tick],
                });
            }
        }
    }
    Ok(clocks)
}

/// A period that is not positive would end every run at once, and make any model safe.
fn check_period(
    model: &Model,
    jump: &Jump,
    period: &Period,
    region: &Region,
) -> Result<(), Problem> {
    let [every, first] =
        [&period.every, &period.first].map(|it| it.substitute(|it| model.fixed_value(it)));
    let wrong = Formula::compare(every, Op::Gt, 0) & Formula::compare(first, Op::Ge, 0);
    if region.refutes(&wrong.complement()) {
        return Ok(());
    }
    let label = model.jump_label(jump);
    let message =
        format!("the period of `{label}` may not be positive, or its first tick negative");
    Err(Problem::new(message).with_help("exclude those values with `assume`"))
}

impl Clock {
    /// How the clock compares with its period.
    pub(super) fn is(&self, op: Op) -> Formula {
        Formula::compare(Term::state(self.variable), op, &self.period.every)
    }

    pub(super) fn start(&self) -> Formula {
        let Period { every, first } = &self.period;
        Formula::compare(Term::state(self.variable), Op::Eq, every - first)
    }
}

/// States at which `jump` can be taken, and whether that is all of them. If it chooses values, a
/// bound that its reset gives is tried. A value without one is tried as it was, and at a [`root`].
pub(super) fn enabled(model: &Model, jump: &Jump) -> (Formula, bool) {
    let landed = model.modes[jump.to].domain.map_terms(|it| jump.after(it));
    let reset = jump.reset_on_chosen();
    let bound = |next: &Term| {
        reset.conjuncts().iter().find_map(|part| match part {
            Formula::Compare(it) if matches!(it.op, Op::Le | Op::Eq | Op::Ge) => {
                let sides = [(&it.left, &it.right), (&it.right, &it.left)];
                let (_, bound) = sides.into_iter().find(|(side, _)| *side == next)?;
                Some(bound.clone()).filter(|it| !it.reads_next())
            }
            _ => None,
        })
    };
    let result = reset.clone() & landed;
    let allows = |tries_roots: bool| {
        let choice = |symbol: Symbol| {
            let old = Term::state(symbol.as_next()?);
            let root = || root(&reset, symbol).filter(|_| tries_roots);
            Some(bound(&symbol.into()).or_else(root).unwrap_or(old))
        };
        let open = result.filter_conjuncts(Formula::reads_next);
        let open = open.substitute(choice);
        open.map_comparisons(&mut |it| match folded(&it.difference()).as_number() {
            Some(gap) => Formula::compare(gap.clone(), it.op, 0) & it.domain(),
            None => it.clone().into(),
        })
    };
    let [plain, solved] = [false, true].map(allows);
    let open = if plain == solved {
        plain
    } else {
        plain | solved
    };
    let settled = result.filter_conjuncts(|it| !it.reads_next());
    let is_exact = open == Formula::True;
    let has_values = Term::domain_of(jump.values());
    (jump.guard.clone() & has_values & settled & open, is_exact)
}

/// The term multiplied out, with 0 for each `abs` whose argument cancels.
fn folded(term: &Term) -> Term {
    let vanishes = |it: &Term| {
        matches!(it.kind(), Kind::Piecewise(Piecewise::Abs, _))
            && normal(&it.operands()[0]).is_zero()
    };
    let zeros = term.subterms().into_iter().filter(vanishes);
    normal(&zeros.fold(term.clone(), |all, it| all.replace(&it, &Term::zero())))
}

/// A value of `next` at which an `abs` or a comparison of the reset is zero, as `x` is for
/// `abs(next(m) - x) <= 1`.
fn root(reset: &Formula, next: Symbol) -> Option<Term> {
    let solve = |term: &Term| {
        let slope = normal(&term.derivative(next));
        let slope = slope.as_number().filter(|it| !it.is_zero())?.clone();
        Some(normal(&(Term::from(next) - term / Term::from(slope)))).filter(|it| !it.reads_next())
    };
    reset.conjuncts().iter().find_map(|part| {
        let Formula::Compare(comparison) = part else {
            return None;
        };
        let difference = comparison.difference();
        let inner = |it: &Term| match it.kind() {
            Kind::Piecewise(Piecewise::Abs, _) => solve(&it.operands()[0]),
            _ => None,
        };
        let centre = difference.subterms().iter().find_map(inner);
        centre.or_else(|| solve(&difference))
    })
}
