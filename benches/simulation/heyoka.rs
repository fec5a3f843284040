//! The Python process that runs heyoka.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::case::Case;

pub(crate) struct Heyoka {
    process: Child,
    answers: BufReader<ChildStdout>,
    pub(crate) version: String,
}

impl Heyoka {
    /// `None` unless `$PYTHON`, or else `python3`, has heyoka.
    pub(crate) fn start() -> Option<Self> {
        let script = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/benches/simulation/heyoka_side.py"
        );
        let mut python = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
        let python = python
            .arg(script)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut process = python.spawn().ok()?;
        let mut heyoka = Self {
            answers: BufReader::new(process.stdout.take()?),
            process,
            version: String::new(),
        };
        heyoka.version = heyoka
            .exchange(&json!({ "do": "version" }))?
            .as_str()?
            .to_owned();
        Some(heyoka)
    }

    fn exchange(&mut self, request: &Value) -> Option<Value> {
        let mut line = String::new();
        writeln!(self.process.stdin.as_mut()?, "{request}").ok()?;
        self.answers.read_line(&mut line).ok()?;
        serde_json::from_str(&line).ok()
    }

    fn ask(&mut self, case: &Case, mut request: Value) -> Value {
        request["model"] = case.name.into();
        request["start"] = case.start.clone().into();
        request["until"] = case.until.into();
        self.exchange(&request).expect("heyoka answers")
    }

    /// The end of the run in 113-bit arithmetic.
    pub(crate) fn reference(&mut self, case: &Case) -> Vec<f64> {
        serde_json::from_value(self.ask(case, json!({ "do": "reference" }))).unwrap()
    }

    pub(crate) fn end(&mut self, case: &Case, tolerance: f64) -> Vec<f64> {
        serde_json::from_value(self.ask(case, json!({ "do": "end", "tolerance": tolerance })))
            .unwrap()
    }

    /// A handle on an optimised integrator, and the seconds that it took to compile.
    pub(crate) fn compile(&mut self, case: &Case, tolerance: f64, lanes: usize) -> (usize, f64) {
        let request = json!({ "do": "compile", "tolerance": tolerance, "lanes": lanes });
        serde_json::from_value(self.ask(case, request)).unwrap()
    }

    /// The least time for one run so far, after some more `seconds` of trying.
    pub(crate) fn time(&mut self, solver: usize, seconds: f64) -> f64 {
        let request = json!({ "do": "time", "solver": solver, "seconds": seconds });
        self.exchange(&request)
            .and_then(|time| time.as_f64())
            .expect("heyoka answers")
    }
}

impl Drop for Heyoka {
    fn drop(&mut self) {
        drop(self.process.stdin.take());
        let _ = self.process.wait();
    }
}
