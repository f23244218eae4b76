//! Tests of the real binary, over loopback. They run on SQLite, or on the PostgreSQL that `MCPTT_TEST_POSTGRES` names.
#![cfg(test)]

mod command_line;
mod console;
mod files;
mod groups;
mod handsets;
mod http;
mod identity;
mod keys;
mod limits;
mod lists;
mod nodes;
mod operations;
mod outages;
mod postgres;
mod releases;
mod reported_faults;
mod roles;
mod sign_in;
mod sip;
mod support;
mod transport;
mod waits;
mod withdrawal;
mod xcap_documents;
mod xcap_nodes;
mod xcap_usages;
