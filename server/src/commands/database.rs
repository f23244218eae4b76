//! The flags that name the database, and opening it for a command.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use cms::Cms;

use super::Result;
use crate::logging::Remark;

const DEFAULT_FILE: &str = "mcptt-console.db";
const DEMO_FILE: &str = "mcptt-demo.db";
/// A connection to a database that has vanished never closes, so closing has a time limit.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Args)]
pub struct DatabaseArguments {
    /// A SQLite file's path, or a postgres:// URL [default: mcptt-console.db, or mcptt-demo.db with --demo]
    #[arg(long, env = "MCPTT_DATABASE", global = true, hide_env_values = true)]
    database: Option<String>,
    /// A file that holds the value of --database, for a URL with a password in it
    #[arg(long, env = "MCPTT_DATABASE_FROM", global = true, value_name = "FILE")]
    pub database_from: Option<PathBuf>,
}

impl DatabaseArguments {
    /// Uses the demo's own file unless another database is named.
    pub fn or_demo(self) -> Self {
        Self { database: self.database.or_else(|| Some(DEMO_FILE.to_owned())), ..self }
    }

    /// Opens the database, runs a command on it, and closes it again.
    pub async fn run<A, T>(self, command: impl AsyncFnOnce(&Cms, A) -> Result<T>, arguments: A) -> Result<T> {
        let cms = open(&self.location()?).await?;
        let outcome = command(&cms, arguments).await;
        let _ = tokio::time::timeout(CLOSE_TIMEOUT, cms.close()).await;
        outcome
    }

    fn location(self) -> Result<String> {
        let Some(file) = self.database_from else {
            return Ok(self.database.unwrap_or_else(|| DEFAULT_FILE.to_owned()));
        };
        let text =
            std::fs::read_to_string(&file).map_err(|error| format!("cannot read {}: {error}", file.display()))?;
        Ok(text.trim().to_owned())
    }
}

async fn open(location: &str) -> Result<Cms> {
    let is_url = location.contains("://");
    // A URL may hold a password, so messages never repeat it.
    let name = if is_url { "the database" } else { location };
    let cms = Cms::open(location).await.map_err(|error| format!("cannot open {name}: {error}"))?;
    if cms.was_created() && is_url {
        Remark::Note.tell("created a new database: the one at that URL had no tables of ours.");
    } else if cms.was_created() {
        let path = std::path::absolute(location)?;
        Remark::Note.tell(format!("created a new database, {}. --database names another.", path.display()));
    }
    Ok(cms)
}
