//! Opens the ZIP archive that an XLSX or ODS file is.

use std::io::{BufReader, Cursor, Read};

use super::broken;
use crate::{Room, quoted};

pub struct Zipped<'b>(zip::ZipArchive<Cursor<&'b [u8]>>);

impl<'b> Zipped<'b> {
    pub fn open(bytes: &'b [u8]) -> Result<Self, String> {
        zip::ZipArchive::new(Cursor::new(bytes)).map(Self).map_err(broken)
    }

    /// Counts what comes out against `room`, as the sizes that an archive declares may be false.
    pub fn within(bytes: &'b [u8], room: &mut Room) -> Result<Self, String> {
        let mut zipped = Self::open(bytes)?;
        for index in 0..zipped.0.len() {
            let part = zipped.0.by_index(index).map_err(broken)?;
            room.check(part.size())?;
            room.take(std::io::copy(&mut part.take(room.left() + 1), &mut std::io::sink()).map_err(broken)?)?;
        }
        Ok(zipped)
    }

    /// Programs differ in the case and the slashes of their parts' names.
    fn index_of(&self, name: &str) -> Option<usize> {
        let is_it = |found: &str| found.replace('\\', "/").eq_ignore_ascii_case(name);
        self.0
            .index_for_name(name)
            .or_else(|| self.0.file_names().position(|found| found.is_ok_and(|found| is_it(&found))))
    }

    pub fn has(&self, name: &str) -> bool {
        self.index_of(name).is_some()
    }

    pub fn part(&mut self, name: &str) -> Result<BufReader<impl Read>, String> {
        let index = self.index_of(name).ok_or_else(|| broken(format!("its part {} is missing", quoted(name))))?;
        self.0.by_index(index).map(BufReader::new).map_err(broken)
    }
}
