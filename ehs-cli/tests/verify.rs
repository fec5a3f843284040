//! `ehs verify`, `ehs check` and `ehs replay`, as a user calls them.

use std::fs;

use serde_json::{Value, json};

/// A folder with a safe model and an unsafe one, in which commands run.
struct Desk(tempfile::TempDir);

const SAFE: &str = "automaton Spiral { var x, y; param a = 1;
    mode Main { der(x) = y - a*x; der(y) = -x - a*y; init x^2 + y^2 <= 1; unsafe x + y >= 3; } }";

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("safe.ehs", SAFE);
        desk.write("late.ehs", include_str!("../../models/traps/late_jump.ehs"));
        desk
    }

    fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// What the command prints: on stderr if `status` is 2, and otherwise on stdout.
    #[track_caller]
    fn run(&self, line: &str, status: i32) -> String {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_ehs"));
        let output = command
            .args(line.split(' '))
            .current_dir(&self.0)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {output:?}");
        String::from_utf8(if status == 2 {
            output.stderr
        } else {
            output.stdout
        })
        .unwrap()
    }

    #[track_caller]
    fn json(&self, line: &str, status: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), status)).unwrap()
    }
}

#[test]
fn an_unknown_has_its_lemmas_and_failures_and_a_replay_says_what_is_not_validated() {
    let desk = Desk::new();
    desk.write(
        "gap.ehs",
        include_str!("../../models/verdicts/hairline_gap.ehs"),
    );
    let answer = desk.json("verify gap.ehs --timeout 2", 3);
    assert!(answer["lemmas"].is_object(), "{answer}");
    let gap = &answer["failures"][0];
    assert_eq!(
        (&gap["obligation"], &gap["mode"]),
        (&json!("safety"), &json!("M"))
    );
    assert!(
        gap["state"]["x"].is_number() && gap["jump"].is_null(),
        "{gap}"
    );

    desk.write("run.json", answer.to_string());
    assert_eq!(desk.json("replay gap.ehs run.json", 0)["validated"], false);
    let text = desk.run("replay gap.ehs run.json", 0);
    assert!(
        text.lines()
            .next()
            .unwrap()
            .contains("no flowpipe validated"),
        "{text}"
    );
    desk.run("verify late.ehs --counterexample run.json", 1);
    assert_eq!(desk.json("replay late.ehs run.json", 0)["validated"], true);
}

#[test]
fn a_proof_is_stored_and_checked_against_its_own_model_alone() {
    let desk = Desk::new();
    let answer = desk.json("verify safe.ehs --certificate proof.json", 0);
    assert_eq!(answer["verdict"], "safe");
    assert_eq!(desk.json("check safe.ehs proof.json", 0)["valid"], true);
    let rejection = desk.json("check safe.ehs proof.json --set a=-1", 1);
    assert_eq!(rejection["valid"], false);
    assert!(
        rejection["reason"]
            .as_str()
            .unwrap()
            .contains("nothing shows"),
        "{rejection}"
    );

    // The invariant is a formula of the model language, and is itself provable.
    let invariant = answer["invariant"]["Main"].as_str().unwrap();
    desk.write(
        "again.ehs",
        SAFE.replace("unsafe", &format!("invariant {invariant}; unsafe")),
    );
    assert_eq!(
        desk.json("verify again.ehs", 0)["hints"][0]["status"],
        "proved"
    );

    let proof = desk.read("proof.json");
    desk.write("cut.json", &proof[..proof.len() / 2]);
    assert!(
        desk.run("check safe.ehs cut.json", 2)
            .contains("cut.json: this is not a readable certificate: it is cut short")
    );
    let huge = fs::File::create(desk.0.path().join("huge.json")).unwrap();
    huge.set_len(65 << 20).unwrap();
    assert!(
        desk.run("check safe.ehs huge.json", 2)
            .contains("larger than the limit")
    );
    let wide = "\u{feff}"
        .encode_utf16()
        .chain(proof.encode_utf16())
        .flat_map(u16::to_le_bytes);
    desk.write("wide.json", Vec::from_iter(wide));
    assert!(desk.run("check safe.ehs wide.json", 0).starts_with("valid"));
}

