//! With other people's SIP software: SIPp as a handset, and Kamailio as a proxy.

use std::process::{Command, Stdio};
use std::time::Duration;

use super::{ALL_PROFILES, Agent, Dialog, EAGER, Message, Scene};
use crate::support::{Daemon, PROFILE_PATH, eventually, free_port};

const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sip");

const SIPP_OVER_UDP: &str = "u1";
const SIPP_OVER_TCP: &str = "t1";

/// SIPp subscribes, hears of one change, refreshes and unsubscribes.
fn assert_sipp_follows_a_change(scene: &Scene, next_hop: &str, transport: &str) {
    let folder = scene.server.installation.folder.path();
    let log = folder.join(format!("{transport}.log"));
    let sipp = Command::new("sipp")
        .current_dir(folder)
        .args([next_hop, "-sf", &format!("{FILES}/handset.xml"), "-t", transport, "-m", "1"])
        .args(["-i", "127.0.0.1", "-ci", "127.0.0.1", "-bind_local", "-nostdin", "-recv_timeout", "30000"])
        .args(["-key", "token", &scene.handset.token, "-key", "resource", PROFILE_PATH])
        .args(["-trace_logs", "-log_file"])
        .arg(&log)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .expect("sipp: run scripts/setup test");
    let logged = || std::fs::read_to_string(&log).unwrap_or_default();
    eventually("SIPp's subscription", || logged().contains("subscribed"));
    let etag = scene.change_profile(transport);
    let output = sipp.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(logged().contains(&format!("changed {PROFILE_PATH} {etag}")), "{}", logged());
}

/// A proxy in front of the scene's server, which stops when this is dropped.
struct Kamailio {
    address: String,
    _process: Daemon,
}

impl Kamailio {
    /// The options are those that `kamailio.cfg` knows.
    fn start(scene: &Scene, next_hop: &str, options: &[&str]) -> Self {
        let port = free_port();
        let address = format!("127.0.0.1:{port}");
        let mut command = Command::new("kamailio");
        command
            .args(["-f", &format!("{FILES}/kamailio.cfg"), "-DD", "-E", "-l", &address, "-Y"])
            .arg(scene.server.installation.folder.path())
            .args(["-A", &format!("CMS=\"sip:{next_hop}\"")])
            .args(options.iter().flat_map(|option| ["-A", option]));
        Self { address, _process: Daemon::start(&mut command, port) }
    }

    /// Subscribes a handset over UDP through the proxy, and returns it with its first NOTIFY.
    fn subscribe(&self, dialog: Dialog) -> (Agent, Message) {
        let mut agent = Agent::udp(&self.address);
        // The proxy finds the handset by its Contact.
        let contact = format!("<sip:handset@{}>", agent.address());
        agent.send(dialog.header("Contact", &contact).next_request());
        let mut accepted = agent.receive();
        let mut notification = agent.receive();
        // Through a proxy, the NOTIFY may overtake the 200.
        if accepted.head.starts_with("NOTIFY") {
            std::mem::swap(&mut accepted, &mut notification);
        }
        assert_eq!(accepted.status(), 200, "{}", accepted.head);
        agent.answer(&notification, 200);
        (agent, notification)
    }
}

fn over_tcp(scene: &Scene) -> String {
    format!("{};transport=tcp", scene.sip_address())
}

#[test]
fn sipp_follows_a_change_over_udp_and_tcp() {
    let scene = Scene::new(EAGER);
    for transport in [SIPP_OVER_UDP, SIPP_OVER_TCP] {
        assert_sipp_follows_a_change(&scene, &scene.sip_address(), transport);
    }
}

/// Kamailio refuses a NOTIFY that has no Route, so this also shows that the route is kept.
#[test]
fn sipp_follows_a_change_through_kamailio() {
    let scene = Scene::new(&format!("{EAGER} --trusted-proxy 127.0.0.1"));
    let kamailio = Kamailio::start(&scene, &scene.sip_address(), &[]);
    assert_sipp_follows_a_change(&scene, &kamailio.address, SIPP_OVER_UDP);
}

#[test]
fn kamailio_without_record_route_passes_notifications_on() {
    let scene = Scene::new(EAGER);
    for next_hop in [scene.sip_address(), over_tcp(&scene)] {
        let kamailio = Kamailio::start(&scene, &next_hop, &["NO_RECORD_ROUTE"]);
        let (mut agent, first) = kamailio.subscribe(scene.profile_dialog());
        assert_eq!(first.items().len(), 1);
        let etag = scene.change_profile(&next_hop);
        assert!(agent.notified().body.contains(&etag), "{next_hop}");
    }
}

#[test]
fn a_handset_over_udp_gets_small_datagrams_even_if_kamailio_has_a_connection() {
    let scene = Scene::new(EAGER);
    scene.add_users(199);
    let kamailio = Kamailio::start(&scene, &over_tcp(&scene), &[]);
    let (mut agent, first) = kamailio.subscribe(Dialog::with_token(&scene.admin.token, &[ALL_PROFILES]));
    let untold = 200 - first.items().len();
    let told = agent.told(untold);
    assert_eq!(told.items.len(), untold);
    assert!(told.largest_size <= 1300, "{}", told.largest_size);
}

mod waits {
    use super::*;

    /// A change that was made after the connection from Kamailio had been quiet for longer than Kamailio allows.
    struct ChangeAfterSilence {
        _kamailio: Kamailio,
        scene: Scene,
        agent: Agent,
        etag: String,
    }

    fn change_after_silence(arguments: &str) -> ChangeAfterSilence {
        let scene = Scene::logged(&format!("{EAGER} {arguments}"));
        let kamailio = Kamailio::start(&scene, &over_tcp(&scene), &["IMPATIENT"]);
        let (agent, _) = kamailio.subscribe(scene.profile_dialog());
        std::thread::sleep(Duration::from_secs(12));
        let etag = scene.change_profile("after the silence");
        ChangeAfterSilence { _kamailio: kamailio, scene, agent, etag }
    }

    #[test]
    fn keep_alives_hold_a_quiet_connection_from_kamailio_open() {
        let mut change = change_after_silence("--sip-keep-alive 1");
        assert!(change.agent.notified().body.contains(&change.etag));
    }

    #[test]
    fn without_keep_alives_a_named_proxy_is_connected_to_again() {
        let mut change = change_after_silence("--sip-keep-alive 0 --forwarding-proxy 127.0.0.1");
        assert!(change.agent.notified().body.contains(&change.etag));
    }

    #[test]
    fn without_keep_alives_or_a_named_proxy_the_lost_connection_is_logged_and_shown() {
        let change = change_after_silence("--sip-keep-alive 0");
        let server = &change.scene.server;
        eventually("the log", || {
            server.log().contains("cannot be told of changes for now. Its connection has closed.")
        });
        let page = server.request("GET", "/subscriptions").header("Cookie", &server.session("chief", "--role admin"));
        eventually("the page", || page.send().text().contains("(connection lost)"));
    }
}
