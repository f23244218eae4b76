//! Notifications get through proxies, however those treat connections and routes.

use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use common::usage::USER_PROFILE;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, ServerConnection, StreamOwned, crypto};

use super::peers::{connect_with_tls, kamailio, serve_with_tls};
use super::{Agent, Dialog, EAGER, Scene};
use crate::support::{Installation, PROFILE_PATH, Server, eventually, example};

const ALL_PROFILES: &str = "org.3gpp.mcptt.user-profile/";

/// A handset over UDP, which the proxy finds by its Contact.
fn subscribe_through(proxy: &str, dialog: Dialog) -> (Agent, Dialog) {
    let mut agent = Agent::udp(proxy);
    let mut dialog = dialog.header("Contact", &format!("<sip:handset@{}>", agent.address()));
    agent.send(dialog.next_request());
    (agent, dialog)
}

/// Through a proxy, the NOTIFY may overtake the 200.
fn first_notification(agent: &mut Agent) -> super::agent::Message {
    let [notification, accepted] = match [agent.receive(), agent.receive()] {
        [first, second] if first.head.starts_with("NOTIFY") => [first, second],
        [first, second] => [second, first],
    };
    assert_eq!(accepted.status(), 200, "{}", accepted.head);
    agent.answer(&notification, 200);
    notification
}

fn over_tcp(scene: &Scene) -> String {
    format!("{};transport=tcp", scene.server.printed_after("SIP over UDP and TCP: "))
}

#[test]
fn kamailio_without_record_route_passes_notifications_on() {
    let scene = Scene::new(EAGER);
    for server in [scene.server.printed_after("SIP over UDP and TCP: "), over_tcp(&scene)] {
        let (_kamailio, proxy) = kamailio(&scene, &server, &["NO_RECORD_ROUTE"]);
        let (mut agent, _) = subscribe_through(&proxy, scene.handset_dialog(&[PROFILE_PATH]));
        assert_eq!(first_notification(&mut agent).items().len(), 1);
        let etag = scene.change(PROFILE_PATH, &USER_PROFILE, &server);
        assert!(agent.notified().body.contains(&etag), "{server}");
    }
}

/// Leaves the connection from Kamailio quiet for longer than it bears, then makes a change.
fn change_after_silence(arguments: &str) -> (Scene, Agent, String, crate::support::Daemon) {
    let scene = Scene::with(Installation::with_organisations().serve_logged(&format!("{EAGER} {arguments}")));
    let (kamailio, proxy) = kamailio(&scene, &over_tcp(&scene), &["IMPATIENT"]);
    let (mut agent, _) = subscribe_through(&proxy, scene.handset_dialog(&[PROFILE_PATH]));
    first_notification(&mut agent);
    std::thread::sleep(Duration::from_secs(12));
    let etag = scene.change(PROFILE_PATH, &USER_PROFILE, "after the silence");
    (scene, agent, etag, kamailio)
}

mod waits {
    use super::*;

    #[test]
    fn keep_alives_hold_a_quiet_connection_from_kamailio_open() {
        let (_scene, mut agent, etag, _kamailio) = change_after_silence("--sip-keep-alive 1");
        assert!(agent.notified().body.contains(&etag));
    }

    #[test]
    fn without_keep_alives_a_named_proxy_is_connected_to_again() {
        let (_scene, mut agent, etag, _kamailio) =
            change_after_silence("--sip-keep-alive 0 --forwarding-proxy 127.0.0.1");
        assert!(agent.notified().body.contains(&etag));
    }

    #[test]
    fn with_neither_the_lost_connection_is_logged_and_shown() {
        let (scene, ..) = change_after_silence("--sip-keep-alive 0");
        eventually("the log", || {
            scene.server.log().contains("cannot be told of changes for now. Its connection has closed.")
        });
        let page = scene
            .server
            .request("GET", "/subscriptions")
            .header("Cookie", &scene.server.session("chief", "--role admin"));
        eventually("the page", || page.send().text().contains("(connection lost)"));
    }
}

fn with_200_users() -> Scene {
    let scene = Scene::new(EAGER);
    let roster = String::from_iter((1..200).map(|user| format!("user-{user}\n")));
    scene.server.installation.write("roster.csv", format!("mcptt_id\n{roster}"));
    scene.server.installation.ok("import --org fire.example.org roster.csv");
    scene
}

#[test]
fn a_handset_over_udp_gets_small_datagrams_even_if_the_proxy_has_a_connection() {
    let scene = with_200_users();
    let (_kamailio, proxy) = kamailio(&scene, &over_tcp(&scene), &[]);
    let (mut agent, _) = subscribe_through(&proxy, Dialog::with_token(&scene.admin.token, &[ALL_PROFILES]));
    let first = first_notification(&mut agent);
    let (items, largest) = agent.told(200 - first.items().len());
    assert!(items.len() + first.items().len() == 200 && largest <= 1300, "{largest}");
}

