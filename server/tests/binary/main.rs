//! Tests of the real binary, over loopback.
#![cfg(test)]

mod command_line;
mod console;
mod http;
mod support;
mod xcap_documents;
