//! Tells in microseconds whether anyone has committed to a SQLite file, where a query would go by way of a thread.

use std::sync::Mutex;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

/// Where it cannot tell, as on PostgreSQL or while the file is locked, it says that something may have changed.
#[derive(Default)]
pub struct CommitProbe(Mutex<Option<(Connection, Option<Reading>)>>);

/// SQLite's `data_version`, which moves with each commit by another connection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Reading(i64);

impl CommitProbe {
    pub fn on(file: &std::path::Path) -> Self {
        let connection =
            Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX);
        // It runs on the threads that serve requests, so it must never wait.
        let connection = connection.ok().filter(|connection| connection.busy_timeout(Duration::ZERO).is_ok());
        Self(Mutex::new(connection.map(|connection| (connection, None))))
    }

    /// Whether nothing has been committed since the reading that was last settled.
    pub fn is_still(&self) -> bool {
        let Ok(probe) = self.0.try_lock() else { return false };
        probe.as_ref().is_some_and(|(connection, settled)| settled.is_some() && read(connection) == *settled)
    }

    /// `Err` with the reading, if there is one, unless the probe is still.
    pub fn check(&self) -> Result<(), Option<Reading>> {
        let probe = self.0.lock().map_err(|_| None)?;
        let (connection, settled) = probe.as_ref().ok_or(None)?;
        let reading = read(connection);
        if reading.is_some() && reading == *settled { Ok(()) } else { Err(reading) }
    }

    /// All that was committed before `reading` was taken has been dealt with.
    pub fn settle(&self, reading: Option<Reading>) {
        if let Ok(Some((_, settled))) = self.0.lock().as_deref_mut() {
            *settled = reading;
        }
    }

    pub fn close(&self) {
        drop(self.0.lock().map(|mut probe| probe.take()));
    }
}

fn read(connection: &Connection) -> Option<Reading> {
    connection.prepare_cached("PRAGMA data_version").ok()?.query_row([], |row| row.get(0)).ok().map(Reading)
}
