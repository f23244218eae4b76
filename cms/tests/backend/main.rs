//! Runs on SQLite, or on the PostgreSQL that `MCPTT_TEST_POSTGRES` names.
#![cfg(test)]

mod access;
mod accounts;
mod backup;
mod documents;
mod fleet;
mod groups;
mod handsets;
mod history;
mod import;
mod lists;
mod releases;
mod start_up;
mod support;
mod upgrade;
