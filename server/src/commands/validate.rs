//! The `validate` command.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use cms::transfer::{identify, xml_to_utf8};
use common::release::Release;
use common::usage::Usage;
use common::validate::{self, Context, Problem};
use common::xml::{MAX_BYTES, Position};

use super::{Result, print};
use crate::logging::Remark;

pub fn run(files: &[PathBuf], allow_all_sections: bool, release: Option<Release>) -> Result<ExitCode> {
    let mut all_valid = true;
    for file in files {
        let name = file.display();
        let bytes = match read(file) {
            Ok(bytes) => bytes,
            Err(error) => {
                Remark::Error.tell(format!("cannot read {name}: {error}"));
                all_valid = false;
                continue;
            }
        };
        let (usage, problems) = check(&bytes, release, &Context { allow_all_sections, ..Context::default() });
        if let Some(taken) = usage.and_then(|usage| usage.release).filter(|_| release.is_none()) {
            Remark::Info
                .tell(format!("{name}: checked as {}, by what it holds. --release names another.", taken.label()));
        }
        for problem in &problems {
            let Problem { position: Position { line, column }, path, message, .. } = problem;
            let field = if path.as_str().is_empty() { String::new() } else { format!("{path}: ") };
            print(match problem.fault() {
                Some(fault) => format!("{name}:{line}:{column}: error: {field}{message} [{}]", fault.name()),
                None => format!("{name}:{line}:{column}: warning: {field}{message}"),
            })?;
        }
        match usage.filter(|_| !problems.iter().any(Problem::is_error)) {
            Some(usage) => print(format!("{name}: valid {}", usage.kind))?,
            None => all_valid = false,
        }
    }
    Ok(if all_valid { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Reads enough to tell that a file is too large, in any encoding.
pub fn read(file: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(file)?.take(MAX_BYTES as u64 * 2 + 4).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn check(bytes: &[u8], release: Option<Release>, context: &Context) -> (Option<&'static Usage>, Vec<Problem>) {
    let (text, converted_from) = match xml_to_utf8(bytes) {
        Ok(converted) => converted,
        Err(problem) => return (None, vec![problem]),
    };
    if let Some(encoding) = converted_from {
        Remark::Note.tell(format!("read as {encoding}. XCAP accepts UTF-8 only; import converts."));
    }
    match identify(text) {
        (Some(found), Ok(document)) => {
            let usage = release.map_or(found, |release| found.in_release(release));
            (Some(usage), validate::validate(usage, &document, context))
        }
        (_, parsed) => (None, Vec::from_iter(parsed.err())),
    }
}
