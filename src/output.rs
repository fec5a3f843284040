//! Output files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Error;

/// A file being written. Until [`commit`](Self::commit), what is at its path stays as it was.
#[derive(Debug)]
pub struct Staged {
    /// As the user gave it, for messages.
    path: PathBuf,
    /// The file to replace; `None` for a device or a pipe, which is written to instead.
    target: Option<PathBuf>,
    draft: BufWriter<NamedTempFile>,
}

impl Staged {
    /// Starts an empty file for `path`.
    pub fn create(path: &Path) -> Result<Self, Error> {
        Self::start(path).map_err(|cause| failure(path, &cause))
    }

    /// A file for `path` that holds `contents`.
    pub fn holding(path: &Path, contents: impl AsRef<[u8]>) -> Result<Self, Error> {
        let mut staged = Self::create(path)?;
        let written = staged
            .write_all(contents.as_ref())
            .and_then(|()| staged.flush());
        written
            .map_err(|cause| failure(path, &cause))
            .map(|()| staged)
    }

    fn start(path: &Path) -> io::Result<Self> {
        let existing = path.metadata().ok();
        let (target, draft) = match &existing {
            Some(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Some(found) if !found.is_file() => (None, NamedTempFile::new()?),
            _ => {
                // Through a link, it is the file linked to that changes.
                let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
                let folder = target.parent().unwrap_or(&target);
                let draft = tempfile::Builder::new()
                    .prefix(".ehs")
                    .make_in(folder, |path| File::create_new(path));
                let draft = draft.map_err(|cause| io::Error::from(cause.kind()))?;
                existing.map_or(Ok(()), |found| {
                    draft.as_file().set_permissions(found.permissions())
                })?;
                (Some(target), draft)
            }
        };
        Ok(Self {
            path: path.to_owned(),
            target,
            draft: BufWriter::new(draft),
        })
    }

    /// Puts the file in place.
    pub fn commit(self) -> Result<(), Error> {
        let finish = || {
            let mut draft = self.draft.into_inner()?;
            if let Some(target) = &self.target {
                return draft
                    .persist(target)
                    .map(drop)
                    .map_err(|failed| failed.error);
            }
            draft.rewind()?;
            io::copy(
                &mut draft,
                &mut File::options().append(true).open(&self.path)?,
            )
            .map(drop)
        };
        finish().map_err(|cause| failure(&self.path, &cause))
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}

/// Replaces the file at `path`, or leaves it as it was.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    Staged::holding(path, contents)?.commit()
}

fn failure(path: &Path, cause: &io::Error) -> Error {
    Error::new(format_args!("cannot write {}: {cause}", path.display()))
}
