//! Reads the files that commands are given, and tells how a list in one was understood.

use std::io::Read;
use std::path::Path;

use cms::transfer::{MAX_IMPORT_BYTES, Report};
use common::wire::import::Layout;
use common::wire::task::File;
use common::xml::MAX_BYTES;

use super::Result;
use crate::logging::Remark;

/// Reads a list or an archive, but only enough of it to tell that it is too large.
pub fn read_list(path: &Path) -> Result<File> {
    Ok(File { name: path.display().to_string(), bytes: read_at_most(path, MAX_IMPORT_BYTES + 1)? })
}

/// Reads an XML document, but only enough of it to tell that it is too large, even in UTF-16.
pub fn read_document(path: &Path) -> Result<Vec<u8>> {
    read_at_most(path, MAX_BYTES as u64 * 2 + 4)
}

fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    Ok(bytes)
}

pub fn tell_layout(layout: &Layout) {
    layout.summary().iter().for_each(|sentence| Remark::Info.tell(format!("{}: {sentence}", layout.file)));
}

pub fn tell_report(report: &Report) {
    tell_layout(&report.layout);
    report.notes().iter().for_each(|note| Remark::Note.tell(note));
}
