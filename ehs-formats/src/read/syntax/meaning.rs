//! Expressions to terms and formulas.

use ehs_core::{Formula, Function, Op, Problem, Span, Symbol, Term};

use super::{Expr, Node};
use crate::read::Result;

/// What names, and a format's own constructs, stand for.
pub(crate) trait Scope {
    fn name(&mut self, name: &str, span: Span) -> Result<Term>;

    /// `name'`, which is a derivative in a flow and the new value in a reset.
    fn primed(&mut self, name: &str, span: Span) -> Result<Term> {
        if !self.allows_primes() {
            return Err(Problem::new(format!("`{name}'` cannot stand here")).at(span));
        }
        match self.name(name, span)?.as_symbol() {
            Some(Symbol::State(index)) => Ok(Term::next(index)),
            _ => Err(Problem::new(format!("`{name}` is a constant, so it cannot change")).at(span)),
        }
    }

    fn allows_primes(&self) -> bool {
        false
    }

    /// Whether `x = 1` means `x' == 1`.
    fn assigns(&self) -> bool {
        false
    }

    /// `[low, high]` as a term.
    fn interval(&mut self, _low: Term, _high: Term, span: Span) -> Result<Term> {
        Err(Problem::new("an interval cannot stand here").at(span))
    }

    /// The exponent that a power is built with.
    fn exponent(&mut self, exponent: Term, _span: Span) -> Result<Term> {
        Ok(exponent)
    }

    /// A comparison that is not one of numbers.
    fn special(&mut self, _left: &Expr, _op: Op, _right: &Expr) -> Option<Result<Formula>> {
        None
    }
}

/// The function of this name in the model language or in one of the formats.
fn function(name: &str) -> Option<Function> {
    match name.strip_prefix("arc") {
        Some(inverted) => Function::named(&format!("a{inverted}")),
        None if name == "log" => Some(Function::LN),
        None => Function::named(name),
    }
}

pub(super) fn is_function(name: &str) -> bool {
    matches!(name, "sqrt" | "pow" | "abs" | "min" | "max" | "loc") || function(name).is_some()
}

/// The value of an expression in which no variable may occur.
pub(crate) fn constant(expr: &Expr, scope: &mut dyn Scope) -> Result<Term> {
    let value = term(expr, scope)?;
    if value.is_constant() {
        Ok(value)
    } else {
        Err(Problem::new("expected a constant").at(expr.span))
    }
}

pub(crate) fn term(expr: &Expr, scope: &mut dyn Scope) -> Result<Term> {
    let built = match &expr.node {
        Node::Number(value) => value.clone().into(),
        Node::Name(name) => scope.name(name, expr.span)?,
        Node::Primed(name) => scope.primed(name, expr.span)?,
        Node::Interval(ends) => {
            let (low, high) = (constant(&ends[0], scope)?, constant(&ends[1], scope)?);
            scope.interval(low, high, expr.span)?
        }
        Node::Negative(operand) => -term(operand, scope)?,
        Node::Reciprocal(operand) => term(operand, scope)?.recip(),
        Node::Sum(parts) => Term::sum(operands(parts, scope, |a, b| a + b)?),
        Node::Product(parts) => Term::product(operands(parts, scope, |a, b| a * b)?),
        Node::Power(parts) => power(parts, scope)?,
        Node::Call(name, arguments) => call(name, arguments, expr.span, scope)?,
        Node::Tuple(_) => return Err(Problem::new("expected a term, found a list").at(expr.span)),
        _ => return Err(Problem::new("expected a term, found a formula").at(expr.span)),
    };
    checked(built, expr.span)
}

fn checked(term: Term, span: Span) -> Result<Term> {
    term.validate_outermost()
        .map_err(|problem| problem.at(span))?;
    Ok(term)
}

/// The operands of a sum or a product. Their numbers are joined one by one, so that a long list
/// meets the limit on digits before the arithmetic gets slow.
fn operands(
    parts: &[Expr],
    scope: &mut dyn Scope,
    join: fn(Term, Term) -> Term,
) -> Result<Vec<Term>> {
    let (mut terms, mut numbers) = (Vec::with_capacity(parts.len()), Term::one());
    for part in parts {
        let operand = term(part, scope)?;
        if parts.len() > 16 && operand.as_number().is_some() {
            numbers = checked(join(numbers, operand.clone()), part.span)?;
        }
        terms.push(operand);
    }
    Ok(terms)
}

