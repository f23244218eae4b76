//! Keeps the credentials, and turns each into an [`crate::Access`].
//!
//! - `accounts` keeps the people who sign in to the console, and `passwords` hashes and checks their passwords.
//! - `sign_in` checks a password or a session, and `throttle` slows down guessing.
//! - `setup` makes the first administrator of a new installation.
//! - `sessions` stores the browsers' sessions.
//! - `tokens` issues, checks and revokes the bearer tokens for XCAP.
//! - `team_limits` limits an account or a token to some teams.
//! - `credentials` checks a long-lived client again.

pub mod accounts;
pub mod credentials;
pub mod passwords;
pub mod sessions;
mod setup;
pub mod sign_in;
mod team_limits;
pub mod throttle;
pub mod tokens;
