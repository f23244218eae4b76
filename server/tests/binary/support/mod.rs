//! What the tests share: an installation, a running server, an XCAP client, and example documents.

mod daemon;
mod documents;
mod installation;
mod server;
mod xcap;

pub use daemon::{Daemon, free_port};
pub use documents::{address_book, assert_valid_against, counter, example, reference};
pub use installation::Installation;
pub use server::{Server, cookie, token_id};
pub use xcap::{Client, conflict, set_counter};

pub const FIRE: &str = "fire.example.org";
pub const RAIL: &str = "rail.example.org";
pub const PASSWORD: &str = "correct horse";
pub const UE_CONFIG_PATH: &str = "org.3gpp.mcptt/users/sip:fire.example.org/ue-config/default";
pub const PROFILE_PATH: &str = "org.3gpp.mcptt.user-profile/users/sip:unit-11@fire.example.org/user-profile";
pub const LISTS_PATH: &str = "resource-lists/users/sip:unit-11@fire.example.org/index";
pub const GROUP_PATH: &str = "org.openmobilealliance.groups/global/byGroupID/sip:engine-1@fire.example.org";
pub const ELEMENT: &str = "application/xcap-el+xml";
pub const ATTRIBUTE: &str = "application/xcap-att+xml";
pub const FORM: &str = "application/x-www-form-urlencoded";

// These are the messages of refusals that many tests expect.
pub const NOT_ALLOWED: &str = "Your role does not allow this.";
pub const NO_TOKEN: &str = "Send a token";
pub const UNKNOWN_TOKEN: &str = "The token is unknown or revoked.";
pub const NO_DOCUMENT: &str = "There is no such document.";
pub const WRONG_PASSWORD: &str = "The name or the password is wrong.";
pub const THROTTLED: &str = "Too many failed attempts";

/// Waits up to a minute for something to happen. Only a failing test waits that long.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !has_happened() {
        assert!(start.elapsed().as_secs() < 60, "waited in vain for {what}");
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}

/// Sends a signal, such as `TERM`, to a process that the test has started.
pub fn send_signal(process_id: u32, name: &str) {
    let kill = format!("kill -{name} {process_id}");
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "“{part}” is missing from: {text}");
}