#[test]
fn a_counterexample_is_stored_and_replayed() {
    let desk = Desk::new();
    desk.write("proof.json", "kept");
    let answer = desk.json(
        "verify late.ehs --counterexample run.json --certificate proof.json",
        1,
    );
    let run = &answer["counterexample"];
    assert_eq!(
        [&answer["verdict"], &run["start"], &run["validated"]],
        [&json!("unsafe"), &json!({ "x": 0.0 }), &json!(true)]
    );
    assert!(run["end"]["state"]["x"].as_f64().unwrap() >= 2.5);
    assert_eq!(desk.read("proof.json"), "kept");

    desk.write("answer.json", answer.to_string());
    for file in ["run.json", "answer.json"] {
        assert!(
            desk.run(&format!("replay late.ehs {file}"), 0)
                .contains("a numerical run")
        );
    }
    desk.write(
        "mended.ehs",
        desk.read("late.ehs").replace("x <= 3", "x <= 2"),
    );
    assert_eq!(desk.json("replay mended.ehs run.json", 1)["valid"], false);
    assert!(
        desk.run("replay safe.ehs run.json", 2)
            .contains("not a counterexample of Spiral")
    );
}

#[test]
fn unknown_has_its_own_status_and_a_reason() {
    let desk = Desk::new();
    desk.write(
        "two.ehs",
        include_str!("../../models/traps/two_solutions.ehs"),
    );
    let answer = desk.json("verify two.ehs --timeout 0.2", 3);
    assert_eq!(answer["verdict"], "unknown");
    assert!(
        answer["reason"].as_str().unwrap().contains("no proof") || answer["tried"] != json!([]),
        "{answer}"
    );
}

#[test]
fn a_folder_gets_a_line_for_each_model_and_totals() {
    let desk = Desk::new();
    let text = desk.run("verify .", 1);
    let lines: Vec<_> = text.lines().collect();
    assert!(
        lines[0].starts_with("late.ehs  unsafe") && lines[1].starts_with("safe.ehs  safe"),
        "{text}"
    );
    assert!(
        lines[3].starts_with("2 of 2 decided: 1 safe, 1 unsafe, 0 unknown"),
        "{text}"
    );
    assert_eq!(desk.json("verify .", 1)["models"][1]["file"], "safe.ehs");
    desk.write("broken.ehs", "automaton {");
    assert!(desk.run("verify .", 2).contains("broken.ehs:1:"));
}

#[test]
fn the_plot_has_every_set_and_the_programs_are_exported() {
    let desk = Desk::new();
    desk.write("paper.ehs", include_str!("../../models/paper/exp_sine.ehs"));
    desk.run(
        "verify paper.ehs --timeout 300 --plot proof.svg --sdpa programs",
        0,
    );
    desk.run("verify late.ehs --plot run.svg", 1);
    let legends = [
        (
            "proof.svg",
            &["invariant", "domain", "initial", "unsafe", "field"][..],
        ),
        ("run.svg", &["counterexample", "time"]),
    ];
    for (file, words) in legends {
        let svg = desk.read(file);
        let document = roxmltree::Document::parse(&svg).unwrap();
        let texts: Vec<_> = document
            .descendants()
            .filter_map(|node| node.text()?.split_whitespace().next())
            .collect();
        assert!(words.iter().all(|word| texts.contains(word)), "{texts:?}");
    }
    let program = desk.read("programs/ExpSine-0001.dat-s");
    let lines: Vec<_> = program.lines().collect();
    assert_eq!(lines[0].parse(), Ok(lines[3].split(' ').count()));
}

#[test]
fn mistakes_are_named_before_the_search() {
    let desk = Desk::new();
    let mistakes = [
        ("verify safe.ehs --timeout 0", "above 0"),
        ("verify safe.ehs --degree 0", "the degree is 0"),
        ("verify safe.ehs --term ln(z)", "`z`"),
        ("verify safe.ehs --plot p.svg --axes x,z", "`z`"),
        (
            "verify safe.ehs --certificate missing/proof.json",
            "cannot write",
        ),
        ("verify safe.ehs --certificate safe.ehs", "it is the model"),
        ("verify . --plot p.svg", "one model only"),
        ("check safe.ehs missing.json", "cannot read missing.json"),
    ];
    for (line, cause) in mistakes {
        let message = desk.run(line, 2);
        assert!(message.contains(cause), "{line}: {message}");
    }
    assert_eq!(desk.read("safe.ehs"), SAFE);
}
