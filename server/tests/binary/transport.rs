//! TLS, proxies and slow clients.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use crate::http::Response;
use crate::support::{Installation, LISTS_PATH, PASSWORD, Server};

const TLS: &str = "--tls-cert cert.pem --tls-key key.pem";

fn with_certificate() -> Installation {
    let installation = Installation::with_organisations();
    installation.openssl("req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1");
    installation
}

/// Panics unless the server closes the connection.
fn wait_for_close(mut stream: TcpStream) {
    stream.set_read_timeout(Some(Duration::from_secs(25))).unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn curl_speaks_tls_to_xcap_and_the_console() {
    let server = with_certificate().serve(TLS);
    server.installation.ok("account add root --role admin --password-stdin");
    let curl = |path: &str, arguments: &[&str]| {
        let mut curl = Command::new("curl");
        curl.env_clear().current_dir(&server.installation.0).args(["-si", "--cacert", "cert.pem"]).args(arguments);
        Response::read(&mut curl.arg(format!("https://{}{path}", server.address)).output().unwrap().stdout.as_slice())
    };
    assert!(server.printed.contains(&format!("https://{}/", server.address)));
    let token = server.client("--role admin").token;
    for version in [["--tls-max", "1.2"], ["--tls-max", "1.3"]] {
        assert!(
            curl("/xcap-root/xcap-caps/global/index", &[&version[..], &["--oauth2-bearer", &token]].concat())
                .text()
                .contains("<auids>")
        );
    }
    let origin = format!("Origin: https://{}", server.address);
    let signed_in = curl("/sign-in", &["-H", &origin, "-d", &format!("name=root&password={PASSWORD}")]);
    assert!(signed_in.header("set-cookie").ends_with("; Secure"));

    server.installation.openssl("genpkey -algorithm RSA -out key.pem");
    let mismatched = server.installation.run(&format!("serve --listen 127.0.0.1:0 {TLS}"));
    assert!(
        String::from_utf8(mismatched.stderr)
            .unwrap()
            .contains("cannot use the key key.pem with the certificate cert.pem")
    );
}

#[test]
fn forwarding_headers_count_only_from_a_named_proxy() {
    let forwarded: [&[(&str, &str)]; 2] = [
        &[
            ("X-Forwarded-Proto", "https"),
            ("X-Forwarded-Host", "cms.example.org"),
            ("X-Forwarded-For", "192.0.2.1"),
            ("Forwarded", "host=other.example.org"),
        ],
        &[("Forwarded", "for=\"[2001:db8::1]:4711\";proto=https;host=cms.example.org")],
    ];
    for (arguments, is_trusted) in
        [("--trusted-proxy 127.0.0.1", true), ("--forwarding-proxy 127.0.0.0/8", true), ("", false)]
    {
        let server = Installation::with_organisations().serve(arguments);
        server.session("root", "--role admin");
        for headers in forwarded {
            let request = headers
                .iter()
                .fold(server.sign_in("root", PASSWORD), |request, (name, value)| request.header(name, value));
            let answer = request.header("Origin", "https://cms.example.org").send();
            assert_eq!(
                (answer.status, answer.header("set-cookie").contains("Secure")),
                if is_trusted { (303, true) } else { (403, false) }
            );
        }

        let from = |chain: &str, password: &str| {
            server.sign_in("root", password).header("X-Forwarded-For", chain).send().status
        };
        for claimed in 1..=5 {
            assert_eq!(from(&format!("198.51.100.{claimed}, 192.0.2.1, 127.0.0.1"), "guess"), 403);
        }
        assert_eq!(
            [from("192.0.2.1", PASSWORD), from("192.0.2.2", PASSWORD)],
            [429, if is_trusted { 303 } else { 429 }]
        );
    }
}

#[test]
fn a_client_that_stalls_is_dropped() {
    let connect = |server: &Server| TcpStream::connect(&server.address).unwrap();
    let server = Installation::with_organisations().serve("--client-timeout 1");
    let secure = with_certificate().serve(&format!("{TLS} --client-timeout 1"));
    let silent = connect(&server);
    let no_handshake = connect(&secure);
    let mut half_a_head = connect(&server);
    half_a_head.write_all(b"GET /healthz HTTP/1.1\r\nHost").unwrap();
    let put =
        server.client("--role admin").request("PUT", LISTS_PATH).body("application/resource-lists+xml", "never sent");
    for mut no_body in [put.begin(), server.sign_in("a", "b").begin()] {
        assert_eq!(Response::read(&mut no_body).status, 408);
        wait_for_close(no_body);
    }
    [silent, no_handshake, half_a_head].into_iter().for_each(wait_for_close);
}
