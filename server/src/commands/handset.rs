//! The `handset` command.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use cms::{Access, Cms};
use common::usage::Usage;
use common::wire::fleet::{Operation, Request};
use common::wire::handsets::{
    DocumentFetch, HandsetDetails, HandsetFilter, HandsetRecord, HandsetSettings, LostReport, ReachQuery, WaitingRadio,
};
use common::wire::records::ListQuery;

use super::arguments::{QueryOptions, ReadingOptions};
use super::output::{deliver, print, print_fields, print_json, print_row};
use super::plan::{self, ApplyOptions, OperationOptions, Style};
use super::{Result, files};

#[derive(Subcommand)]
pub enum Command {
    /// Print each handset's ID, label, model, user, state, and when it was first and last seen
    List(List),
    /// Print all that is known of a handset, and which version of each document it last fetched
    Show {
        /// An IMEI, an instance ID or a label
        handset: String,
        #[command(flatten)]
        options: QueryOptions,
    },
    /// Add and change handsets from a list (CSV, XLSX, XLS, ODS), all or nothing
    Import {
        file: PathBuf,
        #[arg(long, value_name = "DOMAIN")]
        org: String,
        #[command(flatten)]
        reading: ReadingOptions,
        #[command(flatten)]
        apply: ApplyOptions,
    },
    /// Give a handset a label, a model or a user, and add it if it is new. An empty value clears one
    #[command(visible_alias = "add")]
    Set(Set),
    /// Take handsets out of the inventory, without blocking them
    Remove(Handsets),
    /// Report handsets lost: refuse what names them, and revoke the tokens issued for them
    Block(Block),
    /// Let handsets in again that were reported lost. Revoked tokens stay revoked
    Unblock(Handsets),
    /// Count the radios that have fetched their documents, and print those that have not
    Reach(Reach),
}

#[derive(Args)]
pub struct List {
    /// Only the handsets of this team's users
    #[arg(long, value_name = "TEAM")]
    team: Option<String>,
    /// Only those with all these words in their ID, label, model or user
    #[arg(long, value_name = "WORDS")]
    search: Option<String>,
    /// Only those that are reported lost
    #[arg(long, conflicts_with = "never_seen")]
    lost: bool,
    /// Only those that have made no request yet
    #[arg(long)]
    never_seen: bool,
    /// Print a list that `handset import` reads
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    options: QueryOptions,
}

#[derive(Args)]
pub struct Set {
    /// An IMEI, an instance ID or a label
    handset: String,
    /// What people call it, such as its asset tag
    #[arg(long)]
    label: Option<String>,
    #[arg(long)]
    model: Option<String>,
    #[arg(long, value_name = "MCPTT_ID")]
    user: Option<String>,
    #[command(flatten)]
    options: OperationOptions,
}

#[derive(Args)]
pub struct Handsets {
    /// An IMEI, an instance ID or a label
    #[arg(required = true, value_name = "HANDSET")]
    handsets: Vec<String>,
    #[command(flatten)]
    options: OperationOptions,
}

#[derive(Args)]
pub struct Block {
    #[command(flatten)]
    handsets: Handsets,
    /// Whose they are, where the inventory does not know
    #[arg(long, value_name = "MCPTT_ID")]
    user: Option<String>,
    /// Also revoke all other tokens of their users
    #[arg(long)]
    revoke_tokens: bool,
    /// Also disable their users, on every handset
    #[arg(long)]
    disable_user: bool,
}

#[derive(Args)]
pub struct Reach {
    /// Ask about this handset only
    #[arg(conflicts_with_all = ["team", "user"])]
    handset: Option<String>,
    /// Ask about this team's radios only
    #[arg(long, value_name = "TEAM")]
    team: Option<String>,
    /// Ask about this user's radios only
    #[arg(long, value_name = "MCPTT_ID")]
    user: Option<String>,
    /// Ask about the documents that this change set wrote
    #[arg(long, value_name = "NUMBER")]
    change_set: Option<i64>,
    #[command(flatten)]
    options: QueryOptions,
}

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    let access = &cms.operator();
    match command {
        Command::List(arguments) => list(access, arguments).await,
        Command::Show { handset, options: QueryOptions { org, json } } => {
            let details = access.handset(&org, &handset).await?;
            if json { print_json(&details) } else { print_in_full(&details) }
        }
        Command::Import { file, org, reading, apply } => {
            let operation = Operation::ImportHandsets { file: files::read_list(&file)?, reading: reading.into() };
            plan::run(cms, Request::new(org, operation), &apply, Style::Sentences).await
        }
        Command::Set(Set { handset, label, model, user, options }) => {
            let mut settings = HandsetSettings::default();
            settings.label = label;
            settings.model = model;
            settings.user = user;
            options.run(cms, Operation::SetHandset { handset, settings }).await
        }
        Command::Remove(Handsets { handsets, options }) => {
            options.run(cms, Operation::RemoveHandsets { handsets }).await
        }
        Command::Block(Block { handsets: Handsets { handsets, options }, user, revoke_tokens, disable_user }) => {
            let mut report = LostReport::new(handsets);
            report.user = user;
            report.revoke_tokens = revoke_tokens;
            report.disable_user = disable_user;
            options.run(cms, Operation::BlockHandsets(report)).await
        }
        Command::Unblock(Handsets { handsets, options }) => {
            options.run(cms, Operation::UnblockHandsets { handsets }).await
        }
        Command::Reach(arguments) => reach(access, arguments).await,
    }
}

