use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::Arc;

use common::usage::Usage;
use common::xml::Document;
use tempfile::TempDir;

use crate::http::{Request, Response};

pub const FIRE: &str = "fire.example.org";
pub const RAIL: &str = "rail.example.org";
pub const PASSWORD: &str = "correct horse";
pub const UE_CONFIG_PATH: &str = "org.3gpp.mcptt/users/sip:fire.example.org/ue-config/default";
pub const PROFILE_PATH: &str = "org.3gpp.mcptt.user-profile/users/sip:unit-11@fire.example.org/user-profile";
pub const LISTS_PATH: &str = "resource-lists/users/sip:unit-11@fire.example.org/index";
pub const GROUP_PATH: &str = "org.openmobilealliance.groups/global/byGroupID/sip:engine-1@fire.example.org";
pub const ELEMENT: &str = "application/xcap-el+xml";
pub const ATTRIBUTE: &str = "application/xcap-att+xml";

pub fn example(usage: &Usage) -> String {
    std::fs::read_to_string(format!("{}/../examples/{}.xml", env!("CARGO_MANIFEST_DIR"), usage.kind)).unwrap()
}

/// A file in the folder of other people's specifications and schemas, if there is one.
pub fn reference(path: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("MCPTT_REFERENCE_DIR");
    if folder.is_none() {
        // Past the harness's capture, so that it shows for a test that passes.
        writeln!(std::io::stderr(), "skipped: the check against {path} needs MCPTT_REFERENCE_DIR").unwrap();
    }
    Some(PathBuf::from(folder?).join(path))
}

/// A folder in which the binary runs, and its database if that is not the default one.
#[derive(Clone)]
pub struct Installation(pub Folder, Option<String>);

/// Removed once the last process that runs in it is done with.
#[derive(Clone)]
pub struct Folder(Arc<TempDir>);

impl Folder {
    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl AsRef<Path> for Folder {
    fn as_ref(&self) -> &Path {
        self.path()
    }
}

impl Installation {
    pub fn new() -> Self {
        let folder = Folder(Arc::new(tempfile::tempdir().unwrap()));
        let database =
            crate::postgres::new_database(&folder.path().file_name().unwrap().to_string_lossy().replace('.', ""));
        Self(folder, database)
    }

    pub fn on(database: &str) -> Self {
        Self(Folder(Arc::new(tempfile::tempdir().unwrap())), Some(database.into()))
    }

    pub fn with_organisations() -> Self {
        let installation = Self::new();
        for domain in [FIRE, RAIL] {
            installation.ok(&format!("org add {domain}"));
        }
        installation
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt-console"));
        command.env_clear().current_dir(&self.0).args(arguments.split_whitespace());
        command.envs(self.1.iter().map(|database| ("MCPTT_DATABASE", database)));
        command
    }

    /// Runs a command with the password on its standard input.
    pub fn run(&self, arguments: &str) -> Output {
        let mut child = self
            .command(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // A command that reads no password may be gone already.
        let _ = write!(child.stdin.take().unwrap(), "{PASSWORD}\r\n");
        child.wait_with_output().unwrap()
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// What a refused command says on standard error.
    #[track_caller]
    pub fn refusal(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{arguments}: {said}");
        said
    }

    /// Lets `work` at the database itself, for what no command does, such as moving the clock.
    pub fn with_backend<T>(&self, work: impl AsyncFnOnce(&cms::Cms) -> T) -> T {
        let location = self.1.clone().unwrap_or_else(|| self.0.path().join("mcptt-console.db").display().to_string());
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap().block_on(async {
            let cms = cms::Cms::open(&location).await.unwrap();
            let outcome = work(&cms).await;
            cms.close().await;
            outcome
        })
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The names in its folder, in order.
    pub fn files(&self) -> Vec<String> {
        let names = std::fs::read_dir(&self.0).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        Vec::from_iter(std::collections::BTreeSet::from_iter(names))
    }

    /// Makes `<name>.pem` and `<name>.key`, for the loopback address.
    pub fn certificate(&self, name: &str) {
        self.openssl(&format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key -out {name}.pem \
             -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
        ));
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn openssl(&self, arguments: &str) -> Vec<u8> {
        let output = Command::new("openssl").current_dir(&self.0).args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    pub fn serve(self, arguments: &str) -> Server {
        self.serve_with(Stdio::inherit(), arguments)
    }

    /// [`Server::log`] reads what it logs.
    pub fn serve_logged(self, arguments: &str) -> Server {
        let file = self.0.path().join("log");
        self.serve_logging_to(&file, arguments)
    }

    pub fn serve_logging_to(self, file: &Path, arguments: &str) -> Server {
        self.serve_with(std::fs::File::create(file).unwrap().into(), arguments)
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

    /// Kills the process without warning, and starts another on the same database.
    pub fn restart(self) -> Self {
        drop(self.process);
        self.installation.serve("")
    }

    /// Another process on the same database.
    pub fn beside(&self, arguments: &str) -> Self {
        self.installation.clone().serve(arguments)
    }

    pub fn log(&self) -> String {
        self.installation.read("log")
    }

    /// The most memory that the process has had, in MiB.
    pub fn peak_memory(&self) -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        kibibytes.trim_end_matches("kB").trim().parse::<usize>().unwrap() / 1024
    }

    /// Of a server function.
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
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]).status().unwrap().success());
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

    /// An XCAP client with a new token, made by these arguments of `token issue`.
    pub fn client(&self, arguments: &str) -> Client {
        self.client_with(self.installation.ok(&format!("token issue {arguments}")).trim())
    }

    pub fn client_with(&self, token: &str) -> Client {
        Client { address: self.address.clone(), token: token.into() }
    }

    pub fn sign_in(&self, name: &str, password: &str) -> Request {
        self.request("POST", "/sign-in")
            .body("application/x-www-form-urlencoded", format!("name={name}&password={password}"))
    }

    /// The cookie of a new account's session.
    pub fn session(&self, name: &str, arguments: &str) -> String {
        self.installation.ok(&format!("account add {name} {arguments} --password-stdin"));
        cookie(&self.sign_in(name, PASSWORD).send())
    }
}

/// Only a failing test waits the whole minute.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !has_happened() {
        assert!(start.elapsed().as_secs() < 60, "waited in vain for {what}");
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}

pub fn cookie(response: &Response) -> String {
    assert_eq!(response.status, 303);
    response.header("set-cookie").split(';').next().unwrap().to_owned()
}

#[derive(Clone)]
pub struct Client {
    address: String,
    pub token: String,
}

impl Client {
    pub fn request(&self, method: &str, path: &str) -> Request {
        Request::new(&self.address, method, &format!("/xcap-root/{path}"))
            .header("Authorization", &format!("Bearer {}", self.token))
    }

