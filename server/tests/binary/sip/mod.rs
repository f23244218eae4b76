//! Subscriptions over SIP.

mod access;
pub mod agent;
mod clients;
mod delivery;
mod lifetime;
mod limits;
mod nodes;
mod notifications;
mod peers;
mod proxies;
mod requests;
mod restarts;
mod tls;
mod transactions;

use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use common::usage::{UE_CONFIG, USER_PROFILE, Usage};

use crate::support::{Client, Installation, PROFILE_PATH, Server, UE_CONFIG_PATH, eventually, example};
use agent::{Agent, Dialog, Message};

pub const UNIT_11: &str = "sip:unit-11@fire.example.org";
/// These arguments let the server notify without a pause, so that tests need not wait between changes.
pub const EAGER: &str = "--sip-listen 127.0.0.1:0 --sip-notify-interval 0";
const WITH_METRICS: &str = "--metrics-listen 127.0.0.1:0";
const ALL_PROFILES: &str = "org.3gpp.mcptt.user-profile/";
/// The reason that comes with the status 481.
const NO_SUCH_SUBSCRIPTION: &str = "There is no such subscription";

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

    fn logged(arguments: &str) -> Self {
        Self::with(Installation::with_organisations().serve_logged(arguments))
    }

    pub fn with(server: Server) -> Self {
        let admin = server.client("--role admin");
        let handset = server.client(&format!("--role user --user {UNIT_11}"));
        admin.store(PROFILE_PATH, &USER_PROFILE);
        admin.store(UE_CONFIG_PATH, &UE_CONFIG);
        Self { server, admin, handset }
    }

    /// Starts another process on the same database, whose clients have the same tokens.
    fn beside(&self, arguments: &str) -> Self {
        let server = self.server.beside(arguments);
        let admin = server.client_with(&self.admin.token);
        let handset = server.client_with(&self.handset.token);
        Self { server, admin, handset }
    }

    fn sip_address(&self) -> String {
        self.server.printed_after("SIP over UDP and TCP: ")
    }

    pub fn udp(&self) -> Agent {
        Agent::udp(&self.sip_address())
    }

    pub fn tcp(&self) -> Agent {
        Agent::tcp(&self.sip_address())
    }

    pub fn handset_dialog(&self, paths: &[impl AsRef<str>]) -> Dialog {
        Dialog::with_token(&self.handset.token, paths)
    }

    /// A dialog in which the handset subscribes to its own profile.
    fn profile_dialog(&self) -> Dialog {
        self.handset_dialog(&[PROFILE_PATH])
    }

    pub fn etag(&self, path: &str) -> String {
        self.admin.get(path).header("etag").trim_matches('"').to_owned()
    }

    /// The item that tells the document's present ETag to a subscriber who knows no earlier one.
    fn first_item(&self, path: &str) -> String {
        format!("{path} >{}", self.etag(path))
    }

    /// Stores the example of a kind with a comment in it, and returns the ETag.
    pub fn change(&self, path: &str, usage: &Usage, note: impl std::fmt::Display) -> String {
        let text = example(usage);
        let (start, end) = text.rsplit_once("</").unwrap();
        let written = self.admin.put(path, usage.media_type, format!("{start}<!-- {note} --></{end}"));
        assert!(written.status < 300, "{}", written.text());
        written.header("etag").trim_matches('"').to_owned()
    }

    fn change_profile(&self, note: impl std::fmt::Display) -> String {
        self.change(PROFILE_PATH, &USER_PROFILE, note)
    }

    fn add_users(&self, count: usize) {
        let rows = String::from_iter((0..count).map(|number| format!("user-{number}\n")));
        self.server.installation.write("roster.csv", format!("mcptt_id\n{rows}"));
        self.server.installation.ok("import --org fire.example.org roster.csv");
    }

    fn revoke_handset_token(&self) {
        let id = self.handset.token.split('_').nth(1).unwrap();
        self.server.installation.ok(&format!("token revoke {id}"));
    }

    /// The server must have been started [`WITH_METRICS`].
    fn subscription_count(&self) -> Option<f64> {
        self.server.metric("mcptt_sip_subscriptions")
    }
}

/// Waits for the server to connect to a proxy that the test plays.
fn accept(listener: &TcpListener) -> TcpStream {
    listener.set_nonblocking(true).unwrap();
    let mut accepted = None;
    eventually("a connection", || {
        accepted = listener.accept().ok();
        accepted.is_some()
    });
    let (stream, _) = accepted.unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    stream
}
