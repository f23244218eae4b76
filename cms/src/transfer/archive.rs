//! ZIP archives of documents. A manifest says where each file goes, as an address makes no good file name.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use common::address::Address;
use common::usage::Usage;
use tables::{Room, unguard};

use super::Content;

pub const MANIFEST: &str = "manifest.csv";
pub const MANIFEST_COLUMNS: [&str; 5] = ["file", "kind", "xui", "name", "template"];

pub struct Placed {
    pub usage: &'static Usage,
    pub address: Address,
    pub template: Option<String>,
}

type Entries = Vec<(String, Vec<u8>)>;

/// Counts what comes out against `room`, as the sizes that an archive declares may be false.
pub fn unpack(bytes: &[u8], room: &mut Room) -> Result<Entries, String> {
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
            entries.push((name, content));
        }
    }
    Ok(entries)
}

pub fn documents(archive: &str, entries: Entries) -> Result<Vec<(String, Content)>, String> {
    // An export that was unpacked and packed again has gained a folder.
    let is_manifest = |name: &str| name.rsplit('/').next() == Some(MANIFEST);
    let manifest = entries.iter().find(|(name, _)| is_manifest(name));
    let mut places =
        manifest.map(|(name, bytes)| places(name.trim_end_matches(MANIFEST), bytes)).transpose()?.unwrap_or_default();
    let mut contents = Vec::new();
    for (name, bytes) in entries.into_iter().filter(|(name, _)| !is_manifest(name)) {
        let content = match name.to_lowercase().ends_with(".xml") {
            true => Content::Xml(bytes, places.remove(&name)),
            false => Content::Note("left out, as it is no XML file.".into()),
        };
        contents.push((format!("{archive}/{name}"), content));
    }
    contents.extend(
        places.into_keys().map(|name| {
            (format!("{archive}/{name}"), Content::Note("in the manifest, but not in the archive.".into()))
        }),
    );
    if contents.iter().any(|(_, content)| matches!(content, Content::Xml(..))) {
        Ok(contents)
    } else {
        Err("The archive holds no XML file.".into())
    }
}

fn places(folder: &str, manifest: &[u8]) -> Result<BTreeMap<String, Placed>, String> {
    let mut places = BTreeMap::new();
    let manifest = str::from_utf8(manifest).map_err(|_| format!("{MANIFEST} must be UTF-8."))?;
    for (number, row) in (2..).zip(csv::Reader::from_reader(manifest.as_bytes()).into_records()) {
        let wrong = || format!("Row {number} of {MANIFEST} must have: {}.", MANIFEST_COLUMNS.join(", "));
        let row = row.ok().filter(|row| row.len() == MANIFEST_COLUMNS.len()).ok_or_else(wrong)?;
        let [file, kind, xui, name, template] = &std::array::from_fn(|column| unguard(row.get(column).unwrap_or("")));
        let usage = Usage::by_kind(kind).ok_or_else(wrong)?;
        let template = Some(template.to_owned()).filter(|template| !template.is_empty());
        places.insert(
            format!("{folder}{file}"),
            Placed { usage, address: Address::new(usage.auid, Some(xui), name), template },
        );
    }
    Ok(places)
}