async fn list(access: &Access, List { team, search, lost, never_seen, csv, options }: List) -> Result<()> {
    let organisation = access.organisation(&options.org).await?;
    let mut query = ListQuery {
        organisation: Some(organisation.domain),
        search: search.unwrap_or_default(),
        ..ListQuery::default()
    };
    if let Some(team) = team {
        access.require_team(&options.org, &team).await?;
        query = query.with_team(Some(&team));
    }
    let filter = match (lost, never_seen) {
        (true, _) => HandsetFilter::Lost,
        (_, true) => HandsetFilter::NeverSeen,
        _ => HandsetFilter::All,
    };
    if csv {
        return deliver(&access.export_handsets(filter, &query).await?, None);
    }
    let handsets = access.all_handsets(filter, &query).await?;
    if options.json { print_json(&handsets) } else { handsets.iter().try_for_each(print_in_list) }
}

async fn reach(access: &Access, Reach { handset, team, user, change_set, options }: Reach) -> Result<()> {
    let mut query = ReachQuery::default();
    query.handset = handset;
    query.team = team;
    query.user = user;
    query.change_set = change_set;
    let reach = access.reach(&options.org, &query).await?;
    if options.json {
        let mut answer = serde_json::json!(reach.counts);
        answer.as_object_mut().map(|fields| fields.insert("waiting".into(), serde_json::json!(reach.waiting.rows)));
        return print_json(&answer);
    }
    print(reach.counts.sentence())?;
    reach.waiting.rows.iter().try_for_each(print_waiting)
}

fn print_in_list(handset: &HandsetRecord) -> Result<()> {
    let [label, model, user] =
        [&handset.label, &handset.model, &handset.user].map(|value| value.as_deref().unwrap_or_default());
    let [first_seen, last_seen] = [handset.first_seen, handset.last_seen].map(time_or_blank);
    print_row(&[&handset.id, label, model, user, handset.state.label(), &first_seen, &last_seen])
}

fn print_in_full(HandsetDetails { handset, documents, other_users, token_count, .. }: &HandsetDetails) -> Result<()> {
    print_fields("id", [&handset.id])?;
    print_fields("imei", &handset.imei)?;
    print_fields("label", &handset.label)?;
    print_fields("model", &handset.model)?;
    print_fields("user", &handset.user)?;
    print_fields("state", [handset.state.label()])?;
    print_fields("first-seen", handset.first_seen.map(cms::written_time))?;
    print_fields("last-seen", handset.last_seen.map(cms::written_time))?;
    print_fields("tokens", [token_count.to_string()])?;
    print_fields("also-named-by", other_users)?;
    documents.iter().try_for_each(print_document)
}

fn print_document(document: &DocumentFetch) -> Result<()> {
    let kind = Usage::by_kind(&document.kind).map_or("", |usage| usage.label);
    let fetched = document.fetched.as_ref();
    let etag = fetched.and_then(|fetched| fetched.etag.as_deref()).unwrap_or_default();
    let time = time_or_blank(fetched.map(|fetched| fetched.at));
    let way = fetched.map_or("", |fetched| if fetched.is_acknowledged { "acknowledged over SIP" } else { "XCAP" });
    print_row(&["document", &format!("{} ({kind})", document.title), document.state.label(), etag, &time, way])
}

fn print_waiting(radio: &WaitingRadio) -> Result<()> {
    let id = radio.handset.as_ref().map_or("", |handset| &handset.id);
    print_row(&[&radio.user, id, radio.state.label(), &time_or_blank(radio.last_seen), &radio.documents.join("; ")])
}

fn time_or_blank(time: Option<i64>) -> String {
    time.map(cms::written_time).unwrap_or_default()
}
