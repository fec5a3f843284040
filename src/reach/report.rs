//! A flowpipe as text and as CSV.

use std::fmt;
use std::io::{self, Write};

use ehs_core::{CompactSort, Formula, Symbol, Term};

use super::decimal::rounded_down;
use super::{Bounds, Candidate, Flowpipe, Jump, TermRange, Verdict};
use crate::text;

/// Significant digits of a bound in a report. It is rounded outward.
const DIGITS: u32 = 6;
/// Two bounds on a term get more, up to all that a float has, until they differ in this many.
const WIDTH_DIGITS: u32 = 2;
const ALL_DIGITS: u32 = 17;
/// A report lists every variable of a model with up to `MOST_LISTED`, and else `FEW_LISTED` of them.
const MOST_LISTED: usize = 120;
const FEW_LISTED: usize = 12;
/// The bounds on a longer term go on the line below it.
const LONGEST_NAME: usize = 60;

impl Flowpipe {
    /// The verdict as a sentence, with how far it holds or why there is none.
    #[must_use]
    pub fn summary(&self) -> String {
        let until = short(self.until());
        let runs = match self.max_jumps().filter(|_| !self.model.jumps.is_empty()) {
            None => String::new(),
            Some(1) => ", for runs with at most 1 jump".to_owned(),
            Some(count) => format!(", for runs with at most {count} jumps"),
        };
        let has_unsafe_set = self.model.modes.iter().any(|it| it.bad() != Formula::False);
        match (self.violation(), self.stop(), &self.found.contact) {
            (Some(run), ..) => format!(
                "unsafe: a run is proved to be in the unsafe set at time {}, in mode {}",
                nearest(run.time.1),
                run.mode
            ),
            (_, Some(stop), _) => format!(
                "unknown: the flowpipe stops at time {} of {until}, in mode {}: {}",
                below(stop.time),
                stop.mode,
                stop.message
            ),
            (.., Some(contact)) => format!(
                "unknown: the flowpipe meets the unsafe set in mode {} at a time in {}, but no run was shown to enter it",
                self.mode(contact.mode),
                range((contact.time.lo(), contact.time.hi())),
            ),
            _ if has_unsafe_set => {
                format!("safe up to time {until}{runs}; this says nothing about later times")
            }
            _ => format!("complete up to time {until}{runs}; the model has no unsafe set"),
        }
    }

    /// Writes a header and a row for each segment: `mode`, `jumps`, then the lower and the upper
    /// bound of the time and of each variable.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        write!(out, "mode,jumps")?;
        for name in [&self.time_name()].into_iter().chain(self.variables()) {
            write!(out, ",{name}_low,{name}_high")?;
        }
        for segment in self.segments() {
            write!(out, "\n{},{}", segment.mode, segment.jumps)?;
            let sides = segment.bounds.iter().map(|side| side.1);
            for (low, high) in [segment.time].into_iter().chain(sides) {
                write!(out, ",{low:?},{high:?}")?;
            }
        }
        writeln!(out)
    }

    /// `time`, with as many underscores after it as tell it from the variables.
    pub(super) fn time_name(&self) -> String {
        let mut name = "time".to_owned();
        while self.model.variables.contains(&name) {
            name.push('_');
        }
        name
    }

    /// Whether the table has each variable. Of very many, it has those that the unsafe set reads, and
    /// then the first.
    fn shown_variables(&self) -> Vec<bool> {
        let count = self.variables().len();
        let mut is_shown = vec![count <= MOST_LISTED; count];
        let bad = Vec::from_iter(self.model.modes.iter().map(|it| it.bad()));
        let read = Term::symbols_of(bad.iter().flat_map(Formula::terms));
        let read = read.into_iter().filter_map(Symbol::as_state);
        let mut left = FEW_LISTED;
        for index in read.filter(|&it| it < count).chain(0..count) {
            if left > 0 && !std::mem::replace(&mut is_shown[index], true) {
                left -= 1;
            }
        }
        is_shown
    }

    fn write_table(&self, f: &mut fmt::Formatter<'_>, hull: Bounds<'_>) -> fmt::Result {
        let until = short(self.until());
        let covered = if self.is_complete() {
            format!("up to time {until}")
        } else {
            "enclosed so far".to_owned()
        };
        let mut rows = vec![[String::new(), covered, String::new()]];
        let mut ends = self.end().into_iter().flat_map(|it| it.iter());
        if self.end().is_some() {
            rows[0][2] = format!("at time {until}");
        }
        let is_shown = self.shown_variables();
        for ((name, sides), is_shown) in hull.iter().zip(&is_shown) {
            let end = ends.next().filter(|_| *is_shown).map(|it| range(it.1));
            if *is_shown {
                rows.push([name.to_owned(), range(sides), end.unwrap_or_default()]);
            }
        }
        for term in self.terms() {
            let [hull, end] =
                [term.hull, term.end].map(|it| it.map(term_range).unwrap_or_default());
            rows.push([term.term.to_owned(), hull, end]);
        }
        // One long term would push all bounds far to the right.
        let width = |column: usize| {
            let lengths = rows.iter().map(|row| row[column].chars().count());
            lengths
                .filter(|&it| column > 0 || it <= LONGEST_NAME)
                .max()
                .unwrap_or(0)
        };
        let (names, hulls) = (width(0), width(1));
        for [name, hull, end] in &rows {
            let name = match name.chars().count() > names {
                true => format!("{name}\n  {:names$}", ""),
                false => format!("{name:names$}"),
            };
            writeln!(
                f,
                "{}",
                format!("  {name}  {hull:hulls$}  {end}").trim_end()
            )?;
        }
        let hidden = is_shown.iter().filter(|it| !**it).count();
        if hidden > 0 {
            writeln!(
                f,
                "\n{hidden} more variables are left out here. JSON and CSV have them all."
            )?;
        }
        if self.is_complete() && self.end().is_none() {
            let ends = self.segments().map(|segment| segment.time.1);
            let last = above(ends.fold(0.0, f64::max));
            writeln!(
                f,
                "\nNo such run lasts until time {until}: all have come to the edge of a domain by time {last}."
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Flowpipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.summary())?;
        if let Some(found) = &self.found.violation {
            write_run(f, &self.named_run(&found.run))?;
            let middles = found.state.iter().map(|side| side.mid());
            let names = self.variables().iter().map(String::as_str);
            writeln!(f, "  unsafe near {}", list(names.zip(middles)))?;
        } else if let Some(run) = self.candidate() {
            write_run(f, &run)?;
            writeln!(
                f,
                "  This numerical run seems to be unsafe at time {}, in mode {}, but could not be validated.",
                nearest(run.time),
                run.mode
            )?;
        }
        if let Some(stop) = self.stop().filter(|_| self.verdict() == Verdict::Unsafe) {
            let (time, cause) = (below(stop.time), stop.message);
            writeln!(f, "\nThe flowpipe stops at time {time}: {cause}.")?;
        }
        self.hull().map_or(Ok(()), |hull| {
            writeln!(f).and_then(|()| self.write_table(f, hull))
        })
    }
}

