//! SIP over TLS, both on the server's listener and on the connections that it makes to proxies.

use std::io::Read;
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use common::usage::USER_PROFILE;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{
    ClientConfig, ClientConnection, RootCertStore, ServerConfig, ServerConnection, StreamOwned, crypto,
};

use super::{Agent, Dialog, EAGER, accept};
use crate::support::{Installation, PROFILE_PATH, Server, eventually, example};

const NEW_CERTIFICATE: &str =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext basicConstraints=CA:FALSE";

/// A server with the certificate `own.pem`.
struct TlsServer {
    server: Server,
    admin_token: String,
}

impl TlsServer {
    fn start(installation: Installation, arguments: &str) -> Self {
        installation.openssl(&format!(
            "{NEW_CERTIFICATE} -keyout own.key -out own.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        ));
        let admin_token = installation.ok("token issue --role admin").trim().to_owned();
        let server = installation.serve_logged(&format!("{EAGER} --tls-cert own.pem --tls-key own.key {arguments}"));
        Self { server, admin_token }
    }

    fn address(&self) -> String {
        self.server.printed_after("SIP over TLS: ")
    }

    fn dialog(&self) -> Dialog {
        Dialog::with_token(&self.admin_token, &[PROFILE_PATH])
    }

    fn connect(&self) -> Agent {
        let mut roots = RootCertStore::empty();
        roots
            .add(CertificateDer::from_pem_file(self.server.installation.folder.path().join("own.pem")).unwrap())
            .unwrap();
        let config = ClientConfig::builder_with_provider(Arc::new(crypto::aws_lc_rs::default_provider()))
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(roots)
            .with_no_client_auth();
        let connection = ClientConnection::new(Arc::new(config), "127.0.0.1".try_into().unwrap()).unwrap();
        let stream = TcpStream::connect(self.address()).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
        Agent::Stream(Box::new(StreamOwned::new(connection, stream)))
    }
}

#[test]
fn a_notification_over_tls_names_secure_addresses() {
    let tls = TlsServer::start(Installation::with_organisations(), "");
    let first = tls.connect().subscribe(&mut tls.dialog());
    assert_eq!(first.header("Contact"), format!("<sip:mcptt-console@{};transport=tls>", tls.address()));
    assert!(first.body.contains("xcap-root=\"https://"));
}

#[test]
fn a_sips_dialog_gets_a_sips_contact_and_stays_on_tls() {
    let tls = TlsServer::start(Installation::with_organisations(), "");
    let contact = format!("<sips:mcptt-console@{}>", tls.address());
    for mut dialog in [
        Dialog { uri: "SIPS:cms@fire.example.org".into(), ..tls.dialog() },
        tls.dialog().header("Contact", "<sips:handset@127.0.0.1:9>"),
        tls.dialog().header("Record-Route", "<sips:near;lr>"),
    ] {
        let mut in_the_clear = Agent::udp(&tls.server.printed_after("SIP over UDP and TCP: "));
        in_the_clear.ask(&mut dialog).assert_refused(416, "must come over TLS");
        let mut agent = tls.connect();
        assert_eq!(agent.ask(&mut dialog).header("Contact"), contact);
        assert_eq!(agent.notified().header("Contact"), contact);
        in_the_clear.ask(&mut dialog).assert_refused(416, "must come over TLS");
    }
}

enum ProxyCertificate {
    SelfSigned,
    /// It is signed by `authority.pem`.
    Issued {
        address: &'static str,
    },
}

/// The certificate is in `proxy.pem`, and its key in `proxy.key`.
fn installation_with(certificate: ProxyCertificate) -> Installation {
    let installation = Installation::with_organisations();
    match certificate {
        ProxyCertificate::SelfSigned => installation.certificate("proxy"),
        ProxyCertificate::Issued { address } => {
            installation.certificate("authority");
            installation.openssl(&format!(
                "{NEW_CERTIFICATE} -keyout proxy.key -out proxy.pem -subj /CN=proxy \
                 -CA authority.pem -CAkey authority.key -addext subjectAltName=IP:{address}"
            ));
        }
    }
    installation
}

/// A trusted proxy subscribes over TLS and hangs up. Then the profile is stored, so the server must connect to it.
/// Returns the proxy's end of that connection.
fn reconnect_to_proxy(
    certificate: ProxyCertificate,
    arguments: &str,
) -> (Server, StreamOwned<ServerConnection, TcpStream>) {
    let tls = TlsServer::start(installation_with(certificate), &format!("--trusted-proxy 127.0.0.1 {arguments}"));
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut proxy = tls.connect();
    let request = tls.dialog().next_request_via("TLS", listener.local_addr().unwrap());
    assert_eq!(proxy.subscribe_with(request).items().len(), 0);
    drop(proxy);
    let server = tls.server;
    server.installation.write("profile.xml", example(&USER_PROFILE));
    server.installation.ok("import --org fire.example.org profile.xml");

    let folder = server.installation.folder.path();
    let chain = vec![CertificateDer::from_pem_file(folder.join("proxy.pem")).unwrap()];
    let key = PrivateKeyDer::from_pem_file(folder.join("proxy.key")).unwrap();
    let config = ServerConfig::builder_with_provider(Arc::new(crypto::aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(chain, key)
        .unwrap();
    let stream = StreamOwned::new(ServerConnection::new(Arc::new(config)).unwrap(), accept(&listener));
    (server, stream)
}

#[test]
fn a_proxy_that_closes_its_tls_connection_is_connected_to_again() {
    for (certificate, arguments) in [
        (ProxyCertificate::SelfSigned, "--sip-proxy-ca proxy.pem"),
        (ProxyCertificate::Issued { address: "127.0.0.1" }, "--sip-proxy-ca authority.pem"),
    ] {
        let (_server, stream) = reconnect_to_proxy(certificate, arguments);
        assert!(Agent::Stream(Box::new(stream)).notified().items()[0].starts_with(PROFILE_PATH), "{arguments}");
    }
}

#[test]
fn a_proxy_with_an_unknown_certificate_or_anothers_is_told_nothing_and_the_log_says_why() {
    for (certificate, arguments, cause) in [
        // OpenSSL marks a self-signed certificate as an authority's, which is the first fault that is found in it.
        (ProxyCertificate::SelfSigned, "", "CaUsedAsEndEntity"),
        (ProxyCertificate::Issued { address: "127.0.0.1" }, "", "UnknownIssuer"),
        (ProxyCertificate::Issued { address: "192.0.2.1" }, "--sip-proxy-ca authority.pem", "not valid for name"),
    ] {
        let (server, mut stream) = reconnect_to_proxy(certificate, arguments);
        assert!(stream.read(&mut [0]).is_err());
        eventually("the log", || server.log().contains("invalid peer certificate"));
        let log = server.log();
        assert!(log.contains(cause), "{log}");
        assert!(log.contains("--sip-proxy-ca"), "{log}");
    }
}
