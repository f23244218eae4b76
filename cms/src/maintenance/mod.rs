//! This layer looks after the database as a whole.
//!
//! - `backup` writes, checks and restores backups.
//! - `retention` removes old history.
//! - `whole_file` writes files so that a failure leaves no half of one.

pub mod backup;
pub mod retention;
pub mod whole_file;
