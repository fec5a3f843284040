//! The shape of a `.drh` file, in both dialects. A flat file is a network of one component.

use ehs_core::{Problem, Span};

use crate::limits;
use crate::read::Result;
use crate::read::syntax::{Cursor, Expr, Kind, Token};

#[derive(Default)]
pub(super) struct File {
    /// The declarations outside any component.
    pub(super) declarations: Vec<Declaration>,
    pub(super) templates: Vec<Template>,
    pub(super) instances: Vec<Instance>,
    pub(super) goals: Vec<Goal>,
    pub(super) hints: Vec<Expr>,
}

/// `[low, high] name;`, or the constant `[low] name;`.
pub(super) struct Declaration {
    pub(super) name: Token,
    pub(super) low: Expr,
    pub(super) high: Option<Expr>,
}

pub(super) struct Template {
    pub(super) name: Token,
    pub(super) declarations: Vec<Declaration>,
    pub(super) labels: Vec<Token>,
    pub(super) modes: Vec<Mode>,
    /// Its length in tokens.
    pub(super) size: usize,
}

pub(super) struct Mode {
    pub(super) name: Token,
    pub(super) invariants: Vec<Expr>,
    pub(super) flows: Vec<(Token, Expr)>,
    pub(super) jumps: Vec<Jump>,
}

pub(super) struct Jump {
    pub(super) span: Span,
    pub(super) labels: Vec<Token>,
    pub(super) guard: Expr,
    pub(super) target: Token,
    pub(super) reset: Expr,
}

#[derive(Clone)]
pub(super) struct Instance {
    pub(super) name: Token,
    pub(super) template: Token,
    /// Names in the template, each with its name in the network.
    pub(super) renaming: Vec<(Token, Token)>,
    /// Modes, each with its initial set.
    pub(super) starts: Vec<(Token, Expr)>,
}

pub(super) struct Goal {
    /// Instances, each with a mode.
    pub(super) modes: Vec<(Token, Token)>,
    pub(super) set: Expr,
}

pub(super) fn flat(cursor: &mut Cursor) -> Result<File> {
    let name = cursor.peek().clone();
    let mut file = File {
        declarations: declarations(cursor)?,
        ..File::default()
    };
    let mut modes = Vec::new();
    while modes.is_empty() || cursor.sees("{") {
        cursor.expect("{")?;
        modes.push(mode(cursor, "}")?);
    }
    cursor.expect("init :")?;
    let starts = mode_sets(cursor)?;
    if starts.is_empty() {
        return Err(cursor.expected("`@` and a mode"));
    }
    if cursor.eat("goal :") {
        let goal = |(mode, set)| Goal {
            modes: vec![(name.clone(), mode)],
            set,
        };
        file.goals = mode_sets(cursor)?.into_iter().map(goal).collect();
    }
    if cursor.eat("ind :") {
        file.hints = formulas(cursor)?;
    }
    cursor.expect_end()?;
    file.templates.push(Template {
        name: name.clone(),
        declarations: Vec::new(),
        labels: Vec::new(),
        modes,
        size: 0,
    });
    file.instances.push(Instance {
        template: name.clone(),
        name,
        renaming: Vec::new(),
        starts,
    });
    Ok(file)
}

pub(super) fn network(cursor: &mut Cursor) -> Result<File> {
    let mut file = File {
        declarations: declarations(cursor)?,
        ..File::default()
    };
    while cursor.eat("( component") {
        file.templates.push(template(cursor)?);
    }
    cursor.expect("analyze :")?;
    let mut defined = Vec::new();
    while !cursor.eat("(") {
        defined.push(instance(cursor)?);
        if defined.len() > limits::INSTANCES {
            let message = format!(
                "the network is past the limit of {} components",
                limits::INSTANCES
            );
            return Err(Problem::new(message).at(cursor.peek().span));
        }
    }
    while file.instances.is_empty() || cursor.eat_any(&["||", "| |"]) {
        let name = cursor.name("an instance's name")?;
        let found = ehs_core::names::find(
            "instance",
            &name.text,
            defined.iter().map(|i| &*i.name.text),
        );
        file.instances
            .push(defined.remove(found.map_err(|problem| problem.at(name.span))?));
    }
    cursor.expect(") ; goal :")?;
    while !cursor.at_end() {
        file.goals.push(goal(cursor)?);
    }
    Ok(file)
}

fn declarations(cursor: &mut Cursor) -> Result<Vec<Declaration>> {
    let mut found = Vec::new();
    while cursor.eat("[") {
        let low = cursor.sum()?;
        let high = if cursor.eat(",") {
            Some(cursor.sum()?)
        } else {
            None
        };
        cursor.expect("]")?;
        found.push(Declaration {
            name: cursor.name("a variable's name")?,
            low,
            high,
        });
        cursor.skip_precision()?;
        cursor.expect(";")?;
    }
    Ok(found)
}

