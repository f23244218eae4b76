//! With other people's SIP software: SIPp as a handset, Kamailio as a proxy, and a TLS client.

use std::net::{TcpStream, UdpSocket};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use common::usage::USER_PROFILE;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned, crypto};

use super::{Agent, Dialog, EAGER, Scene};
use crate::support::{Installation, PROFILE_PATH};

const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sip");

fn free_port() -> u16 {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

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

/// Its workers end with it only if it is asked to stop.
struct Kamailio(Child);

impl Drop for Kamailio {
    fn drop(&mut self) {
        Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status().unwrap();
        self.0.wait().unwrap();
    }
}

#[test]
fn sipp_through_kamailio() {
    let scene = Scene::new(&format!("{EAGER} --trusted-proxy 127.0.0.1"));
    let (proxy, folder) = (format!("127.0.0.1:{}", free_port()), scene.server.installation.0.path());
    let mut kamailio = Command::new("kamailio");
    kamailio.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
    kamailio
        .args(["-f", &format!("{FILES}/kamailio.cfg"), "-DD", "-E", "-l", &format!("udp:{proxy}"), "-Y"])
        .arg(folder);
    kamailio.args(["-A", &format!("CMS=\"sip:{}\"", scene.server.printed_after("SIP over UDP and TCP: "))]);
    let _kamailio = Kamailio(kamailio.stdout(Stdio::null()).spawn().expect("kamailio: run scripts/setup test"));
    wait_until(|| UdpSocket::bind(&proxy).is_err());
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

#[test]
fn over_tls() {
    let installation = Installation::with_organisations();
    installation.openssl(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=test \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    );
    let (token, mut roots) = (installation.ok("token issue --role admin"), RootCertStore::empty());
    roots.add(CertificateDer::from_pem_file(installation.0.path().join("cert.pem")).unwrap()).unwrap();
    let server = installation.serve(&format!("{EAGER} --tls-cert cert.pem --tls-key key.pem"));
    let config = ClientConfig::builder_with_provider(Arc::new(crypto::aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap();
    let connection = ClientConnection::new(
        Arc::new(config.with_root_certificates(roots).with_no_client_auth()),
        "127.0.0.1".try_into().unwrap(),
    );
    let (address, stream) =
        (server.printed_after("SIP over TLS: "), TcpStream::connect(server.printed_after("SIP over TLS: ")).unwrap());
    stream.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    let first = Agent::Stream(Box::new(StreamOwned::new(connection.unwrap(), stream)))
        .subscribe(&mut Dialog::with_token(token.trim(), &[PROFILE_PATH]));
    assert_eq!(first.header("Contact"), format!("<sip:mcptt-console@{address};transport=tls>"));
    assert!(first.body.contains("xcap-root=\"https://"));
}
