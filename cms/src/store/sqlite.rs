//! Holds the connection settings and options that are particular to SQLite.

use std::fs::OpenOptions;
use std::io::ErrorKind;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::any::AnyConnectOptions;

use crate::error::{Error, Result, refuse};

macro_rules! settings {
    ($more:literal) => {
        concat!(
            "PRAGMA busy_timeout = 30000; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;",
            "PRAGMA journal_size_limit = 67108864; PRAGMA wal_autocheckpoint = 4000;",
            $more
        )
    };
}

pub const SETTINGS: &str = settings!("PRAGMA cache_size = -4096;");
/// Mapping the file makes a search several times as fast, but each connection's map counts as the process's memory.
pub const SETTINGS_FOR_SCANS: &str = settings!("PRAGMA cache_size = -32768; PRAGMA mmap_size = 2147418112;");
/// Left to itself, SQLite soon looks for a free lock only ten times a second, and would hardly ever find the gap
/// between a busy server's writes. So a writer gives up at once, and is tried again.
pub const SETTINGS_FOR_WRITES: &str =
    settings!("PRAGMA cache_size = -32768; PRAGMA mmap_size = 2147418112; PRAGMA busy_timeout = 1;");

/// Returns the options for connecting to a file, and creates the file if there is none.
pub fn options(path: &str) -> Result<AnyConnectOptions> {
    if path.contains("://") {
        return refuse("The database must be a file's path or a postgres:// URL.");
    }
    // The path is made absolute so that no name, such as `:memory:`, means anything but a file.
    let path = std::path::absolute(path).map_err(Error::internal)?;
    let mut file = OpenOptions::new();
    // The file holds password hashes, so only its owner may read it.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
    // An existing file is never opened here: closing a second handle to it would drop SQLite's locks on it.
    if let Err(error) = file.write(true).create_new(true).open(&path)
        && error.kind() != ErrorKind::AlreadyExists
    {
        return Err(Error::internal(error));
    }
    Ok(format!("sqlite:{}", utf8_percent_encode(&path.to_string_lossy(), NON_ALPHANUMERIC)).parse()?)
}
