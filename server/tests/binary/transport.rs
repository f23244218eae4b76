//! TLS and slow clients.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use crate::http::Response;
use crate::support::{Installation, LISTS_PATH, PASSWORD, Server, assert_contains};

const TLS: &str = "--tls-cert cert.pem --tls-key key.pem";

fn with_certificate() -> Installation {
    let installation = Installation::with_fire_service();
    installation.openssl(
        "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem \
         -subj /CN=test -addext subjectAltName=IP:127.0.0.1",
    );
    installation
}

/// Panics unless the server closes the connection.
fn wait_for_close(mut stream: TcpStream) {
    stream.set_read_timeout(Some(Duration::from_secs(25))).unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
}

fn curl(server: &Server, path: &str, arguments: &[&str]) -> Response {
    let mut curl = Command::new("curl");
    curl.env_clear().current_dir(&server.installation.folder).args(["-si", "--cacert", "cert.pem"]).args(arguments);
    let output = curl.arg(format!("https://{}{path}", server.address)).output().unwrap();
    Response::read(&mut output.stdout.as_slice())
}

#[test]
fn xcap_is_served_over_tls_1_2_and_1_3() {
    let server = with_certificate().serve(TLS);
    let token = server.admin().token;
    for version in ["1.2", "1.3"] {
        let arguments = ["--tls-max", version, "--oauth2-bearer", &token];
        assert_contains(curl(&server, "/xcap-root/xcap-caps/global/index", &arguments).text(), "<auids>");
    }
}

#[test]
fn a_sign_in_at_the_printed_https_address_gets_a_secure_cookie() {
    let server = with_certificate().serve(TLS);
    server.installation.ok("account add root --role admin --password-stdin");
    assert_contains(&server.printed, &format!("https://{}/", server.address));
    let origin = format!("Origin: https://{}", server.address);
    let signed_in = curl(&server, "/sign-in", &["-H", &origin, "-d", &format!("name=root&password={PASSWORD}")]);
    assert!(signed_in.header("set-cookie").ends_with("; Secure"));
}

#[test]
fn a_key_that_does_not_fit_the_certificate_is_refused() {
    let installation = with_certificate();
    installation.openssl("genpkey -algorithm RSA -out key.pem");
    let refusal = installation.refusal(&format!("serve --listen 127.0.0.1:0 {TLS}"));
    assert_contains(&refusal, "cannot use the key key.pem with the certificate cert.pem");
}

#[test]
fn a_client_that_stalls_before_the_end_of_its_head_is_dropped() {
    let server = Installation::new().serve("--client-timeout 1");
    let silent = TcpStream::connect(&server.address).unwrap();
    let mut half_a_head = TcpStream::connect(&server.address).unwrap();
    half_a_head.write_all(b"GET /healthz HTTP/1.1\r\nHost").unwrap();
    wait_for_close(silent);
    wait_for_close(half_a_head);
}

#[test]
fn a_client_that_begins_no_tls_handshake_is_dropped() {
    let server = with_certificate().serve(&format!("{TLS} --client-timeout 1"));
    wait_for_close(TcpStream::connect(&server.address).unwrap());
}

#[test]
fn a_client_that_sends_no_body_gets_408_and_is_dropped() {
    let server = Installation::with_fire_service().serve("--client-timeout 1");
    let put = server.admin().request("PUT", LISTS_PATH).body("application/resource-lists+xml", "never sent");
    for mut no_body in [put.begin(), server.sign_in("a", "b").begin()] {
        assert_eq!(Response::read(&mut no_body).status, 408);
        wait_for_close(no_body);
    }
}
