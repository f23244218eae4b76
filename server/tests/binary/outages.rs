//! The database fails, and comes back.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::http::Response;
use crate::postgres::{Postgres, new_database, psql};
use crate::sip::agent::{Agent, Dialog};
use crate::support::{
    Client, Daemon, FIRE, Installation, LISTS_PATH, Server, assert_contains, counter, eventually, free_port,
    set_counter,
};

/// Starts a server on this database, and sets the counter to 1.
fn serve_on(url: &str) -> (Server, Client) {
    let installation = Installation::on(url);
    installation.ok(&format!("org add {FIRE}"));
    let server = installation.serve("--metrics-listen 127.0.0.1:0");
    let client = server.admin();
    assert_eq!(set_counter(&client, 1).status, 201);
    (server, client)
}

#[test]
fn a_restart_of_postgres_gives_503_and_then_all_is_as_before() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let (server, client) = serve_on(&postgres.url);
    let cookie = server.session("chief", "--role admin");
    let answers = || {
        let page = server.page(&cookie, "/");
        [client.get(LISTS_PATH), set_counter(&client, 1), server.request("GET", "/healthz").send(), page]
    };
    assert_eq!(answers().map(|answer| answer.status), [200; 4]);

    postgres.control("stop -m immediate");
    for answer in answers() {
        assert_eq!((answer.status, answer.header("retry-after")), (503, "5"));
    }
    assert_eq!(server.metric("mcptt_database_up"), Some(0.0));
    postgres.control("start");
    assert_eq!(answers().map(|answer| answer.status), [200; 4]);
    assert_eq!((client.get(LISTS_PATH).text(), server.metric("mcptt_database_up")), (counter(1).as_str(), Some(1.0)));

    // No request is made during this restart, so the server must notice its dead connections by itself.
    postgres.control("restart -m fast");
    assert_eq!(answers().map(|answer| answer.status), [200; 4]);
}

/// Relays connections to `to`. When `era` changes, the connections made before stay open but pass nothing on.
fn relay(to: String, era: Arc<AtomicU32>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for near in listener.incoming().take(100).map(Result::unwrap) {
            let far = TcpStream::connect(&to).unwrap();
            let first_era = era.load(Ordering::SeqCst);
            for (mut from, mut onward) in [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)] {
                let era = era.clone();
                let mut buffer = [0; 8192];
                std::thread::spawn(move || {
                    while let Ok(length @ 1..) = from.read(&mut buffer) {
                        if era.load(Ordering::SeqCst) == first_era {
                            let _ = onward.write_all(&buffer[..length]);
                        }
                    }
                    let _ = onward.shutdown(Shutdown::Both);
                });
            }
        }
    });
    address
}

#[test]
fn connections_that_fall_silent_are_given_up() {
    let Some(url) = new_database("silent") else { return };
    let real = url.split(['@', '/']).nth(3).unwrap();
    let era = Arc::new(AtomicU32::new(0));
    let (server, client) = serve_on(&url.replace(real, &relay(real.to_owned(), era.clone())));
    // Each of XCAP's connections is in the middle of a query when the silence begins.
    let mut locker = Command::new("psql").args([&url, "-Xq"]).stdin(std::process::Stdio::piped()).spawn().unwrap();
    writeln!(locker.stdin.as_ref().unwrap(), "BEGIN; LOCK tokens;").unwrap();
    let sessions = |condition: &str| {
        psql(&url, &format!("SELECT COUNT(*) FROM pg_stat_activity WHERE datname = 'silent' AND {condition}"))
    };
    eventually("the lock", || sessions("state = 'idle in transaction' AND query LIKE 'LOCK%'") == "1");
    let mut stuck = [(); 4].map(|()| server.client_with("unknown").request("GET", LISTS_PATH).begin());
    // The four first share one query, which has VALUES in it. They give that up, and then each asks on its own.
    eventually("four queries", || sessions("wait_event_type = 'Lock' AND query NOT LIKE '%VALUES%'") == "4");
    era.fetch_add(1, Ordering::SeqCst);
    locker.wait().unwrap();
    assert_eq!(stuck.each_mut().map(|stream| Response::read(stream).status), [503; 4]);
    assert_eq!(set_counter(&client, 2).status, 200);
    assert_eq!(client.get(LISTS_PATH).text(), counter(2));
}

#[test]
fn postgres_is_reached_over_tls_with_its_certificate_checked() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let verifying = postgres.url.replace("disable", "verify-full");
    let (_server, client) =
        serve_on(&format!("{verifying}&sslrootcert={}/ca.pem&application_name=ours", postgres.folder));
    assert_eq!(client.get(LISTS_PATH).text(), counter(1));
    let encrypted =
        "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'ours'";
    assert_eq!(psql(&postgres.url, encrypted), "t");
}

