//! Samples of runs as CSV.
//!
//! Names are identifiers, so no cell needs quoting and none reads as a spreadsheet formula.

use std::io::{self, Write};

use ehs::__private::Staged;
use ehs::__private::core::names::Namer;
use ehs::{Error, Sample};

/// A table whose columns are the given labels, the time, the mode and the variables.
pub(crate) struct Samples {
    file: Staged,
    /// Written before the first row, which brings the variables' names.
    labels: Option<Vec<&'static str>>,
    /// The number of variables in the first row. A later row with fewer has empty cells.
    variables: usize,
    outcome: io::Result<()>,
}

impl Samples {
    pub(crate) fn new(file: Staged, labels: Vec<&'static str>) -> Self {
        Self {
            file,
            labels: Some(labels),
            variables: 0,
            outcome: Ok(()),
        }
    }

    /// Adds a row. `labels` are its first cells, each with its comma.
    pub(crate) fn add(&mut self, labels: &str, sample: &Sample) {
        if self.outcome.is_ok() {
            self.outcome = self.write_row(labels, sample);
        }
    }

    fn write_row(&mut self, labels: &str, sample: &Sample) -> io::Result<()> {
        if let Some(labels) = self.labels.take() {
            let variables = || sample.state.iter().map(|(name, _)| name);
            self.variables = variables().len();
            // A variable may be called `time`; it keeps its name, and our column gives way.
            let mut namer = Namer::avoiding(variables());
            let own = labels
                .into_iter()
                .chain(["time", "mode"])
                .map(|name| namer.claim(name));
            writeln!(
                self.file,
                "{}",
                Vec::from_iter(own.chain(variables().map(str::to_owned))).join(",")
            )?;
        }
        write!(self.file, "{labels}{:?},{}", sample.time, sample.mode)?;
        sample
            .state
            .values()
            .iter()
            .try_for_each(|value| write!(self.file, ",{value:?}"))?;
        writeln!(
            self.file,
            "{}",
            ",".repeat(self.variables - sample.state.values().len())
        )
    }

    pub(crate) fn finish(mut self) -> Result<Staged, Error> {
        let outcome = self.outcome.and_then(|()| self.file.flush());
        outcome
            .map(|()| self.file)
            .map_err(|cause| Error::new(format_args!("cannot write the CSV file: {cause}")))
    }
}
