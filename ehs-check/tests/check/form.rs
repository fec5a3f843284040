//! Damaged and oversized certificates get an error, never a panic.

use ehs_check::{Certificate, Error, check, limits};
use proptest::prelude::*;
use serde_json::json;

use crate::stored::{stored, text};
use crate::{certificate, model};

const SMALL: &str = "elementary/driven_swing";

fn message(text: &str) -> String {
    Certificate::from_json(text).unwrap_err().to_string()
}

#[test]
fn a_cut_certificate_says_so() {
    let whole = text(SMALL);
    for length in (0..whole.trim_end().len()).step_by(37) {
        assert!(message(&whole[..length]).contains("cut short"), "{length}");
    }
}

#[test]
fn other_json_is_not_mistaken_for_a_certificate() {
    assert!(message(r#"{"version": 3, "steps": []}"#).contains("has version 3"));
    assert!(message(r#"{"verdict": "safe"}"#).contains("missing field `version`"));
    assert!(
        message(&text(SMALL).replace("\"cofactor\"", "\"factor\""))
            .contains("unknown field `factor`")
    );
    assert!(message(&"[".repeat(100_000)).contains("not a readable certificate"));
}

#[test]
fn a_byte_order_mark_and_windows_line_ends_are_read() {
    let saved = format!("\u{feff}{}", text(SMALL).replace('\n', "\r\n"));
    assert_eq!(Certificate::from_json(&saved), Ok(stored(SMALL).1));
}

#[test]
fn oversized_parts_are_refused() {
    assert!(message(&" ".repeat(limits::FILE_BYTES + 1)).contains("too large"));
    let model = model("var x; mode M { der(x) = 0; }");
    let nested: Vec<String> = (0..300)
        .map(|n: usize| {
            n.checked_sub(1)
                .map_or("exp(x)".into(), |inner| format!("atan(#{inner})"))
        })
        .collect();
    let matrix = json!({"factors": [], "basis": vec!["1"; 1001], "gram": []});
    for parts in [
        json!({"conflicts": [{"given": ["x^4000000000 > 0"]}]}),
        json!({"conflicts": [{"given": [format!("{} > 0", "9".repeat(5000))]}]}),
        json!({"conflicts": [{"given": [], "sum": {"squares": [matrix]}}]}),
        json!({"terms": ["(7)^(200)", "(#0)^(200)", "(#1)^(200)", "(#2)^(200)", "(#3)^(200)"]}),
        json!({"terms": nested}),
    ] {
        assert!(matches!(
            check(&model, &certificate(parts)),
            Err(Error::TooLarge(_))
        ));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_damage_proves_an_unsafe_model(edits in prop::collection::vec((any::<prop::sample::Index>(), "[-0-9#*^/ .>=w]?"), 1..4)) {
        let mut damaged = text(SMALL);
        for (place, new) in edits {
            let place = place.index(damaged.len());
            damaged.replace_range(place..=place, &new);
        }
        let mut pushed = stored(SMALL).0;
        pushed.modes[0].flow[1] = pushed.parse_term("-9.8*sin(th) + 0.1*w").unwrap();
        prop_assert!(Certificate::from_json(&damaged).and_then(|certificate| check(&pushed, &certificate)).is_err());
    }
}

#[test]
fn a_number_may_be_as_long_as_the_limit() {
    let model = model("var x; mode M { der(x) = 0; }");
    let outcome = |number: String| {
        let conflict = json!({"given": [format!("-{number} > 0")]});
        check(&model, &certificate(json!({"conflicts": [conflict]})))
    };
    let nines = |count| "9".repeat(count);
    assert_eq!(limits::DIGITS, 4000);
    for number in [
        nines(2001),
        nines(4000),
        format!("0.{}", nines(3998)),
        format!("1/{}", nines(3998)),
    ] {
        assert_eq!(outcome(number), Ok(()));
    }
    assert!(matches!(outcome(nines(4001)), Err(Error::TooLarge(_))));
}
