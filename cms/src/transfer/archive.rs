//! Reads ZIP archives of documents. A manifest says where each file goes, as an address makes no good file name.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use common::address::Address;
use common::usage::Usage;
use common::wire::task::File;
use tables::{Room, unguard};

use super::files::{FileContent, IncomingFile};
use super::teams_file::TEAMS_FILE;

pub const MANIFEST: &str = "manifest.csv";
pub const MANIFEST_COLUMNS: [&str; 5] = ["file", "kind", "xui", "name", "template"];

/// Says where one file of an archive is to be stored.
pub struct ManifestEntry {
    pub usage: &'static Usage,
    pub address: Address,
    pub template: Option<String>,
}

/// Counts what comes out against `room`, as the sizes that an archive declares may be false.
pub fn unpack(bytes: &[u8], room: &mut Room) -> Result<Vec<File>, String> {
    let broken = |error: &dyn std::fmt::Display| format!("The archive cannot be read: {error}.");
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| broken(&error))?;
    let mut entries = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|error| broken(&error))?;
        // Many programs write UTF-8 without saying so. Any other name is in the format's own code page, 437.
        let name = match str::from_utf8(entry.name_raw()) {
            Ok(name) => name.replace('\\', "/"),
            Err(_) => entry.name().map_err(|error| broken(&error))?.replace('\\', "/"),
        };
        room.check(entry.size())?;
        let mut content = Vec::new();
        entry.take(room.left() + 1).read_to_end(&mut content).map_err(|error| broken(&error))?;
        room.take(content.len() as u64)?;
        let is_hidden =
            name.split('/').any(|part| part == "__MACOSX" || (part.starts_with('.') && !matches!(part, "." | "..")));
        if !name.ends_with('/') && !is_hidden {
            entries.push(File { name, bytes: content });
        }
    }
    Ok(entries)
}

/// Pairs each XML file with its entry in the manifest, and makes a note for every other file.
pub fn documents(archive: &str, files: Vec<File>) -> Result<Vec<IncomingFile>, String> {
    // An export that was unpacked and packed again has gained a folder.
    let is_manifest = |name: &str| name.rsplit('/').next() == Some(MANIFEST);
    let mut manifest = match files.iter().find(|file| is_manifest(&file.name)) {
        Some(file) => read_manifest(file.name.trim_end_matches(MANIFEST), &file.bytes)?,
        None => BTreeMap::new(),
    };
    let mut opened = Vec::new();
    for File { name, bytes } in files.into_iter().filter(|file| !is_manifest(&file.name)) {
        let content = if name.to_lowercase().ends_with(".xml") {
            FileContent::Xml { bytes, manifest_entry: manifest.remove(&name) }
        } else if name.rsplit('/').next() == Some(TEAMS_FILE) {
            FileContent::Teams(bytes)
        } else {
            FileContent::Skipped { note: "left out, as it is no XML file.".into() }
        };
        opened.push(IncomingFile { name: format!("{archive}/{name}"), content });
    }
    for name in manifest.into_keys() {
        let content = FileContent::Skipped { note: "in the manifest, but not in the archive.".into() };
        opened.push(IncomingFile { name: format!("{archive}/{name}"), content });
    }
    if opened.iter().any(|file| matches!(file.content, FileContent::Xml { .. })) {
        Ok(opened)
    } else {
        Err("The archive holds no XML file.".into())
    }
}

/// Returns the entries by the names that their files have in the archive.
fn read_manifest(folder: &str, manifest: &[u8]) -> Result<BTreeMap<String, ManifestEntry>, String> {
    let mut entries = BTreeMap::new();
    let manifest = str::from_utf8(manifest).map_err(|_| format!("{MANIFEST} must be UTF-8."))?;
    for (number, row) in (2..).zip(csv::Reader::from_reader(manifest.as_bytes()).into_records()) {
        let wrong = || format!("Row {number} of {MANIFEST} must have: {}.", MANIFEST_COLUMNS.join(", "));
        let row = row.ok().filter(|row| row.len() == MANIFEST_COLUMNS.len()).ok_or_else(wrong)?;
        let [file, kind, xui, name, template] = &std::array::from_fn(|column| unguard(row.get(column).unwrap_or("")));
        let usage = Usage::by_kind(kind).ok_or_else(wrong)?;
        let template = Some(template.to_owned()).filter(|template| !template.is_empty());
        entries.insert(
            format!("{folder}{file}"),
            ManifestEntry { usage, address: Address::new(usage.auid, Some(xui), name), template },
        );
    }
    Ok(entries)
}
