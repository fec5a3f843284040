//! The README and `docs/` are true: links resolve, named files exist, models parse, and commands
//! print what is shown. The Rust examples are doc tests of `ehs`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The files and folders below `folder`, but for hidden ones and cargo's output.
fn below(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_name() != "target")
        .filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'))
        .flat_map(|entry| [vec![entry.path()], below(&entry.path())].concat())
        .collect()
}

struct Page {
    path: PathBuf,
    text: String,
}

impl Page {
    fn read(path: PathBuf) -> Self {
        let text = fs::read_to_string(&path).unwrap().replace('\r', "");
        Self { path, text }
    }

    fn all() -> Vec<Self> {
        let mut paths = below(&root().join("docs"));
        paths.retain(|path| path.extension().is_some_and(|it| it == "md"));
        paths.push(root().join("README.md"));
        paths.into_iter().map(Self::read).collect()
    }

    /// The text outside the fenced blocks.
    fn prose(&self) -> String {
        self.text.split("```").step_by(2).collect()
    }

    /// The language and the content of each fenced block.
    fn blocks(&self) -> impl Iterator<Item = (&str, &str)> {
        let blocks = self.text.split("```").skip(1).step_by(2);
        blocks.filter_map(|block| block.split_once('\n'))
    }

    fn has_anchor(&self, anchor: &str) -> bool {
        let slug = |heading: &str| {
            let heading = heading.trim_start_matches('#').trim().to_lowercase();
            let heading = heading.replace(' ', "-");
            heading.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
        };
        let prose = self.prose();
        let mut headings = prose.lines().filter(|line| line.starts_with('#'));
        headings.any(|heading| slug(heading) == anchor)
    }
}

#[test]
fn links_resolve() {
    let mut broken = Vec::new();
    for page in Page::all() {
        let prose = page.prose();
        let without_code: String = prose.split('`').step_by(2).collect();
        for rest in without_code.split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.path.clone(),
                _ => page.path.with_file_name(file),
            };
            let resolves =
                target.exists() && (anchor.is_empty() || Page::read(target).has_anchor(anchor));
            if !resolves && !link.starts_with("https://") {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

/// A name may leave out the folders that the text around it gives.
#[test]
fn named_files_exist() {
    let (files, mut missing) = (below(root()), Vec::new());
    for page in Page::all() {
        for name in page.prose().split('`').skip(1).step_by(2) {
            let is_path = [".rs", "/"].iter().any(|end| name.ends_with(end))
                || (name.contains('/') && name.starts_with("ehs-"))
                || name.starts_with("models/");
            let is_word = name.starts_with(char::is_alphabetic) && !name.contains(' ');
            if is_path && is_word && !files.iter().any(|file| file.ends_with(name)) {
                missing.push(format!("{}: {name}", page.path.display()));
            }
        }
    }
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn models_parse() {
    let pages = Page::all();
    let blocks = pages.iter().flat_map(Page::blocks);
    let models = blocks.filter(|(language, text)| *language == "text" && text.contains("der("));
    let parsed = Vec::from_iter(models.map(|(_, text)| ehs::Model::parse(text).unwrap()));
    assert!(parsed.len() >= 2);
}

/// Words must be equal. Numbers may differ by rounding, which depends on the processor.
fn is_same_line(shown: &str, printed: &str) -> bool {
    let words = |line: &str| {
        let words = line.split([' ', ',', '[', ']', ':']);
        Vec::from_iter(words.filter(|word| !word.is_empty()).map(str::to_owned))
    };
    let is_same = |(a, b): (&String, &String)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => (a - b).abs() <= 1e-4 * a.abs() + 1e-12,
        _ => a == b,
    };
    let (shown, printed) = (words(shown), words(printed));
    shown.len() == printed.len() && shown.iter().zip(&printed).all(is_same)
}

/// A line `...` stands for any lines, and a line that ends in ` ...` for any that starts so.
fn is_same_output(shown: &[&str], printed: &[&str]) -> bool {
    match (shown, printed) {
        ([line, shown @ ..], _) if line.trim() == "..." => {
            (0..=printed.len()).any(|skipped| is_same_output(shown, &printed[skipped..]))
        }
        ([line, shown @ ..], [other, printed @ ..]) => {
            let start = line.strip_suffix(" ...");
            start.map_or_else(
                || is_same_line(line, other),
                |start| other.starts_with(start),
            ) && is_same_output(shown, printed)
        }
        _ => shown.is_empty() && printed.is_empty(),
    }
}

fn run(line: &str, folder: &Path) -> std::process::Output {
    // Every other piece is between single quotes, and so is one word.
    let pieces = line.split('\'').enumerate();
    let words = pieces.flat_map(|(index, piece)| match index % 2 {
        0 => piece.split_whitespace().collect(),
        _ => vec![piece],
    });
    let words = words.take_while(|word| *word != "#");
    let arguments = words.skip(1).map(|word| match word.starts_with("models/") {
        true => root().join(word),
        false => word.into(),
    });
    let mut command = Command::new(env!("CARGO_BIN_EXE_ehs"));
    command
        .args(arguments)
        .current_dir(folder)
        .output()
        .unwrap()
}

/// Each page starts in a folder with the tutorial's models. A `console` block shows all that its
/// commands print but the time taken, and the `ehs` commands of an `sh` block succeed.
#[test]
fn commands_work_as_shown() {
    for page in Page::all() {
        let folder = tempfile::tempdir().unwrap();
        for model in below(&root().join("models/tutorial")) {
            fs::copy(&model, folder.path().join(model.file_name().unwrap())).unwrap();
        }
        for (language, block) in page.blocks() {
            if language == "sh" {
                for line in block.lines().filter(|line| line.starts_with("ehs ")) {
                    let output = run(line, folder.path());
                    assert!(output.status.success(), "{line}: {output:?}");
                }
            } else if language == "console" {
                for exchange in block.split("$ ").skip(1) {
                    let shown = Vec::from_iter(exchange.lines());
                    let output = run(shown[0], folder.path());
                    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
                    let printed =
                        Vec::from_iter(text.lines().filter(|it| !it.starts_with("time: ")));
                    assert!(
                        is_same_output(&shown[1..], &printed),
                        "{exchange}\nprints\n{text}"
                    );
                }
            }
        }
    }
}
