//! The `backup` and `restore` commands.

use std::path::{Path, PathBuf};

use clap::Args;
use cms::{Backup, Cms};

use super::Result;
use super::database::DatabaseArguments;
use super::output::print;
use crate::logging::Remark;

#[derive(Args)]
pub struct Arguments {
    file: PathBuf,
    /// Check the backup in FILE instead, without a database
    #[arg(long)]
    verify: bool,
}

pub async fn run(database: DatabaseArguments, arguments: Arguments) -> Result<()> {
    if arguments.verify { verify(&arguments.file).await } else { database.run(back_up, arguments.file).await }
}

async fn back_up(cms: &Cms, file: PathBuf) -> Result<()> {
    unless_stopped("no backup was made", async { Ok(cms.back_up(&file).await?) }).await?;
    print(format!("Backed up to {}.", file.display()))
}

async fn verify(file: &Path) -> Result<()> {
    let check = async {
        open(file).await?.close().await;
        Ok(())
    };
    unless_stopped("the backup was not checked", check).await?;
    print(format!("No damage was found in {}.", file.display()))
}

/// Checks the file first, so that a damaged one leaves no new database behind.
pub async fn restore(database: DatabaseArguments, file: &Path) -> Result<()> {
    let work = async {
        let backup = open(file).await?;
        let restored = database.run(async |cms, backup| Ok(cms.restore_from(backup).await?), &backup).await;
        backup.close().await;
        restored
    };
    unless_stopped("the database is either empty or restored whole", work).await?;
    print(format!("Restored from {}.", file.display()))
}

async fn open(file: &Path) -> Result<Backup> {
    let backup = Backup::open(file).await?;
    if !backup.has_checksum() {
        Remark::Note.tell(format!(
            "{} is from an earlier version, and has no checksum. Its structure and its documents were checked, but \
             damage to an account, a token or a setting would go unnoticed.",
            file.display()
        ));
    }
    Ok(backup)
}

/// A signal drops `work`, which removes its partial copy of the database.
async fn unless_stopped(outcome: &str, work: impl Future<Output = Result<()>>) -> Result<()> {
    let stop = crate::signals::stop_requested();
    tokio::select! {
        biased;
        () = stop => Err(format!("stopped by a signal, so {outcome}").into()),
        ended = work => ended,
    }
}
