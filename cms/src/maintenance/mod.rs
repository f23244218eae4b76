//! Looking after the database as a whole: backups, restoring, and removing old history.

pub mod backup;
pub mod retention;
pub mod whole_file;
