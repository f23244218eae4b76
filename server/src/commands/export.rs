//! The `export` command.

use std::path::PathBuf;

use clap::Args;
use cms::Cms;
use common::wire::records::ListQuery;
use common::wire::teams::NO_TEAM;

use super::Result;
use super::output::deliver;
use crate::logging::Remark;

#[derive(Args)]
pub struct Arguments {
    #[arg(long, value_name = "DOMAIN")]
    org: String,
    #[arg(long)]
    format: ExportFormat,
    /// Only this team's users, in a roster
    #[arg(long)]
    team: Option<String>,
    /// [default: standard output]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, clap::ValueEnum)]
enum ExportFormat {
    Csv,
    Zip,
}

pub async fn run(cms: &Cms, Arguments { org, format, team, output }: Arguments) -> Result<()> {
    let access = cms.operator();
    let domain = access.organisation(&org).await?.domain;
    let bytes = match format {
        ExportFormat::Csv => {
            if let Some(team) = team.as_ref().filter(|team| *team != NO_TEAM) {
                access.team(&domain, team).await?;
            }
            let query = ListQuery { organisation: Some(domain), ..ListQuery::default() };
            access.export_roster(&query.with_team(team.as_deref())).await?
        }
        ExportFormat::Zip if team.is_some() => {
            return Err("an archive has all teams. --team is for --format csv".into());
        }
        ExportFormat::Zip => {
            if !access.schedule(&domain).await?.is_empty() {
                Remark::Note.tell("The archive has no schedule, so nothing ends by itself where it is imported.");
            }
            access.export_archive(&domain).await?
        }
    };
    deliver(&bytes, output.as_deref())
}
