//! `ehs convert`, and other commands on other tools' files.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A folder with the sample files and the paper's ball and tanks.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let samples = fs::read_dir(project("ehs-formats/tests/formats/samples"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for path in samples
        .chain(["ball", "two_tanks"].map(|name| project(&format!("models/paper/{name}.ehs"))))
    {
        fs::copy(&path, folder.path().join(path.file_name().unwrap())).unwrap();
    }
    folder
}

/// The exit status, standard output and standard error.
fn ehs(folder: &Path, arguments: &str) -> (i32, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_ehs"))
        .current_dir(folder)
        .args(arguments.split(' '))
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

fn json(folder: &Path, arguments: &str) -> Value {
    let (status, output, errors) = ehs(folder, &format!("{arguments} --json"));
    assert_eq!(status, 0, "{errors}");
    serde_json::from_str(&output).unwrap()
}

#[test]
fn a_files_bounds_are_the_defaults_of_a_run() {
    let folder = folder();
    assert_eq!(json(folder.path(), "simulate room.xml")["time"], 1.2);
    assert_eq!(json(folder.path(), "simulate ball.drh")["time"], 1.75);
    let run = json(folder.path(), "simulate ball.model --until 9");
    assert_eq!(
        (run["stop"].as_str(), run["jumps"].as_array().map(Vec::len)),
        (Some("max-jumps"), Some(3))
    );
}

#[test]
fn spaceex_is_two_files_or_one_text() {
    let folder = folder();
    let path = folder.path();
    assert_eq!(
        ehs(path, "convert ball.ehs --output out.xml --until 2").0,
        0
    );
    assert!(
        fs::read_to_string(path.join("out.cfg"))
            .unwrap()
            .contains("time-horizon = 2\n")
    );
    fs::write(
        path.join("piped.xml"),
        ehs(path, "convert ball.ehs --to spaceex --until 2").1,
    )
    .unwrap();
    fs::rename(path.join("out.cfg"), path.join("other.cfg")).unwrap();
    let expected = json(path, "simulate ball.ehs --until 2");
    assert_eq!(json(path, "simulate piped.xml"), expected);
    assert_eq!(json(path, "simulate out.xml --config other.cfg"), expected);
    assert!(
        ehs(path, "simulate out.xml")
            .2
            .contains("there is no out.cfg")
    );
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let folder = folder();
    let path = folder.path();
    for (model, file) in [
        ("room.xml", "room.xml"),
        ("room.xml", "room.cfg"),
        ("ball.model", "ball.model"),
        ("ball.drh", "ball.drh"),
    ] {
        let expected = ehs(path, &format!("convert {model}"));
        let text = fs::read_to_string(path.join(file)).unwrap();
        let wide = format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let latin = format!("\n{text}")
            .replace('\n', "\r")
            .chars()
            .map(|character| character as u8)
            .collect();
        for bytes in [wide, latin] as [Vec<u8>; 2] {
            fs::write(path.join(file), bytes).unwrap();
            assert_eq!(ehs(path, &format!("convert {model}")), expected);
        }
    }
}

#[test]
fn notes_go_to_standard_error_and_into_the_file() {
    let (status, output, errors) = ehs(
        folder().path(),
        "convert ball.ehs --to flowstar --max-jumps 4 --until 3",
    );
    let note = "Flow* takes `sin(x)` only in a flow, so this is the polynomial abstraction\n";
    assert_eq!((status, errors), (0, format!("note: {note}")));
    assert!(output.starts_with(&format!("# {note}")) && output.contains("max jumps 4\n"));
}

#[test]
fn an_invariant_can_be_given() {
    let folder = folder();
    let export = json(
        folder.path(),
        "convert two_tanks.ehs --to smtlib --invariant Low:x1+1.5*x2>=5.2 --invariant x2>=0",
    );
    let text = export["text"].as_str().unwrap();
    assert!(
        text.contains("; In Low: x1 + 1.5*x2 >= 5.2 && x2 >= 0\n; In High: x2 >= 0\n"),
        "{text}"
    );
    assert!(
        ehs(folder.path(), "convert two_tanks.ehs --invariant Lwo:true")
            .2
            .contains("did you mean `Low`?")
    );
}

#[test]
fn a_refusal_writes_nothing() {
    let folder = folder();
    let path = folder.path();
    let before =
        ["room.xml", "room.cfg", "ball.model"].map(|name| fs::read(path.join(name)).unwrap());
    for (arguments, message) in [
        (
            "two_tanks.ehs --polynomial --output ball.model",
            "has a value only where `x2 > 0`",
        ),
        ("room.xml --output ./room.xml", "would replace the model"),
        (
            "room.xml --to spaceex --output room.txt",
            "would replace the model",
        ),
        (
            "ball.ehs --to spaceex --output room.cfg",
            "where the configuration goes",
        ),
        ("ball.ehs --until -1", "must be positive"),
        (". --to latex", "only tallied"),
    ] {
        let (status, output, errors) = ehs(path, &format!("convert {arguments}"));
        assert!(
            status == 2 && output.is_empty() && errors.contains(message),
            "{arguments}: {errors}"
        );
    }
    assert_eq!(
        ["room.xml", "room.cfg", "ball.model"].map(|name| fs::read(path.join(name)).unwrap()),
        before
    );
}

#[test]
fn a_folder_is_tallied() {
    let folder = folder();
    let path = folder.path();
    fs::create_dir(path.join("deeper")).unwrap();
    fs::write(path.join("deeper/bad.drh"), "[0, 1] x;\n#include <y>").unwrap();
    fs::copy(path.join("room.xml"), path.join("deeper/alone.xml")).unwrap();
    let (status, output, _) = ehs(path, "convert .");
    assert_eq!(status, 0);
    for line in [
        "bad.drh:2:1",
        "| SpaceEx |     1 |        1 |  100% |",
        "| dReach  |     3 |        2 |   66% |",
        "1 SpaceEx",
    ] {
        assert!(output.contains(line), "{output}");
    }
    let tally = json(path, "convert .");
    assert_eq!(
        (
            &tally["formats"]["flowstar"]["imported"],
            &tally["formats"]["spaceex"]["without_config"]
        ),
        (&1.into(), &1.into())
    );
    assert!(
        tally["refused"][0]["message"]
            .as_str()
            .unwrap()
            .contains("`#include`")
    );
}
