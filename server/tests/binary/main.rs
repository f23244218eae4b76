//! Tests of the real binary, over loopback. They run on SQLite, or on the PostgreSQL that `MCPTT_TEST_POSTGRES` names.
#![cfg(test)]

mod access_tokens;
mod anonymous_reads;
mod asserted_identity;
mod command_line;
mod console;
mod files;
mod fleet;
mod groups;
mod handsets;
mod http;
mod identity;
mod inventory;
mod keys;
mod limits;
mod lists;
mod nodes;
mod operations;
mod outages;
mod own_aliases;
mod postgres;
mod releases;
mod reported_faults;
mod roles;
mod sessions;
mod sign_in;
mod sip;
mod support;
mod transport;
mod waits;
mod withdrawal;
mod xcap_conditions;
mod xcap_documents;
mod xcap_node_errors;
mod xcap_nodes;
mod xcap_usages;
