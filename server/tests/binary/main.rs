//! Tests of the real binary, over loopback.
#![cfg(test)]

mod command_line;
mod console;
mod groups;
mod handsets;
mod http;
mod identity;
mod releases;
mod reported_faults;
mod roles;
mod sip;
mod support;
mod transport;
mod xcap_documents;
mod xcap_nodes;
mod xcap_usages;
