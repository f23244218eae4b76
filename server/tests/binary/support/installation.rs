//! A folder and a database, and the commands that run on them.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::Arc;

use tempfile::TempDir;

use super::{FIRE, PASSWORD, RAIL};

/// A folder in which the binary runs, and its database if that is not the default one.
#[derive(Clone)]
pub struct Installation {
    pub folder: Folder,
    database: Option<String>,
    variables: Vec<(&'static str, String)>,
}

/// A temporary folder. It is removed when its last clone is dropped, so several servers can share it.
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
        Self { folder, database, variables: Vec::new() }
    }

    /// Uses this database even when the other tests run on PostgreSQL.
    pub fn on(database: &str) -> Self {
        let folder = Folder(Arc::new(tempfile::tempdir().unwrap()));
        Self { folder, database: Some(database.into()), variables: Vec::new() }
    }

    /// Sets an environment variable for every command.
    pub fn with_variable(mut self, name: &'static str, value: &str) -> Self {
        self.variables.push((name, value.to_owned()));
        self
    }

    pub fn with_fire_service() -> Self {
        let installation = Self::new();
        installation.ok(&format!("org add {FIRE}"));
        installation
    }

    pub fn with_organisations() -> Self {
        let installation = Self::with_fire_service();
        installation.ok(&format!("org add {RAIL}"));
        installation
    }

    /// Spaces part the arguments, except between “ and ”.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt-console"));
        command.env_clear().current_dir(&self.folder).args(words(arguments));
        command.envs(self.database.iter().map(|database| ("MCPTT_DATABASE", database)));
        command.envs(self.variables.iter().cloned());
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

    /// Runs a command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs a command that must succeed, and returns its standard error.
    #[track_caller]
    pub fn notes(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}: {said}");
        said
    }

    /// Runs a command that must be refused for the problems in a document, and returns its standard output.
    #[track_caller]
    pub fn problems(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert_eq!(output.status.code(), Some(1), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs a command that must be refused, and returns its standard error.
    #[track_caller]
    pub fn refusal(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{arguments}: {said}");
        said
    }

    /// Opens the database directly, for what no command can do, such as making a session older.
    pub fn with_backend<T>(&self, work: impl AsyncFnOnce(&cms::Cms) -> T) -> T {
        let location = self.database.clone().unwrap_or_else(|| self.path("mcptt-console.db").display().to_string());
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap().block_on(async {
            let cms = cms::Cms::open(&location).await.unwrap();
            let outcome = work(&cms).await;
            cms.close().await;
            outcome
        })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Returns the names of the files in the folder, sorted.
    pub fn files(&self) -> Vec<String> {
        let names =
            std::fs::read_dir(&self.folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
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
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn openssl(&self, arguments: &str) -> Vec<u8> {
        let output = Command::new("openssl").current_dir(&self.folder).args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }
}

fn words(arguments: &str) -> Vec<&str> {
    let parts = arguments.split(['“', '”']).enumerate();
    parts
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .collect()
}
