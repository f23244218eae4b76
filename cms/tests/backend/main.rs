//! Runs on SQLite, or on the PostgreSQL that `MCPTT_TEST_POSTGRES` names.
#![cfg(test)]

mod access;
mod accounts;
mod backup;
mod cache;
mod catalogues;
mod documents;
mod fleet;
mod groups;
mod handsets;
mod history;
mod import;
mod lists;
mod nodes;
mod queue;
mod releases;
mod retention;
mod start_up;
mod support;
mod upgrade;
