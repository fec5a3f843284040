//! `ehs reach`, as a user calls it.

use std::process::Command;

use serde_json::{Value, json};

/// Runs `ehs reach` on a model of the `models` folder. Gives its standard output, or its errors.
#[track_caller]
fn reach(model: &str, options: &str, status: i32) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ehs"));
    let command = command.current_dir("../models").args(["reach", model]);
    let output = command.args(options.split_whitespace()).output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{output:?}");
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[track_caller]
fn answer(model: &str, options: &str, status: i32) -> Value {
    serde_json::from_str(&reach(model, &format!("{options} --json"), status)).unwrap()
}

fn ends(side: &Value) -> (f64, f64) {
    serde_json::from_value(side.clone()).unwrap()
}

#[test]
fn the_ball_is_enclosed_through_two_jumps() {
    let ball = answer("paper/ball.ehs", "--until 2 --max-jumps 2", 0);
    assert_eq!(
        (&ball["complete"], &ball["verdict"]),
        (&json!(true), &json!("safe"))
    );
    let (left, right) = ends(&ball["hull"]["x"]);
    assert!((-7.12..=-7.117_319).contains(&left) && (0.0..0.001).contains(&right));
    assert!((5.1..5.101).contains(&ends(&ball["hull"]["y"]).1));
    assert!((-6.311_725..-6.31).contains(&ends(&ball["final"]["x"]).1));
}

/// The sampled widths are those of 160 Runge-Kutta runs from the edge of each initial box.
#[test]
fn final_boxes_are_within_four_percent_of_the_sampled_widths() {
    let cases = [
        ("van_der_pol", 7, [0.104_19, 0.435_96]),
        ("brusselator", 15, [0.007_868, 0.011_668]),
        ("exp_sine_box", 2, [0.893_19, 0.791_51]),
    ];
    for (name, until, sampled) in cases {
        let end = &answer(&format!("reach/{name}.ehs"), &format!("--until {until}"), 0)["final"];
        for ((low, high), sampled) in [&end["x"], &end["y"]].map(ends).into_iter().zip(sampled) {
            assert!(
                (1.0..1.04).contains(&((high - low) / sampled)),
                "{name}: {end}"
            );
        }
    }
}

#[test]
fn the_tanks_and_the_lander_are_safe_up_to_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let tanks = folder.path().join("tanks.ehs");
    let text = std::fs::read_to_string("../models/paper/two_tanks.ehs").unwrap();
    std::fs::write(&tanks, text.replace("[0, 0.5]", "[0.01, 0.5]")).unwrap();
    assert!(reach(tanks.to_str().unwrap(), "--until 10", 0).contains("No such run lasts"));
    assert!(reach("paper/two_tanks.ehs", "--until 10", 0).starts_with("safe up to time 10;"));
    let lander = reach("paper/lunar_lander.ehs", "--until 12.8 --max-jumps 100", 0);
    assert!(
        lander.starts_with(
            "safe up to time 12.8, for runs with at most 100 jumps; this says nothing"
        )
    );
}

#[test]
fn an_unsafe_run_is_shown() {
    let late = answer("traps/late_jump.ehs", "--until 5", 1);
    assert_eq!(late["verdict"], "unsafe");
    assert_eq!(late["counterexample"]["start"], json!({ "x": 0.0 }));
    assert!(ends(&late["counterexample"]["unsafe"]["state"]["x"]).1 >= 2.5);
}

#[test]
fn a_run_that_is_not_validated_is_only_a_candidate() {
    let gap = answer("verdicts/hairline_gap.ehs", "--until 3", 3);
    assert_eq!(gap["counterexample"], Value::Null);
    assert_eq!(gap["candidate"]["start"], json!({ "x": 0.0 }));
}

