//! The `validate` command.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use cms::transfer::{identify, xml_to_utf8};
use common::release::Release;
use common::usage::Usage;
use common::validate::{self, Context, Problem};
use common::xml::Position;

use super::arguments::releases;
use super::output::print;
use super::{Result, files};
use crate::logging::Remark;

#[derive(Args)]
pub struct Arguments {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Accept a service configuration with all three sections, as the organisation setting does
    #[arg(long)]
    allow_all_sections: bool,
    /// The specification to check against [default: the one whose elements the document has]
    #[arg(long, value_parser = releases())]
    release: Option<Release>,
}

pub fn run(Arguments { files, allow_all_sections, release }: Arguments) -> Result<ExitCode> {
    let mut all_valid = true;
    for file in &files {
        let name = file.display();
        let bytes = match files::read_document(file) {
            Ok(bytes) => bytes,
            Err(error) => {
                Remark::Error.tell(error);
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
