//! A running server, and the requests that tests make of it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use super::{Client, FORM, Installation, PASSWORD, eventually, send_signal};
use crate::http::{Request, Response};

impl Installation {
    pub fn serve(self, arguments: &str) -> Server {
        self.serve_with(Stdio::inherit(), arguments)
    }

    /// Sends the log to a file, which [`Server::log`] reads.
    pub fn serve_logged(self, arguments: &str) -> Server {
        let file = std::fs::File::create(self.path("log")).unwrap();
        self.serve_with(file.into(), arguments)
    }

    fn serve_with(self, log: Stdio, arguments: &str) -> Server {
        let (process, printed) = self.start(log, arguments);
        let address = printed.lines().find_map(|line| line.strip_prefix("Listening on ")).expect(&printed).to_owned();
        Server { process, installation: self, address, printed }
    }

    fn start(&self, log: Stdio, arguments: &str) -> (Process, String) {
        let mut command = self.command(&format!("serve --listen 127.0.0.1:0 {arguments}"));
        let mut child = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        (Process(child), lines.take_while(|line| !line.starts_with("XCAP root")).collect::<Vec<_>>().join("\n"))
    }
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

pub struct Server {
    process: Process,
    pub installation: Installation,
    pub address: String,
    pub printed: String,
}

impl Server {
    pub fn start() -> Self {
        Installation::with_organisations().serve("")
    }

    /// Starts a server that has only the fire service, and makes an administrator's client for it.
    pub fn with_admin() -> (Self, Client) {
        let server = Installation::with_fire_service().serve("");
        let admin = server.admin();
        (server, admin)
    }

    /// Kills the process without warning, and starts another on the same database.
    pub fn restart(self) -> Self {
        drop(self.process);
        self.installation.serve("")
    }

    /// Starts another process on the same database.
    pub fn beside(&self, arguments: &str) -> Self {
        self.installation.clone().serve(arguments)
    }

    pub fn log(&self) -> String {
        self.installation.read("log")
    }

    /// Returns the most memory that the process has had, in MiB.
    pub fn peak_memory(&self) -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        kibibytes.trim_end_matches("kB").trim().parse::<usize>().unwrap() / 1024
    }

    /// Prepares a call of one of the console's server functions.
    pub fn call(&self, cookie: &str, name: &str, arguments: serde_json::Value) -> Request {
        self.request("POST", &format!("/api/{name}"))
            .header("Cookie", cookie)
            .body("application/json", arguments.to_string())
    }

    /// Previews a task in the console, and applies it.
    #[track_caller]
    pub fn apply(&self, cookie: &str, task: common::wire::task::Task) {
        let preview = self.call(cookie, "preview-task", serde_json::json!({"task": task})).send();
        let preview: common::wire::task::Preview =
            serde_json::from_str(preview.text()).unwrap_or_else(|_| panic!("{}", preview.text()));
        let arguments = serde_json::json!({"task": task, "fingerprint": preview.fingerprint, "reason": ""});
        let applied = self.call(cookie, "apply-task", arguments).send();
        assert!(applied.text().contains(r#"{"Ended":{"Ok":null}}"#), "{}", applied.text());
    }

    pub fn id(&self) -> u32 {
        self.process.0.id()
    }

    pub fn signal(&self, name: &str) {
        send_signal(self.id(), name);
    }

    pub fn wait(&mut self) -> std::process::ExitStatus {
        eventually("the process's end", || self.process.0.try_wait().unwrap().is_some());
        self.process.0.wait().unwrap()
    }

    /// The server needs `--metrics-listen`.
    pub fn metric(&self, name: &str) -> Option<f64> {
        let metrics =
            Request::new(self.printed_after("Metrics: http://").trim_end_matches("/metrics"), "GET", "/metrics").send();
        metrics.text().lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
    }

    pub fn printed_after(&self, start: &str) -> String {
        self.printed.lines().find_map(|line| line.strip_prefix(start)).expect(&self.printed).to_owned()
    }

    pub fn request(&self, method: &str, target: &str) -> Request {
        Request::new(&self.address, method, target)
    }

    /// Prepares an XCAP request that has no credential.
    pub fn anonymous(&self, method: &str, path: &str) -> Request {
        self.request(method, &format!("/xcap-root/{path}"))
    }

    pub fn page(&self, cookie: &str, target: &str) -> Response {
        self.request("GET", target).header("Cookie", cookie).send()
    }

    pub fn admin(&self) -> Client {
        self.client("--role admin")
    }

    /// Makes a client for the user `unit-11`, whom the example documents belong to.
    pub fn handset(&self) -> Client {
        self.client("--role user --user sip:unit-11@fire.example.org")
    }

    pub fn revoke(&self, token: &str) {
        self.installation.ok(&format!("token revoke {}", token_id(token)));
    }

    /// Makes an XCAP client with a new token. The arguments are those of `token issue`.
    pub fn client(&self, arguments: &str) -> Client {
        self.client_with(self.installation.ok(&format!("token issue {arguments}")).trim())
    }

    pub fn client_with(&self, token: &str) -> Client {
        Client { address: self.address.clone(), token: token.into() }
    }

    pub fn sign_in(&self, name: &str, password: &str) -> Request {
        self.request("POST", "/sign-in").body(FORM, format!("name={name}&password={password}"))
    }

    /// Adds an account, signs it in, and returns the session's cookie.
    pub fn session(&self, name: &str, arguments: &str) -> String {
        self.installation.ok(&format!("account add {name} {arguments} --password-stdin"));
        cookie(&self.sign_in(name, PASSWORD).send())
    }
}

/// Returns the cookie that a successful sign-in has set.
#[track_caller]
pub fn cookie(response: &Response) -> String {
    assert_eq!(response.status, 303);
    response.header("set-cookie").split(';').next().unwrap().to_owned()
}

/// Returns the public part of a token, by which it is listed and revoked.
pub fn token_id(token: &str) -> &str {
    token.split('_').nth(1).unwrap()
}