#[test]
fn a_flowpipe_that_stops_gives_what_it_has() {
    let dry = answer("runs/tank_runs_dry.ehs", "--until 3", 3);
    assert_eq!(
        [&dry["complete"], &dry["verdict"], &dry["final"]],
        [&json!(false), &json!("unknown"), &Value::Null]
    );
    assert_eq!(dry["stop"]["message"], "`sqrt(h)` may lack a value");
    assert!(ends(&dry["hull"]["h"]).0 < 1e-6);
    let endless = answer("runs/long_pendulum.ehs", "--until 1e7 --timeout 0.05", 3);
    assert_eq!(endless["stop"]["cause"], "timeout");
}

#[test]
fn the_files_hold_the_boxes_and_the_picture() {
    let folder = tempfile::tempdir().unwrap();
    let [csv, svg] = ["boxes.csv", "plot.svg"].map(|name| folder.path().join(name));
    let options = format!(
        "--until 1 --csv {} --plot {} --axes time,y",
        csv.display(),
        svg.display()
    );
    reach("paper/ball.ehs", &options, 0);
    let csv = std::fs::read_to_string(csv).unwrap();
    assert!(csv.starts_with("mode,jumps,time_low,time_high,x_low,x_high,y_low,y_high,vx_low,"));
    let mut covered = 0.0;
    for row in csv.lines().skip(1) {
        let cells: Vec<f64> = row
            .split(',')
            .skip(2)
            .map(|cell| cell.parse().unwrap())
            .collect();
        assert!(
            cells[0] <= covered && cells[2] <= 1e-12 - cells[1] && -cells[0] <= cells[3] + 1e-12,
            "{row}"
        );
        covered = cells[1].max(covered);
    }
    assert_eq!(covered, 1.0);
    let svg = std::fs::read_to_string(svg).unwrap();
    let picture = roxmltree::Document::parse(&svg).unwrap();
    assert!(
        picture
            .descendants()
            .filter(|node| node.has_tag_name("polygon"))
            .count()
            > 100
    );
    assert!(svg.contains("sample runs"));
}

#[test]
fn mistakes_are_named() {
    for (options, cause) in [
        ("", "--until"),
        ("--until -1", "time horizon is -1"),
        ("--until nan", "not a finite number"),
        ("--until 1 --timeout 0", "above 0"),
        ("--until 1 --plot unused.svg --axes x,z", "`z`"),
        (
            "--until 1 --csv missing/boxes.csv",
            "cannot write missing/boxes.csv",
        ),
    ] {
        assert!(
            reach("paper/ball.ehs", options, 2).contains(cause),
            "{options}"
        );
    }
}

#[test]
fn terms_are_bounded_on_the_sets() {
    let options = "--until 40 --bound x+y+z --bound -1/y";
    let bounds = &answer("arch/robe25_1.ehs", options, 0)["bounds"];
    let mass = &bounds["x+y+z"]["final"];
    let (low, high) = ends(&json!([mass["low"], mass["high"]]));
    assert!(low <= 1.0 && 1.0 <= high && high - low < 1.5e-8);
    let pole = &bounds["-1/y"];
    assert_eq!(pole["hull"]["low"], Value::Null);
    assert_eq!(pole["hull"]["has_value"], false);
    assert_eq!(pole["final"]["has_value"], true);
    let report = reach("arch/robe25_1.ehs", options, 0);
    assert!(report.contains("[0.99999999") && report.contains("; may lack a value"));
}

#[test]
fn a_faulty_term_is_an_error() {
    for (model, term, cause) in [
        ("paper/ball.ehs", "x+", "expected"),
        ("paper/ball.ehs", "x+nothing", "`nothing`"),
        ("paper/ball.ehs", "next(x)", "`next`"),
        ("enclosures/one_car.ehs", "u", "the input `u`"),
    ] {
        let error = reach(model, &format!("--until 1 --bound {term}"), 2);
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_report_of_a_large_model_shows_what_the_unsafe_set_reads() {
    let report = reach("linear/heat_cube.ehs", "--until 1", 0);
    assert!(report.contains("T[2][2][2]") && report.contains("113 more variables"));
    assert!(report.lines().count() < 20, "{report}");
}
