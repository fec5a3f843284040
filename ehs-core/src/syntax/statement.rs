//! Automata, modes, jumps and the statements in them.

use super::cursor::{Cursor, Outcome, Reported};
use super::lexer::Kind;
use super::tree::{Automaton, Block, Definition, Expr, Extent, Item, Jump, Name};
use crate::{Span, limits, names};

/// A place where statements stand.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Automaton,
    Mode,
    Jump,
}

impl Place {
    const ALL: [Self; 3] = [Self::Automaton, Self::Mode, Self::Jump];

    fn keywords(self) -> &'static [&'static str] {
        match self {
            Self::Automaton => &["var", "const", "param", "input", "let", "mode", "jump"],
            Self::Mode => &[
                "der",
                "domain",
                "init",
                "safe",
                "unsafe",
                "invariant",
                "let",
            ],
            Self::Jump => &["guard", "reset", "let"],
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::Automaton => "in the automaton, outside modes and jumps",
            Self::Mode => "in a mode",
            Self::Jump => "in a jump",
        }
    }
}

impl<'a> Cursor<'a> {
    /// All automata in the text. There is at least one, or else an error.
    pub(super) fn automata(&mut self) -> Vec<Item<'a, Automaton<'a>>> {
        let mut automata = Vec::new();
        while let Ok(automaton) = self.automaton() {
            automata.push(automaton);
            self.eat(";");
            if *self.peek(0) == Kind::End {
                break;
            }
        }
        automata
    }

    fn automaton(&mut self) -> Outcome<Item<'a, Automaton<'a>>> {
        const HELP: &str = "a model is `automaton Name { var x; mode Main { der(x) = -x; } }`";
        let attributes = self.attributes();
        let mut body = Automaton {
            visibility: self.visibility(),
            ..Automaton::default()
        };
        if self.expect("automaton", HELP).is_err() {
            // Any word before `Name {` was meant as the keyword.
            if self.word(2) != "{" {
                return Err(Reported);
            }
            self.advance();
        }
        let name = self.name("the automaton's name", HELP)?;
        self.expect("{", HELP)?;
        self.statements(Place::Automaton, |cursor, attributes| {
            let start = cursor.at;
            if cursor.declaration(&mut body, attributes).is_err() {
                cursor.skip_statement();
                body.skipped.extend(cursor.names_since(start));
            }
        });
        body.damaged = !self.errors.is_empty();
        Ok(Item {
            name,
            attributes,
            body,
        })
    }

    fn visibility(&mut self) -> Option<Span> {
        let start = self.span();
        self.eat("pub").then(|| {
            if self.word(0) == "(" {
                while *self.peek(0) != Kind::End && !self.eat(")") {
                    self.advance();
                }
            }
            start.to(self.previous_span())
        })
    }

    /// Reads statements up to and past the closing brace.
    fn statements(&mut self, place: Place, mut statement: impl FnMut(&mut Self, Vec<Span>)) {
        loop {
            let attributes = self.attributes();
            let starts_block = matches!(self.word(0), "mode" | "jump") && self.starts_statement();
            if self.eat("}") || self.errors.len() > limits::ERRORS {
                return;
            } else if *self.peek(0) == Kind::End
                || (starts_block && place != Place::Automaton && self.word(1) != ":=")
            {
                self.expected("`}`", "a block before this point is not closed");
                return;
            } else if !self.eat(";") {
                statement(self, attributes);
            }
        }
    }

    /// Whether a new statement seems to begin here, so that a `;` is missing before it.
    pub(super) fn starts_statement(&self) -> bool {
        let is_keyword = Place::ALL
            .iter()
            .any(|place| place.keywords().contains(&self.word(0)));
        (is_keyword && self.word(1) != ";") || self.word(1) == ":="
    }

    fn end_statement(&mut self) -> Outcome<()> {
        if self.eat(";") {
            Ok(())
        } else if self.word(0) == "}" || self.starts_statement() {
            self.report(
                self.previous_span(),
                "a `;` is missing after this",
                "end each statement with `;`",
            );
            Ok(())
        } else {
            Err(self.expected("`;`", ""))
        }
    }

