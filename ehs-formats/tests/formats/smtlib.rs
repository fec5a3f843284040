//! The queries, evaluated at points by a small interpreter in place of a solver.

use std::collections::HashMap;

use super::*;

enum Tree {
    Leaf(String),
    List(Vec<Tree>),
}

impl Tree {
    fn parse<'a>(tokens: &mut impl Iterator<Item = &'a str>) -> Option<Self> {
        match tokens.next()? {
            "(" => Some(Self::List(
                std::iter::from_fn(|| Self::parse(tokens)).collect(),
            )),
            ")" => None,
            leaf => Some(Self::Leaf(leaf.to_owned())),
        }
    }

    fn parts(&self) -> &[Tree] {
        if let Self::List(parts) = self {
            parts
        } else {
            &[]
        }
    }

    fn word(&self) -> &str {
        if let Self::Leaf(word) = self {
            word
        } else {
            self.parts()[0].word()
        }
    }

    /// Truth is 1 and falsehood 0.
    fn value(&self, names: &HashMap<String, f64>) -> f64 {
        let [_, operands @ ..] = self.parts() else {
            let constant = || {
                self.word()
                    .parse()
                    .ok()
                    .or(self.word().parse::<bool>().ok().map(f64::from))
            };
            return names.get(self.word()).copied().or_else(constant).unwrap();
        };
        if self.word() == "let" {
            let mut inner = names.clone();
            inner.extend(
                operands[0]
                    .parts()
                    .iter()
                    .map(|pair| (pair.word().to_owned(), pair.parts()[1].value(names))),
            );
            return operands[1].value(&inner);
        }
        let values: Vec<_> = operands
            .iter()
            .map(|operand| operand.value(names))
            .collect();
        let chain = |holds: fn(&f64, &f64) -> bool| values.is_sorted_by(holds).into();
        match self.word() {
            "+" => values.iter().sum(),
            "*" | "and" => values.iter().product(),
            "or" => values.contains(&1.0).into(),
            "-" => -values[0],
            "/" => values[0] / values[1],
            "ite" => values[if values[0] == 1.0 { 1 } else { 2 }],
            "assert" => values[0],
            "<" => chain(f64::lt),
            "<=" => chain(f64::le),
            "=" => chain(f64::eq),
            "distinct" => chain(f64::ne),
            ">=" => chain(f64::ge),
            ">" => chain(f64::gt),
            other => panic!("`{other}` is not of QF_NRA"),
        }
    }
}

/// Whether some point with coordinates from `grid` satisfies the query.
fn satisfiable(query: &str, grid: &[f64]) -> bool {
    let code: String = query
        .lines()
        .map(|line| line.split(';').next().unwrap())
        .collect();
    let spaced = code.replace('(', " ( ").replace(')', " ) ");
    let mut tokens = spaced.split_whitespace();
    let commands: Vec<_> = std::iter::from_fn(|| Tree::parse(&mut tokens)).collect();
    let all = |word| {
        commands
            .iter()
            .filter(move |command| command.word() == word)
    };
    assert_eq!(all("check-sat").count(), 1);
    let names: Vec<_> = all("declare-const")
        .map(|command| command.parts()[1].word())
        .collect();
    (0..grid.len().pow(names.len() as u32)).any(|number| {
        let coordinate = |axis: usize| grid[number / grid.len().pow(axis as u32) % grid.len()];
        let point = names
            .iter()
            .enumerate()
            .map(|(axis, name)| (name.to_string(), coordinate(axis)))
            .collect();
        all("assert").all(|assertion| assertion.value(&point) == 1.0)
    })
}

/// The claims that have a counterexample on a small grid.
fn refuted(body: &str) -> Vec<String> {
    let model = Model::parse(&format!("automaton A {{ var x; {body} }}")).unwrap();
    let text = ehs_formats::write(&model, Format::SmtLib, false)
        .unwrap()
        .text;
    let queries = text.split_once("\n\n").unwrap().1.split("(reset)\n\n");
    let failing = queries.filter(|query| satisfiable(query, &[-1.0, 0.0, 0.5, 1.0, 2.0, 4.0]));
    failing
        .map(|query| {
            query
                .lines()
                .next()
                .unwrap()
                .trim_start_matches("; ")
                .to_owned()
        })
        .collect()
}

#[test]
fn each_flaw_of_an_invariant_has_its_query() {
    let sound = "mode M { der(x) = 1 - sqrt(x); domain x >= 0; init x == 0; unsafe x >= 5 - 0.5; invariant x <= 4; }
        jump M -> M { x := min(x, 1); }";
    assert_eq!(refuted(sound), [""; 0]);
    assert_eq!(
        refuted(&sound.replace("x == 0", "x == 4").replace("x <= 4", "x < 4")),
        ["The initial states of M satisfy its invariant."]
    );
    assert_eq!(
        refuted(&sound.replace("1 - sqrt", "3 - sqrt")),
        ["The flow of M keeps x <= 4."]
    );
    assert_eq!(
        refuted(&sound.replace("5 - 0.5", "2")),
        ["The invariant of M excludes its unsafe states."]
    );
    assert_eq!(
        refuted(&sound.replace("min(x, 1)", "x^2")),
        ["Jump M -> M keeps the invariant."]
    );
}

#[test]
fn a_flow_along_the_border_is_not_enough() {
    assert_eq!(
        refuted("mode M { der(x) = sqrt(x); init x == 0; invariant x <= 0; }").len(),
        1
    );
    assert_eq!(
        refuted("mode M { der(x) = 1; init x == 0; invariant x^2 <= 0; }").len(),
        1
    );
    assert_eq!(
        refuted("mode M { der(x) = 0; init x == 0; invariant x^2 <= 0; }").len(),
        0
    );
}

#[test]
fn an_invariant_may_not_lose_its_value() {
    assert_eq!(
        refuted("mode M { der(x) = -1; init x == 1; invariant sqrt(x) <= 2; }").len(),
        1
    );
}

#[test]
fn inputs_and_parameters_range_as_declared() {
    let driven = |high| {
        format!(
            "input u in [0, {high}]; param k in [1, 2]; mode M {{ der(x) = u - k*x; init x == 0; invariant x <= 2; }}"
        )
    };
    assert_eq!([1, 4].map(|high| refuted(&driven(high)).len()), [0, 1]);
}
