//! Holds the order of the layers that `docs/architecture.md` shows.

mod released_paths;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Each layer may use only those before it.
const CMS_LAYERS: &[&str] = &[
    "error",
    "store",
    "access",
    "directory",
    "identity",
    "documents",
    "fleet",
    "transfer",
    "tasks",
    "serving",
    "maintenance",
    "demo",
];
const APP_LAYERS: &[&str] = &["context", "links", "calls", "widgets", "tasks", "report", "pages", "routes", "shell"];

/// Every layer of `cms` uses these types, and adds methods to them.
const HANDLES: &[&str] = &["Cms", "Access", "Batch"];

/// These files stand beside the layers, and may use all of them.
const BESIDE_THE_LAYERS: &[&str] = &["lib", "handles", "released"];

#[test]
fn a_layer_of_the_backend_imports_only_from_those_before_it() -> io::Result<()> {
    assert_eq!(upward_imports("cms", CMS_LAYERS)?, Vec::<String>::new());
    Ok(())
}

#[test]
fn a_layer_of_the_console_imports_only_from_those_before_it() -> io::Result<()> {
    assert_eq!(upward_imports("app", APP_LAYERS)?, Vec::<String>::new());
    Ok(())
}

/// A method of a handle needs no import, so the test above cannot see a call to one.
#[test]
fn a_layer_of_the_backend_calls_no_method_of_a_later_one() -> io::Result<()> {
    let files = sources("cms", CMS_LAYERS)?;
    let mut upward = Vec::new();
    for file in &files {
        let own_or_earlier = files.iter().filter(|other| other.layer <= file.layer);
        let known: BTreeSet<_> = own_or_earlier.flat_map(|other| words_after("fn ", &other.code)).collect();
        for later in files.iter().filter(|other| other.layer > file.layer) {
            for method in words_after("fn ", &later.code).filter(|name| !known.contains(name)) {
                let is_called_on = |handle: &&str| file.code.contains(&format!("{handle}.{method}("));
                if ["self", "cms", "access", "batch"].iter().any(is_called_on) {
                    upward.push(format!("{} calls {method} of {}", file.path.display(), later.path.display()));
                }
            }
        }
    }
    assert_eq!(upward, Vec::<String>::new());
    Ok(())
}

struct SourceFile {
    path: PathBuf,
    /// The position of the file's layer in the order.
    layer: usize,
    /// The text without its comments, which may link to any layer.
    code: String,
}

fn upward_imports(package: &str, layers: &[&str]) -> io::Result<Vec<String>> {
    let mut upward = Vec::new();
    for file in sources(package, layers)? {
        let allowed: Vec<_> = layers.iter().take(file.layer + 1).chain(HANDLES).collect();
        for name in named_from_root(&file.code).filter(|name| !allowed.contains(&name)) {
            upward.push(format!("{} uses crate::{name}", file.path.display()));
        }
    }
    Ok(upward)
}

/// Finds the `a` of `crate::a::b`, and the `a` and `b` of `crate::{a, b}`.
fn named_from_root(code: &str) -> impl Iterator<Item = &str> {
    let lists = code.split("crate::{").skip(1).filter_map(|rest| rest.split('}').next());
    let listed = lists.flat_map(|list| list.split(',')).filter_map(|path| first_word(path.trim()));
    words_after("crate::", code).chain(listed)
}

fn words_after<'c>(marker: &'c str, code: &'c str) -> impl Iterator<Item = &'c str> {
    code.split(marker).skip(1).filter_map(first_word)
}

fn first_word(text: &str) -> Option<&str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().filter(|word| !word.is_empty())
}

/// Fails for a file or folder that has no place in the order.
fn sources(package: &str, layers: &[&str]) -> io::Result<Vec<SourceFile>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(package).join("src"))? {
        let path = entry?.path();
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        match layers.iter().position(|layer| *layer == name) {
            Some(layer) => read_all(&path, layer, &mut files)?,
            None => assert!(BESIDE_THE_LAYERS.contains(&&*name), "{package}/src/{name} is in no layer"),
        }
    }
    Ok(files)
}

fn read_all(path: &Path, layer: usize, files: &mut Vec<SourceFile>) -> io::Result<()> {
    if path.is_dir() {
        return fs::read_dir(path)?.try_for_each(|entry| read_all(&entry?.path(), layer, files));
    }
    let text = fs::read_to_string(path)?;
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//")).map(str::trim).collect();
    files.push(SourceFile { path: path.to_owned(), layer, code });
    Ok(())
}