#[test]
fn through_a_proxy_a_notification_stays_within_15000_bytes() {
    let scene = with_200_users();
    let mut proxy = scene.tcp();
    let request = Dialog::with_token(&scene.admin.token, &[ALL_PROFILES]).next_request();
    proxy.send(request.replace("\r\nFrom:", "\r\nVia: SIP/2.0/TCP 192.0.2.1;branch=z9hG4bKfar\r\nFrom:"));
    assert_eq!(proxy.receive().status(), 200);
    let (items, largest) = proxy.told(200);
    assert!(items.len() == 200 && (14_000..=15_000).contains(&largest), "{largest}");
}

#[test]
fn what_no_datagram_can_hold_goes_to_a_named_proxy_over_tcp() {
    let scene = Scene::new(&format!("{EAGER} --forwarding-proxy 127.0.0.1"));
    let mut proxy = scene.udp();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut dialog =
        scene.handset_dialog(&[PROFILE_PATH]).header("Record-Route", &format!("<sip:near;lr;x={}>", "x".repeat(900)));
    proxy.send(dialog.next_request().replace("UDP 127.0.0.1:9", &format!("UDP {}", listener.local_addr().unwrap())));
    assert_eq!(proxy.receive().status(), 200);
    assert!(Agent::over(accept(&listener)).notified().header("Via").starts_with("SIP/2.0/TCP "));
}

fn accept(listener: &TcpListener) -> std::net::TcpStream {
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

/// A trusted proxy with the certificate `proxy.pem` subscribes over TLS and hangs up. Then the profile is stored.
fn proxy_that_hangs_up(
    installation: Installation,
    arguments: &str,
) -> (Server, StreamOwned<ServerConnection, std::net::TcpStream>) {
    let (server, token) = serve_with_tls(installation, &format!("--trusted-proxy 127.0.0.1 {arguments}"));
    let mut proxy = connect_with_tls(&server);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let request = Dialog::with_token(&token, &[PROFILE_PATH]).next_request();
    proxy.send(request.replace("UDP 127.0.0.1:9", &format!("TLS {}", listener.local_addr().unwrap())));
    assert_eq!((proxy.receive().status(), proxy.notified().items().len()), (200, 0));
    drop(proxy);
    server.installation.write("profile.xml", example(&USER_PROFILE));
    server.installation.ok("import --org fire.example.org profile.xml");

    let file = |name: &str| server.installation.0.path().join(name);
    let config = ServerConfig::builder_with_provider(Arc::new(crypto::aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(
            vec![CertificateDer::from_pem_file(file("proxy.pem")).unwrap()],
            PrivateKeyDer::from_pem_file(file("proxy.key")).unwrap(),
        );
    let stream = StreamOwned::new(ServerConnection::new(Arc::new(config.unwrap())).unwrap(), accept(&listener));
    (server, stream)
}

fn with_proxy_certificate(signed_for: Option<&str>) -> Installation {
    let installation = Installation::with_organisations();
    installation.certificate(if signed_for.is_some() { "authority" } else { "proxy" });
    if let Some(address) = signed_for {
        installation.openssl(&format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout proxy.key -out proxy.pem -subj /CN=proxy \
             -CA authority.pem -CAkey authority.key -addext subjectAltName=IP:{address} -addext basicConstraints=CA:FALSE"
        ));
    }
    installation
}

#[test]
fn a_proxy_that_closes_its_tls_connection_is_connected_to_again() {
    for (signed_for, trusted) in [(None, "proxy.pem"), (Some("127.0.0.1"), "authority.pem")] {
        let (_server, stream) =
            proxy_that_hangs_up(with_proxy_certificate(signed_for), &format!("--sip-proxy-ca {trusted}"));
        assert!(Agent::Stream(Box::new(stream)).notified().items()[0].starts_with(PROFILE_PATH), "{trusted}");
    }
}

#[test]
fn a_proxy_with_an_unknown_certificate_or_anothers_is_told_nothing_and_the_log_says_why() {
    for (signed_for, arguments) in [(None, ""), (Some("192.0.2.1"), "--sip-proxy-ca authority.pem")] {
        let (server, mut stream) = proxy_that_hangs_up(with_proxy_certificate(signed_for), arguments);
        assert!(std::io::Read::read(&mut stream, &mut [0]).is_err());
        eventually("the log", || {
            server.log().contains("invalid peer certificate") && server.log().contains("--sip-proxy-ca")
        });
    }
}