fn template(cursor: &mut Cursor) -> Result<Template> {
    let start = cursor.position;
    let name = cursor.name("a component's name")?;
    cursor.expect(";")?;
    let (declarations, mut labels, mut modes) = (declarations(cursor)?, Vec::new(), Vec::new());
    while cursor.eat("label") {
        labels.extend(label_list(cursor, ";")?);
    }
    while modes.is_empty() || !cursor.eat(")") {
        cursor.expect("(")?;
        modes.push(mode(cursor, ")")?);
    }
    Ok(Template {
        name,
        declarations,
        labels,
        modes,
        size: cursor.position - start,
    })
}

fn label_list(cursor: &mut Cursor, close: &str) -> Result<Vec<Token>> {
    let mut labels = Vec::new();
    while !cursor.eat(close) {
        labels.push(cursor.name("a label")?);
        cursor.eat(",");
    }
    Ok(labels)
}

fn mode_name(cursor: &mut Cursor) -> Result<Token> {
    if cursor.peek().kind == Kind::Number {
        Ok(cursor.take())
    } else {
        cursor.name("a mode")
    }
}

/// A mode, after its opening bracket. Those of the network dialect are round.
fn mode(cursor: &mut Cursor, close: &str) -> Result<Mode> {
    cursor.expect("mode")?;
    let mut mode = Mode {
        name: mode_name(cursor)?,
        invariants: Vec::new(),
        flows: Vec::new(),
        jumps: Vec::new(),
    };
    cursor.expect(";")?;
    if cursor.eat("timeprecision :") {
        cursor.sum()?;
        cursor.expect(";")?;
    }
    if cursor.eat("invt :") {
        mode.invariants = formulas(cursor)?;
    }
    cursor.expect("flow :")?;
    while cursor.eat("d/dt [") {
        let variable = cursor.name("a variable")?;
        cursor.expect("] =")?;
        mode.flows.push((variable, cursor.sum()?));
        cursor.expect(";")?;
    }
    if !cursor.sees(close) {
        cursor.expect("jump :")?;
    }
    while !cursor.eat(close) {
        mode.jumps.push(jump(cursor, close == ")")?);
    }
    Ok(mode)
}

/// Formulas that end in `;`, up to the next section.
fn formulas(cursor: &mut Cursor) -> Result<Vec<Expr>> {
    let mut found = Vec::new();
    while !cursor.at_end() && !cursor.ahead(1).is(":") {
        found.push(cursor.expression()?);
        cursor.expect(";")?;
    }
    Ok(found)
}

fn jump(cursor: &mut Cursor, labelled: bool) -> Result<Jump> {
    let start = cursor.peek().span;
    let mut labels = Vec::new();
    if labelled {
        cursor.expect("(")?;
        labels = label_list(cursor, ")")?;
        cursor.expect(":")?;
    }
    let guard = cursor.expression()?;
    cursor.expect("==>")?;
    cursor.skip_precision()?;
    let (target, reset) = mode_set(cursor)?;
    cursor.expect(";")?;
    Ok(Jump {
        span: cursor.since(start),
        labels,
        guard,
        target,
        reset,
    })
}

/// `@mode formula`.
fn mode_set(cursor: &mut Cursor) -> Result<(Token, Expr)> {
    cursor.expect("@")?;
    Ok((mode_name(cursor)?, cursor.expression()?))
}

fn mode_sets(cursor: &mut Cursor) -> Result<Vec<(Token, Expr)>> {
    let mut found = Vec::new();
    while cursor.sees("@") {
        found.push(mode_set(cursor)?);
        cursor.expect(";")?;
    }
    Ok(found)
}

/// `name = template[[old/new, ...], @mode formula];`.
fn instance(cursor: &mut Cursor) -> Result<Instance> {
    let name = cursor.name("an instance's name, or `(`")?;
    cursor.expect("=")?;
    let template = cursor.name("a component's name")?;
    cursor.expect("[ [")?;
    let mut renaming = Vec::new();
    while !cursor.eat("]") {
        let old = cursor.name("a name")?;
        cursor.expect("/")?;
        renaming.push((old, cursor.name("a name")?));
        cursor.eat(",");
    }
    cursor.expect(",")?;
    let starts = vec![mode_set(cursor)?];
    cursor.expect("] ;")?;
    Ok(Instance {
        name,
        template,
        renaming,
        starts,
    })
}

/// `(@instance.mode, ...): formula;`.
fn goal(cursor: &mut Cursor) -> Result<Goal> {
    cursor.expect("(")?;
    let mut modes = Vec::new();
    while !cursor.eat(")") {
        cursor.expect("@")?;
        let instance = cursor.name("an instance's name")?;
        cursor.expect(".")?;
        modes.push((instance, mode_name(cursor)?));
        cursor.eat(",");
    }
    cursor.expect(":")?;
    let set = cursor.expression()?;
    cursor.expect(";")?;
    Ok(Goal { modes, set })
}
