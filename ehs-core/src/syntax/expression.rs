//! Terms and formulas, by precedence climbing.

use super::cursor::{Cursor, Outcome};
use super::lexer::Kind;
use super::tree::{Expr, Operator, Shape};
use crate::{Function, Op, Span, limits};

/// How tightly an infix operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Iff,
    Implies,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
}

fn level_of(word: &str) -> Option<Level> {
    Some(match word {
        "<=>" => Level::Iff,
        "=>" | "->" => Level::Implies,
        "||" | "or" => Level::Or,
        "&&" | "and" => Level::And,
        "<" | "<=" | "==" | "!=" | ">=" | ">" | "=" | "in" => Level::Comparison,
        "+" | "-" => Level::Sum,
        "*" | "/" => Level::Product,
        "^" => Level::Power,
        _ => return None,
    })
}

impl<'a> Cursor<'a> {
    /// An expression that is all of the text.
    pub(super) fn whole_expression(&mut self) -> Expr<'a> {
        let span = self.span();
        let expression = self.expression().and_then(|expression| match self.peek(0) {
            Kind::End => Ok(expression),
            _ => Err(self.expected("an operator", "")),
        });
        expression.unwrap_or(Expr::invalid(span))
    }

    pub(super) fn expression(&mut self) -> Outcome<Expr<'a>> {
        self.nested(Level::Iff)
    }

    /// `[low, high]`.
    pub(super) fn range(&mut self) -> Outcome<(Expr<'a>, Expr<'a>)> {
        const HELP: &str = "a range is `[low, high]`; for an open one write `low < x < high`";
        self.expect("[", HELP)?;
        let low = self.nested(Level::Sum)?;
        self.expect(",", HELP)?;
        let high = self.nested(Level::Sum)?;
        self.expect("]", HELP)?;
        Ok((low, high))
    }

    /// Every cycle of calls passes through here, which keeps the stack small.
    fn nested(&mut self, loosest: Level) -> Outcome<Expr<'a>> {
        if self.nesting > limits::NESTING {
            let message = format!(
                "this is nested past the limit of {} levels",
                limits::NESTING
            );
            return Err(self.report(self.span(), message, "name the inner parts with `let`"));
        }
        self.nesting += 1;
        let expression = self.binding(loosest);
        self.nesting -= 1;
        expression
    }

    fn binding(&mut self, loosest: Level) -> Outcome<Expr<'a>> {
        let mut left = self.prefixed()?;
        while let Some(level) = level_of(self.word(0)).filter(|&level| level >= loosest) {
            left = match level {
                Level::Iff => self.right_associative(left, Operator::Iff, level),
                Level::Implies => self.right_associative(left, Operator::Implies, level),
                Level::Power => self.right_associative(left, Operator::Power, level),
                Level::Or => self.series(left, Operator::Or, level, Level::And),
                Level::And => self.series(left, Operator::And, level, Level::Comparison),
                Level::Sum => self.series(left, Operator::Sum, level, Level::Product),
                Level::Product => self.series(left, Operator::Product, level, Level::Power),
                Level::Comparison => self.comparison(left),
            }?;
        }
        Ok(left)
    }

    /// Takes an operator, and reports it if it is another language's spelling.
    fn operator(&mut self) -> &'a str {
        let (word, span) = (self.word(0), self.advance());
        let (ours, meaning) = match word {
            "=" => ("==", "compare"),
            "->" => ("=>", "imply"),
            "and" => ("&&", "join formulas"),
            "or" => ("||", "join formulas"),
            "not" => ("!", "negate"),
            _ => return word,
        };
        self.report(
            span,
            format!("`{word}` does not {meaning}"),
            format!("write `{ours}`"),
        );
        ours
    }

    fn apply(&self, operator: Operator<'a>, operands: Vec<Expr<'a>>, start: Span) -> Expr<'a> {
        Expr {
            shape: Shape::Apply(operator, operands),
            span: start.to(self.previous_span()),
        }
    }

    fn right_associative(
        &mut self,
        left: Expr<'a>,
        operator: Operator<'a>,
        level: Level,
    ) -> Outcome<Expr<'a>> {
        let start = left.span;
        self.operator();
        let right = self.nested(level)?;
        Ok(self.apply(operator, vec![left, right], start))
    }

    fn series(
        &mut self,
        first: Expr<'a>,
        operator: Operator<'a>,
        level: Level,
        tighter: Level,
    ) -> Outcome<Expr<'a>> {
        let start = first.span;
        let mut operands = vec![first];
        while level_of(self.word(0)) == Some(level) {
            let word = self.operator();
            let operand = self.binding(tighter)?;
            let span = operand.span;
            operands.push(match word {
                "-" => self.apply(Operator::Negative, vec![operand], span),
                "/" => self.apply(Operator::Reciprocal, vec![operand], span),
                _ => operand,
            });
        }
        Ok(self.apply(operator, operands, start))
    }

    fn comparison(&mut self, first: Expr<'a>) -> Outcome<Expr<'a>> {
        let start = first.span;
        let (mut operands, mut ops) = (vec![first], Vec::new());
        if self.eat("in") {
            let (low, high) = self.range()?;
            operands.extend([low, high]);
        }
        let is_range = operands.len() > 1;
        while level_of(self.word(0)) == Some(Level::Comparison) {
            let word = self.operator();
            let Some(op) = Op::ALL
                .into_iter()
                .find(|op| op.symbol() == word && !is_range)
            else {
                let message = "`in` cannot be part of a chain of comparisons";
                return Err(self.report(self.previous_span(), message, "join the two with `&&`"));
            };
            ops.push(op);
            operands.push(self.binding(Level::Sum)?);
        }
        Ok(self.apply(
            if is_range {
                Operator::Within
            } else {
                Operator::Chain(ops)
            },
            operands,
            start,
        ))
    }

    fn prefixed(&mut self) -> Outcome<Expr<'a>> {
        let start = self.span();
        let (operator, level) = match self.word(0) {
            "-" => (Operator::Negative, Level::Power),
            "+" => (Operator::Sum, Level::Power),
            "!" => (Operator::Not, Level::Comparison),
            "not" if self.starts_operand(1) => (Operator::Not, Level::Comparison),
            _ => return self.operand(),
        };
        self.operator();
        let operand = self.nested(level)?;
        Ok(self.apply(operator, vec![operand], start))
    }

    fn starts_operand(&self, ahead: usize) -> bool {
        let starts = matches!(
            self.peek(ahead),
            Kind::Name(_) | Kind::Number(_) | Kind::Mark("(")
        );
        starts && level_of(self.word(ahead)).is_none()
    }

    fn operand(&mut self) -> Outcome<Expr<'a>> {
        let operand = match self.peek(0).clone() {
            Kind::Number(value) => Expr {
                shape: Shape::Number(value),
                span: self.advance(),
            },
            Kind::Name(_) if self.word(1) == "(" => self.call()?,
            Kind::Name(name) => Expr {
                shape: Shape::Name(name),
                span: self.advance(),
            },
            Kind::Mark("(") => {
                let start = self.advance();
                let shape = self.expression()?.shape;
                self.expect(")", "close the bracket")?;
                Expr {
                    shape,
                    span: start.to(self.previous_span()),
                }
            }
            Kind::Invalid if level_of(self.word(1)).is_some() => Expr::invalid(self.advance()),
            _ => return Err(self.expected("a number, a name or `(`", "")),
        };
        self.refuse_juxtaposition(&operand)?;
        Ok(operand)
    }

    fn refuse_juxtaposition(&mut self, operand: &Expr<'a>) -> Outcome<()> {
        if self.word(0) == "'" {
            let help = "a derivative is `der(x)`, and the value after a jump is `next(x)`";
            return Err(self.report(self.span(), "the model language has no prime", help));
        }
        if !self.starts_operand(0) || self.starts_statement() {
            return Ok(());
        }
        Err(match operand.shape {
            Shape::Name(name) if Function::named(name).is_some() || name == "sqrt" => {
                let message = "an argument needs brackets";
                self.report(self.span(), message, format!("write `{name}(..)`"))
            }
            _ => self.expected("an operator", "a product needs its `*`"),
        })
    }

    fn call(&mut self) -> Outcome<Expr<'a>> {
        let name = self.name("a function", "")?;
        self.advance();
        let mut arguments = Vec::new();
        while !self.eat(")") {
            arguments.push(self.expression()?);
            if self.word(0) != ")" && !self.eat(",") {
                return Err(self.expected("`)`", "close the bracket"));
            }
        }
        Ok(self.apply(Operator::Call(name), arguments, name.span))
    }
}
