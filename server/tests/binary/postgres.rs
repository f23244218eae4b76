//! PostgreSQL for the binary: a database on the shared server, or a server that one test may stop.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

#[track_caller]
pub fn psql(url: &str, sql: &str) -> String {
    let output = Command::new("psql").args([url, "-XAtc", sql]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// Creates a database and returns its URL. Returns `None` when the tests run on SQLite.
pub fn new_database(name: &str) -> Option<String> {
    let server = std::env::var("MCPTT_TEST_POSTGRES").ok()?;
    psql(&server, &format!("CREATE DATABASE \"{name}\""));
    Some(server.replace("/postgres?", &format!("/{name}?")))
}

pub struct Postgres {
    script: Child,
    pub url: String,
    pub folder: String,
}

impl Postgres {
    /// Starts a server for one test. Returns `None` in the run on SQLite, so that such a test runs only once.
    pub fn of_its_own() -> Option<Self> {
        std::env::var_os("MCPTT_TEST_POSTGRES")?;
        let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/with-postgres"))
            .args(["sh", "-c", "echo $MCPTT_TEST_POSTGRES && echo $MCPTT_TEST_POSTGRES_FOLDER && cat"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(script.stdout.take().unwrap()).lines().map(Result::unwrap);
        Some(Self { url: lines.next().unwrap(), folder: lines.next().unwrap(), script })
    }

    pub fn control(&self, arguments: &str) {
        assert!(Command::new(format!("{}/pg_ctl", self.folder)).args(arguments.split(' ')).status().unwrap().success());
    }

    /// Stops the server, runs a shell command in its folder, and starts it again.
    pub fn restart_after(&self, command: &str) {
        self.control("stop -m fast");
        assert!(Command::new("sh").args(["-c", command]).current_dir(&self.folder).status().unwrap().success());
        self.control("start");
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // Waiting closes the script's input, at which it stops the server.
        self.script.wait().unwrap();
    }
}