    /// An expression and its `;`. A faulty one is skipped, and stands as invalid.
    fn last_expression(&mut self) -> Expr<'a> {
        let span = self.span();
        let expression = self
            .expression()
            .and_then(|all| self.end_statement().map(|()| all));
        expression.unwrap_or_else(|Reported| {
            self.skip_statement();
            Expr::invalid(span)
        })
    }

    /// Takes `wanted`, or with an error another sign of equality in its place.
    fn equals(&mut self, wanted: &str, example: &str) -> Outcome<()> {
        let found = self.expect(wanted, &format!("write `{example}`"));
        if found.is_err() && matches!(self.word(0), "=" | "==" | ":=") {
            self.advance();
            return Ok(());
        }
        found
    }

    fn unknown_statement(&mut self, place: Place) -> Reported {
        let word = self.word(0);
        if let Some(home) = Place::ALL
            .into_iter()
            .find(|other| other.keywords().contains(&word))
        {
            let message = format!("`{word}` cannot stand {}", place.description());
            return self.report(
                self.span(),
                message,
                format!("it belongs {}", home.description()),
            );
        }
        let help = match (
            names::nearest(word, place.keywords().iter().copied()),
            place,
        ) {
            (_, Place::Mode) if matches!(self.word(1), "'" | "=" | "==") => {
                format!("write a derivative as `der({word}) = ..;`")
            }
            (_, Place::Mode) if self.word(1) == ":=" => "assignments belong in a jump".to_owned(),
            (_, Place::Jump) if self.word(1) == "'" => format!("write `{word} := ..;`"),
            (Some(near), _) => format!("did you mean `{near}`?"),
            (None, _) => format!(
                "{} a statement begins with `{}`{}",
                place.description(),
                place.keywords().join("`, `"),
                if place == Place::Jump {
                    ", or is `x := ..;`"
                } else {
                    ""
                },
            ),
        };
        self.expected("a statement", &help)
    }

    fn declaration(&mut self, automaton: &mut Automaton<'a>, attributes: Vec<Span>) -> Outcome<()> {
        match self.word(0) {
            "var" => self.variables(&mut automaton.variables, &attributes)?,
            "const" | "let" => automaton.definitions.push(self.definition()?),
            "param" => automaton.parameters.push(self.quantity(attributes)?),
            "input" => automaton.inputs.push(self.quantity(attributes)?),
            "mode" => {
                self.advance();
                let name = self.name("the mode's name", "write `mode Name { .. }`")?;
                let body = self.block(Place::Mode)?;
                automaton.modes.push(Item {
                    name,
                    attributes,
                    body,
                });
            }
            "jump" => automaton.jumps.push(self.jump(attributes)?),
            _ => return Err(self.unknown_statement(Place::Automaton)),
        }
        Ok(())
    }

    fn variables(&mut self, variables: &mut Vec<Item<'a, ()>>, shared: &[Span]) -> Outcome<()> {
        const HELP: &str = "write `var x, y;`, and give starting values with `init` in a mode";
        self.advance();
        loop {
            let attributes = [shared, &self.attributes()].concat();
            variables.push(Item {
                name: self.name("a variable's name", HELP)?,
                attributes,
                body: (),
            });
            if self.eat(",") {
                continue;
            }
            let ends = matches!(self.word(0), ";" | "}") || self.starts_statement();
            return if ends {
                self.end_statement()
            } else {
                Err(self.expected("`,` or `;`", HELP))
            };
        }
    }

    fn definition(&mut self) -> Outcome<Definition<'a>> {
        let keyword = self.word(0);
        self.advance();
        let name = self.name("a name", &format!("write `{keyword} name = ..;`"))?;
        self.equals("=", &format!("{keyword} {} = ..;", name.text))?;
        Ok(Definition {
            name,
            is_const: keyword == "const",
            value: self.last_expression(),
        })
    }

    /// A parameter or an input.
    fn quantity(&mut self, attributes: Vec<Span>) -> Outcome<Item<'a, Extent<'a>>> {
        let is_input = self.word(0) == "input";
        self.advance();
        let help = match is_input {
            true => "write `input u in [-1, 1];`",
            false => "write `param k = 1;` or `param k in [0, 1];`",
        };
        let name = self.name("a name", help)?;
        let extent = if self.eat("in") {
            self.range()
                .and_then(|(low, high)| self.end_statement().map(|()| Extent::Range(low, high)))
        } else if !is_input && self.eat("=") {
            Ok(Extent::Value(self.last_expression()))
        } else {
            Err(self.expected(if is_input { "`in`" } else { "`=` or `in`" }, help))
        };
        let body = extent.unwrap_or_else(|Reported| {
            self.skip_statement();
            Extent::Value(Expr::invalid(name.span))
        });
        Ok(Item {
            name,
            attributes,
            body,
        })
    }

    fn jump(&mut self, attributes: Vec<Span>) -> Outcome<Item<'a, Jump<'a>>> {
        const HELP: &str = "write `jump From -> To { .. }` or `jump Name: From -> To { .. }`";
        self.advance();
        let name = self.name("a mode", HELP)?;
        let is_named = self.eat(":");
        let from = if is_named {
            self.name("a mode", HELP)?
        } else {
            name
        };
        self.expect("->", HELP)?;
        let ends = [from, self.name("a mode", HELP)?];
        Ok(Item {
            name,
            attributes,
            body: Jump {
                is_named,
                ends,
                block: self.block(Place::Jump)?,
            },
        })
    }

    fn block(&mut self, place: Place) -> Outcome<Block<'a>> {
        self.expect("{", "")?;
        let mut block = Block::default();
        self.statements(place, |cursor, _| {
            if cursor.block_statement(place, &mut block).is_err() {
                cursor.skip_statement();
                block.damaged = true;
            }
        });
        block.damaged |= *self.peek(0) == Kind::End;
        Ok(block)
    }

    fn block_statement(&mut self, place: Place, block: &mut Block<'a>) -> Outcome<()> {
        let word = self.word(0);
        if place == Place::Jump && matches!(self.word(1), ":=" | "=") {
            let variable = self.name("a variable", "")?;
            self.equals(":=", &format!("{word} := ..;"))?;
            block.equations.push((variable, self.last_expression()));
        } else if !place.keywords().contains(&word) {
            return Err(self.unknown_statement(place));
        } else if word == "let" {
            block.definitions.push(self.definition()?);
        } else if word == "der" {
            let variable = self.derivative_head()?;
            block.equations.push((variable, self.last_expression()));
        } else {
            self.advance();
            block.sets.push((word, self.last_expression()));
        }
        Ok(())
    }

    fn derivative_head(&mut self) -> Outcome<Name<'a>> {
        const HELP: &str =
            "write `der(x) = ..;`; a second derivative needs a variable for the first";
        self.advance();
        self.expect("(", HELP)?;
        let variable = self.name("a variable", HELP)?;
        self.expect(")", HELP)?;
        self.equals("=", &format!("der({}) = ..;", variable.text))?;
        Ok(variable)
    }
}
