//! Runs on SQLite, or on the PostgreSQL that `MCPTT_TEST_POSTGRES` names.
#![cfg(test)]

mod access;
mod accounts;
mod backup;
mod cache;
mod catalogues;
mod documents;
mod fairness;
mod fleet;
mod groups;
mod handsets;
mod history;
mod import;
mod inventory;
mod limits;
mod lists;
mod live_state;
mod nodes;
mod operations;
mod queue;
mod quota;
mod releases;
mod retention;
mod start_up;
mod support;
mod tables;
mod upgrade;
mod users;