fn write_run(f: &mut fmt::Formatter<'_>, run: &Candidate<'_>) -> fmt::Result {
    let start = list([&run.start[..], &run.parameters].concat());
    writeln!(f, "  start in {} near {start}", run.start_mode)?;
    let mut events = Vec::new();
    for (time, values) in &run.inputs {
        events.push((*time, list(values.clone())));
    }
    for jump @ Jump { from, to, .. } in &run.jumps {
        let state = list(jump.state.clone());
        let name = jump.name.map(|it| format!("{it}: ")).unwrap_or_default();
        events.push((jump.time, format!("jump {name}{from} -> {to}, to {state}")));
    }
    events.compact_sort_by(|a, b| a.0.total_cmp(&b.0));
    for (time, event) in events {
        writeln!(f, "  at time {}: {event}", nearest(time))?;
    }
    Ok(())
}

fn range((low, high): (f64, f64)) -> String {
    format!("[{}, {}]", below(low), above(high))
}

/// A term is often bounded to see how nearly constant it is, so its width must show.
fn term_range(
    TermRange {
        low,
        high,
        has_value,
    }: TermRange,
) -> String {
    let shared = (low.abs().max(high.abs()) / (high - low)).log10().ceil() as u32;
    let digits = shared
        .saturating_add(WIDTH_DIGITS)
        .clamp(DIGITS, ALL_DIGITS);
    let [low_end, high_end] = [rounded_down(low, digits), -rounded_down(-high, digits)].map(short);
    let bounds = match (low.is_finite(), high.is_finite()) {
        (true, true) => format!("[{low_end}, {high_end}]"),
        (true, false) => format!("at least {low_end}"),
        (false, true) => format!("at most {high_end}"),
        (false, false) => "no bound found".to_owned(),
    };
    match has_value {
        true => bounds,
        false => format!("{bounds}; may lack a value"),
    }
}

fn below(bound: f64) -> String {
    short(rounded_down(bound, DIGITS))
}

fn above(bound: f64) -> String {
    short(-rounded_down(-bound, DIGITS))
}

fn nearest(value: f64) -> String {
    text::rounded(value, DIGITS as usize)
}

fn short(value: f64) -> String {
    text::in_full(value + 0.0)
}

fn list<'a>(values: impl IntoIterator<Item = (&'a str, f64)>) -> String {
    let mut values = Vec::from_iter(values);
    if values.len() <= MOST_LISTED {
        return text::list(values, nearest);
    }
    let hidden = values.drain(FEW_LISTED..).len();
    format!("{}, and {hidden} more", text::list(values, nearest))
}