fn power(parts: &[Expr], scope: &mut dyn Scope) -> Result<Term> {
    let mut base = term(&parts[0], scope)?;
    for part in &parts[1..] {
        let exponent = term(part, scope)?;
        let raised = base.raised_to(&scope.exponent(exponent, part.span)?);
        base = checked(raised.map_err(|problem| problem.at(part.span))?, part.span)?;
    }
    Ok(base)
}

fn call(name: &str, arguments: &[Expr], span: Span, scope: &mut dyn Scope) -> Result<Term> {
    let misuse = |message: String| Err(Problem::new(message).at(span));
    match (name, arguments) {
        ("loc", _) => {
            return misuse("`loc()` can only be compared with a location, in the `.cfg`".into());
        }
        ("pow", [_, _]) => return power(arguments, scope),
        _ => {}
    }
    let arguments = arguments
        .iter()
        .map(|argument| term(argument, scope))
        .collect::<Result<Vec<_>>>()?;
    match (name, &arguments[..], function(name)) {
        ("sqrt", [x], _) => Ok(x.sqrt()),
        ("abs", [x], _) => Ok(x.abs()),
        ("min", [x, y], _) => Ok(x.min(y)),
        ("max", [x, y], _) => Ok(x.max(y)),
        (_, [x], Some(function)) => Ok(function.of(x)),
        ("min" | "max" | "pow", ..) => misuse(format!("`{name}` takes two arguments")),
        _ => misuse(format!("`{name}` takes one argument")),
    }
}

pub(crate) fn formula(expr: &Expr, scope: &mut dyn Scope) -> Result<Formula> {
    let mut each = |parts: &[Expr]| {
        parts
            .iter()
            .map(|part| formula(part, scope))
            .collect::<Result<Vec<_>>>()
    };
    match &expr.node {
        Node::Truth(truth) => Ok((*truth).into()),
        Node::All(parts) => Ok(Formula::all(each(parts)?)),
        Node::Any(parts) => Ok(Formula::any(each(parts)?)),
        Node::Not(operand) => Ok(formula(operand, scope)?.negated()),
        Node::Assign(sides) => assignment(&sides[0], &sides[1], scope),
        Node::Chain(sides, ops) => {
            let links = sides
                .windows(2)
                .zip(ops)
                .map(|(pair, op)| compare(&pair[0], *op, &pair[1], scope));
            Ok(Formula::all(links.collect::<Result<Vec<_>>>()?))
        }
        _ => Err(Problem::new("expected a formula, found a term").at(expr.span)),
    }
}

fn assignment(target: &Expr, value: &Expr, scope: &mut dyn Scope) -> Result<Formula> {
    match (&target.node, &value.node) {
        (Node::Tuple(targets), Node::Tuple(values)) if targets.len() == values.len() => {
            let pairs = targets
                .iter()
                .zip(values)
                .map(|(target, value)| assignment(target, value, scope));
            Ok(Formula::all(pairs.collect::<Result<Vec<_>>>()?))
        }
        (Node::Name(name), _) if scope.assigns() => {
            let primed = Expr {
                node: Node::Primed(name.clone()),
                span: target.span,
            };
            compare(&primed, Op::Eq, value, scope)
        }
        _ => compare(target, Op::Eq, value, scope),
    }
}

fn compare(left: &Expr, op: Op, right: &Expr, scope: &mut dyn Scope) -> Result<Formula> {
    if let Some(special) = scope.special(left, op, right) {
        return special;
    }
    if let (Op::Eq, Node::Interval(ends)) = (op, &right.node) {
        return Ok(Formula::within(
            &term(left, scope)?,
            term(&ends[0], scope)?,
            term(&ends[1], scope)?,
        ));
    }
    Ok(Formula::compare(
        term(left, scope)?,
        op,
        term(right, scope)?,
    ))
}