    pub fn get(&self, path: &str) -> Response {
        self.request("GET", path).send()
    }

    pub fn put(&self, path: &str, media_type: &str, body: impl AsRef<[u8]>) -> Response {
        self.request("PUT", path).body(media_type, body).send()
    }

    /// Stores the example of a kind.
    #[track_caller]
    pub fn store(&self, path: &str, usage: &Usage) -> Response {
        let response = self.put(path, usage.media_type, example(usage));
        assert!(matches!(response.status, 200 | 201), "{}", response.text());
        response
    }

    pub fn delete(&self, path: &str) -> Response {
        self.request("DELETE", path).send()
    }
}

#[track_caller]
pub fn assert_valid_against(schema: &str, xml: &str) {
    let Some(schema) = reference(schema) else { return };
    let mut xmllint = Command::new("xmllint");
    xmllint
        .args(["--noout", "--nonet", "--noent", "--schema"])
        .arg(schema)
        .arg("-")
        .stdin(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = xmllint.spawn().unwrap();
    child.stdin.take().unwrap().write_all(xml.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}{xml}", String::from_utf8_lossy(&output.stderr));
}

/// The phrase of a 409's constraint failure, or else its error element. Checks the report against its schema.
#[track_caller]
pub fn conflict(response: &Response) -> String {
    assert_eq!(
        (response.status, response.header("content-type")),
        (409, "application/xcap-error+xml"),
        "{}",
        response.text()
    );
    assert_valid_against("schemas/ietf/xcap-error.xsd", response.text());
    let report = Document::parse(response.text()).unwrap();
    let error = report.root().children().next().unwrap();
    match error.local_name() {
        "constraint-failure" => error.attribute("phrase").unwrap().value().into_owned(),
        other => other.to_owned(),
    }
}

/// An address book of exactly this many bytes, whose text differs for each `mark`.
pub fn address_book(bytes: usize, mark: usize) -> String {
    let text = |padding: usize| {
        let list = format!("<list name=\"{mark}\"/><!--{}-->", " ".repeat(padding));
        format!("<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\">{list}</resource-lists>")
    };
    text(bytes - text(0).len())
}

/// A port that is free for both UDP and TCP, and that the system does not hand out by itself.
pub fn free_port() -> u16 {
    static NEXT: std::sync::atomic::AtomicU16 = std::sync::atomic::AtomicU16::new(0);
    let is_free = |port: &u16| {
        std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok()
            && std::net::UdpSocket::bind(("127.0.0.1", *port)).is_ok()
    };
    let first = 10_000 + (std::process::id() % 90) as u16 * 100;
    (0..1000).map(|_| first + NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)).find(is_free).unwrap()
}

/// Another project's server. Its workers end with it only if it is asked to stop.
pub struct Daemon(Child);

impl Daemon {
    /// Returns once it takes connections on the port.
    pub fn start(command: &mut Command, port: u16) -> Self {
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap())).stdout(Stdio::null());
        let daemon = Self(command.spawn().expect("run scripts/setup test"));
        eventually("its port", || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok());
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status().unwrap();
        self.0.wait().unwrap();
    }
}
