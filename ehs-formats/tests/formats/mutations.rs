//! Damaged files give a model that reads back and exports, or an error with its place.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;

const WORDS: [&str; 30] = [
    "",
    "(",
    ")",
    "{",
    "}",
    "[",
    "]",
    "'",
    "\"",
    "-",
    "^",
    "/0",
    "1e999",
    "0",
    "θ",
    "\n",
    "#",
    "#define ",
    "/*",
    "<",
    "&",
    "&amp;",
    " true ",
    " false ",
    "==",
    ">=",
    "@",
    ";",
    "sqrt(-1)*",
    "[1,2]*",
];

#[derive(Clone, Debug)]
enum Damage {
    Cut(Index),
    Replace(Index, usize, &'static str),
    /// Puts one of the file's own words in place of another, which more often still parses.
    Swap(Index, Index),
    DropLine(Index),
    RepeatLine(Index),
}

fn damage() -> impl Strategy<Value = Vec<Damage>> {
    let one = prop_oneof![
        1 => any::<Index>().prop_map(Damage::Cut),
        3 => (any::<Index>(), 0..4usize, select(&WORDS[..])).prop_map(|(at, length, word)| Damage::Replace(at, length, word)),
        4 => any::<(Index, Index)>().prop_map(|(from, to)| Damage::Swap(from, to)),
        2 => any::<Index>().prop_map(Damage::DropLine),
        1 => any::<Index>().prop_map(Damage::RepeatLine),
    ];
    proptest::collection::vec(one, 1..3)
}

fn damaged(text: &str, damage: &Damage) -> String {
    let place = |at: &Index| text.floor_char_boundary(at.index(text.len() + 1));
    let word = |at: &Index| {
        let start = text[..place(at)]
            .trim_end_matches(char::is_alphanumeric)
            .len();
        start
            ..text.len()
                - text[start..]
                    .trim_start_matches(char::is_alphanumeric)
                    .len()
    };
    let line = |at: &Index| {
        let start = text[..place(at)].rfind('\n').map_or(0, |end| end + 1);
        start
            ..text[start..]
                .find('\n')
                .map_or(text.len(), |end| start + end + 1)
    };
    let (range, new) = match damage {
        Damage::Cut(at) => (place(at)..text.len(), ""),
        Damage::Replace(at, length, new) => (
            place(at)..text.floor_char_boundary(place(at) + length),
            *new,
        ),
        Damage::Swap(from, to) => (word(to), &text[word(from)]),
        Damage::DropLine(at) => (line(at), ""),
        Damage::RepeatLine(at) => (line(at).start..line(at).start, &text[line(at)]),
    };
    [&text[..range.start], new, &text[range.end..]].concat()
}

fn apply(text: &str, damage: &[Damage]) -> String {
    damage
        .iter()
        .fold(text.to_owned(), |text, damage| damaged(&text, damage))
}

fn check(format: Format, text: &str, config: Option<&str>) {
    let model = match import(format, text, config) {
        Ok(import) => import.model,
        Err(message) => return assert_holds(message, &["--> test."]),
    };
    Model::parse(&model.to_string()).unwrap();
    if let Ok(export) = ehs_formats::write(&model, format, false) {
        import(format, &export.joined(), None).unwrap();
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn spaceex_models(damage in damage()) {
        check(Format::SpaceEx, &apply(ROOM[0], &damage), Some(ROOM[1]));
    }

    #[test]
    fn spaceex_configurations(damage in damage()) {
        check(Format::SpaceEx, ROOM[0], Some(&apply(ROOM[1], &damage)));
    }

    #[test]
    fn flowstar_models(damage in damage()) {
        check(Format::FlowStar, &apply(BALL_MODEL, &damage), None);
    }

    #[test]
    fn dreach_models(text in select(&[BALL_DRH, PUMPS][..]), damage in damage()) {
        check(Format::DReach, &apply(text, &damage), None);
    }
}

#[test]
fn every_beginning_of_a_file() {
    for (format, text) in [
        (Format::FlowStar, BALL_MODEL),
        (Format::DReach, BALL_DRH),
        (Format::DReach, PUMPS),
    ] {
        text.char_indices()
            .for_each(|(end, _)| check(format, &text[..end], None));
    }
    ROOM[0]
        .char_indices()
        .for_each(|(end, _)| check(Format::SpaceEx, &ROOM[0][..end], Some(ROOM[1])));
    ROOM[1]
        .char_indices()
        .for_each(|(end, _)| check(Format::SpaceEx, ROOM[0], Some(&ROOM[1][..end])));
}