#[test]
fn an_untrusted_certificate_of_postgres_is_refused_without_showing_a_password() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let verifying = postgres.url.replace("disable", "verify-full");
    let said = Installation::on(&format!("{verifying}&sslpassword=not-for-the-log")).refusal("org list");
    assert_contains(&said, "certificate");
    assert_contains(&said, "sslpassword");
    assert!(!said.contains("not-for-the-log"), "{said}");
}

/// A limit on the size of files stands in for the full disk, as that needs no right to mount one.
#[test]
fn a_full_disk_refuses_writes_and_goes_on_with_reads_until_there_is_room() {
    let (server, client) = serve_on("full.db");
    let limit = |bytes: &str| {
        let arguments = [format!("--pid={}", server.id()), format!("--fsize={bytes}:")];
        assert!(Command::new("prlimit").args(arguments).status().unwrap().success());
    };
    limit("500000");
    let failed = (2..200).find(|value| set_counter(&client, *value).status != 200).unwrap();
    for value in 1000..1003 {
        set_counter(&client, value).assert_refused(503, "disk is full");
    }
    assert_eq!(client.get(LISTS_PATH).text(), counter(failed - 1));

    limit("unlimited");
    assert_eq!(set_counter(&client, 2000).status, 200);
    assert_eq!(server.restart().client_with(&client.token).get(LISTS_PATH).text(), counter(2000));
}

#[test]
fn sip_answers_503_while_the_database_is_down() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let server = Installation::on(&postgres.url).serve("--sip-listen 127.0.0.1:0");
    let mut agent = Agent::udp(&server.printed_after("SIP over UDP and TCP: "));
    let mut ask = |method: &str| {
        agent.send(Dialog::with_token("unknown", &[LISTS_PATH]).next_request().replace("SUBSCRIBE", method));
        let answer = agent.receive();
        (answer.status(), answer.header("Retry-After").to_owned())
    };
    postgres.control("stop -m immediate");
    assert_eq!([ask("OPTIONS"), ask("SUBSCRIBE")], [(503, "5".to_owned()), (503, "5".to_owned())]);
    postgres.control("start");
    assert_eq!([ask("OPTIONS").0, ask("SUBSCRIBE").0], [200, 401]);
}

#[test]
fn a_standby_serves_nothing_until_it_is_promoted_and_the_log_says_why() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let installation = Installation::on(&postgres.url);
    installation.ok(&format!("org add {FIRE}"));
    let server = installation.serve_logged("");
    let client = server.admin();
    let cookie = server.session("chief", "--role admin");
    set_counter(&client, 1);
    let statuses = || {
        let page = server.request("GET", "/").header("Cookie", &cookie);
        [server.request("GET", "/healthz"), client.request("GET", LISTS_PATH), page]
            .map(|request| request.send().status)
    };
    assert_eq!(statuses(), [200; 3]);
    postgres.restart_after("touch data/standby.signal");
    assert_eq!(statuses(), [503; 3]);
    assert_eq!(server.log().matches("it is a standby").count(), 1, "{}", server.log());
    assert!(server.installation.refusal("org list").contains("it is a standby"));
    postgres.control("promote");
    assert_eq!(statuses(), [200; 3]);
}

#[test]
fn a_node_works_through_pgbouncer_in_session_mode() {
    let Some(direct) = new_database("pooled") else { return };
    let url = url::Url::parse(&direct).unwrap();
    let port = free_port();
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    std::fs::write(path("users"), format!("\"mcptt\" \"{}\"\n", url.password().unwrap())).unwrap();
    let settings = format!(
        "[databases]\npooled = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
         unix_socket_dir =\npool_mode = session\nauth_type = scram-sha-256\nauth_file = {}\n",
        url.port().unwrap(),
        path("users")
    );
    std::fs::write(path("settings"), settings).unwrap();
    let mut pgbouncer = Command::new("pgbouncer");
    // It refuses to run as root.
    let is_root = std::os::unix::fs::MetadataExt::uid(&folder.path().metadata().unwrap()) == 0;
    pgbouncer.args(is_root.then_some("--user=nobody")).args(["--quiet", &path("settings")]);
    let _pgbouncer = Daemon::start(&mut pgbouncer, port);

    let (server, client) = serve_on(&direct.replace(&format!(":{}/", url.port().unwrap()), &format!(":{port}/")));
    assert_eq!(client.get(LISTS_PATH).text(), counter(1));
    server.installation.ok("org add a.org --name Müller");
    assert_eq!(psql(&direct, "SELECT name FROM organisations WHERE domain = 'a.org'"), "Müller");
    eventually("a listener", || {
        psql(&direct, "SELECT COUNT(*) FROM pg_stat_activity WHERE datname = 'pooled' AND query LIKE 'LISTEN%'") == "1"
    });
}
