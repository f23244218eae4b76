//! Tells a sound backup from a damaged one, and both from any other file.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use rusqlite::Connection;

use super::MARK;
use super::checksum::{self, ChecksumState};
use crate::documents::etag_of;
use crate::store::hashes::digest;

const SQLITE_FILE: &[u8; 15] = b"SQLite format 3";
const FIRST_FORMAT_WITH_A_CHECKSUM: i64 = 5;

pub enum BackupFault {
    Unreadable(io::Error),
    NoRoom(io::Error),
    NoBackup,
    Damaged { symptom: String },
}

impl BackupFault {
    fn damaged(symptom: String) -> Self {
        Self::Damaged { symptom }
    }
    pub fn describe(&self, file: &Path) -> String {
        let file = file.display();
        match self {
            Self::Unreadable(error) => format!("Cannot read {file}: {error}"),
            Self::NoRoom(error) => format!("Cannot make a copy of {file} in TMPDIR: {error}"),
            Self::NoBackup => {
                format!("Cannot read {file}: the backup command did not make it, or it is badly damaged.")
            }
            Self::Damaged { symptom } => {
                format!("{file} is damaged: {symptom}. Use another copy, or an earlier backup.")
            }
        }
    }
}

impl From<rusqlite::Error> for BackupFault {
    fn from(error: rusqlite::Error) -> Self {
        Self::damaged(format!("it is cut short or garbled ({error})"))
    }
}

/// Leaves a plain SQLite database at `copy`, and returns whether the backup has a checksum. The copy is what is
/// checked, so that `original` may be a pipe, and cannot change afterwards.
pub fn copy_and_check(original: &Path, copy: &Path) -> Result<bool, BackupFault> {
    let mut source = File::open(original).map_err(BackupFault::Unreadable)?;
    let mut start = Vec::new();
    (&mut source).take(SQLITE_FILE.len() as u64).read_to_end(&mut start).map_err(BackupFault::Unreadable)?;
    let is_sqlite = start == SQLITE_FILE;
    // A file that does not start like SQLite may still end in a checksum, which shows a damaged backup. A device may
    // have no end, so it is not copied.
    if !is_sqlite && source.seek(io::SeekFrom::End(0)).is_ok_and(|length| length > 0) {
        source.seek(io::SeekFrom::Start(start.len() as u64)).map_err(BackupFault::Unreadable)?;
    } else if !is_sqlite {
        return Err(BackupFault::NoBackup);
    }
    let mut copied = File::create_new(copy).map_err(BackupFault::NoRoom)?;
    io::copy(&mut start.chain(source), &mut copied).map_err(BackupFault::NoRoom)?;
    let checksum_state = checksum::remove_and_check(&mut copied).map_err(BackupFault::NoRoom)?;
    drop(copied);
    match checksum_state {
        ChecksumState::Matches => Ok(true),
        ChecksumState::Differs => Err(BackupFault::damaged("its content does not match its checksum".into())),
        ChecksumState::Absent if is_sqlite => check_without_checksum(&Connection::open(copy)?).map(|()| false),
        ChecksumState::Absent => Err(BackupFault::NoBackup),
    }
}

fn check_without_checksum(backup: &Connection) -> Result<(), BackupFault> {
    let structure: String = backup.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if structure != "ok" {
        return Err(BackupFault::damaged("its tables and indexes do not fit together".into()));
    }
    let is_marked = backup.query_row("SELECT 1 FROM settings WHERE name = ?1", [MARK], |_| Ok(())).is_ok();
    if !is_marked {
        return Err(BackupFault::NoBackup);
    }
    let format: i64 = backup.query_row("SELECT MAX(version) FROM _sqlx_migrations", [], |row| row.get(0))?;
    if format >= FIRST_FORMAT_WITH_A_CHECKSUM {
        return Err(BackupFault::damaged("the checksum at its end is missing".into()));
    }
    // An ETag is a hash of its document's text.
    let mut select = backup.prepare("SELECT change_id, etag, body FROM revisions WHERE etag IS NOT NULL")?;
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let change: i64 = row.get("change_id")?;
        let etag: String = row.get("etag")?;
        let body: String = row.get("body")?;
        if etag != etag_of(change, &digest(&body)).as_str() {
            return Err(BackupFault::damaged(format!(
                "the document that change {change} wrote does not match its ETag"
            )));
        }
    }
    Ok(())
}
