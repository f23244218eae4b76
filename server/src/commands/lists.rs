//! What the commands that take people's files have in common.

use std::io::Read;
use std::path::Path;

use cms::transfer::{MAX_IMPORT_BYTES, Report};
use common::wire::import::Layout;
use common::wire::task::File;

use super::Result;
use crate::logging::Remark;

/// Reads enough to tell that a file is too large.
pub fn read(path: &Path) -> Result<File> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_IMPORT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    Ok(File { name: path.display().to_string(), bytes })
}

pub fn tell_layout(layout: &Layout) {
    layout.summary().iter().for_each(|sentence| Remark::Info.tell(format!("{}: {sentence}", layout.file)));
}

pub fn tell_report(report: &Report) {
    tell_layout(&report.layout);
    report.notes().iter().for_each(|note| Remark::Note.tell(note));
}
