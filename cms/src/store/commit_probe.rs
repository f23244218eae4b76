//! Tells in microseconds whether anyone has committed to a SQLite file. A query would have to go through a thread.

use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

/// Watches one SQLite file. Where it cannot tell, as on PostgreSQL or while the file is locked, it says that there may
/// have been commits.
#[derive(Default)]
pub struct CommitProbe(Mutex<Option<OpenProbe>>);

struct OpenProbe {
    connection: Connection,
    /// Every commit up to this version has been dealt with.
    handled: Option<DataVersion>,
}

/// Holds SQLite's `data_version`, which changes with each commit by another connection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct DataVersion(i64);

#[derive(PartialEq, Eq)]
pub enum Commits {
    AllHandled,
    /// There may be new commits. Once they are dealt with, `version` goes to [`CommitProbe::mark_handled`].
    Possible {
        version: Option<DataVersion>,
    },
}

impl CommitProbe {
    pub fn on(file: &Path) -> Self {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(file, flags).ok();
        // The probe runs on the threads that serve requests, so it must never wait for SQLite.
        let connection = connection.filter(|connection| connection.busy_timeout(Duration::ZERO).is_ok());
        Self(Mutex::new(connection.map(|connection| OpenProbe { connection, handled: None })))
    }

    pub fn commits(&self) -> Commits {
        let probe = self.0.lock().ok();
        commits_on(probe.as_deref().and_then(Option::as_ref))
    }

    /// Works like [`Self::commits`], but does not wait for another thread that is using the probe.
    pub fn commits_without_waiting(&self) -> Commits {
        let probe = self.0.try_lock().ok();
        commits_on(probe.as_deref().and_then(Option::as_ref))
    }

    pub fn mark_handled(&self, version: Option<DataVersion>) {
        if let Ok(Some(probe)) = self.0.lock().as_deref_mut() {
            probe.handled = version;
        }
    }

    pub fn close(&self) {
        if let Ok(mut probe) = self.0.lock() {
            *probe = None;
        }
    }
}

fn commits_on(probe: Option<&OpenProbe>) -> Commits {
    let Some(probe) = probe else { return Commits::Possible { version: None } };
    let version = data_version(&probe.connection);
    if version.is_some() && version == probe.handled { Commits::AllHandled } else { Commits::Possible { version } }
}

fn data_version(connection: &Connection) -> Option<DataVersion> {
    let mut statement = connection.prepare_cached("PRAGMA data_version").ok()?;
    statement.query_row([], |row| row.get(0)).ok().map(DataVersion)
}
