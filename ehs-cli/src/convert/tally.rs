//! Which files of a folder import.

use std::path::Path;

use ehs::Error;
use ehs::formats::{Format, Outcome, survey};
use serde_json::{Map, Value, json};

use crate::terminal;

const READ: [Format; 3] = [Format::SpaceEx, Format::FlowStar, Format::DReach];

pub(super) fn print(folder: &Path, as_json: bool) -> Result<(), Error> {
    let files = survey(folder)?;
    if files.is_empty() {
        return Err(Error::new(format_args!(
            "{} holds no .xml, .model or .drh file",
            folder.display()
        )));
    }
    let counts = READ.map(|format| {
        let outcomes = files
            .iter()
            .filter(|file| file.1 == format)
            .map(|file| &file.2);
        let count = |wanted: Outcome| {
            outcomes
                .clone()
                .filter(|outcome| **outcome == wanted)
                .count()
        };
        let skipped = count(Outcome::NoConfig);
        (
            format,
            count(Outcome::Imported),
            outcomes.clone().count() - skipped,
            skipped,
        )
    });
    let refused = files.iter().filter_map(|(path, _, outcome)| match outcome {
        Outcome::Refused(message) => Some((path, message)),
        _ => None,
    });
    if as_json {
        let row = |(format, imported, files, skipped): (Format, _, _, _)| {
            (
                format.keyword().to_owned(),
                json!({ "files": files, "imported": imported, "without_config": skipped }),
            )
        };
        let refused = refused.map(
            |(path, message)| json!({ "file": path.display().to_string(), "message": message }),
        );
        return terminal::print_json(
            &json!({ "formats": Map::from_iter(counts.map(row)), "refused": Value::from_iter(refused) }),
        );
    }
    let mut text: String = refused
        .map(|(_, message)| format!("{message}\n\n"))
        .collect();
    text += "| Format  | Files | Imported | Share |\n|---------|------:|---------:|------:|\n";
    for (format, imported, files, _) in counts.into_iter().filter(|row| row.2 > 0) {
        text += &format!(
            "| {format:<7} | {files:>5} | {imported:>8} | {:>4}% |\n",
            100 * imported / files
        );
    }
    if let skipped @ 1.. = counts[0].3 {
        text += &format!("\nNot counted, for lack of a .cfg of the same name: {skipped} SpaceEx\n");
    }
    terminal::print(text)
}
