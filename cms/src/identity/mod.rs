//! Credentials: accounts and their passwords, sessions and tokens. Each is turned into an [`crate::Access`] here.

pub mod accounts;
pub mod credentials;
pub mod passwords;
pub mod sessions;
pub mod sign_in;
pub mod throttle;
pub mod tokens;
