//! With other people's SIP software: SIPp as a handset, Kamailio as a proxy, and a TLS client.

use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use common::usage::USER_PROFILE;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned, crypto};

use super::{Agent, Dialog, EAGER, Scene};
use crate::support::{Daemon, Installation, PROFILE_PATH, Server, free_port};

const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sip");

#[track_caller]
fn wait_until(mut holds: impl FnMut() -> bool) {
    assert!((0..400).any(|_| holds() || (std::thread::sleep(Duration::from_millis(50)), false).1));
}

/// SIPp subscribes, hears of one change, refreshes and unsubscribes.
fn run_handset(scene: &Scene, next_hop: &str, transport: &str) {
    let log = scene.server.installation.0.path().join(format!("{transport}.log"));
    let mut sipp = Command::new("sipp");
    sipp.current_dir(&scene.server.installation.0).args([
        next_hop,
        "-sf",
        &format!("{FILES}/handset.xml"),
        "-t",
        transport,
        "-m",
        "1",
    ]);
    sipp.args(["-i", "127.0.0.1", "-ci", "127.0.0.1", "-bind_local", "-nostdin", "-recv_timeout", "30000"]);
    sipp.args(["-key", "token", &scene.handset.token, "-key", "resource", PROFILE_PATH, "-trace_logs", "-log_file"])
        .arg(&log);
    let sipp = sipp.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().expect("sipp: run scripts/setup test");
    let logged = || std::fs::read_to_string(&log).unwrap_or_default();
    wait_until(|| logged().contains("subscribed"));
    let etag = scene.change(PROFILE_PATH, &USER_PROFILE, transport);
    let output = sipp.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(logged().contains(&format!("changed {PROFILE_PATH} {etag}")), "{}", logged());
}

#[test]
fn sipp_over_udp_and_tcp() {
    let scene = Scene::new(EAGER);
    for transport in ["u1", "t1"] {
        run_handset(&scene, &scene.server.printed_after("SIP over UDP and TCP: "), transport);
    }
}

/// A proxy in front of the scene's server, and its address. `options` are those that `kamailio.cfg` knows.
pub fn kamailio(scene: &Scene, server: &str, options: &[&str]) -> (Daemon, String) {
    let port = free_port();
    let folder = scene.server.installation.0.path();
    let mut kamailio = Command::new("kamailio");
    kamailio
        .args(["-f", &format!("{FILES}/kamailio.cfg"), "-DD", "-E", "-l", &format!("127.0.0.1:{port}"), "-Y"])
        .arg(folder);
    kamailio.args(["-A", &format!("CMS=\"sip:{server}\"")]).args(options.iter().flat_map(|option| ["-A", option]));
    (Daemon::start(&mut kamailio, port), format!("127.0.0.1:{port}"))
}

#[test]
fn sipp_through_kamailio() {
    let scene = Scene::new(&format!("{EAGER} --trusted-proxy 127.0.0.1"));
    let (_kamailio, proxy) = kamailio(&scene, &scene.server.printed_after("SIP over UDP and TCP: "), &[]);
    // The proxy refuses a NOTIFY that has no Route.
    run_handset(&scene, &proxy, "u1");
}

#[test]
fn routes_are_kept_in_order_and_a_strict_router_is_the_target() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    for (near, target, routes) in [
        ("<sip:near;lr>", "sip:handset@127.0.0.1:9", ["<sip:near;lr>", "<sip:a,b@far;lr>;x=1"]),
        ("<sip:near>", "sip:near", ["<sip:a,b@far;lr>;x=1", "<sip:handset@127.0.0.1:9>"]),
    ] {
        let recorded = format!("{near}, <sip:a,b@far;lr>;x=1");
        assert_eq!(
            agent
                .ask(&mut scene.handset_dialog(&[PROFILE_PATH]).header("Record-Route", &recorded))
                .header("Record-Route"),
            recorded
        );
        let head = agent.notified().head;
        assert!(head.starts_with(&format!("NOTIFY {target} ")));
        assert_eq!(head.lines().filter_map(|line| line.strip_prefix("Route: ")).collect::<Vec<_>>(), routes);
    }
}

/// A server with the certificate `own.pem`, and an administrator's token for it.
pub fn serve_with_tls(installation: Installation, arguments: &str) -> (Server, String) {
    installation.openssl(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout own.key -out own.pem -subj /CN=test \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    );
    let token = installation.ok("token issue --role admin").trim().to_owned();
    (installation.serve_logged(&format!("{EAGER} --tls-cert own.pem --tls-key own.key {arguments}")), token)
}

pub fn connect_with_tls(server: &Server) -> Agent {
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(server.installation.0.path().join("own.pem")).unwrap()).unwrap();
    let config = ClientConfig::builder_with_provider(Arc::new(crypto::aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap();
    let connection = ClientConnection::new(
        Arc::new(config.with_root_certificates(roots).with_no_client_auth()),
        "127.0.0.1".try_into().unwrap(),
    );
    let stream = TcpStream::connect(server.printed_after("SIP over TLS: ")).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    Agent::Stream(Box::new(StreamOwned::new(connection.unwrap(), stream)))
}

#[test]
fn over_tls() {
    let (server, token) = serve_with_tls(Installation::with_organisations(), "");
    let first = connect_with_tls(&server).subscribe(&mut Dialog::with_token(&token, &[PROFILE_PATH]));
    let address = server.printed_after("SIP over TLS: ");
    assert_eq!(first.header("Contact"), format!("<sip:mcptt-console@{address};transport=tls>"));
    assert!(first.body.contains("xcap-root=\"https://"));
}

#[test]
fn a_sips_dialog_gets_a_sips_contact_and_stays_on_tls() {
    let (server, token) = serve_with_tls(Installation::with_organisations(), "");
    let contact = format!("<sips:mcptt-console@{}>", server.printed_after("SIP over TLS: "));
    let plain = || Dialog::with_token(&token, &[PROFILE_PATH]);
    for mut dialog in [
        Dialog { uri: "SIPS:cms@fire.example.org".into(), ..plain() },
        plain().header("Contact", "<sips:handset@127.0.0.1:9>"),
        plain().header("Record-Route", "<sips:near;lr>"),
    ] {
        let mut in_the_clear = Agent::udp(&server.printed_after("SIP over UDP and TCP: "));
        assert_eq!(in_the_clear.ask(&mut dialog).status(), 416);
        let mut agent = connect_with_tls(&server);
        assert_eq!([agent.ask(&mut dialog).header("Contact"), agent.notified().header("Contact")], [&contact; 2]);
        assert!(in_the_clear.ask(&mut dialog).header("Warning").contains("must come over TLS"));
    }
}
