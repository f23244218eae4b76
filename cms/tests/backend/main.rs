//! Runs on SQLite, or on the PostgreSQL that `MCPTT_TEST_POSTGRES` names.
#![cfg(test)]

mod access;
mod accounts;
mod documents;
mod fleet;
mod history;
mod import;
mod lists;
mod start_up;
mod support;
