//! Reading every model in a folder.

use std::path::{Path, PathBuf};

use ehs_core::{Model, Problem, Source};

use crate::Format;
use crate::read::{config_beside, config_inside, read};

/// What became of one file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It was read, and so was the model language that it becomes.
    Imported,
    /// It is a SpaceEx model without a `.cfg` of the same name.
    NoConfig,
    /// It was refused, with this message.
    Refused(String),
}

/// Reads each SpaceEx, Flow* and dReach file in `folder` and below, in the order of their paths.
pub fn survey(folder: &Path) -> Result<Vec<(PathBuf, Format, Outcome)>, Problem> {
    let (mut files, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        let unreadable = |cause| Problem::new(format!("cannot read {}: {cause}", folder.display()));
        for entry in std::fs::read_dir(&folder).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let path = entry.path();
            // A link to a folder is not followed, since it may lead in a circle.
            if entry.file_type().map_err(unreadable)?.is_dir() {
                folders.push(path);
            } else if let Some(format @ (Format::SpaceEx | Format::FlowStar | Format::DReach)) =
                Format::of_file(&path)
                && path.is_file()
            {
                files.push((path, format));
            }
        }
    }
    files.sort();
    Ok(files
        .into_iter()
        .map(|(path, format)| (path.clone(), format, outcome(&path, format)))
        .collect())
}

fn outcome(path: &Path, format: Format) -> Outcome {
    if format == Format::SpaceEx
        && config_beside(path).is_none()
        && Source::read(path).is_ok_and(|source| config_inside(source.text()).is_none())
    {
        return Outcome::NoConfig;
    }
    let read_back = |model: Model| {
        Model::from_source(
            &Source::new(format!("{} as ehs", path.display()), &model.to_string()),
            None,
        )
    };
    match read(path, None).and_then(|import| read_back(import.model)) {
        Ok(_) => Outcome::Imported,
        Err(errors) => Outcome::Refused(errors.to_string()),
    }
}
