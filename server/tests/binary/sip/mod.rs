//! Subscriptions over SIP.

mod access;
pub mod agent;
mod clients;
mod delivery;
mod limits;
mod nodes;
mod notifications;
mod peers;
mod protocol;
mod proxies;
mod restarts;

use common::usage::{UE_CONFIG, USER_PROFILE, Usage};

use crate::support::{Client, Installation, PROFILE_PATH, Server, UE_CONFIG_PATH, example};
use agent::{Agent, Dialog};

pub const UNIT_11: &str = "sip:unit-11@fire.example.org";
/// Tests that are not about the rate need not wait for it.
pub const EAGER: &str = "--sip-listen 127.0.0.1:0 --sip-notify-interval 0";

/// A server with unit 11's profile and a UE configuration.
pub struct Scene {
    pub server: Server,
    pub admin: Client,
    pub handset: Client,
}

impl Scene {
    pub fn new(arguments: &str) -> Self {
        Self::with(Installation::with_organisations().serve(arguments))
    }

    pub fn with(server: Server) -> Self {
        let admin = server.client("--role admin");
        let handset = server.client(&format!("--role user --user {UNIT_11}"));
        admin.store(PROFILE_PATH, &USER_PROFILE);
        admin.store(UE_CONFIG_PATH, &UE_CONFIG);
        Self { server, admin, handset }
    }

    pub fn udp(&self) -> Agent {
        Agent::udp(&self.server.printed_after("SIP over UDP and TCP: "))
    }

    pub fn tcp(&self) -> Agent {
        Agent::tcp(&self.server.printed_after("SIP over UDP and TCP: "))
    }

    pub fn handset_dialog(&self, paths: &[&str]) -> Dialog {
        Dialog::with_token(&self.handset.token, paths)
    }

    pub fn etag(&self, path: &str) -> String {
        self.admin.get(path).header("etag").trim_matches('"').to_owned()
    }

    /// Stores the example of a kind with a comment in it, and returns the ETag.
    pub fn change(&self, path: &str, usage: &Usage, note: impl std::fmt::Display) -> String {
        let text = example(usage);
        let (start, end) = text.rsplit_once("</").unwrap();
        let written = self.admin.put(path, usage.media_type, format!("{start}<!-- {note} --></{end}"));
        assert!(written.status < 300, "{}", written.text());
        written.header("etag").trim_matches('"').to_owned()
    }
}
