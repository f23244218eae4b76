//! The `check` command. `manual` prints the list of all checks.

mod manual;

use std::collections::BTreeSet;
use std::process::ExitCode;

use clap::{ArgGroup, Args};
use cms::{Access, Check, Cms};
use common::wire::checks::{Finding, Repair, Severity};
use common::wire::fleet::Operation;
use serde_json::json;

pub use self::manual::print_manual;
use super::Result;
use super::arguments::completed;
use super::output::{print_json, print_row};
use super::plan::{self, Outcome, Style, WriteOptions};
use crate::logging::Remark;

/// Each round mends what the last one has uncovered. The limit stops a script that keeps undoing them from holding us.
const MOST_ROUNDS: usize = Repair::ALL.len();

#[derive(Args)]
#[command(group = ArgGroup::new("repairing").args(["fix", "repairs"]).multiple(true))]
pub struct Arguments {
    #[arg(long, value_name = "DOMAIN", required_unless_present = "list")]
    org: Option<String>,
    /// Make the repairs that need no choice. They let nobody in, and take nothing away
    #[arg(long)]
    fix: bool,
    /// Make this repair. A check's ID stands for its first repair
    #[arg(long = "repair", value_name = "NAME", value_parser = repair_named)]
    repairs: Vec<Repair>,
    /// Repair only the findings about this group, user or value
    #[arg(long, value_name = "ID", requires = "repairing")]
    subject: Option<String>,
    /// Where emergency calls go, if a repair takes their group away
    #[arg(long, visible_alias = "replace-with", value_name = "GROUP", requires = "repairs")]
    emergency_group: Option<String>,
    /// Print all checks and repairs as Markdown, without a database
    #[arg(long, conflicts_with_all = ["repairing", "json"])]
    pub list: bool,
    #[command(flatten)]
    write: WriteOptions,
}

fn repair_named(name: &str) -> std::result::Result<Repair, String> {
    let check = Check::by_id(name);
    Repair::by_name(name).or_else(|| check?.repairs.first().copied()).ok_or_else(|| {
        let fault = if check.is_some() { "this check has no repair" } else { "there is no such repair" };
        format!("{fault}. The repairs are {}", Repair::ALL.map(Repair::name).join(", "))
    })
}

pub async fn run(cms: &Cms, arguments: Arguments) -> Result<ExitCode> {
    let access = &cms.operator();
    let org = arguments.org.as_deref().unwrap_or_default();
    let mut findings = access.findings(org).await?;
    let subject = match &arguments.subject {
        Some(typed) => Some(subject_of(access, org, typed, &findings).await?),
        None => None,
    };
    let mut outcomes = Vec::new();
    for round in 0..MOST_ROUNDS {
        let chosen = if round == 0 { arguments.repairs.as_slice() } else { &[] };
        let repairs = due_repairs(&findings, subject.as_deref(), chosen, arguments.fix);
        if repairs.is_empty() {
            break;
        }
        let outcome = repair(access, org, repairs, subject.clone(), &arguments).await?;
        let has_written = outcome.change_set.is_some();
        if !arguments.write.apply.json {
            outcome.print(Style::Sentences)?;
        }
        outcomes.push(outcome);
        if !has_written {
            break;
        }
        findings = access.findings(org).await?;
    }
    if outcomes.is_empty() && (arguments.fix || !arguments.repairs.is_empty()) {
        Remark::Info.tell("No finding has such a repair, so nothing was changed.");
    }

    if arguments.write.apply.json {
        print_json(&json!({"findings": findings, "repairs": Vec::from_iter(outcomes.iter().map(Outcome::to_json))}))?;
    } else if findings.is_empty() {
        Remark::Info.tell("The checks find nothing.");
    } else {
        findings.iter().try_for_each(print_finding)?;
    }
    outcomes.iter().try_for_each(|outcome| outcome.refusal(Style::Sentences))?;
    let is_sound = findings.iter().all(|finding| finding.severity == Severity::Note);
    Ok(if is_sound { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Returns the subject as the findings have it. An ID may be short, and a group may go by its name.
async fn subject_of(access: &Access, org: &str, typed: &str, findings: &[Finding]) -> Result<String> {
    if typed.trim().is_empty() {
        return Err("--subject is empty. Leave it out to repair all findings.".into());
    }
    let id = completed(typed, Some(&access.organisation(org).await?.domain));
    if let Some(known) = [typed, &id].into_iter().find(|id| findings.iter().any(|finding| finding.subject == *id)) {
        return Ok(known.to_owned());
    }
    match access.find_group(org, typed).await {
        Ok(group) => Ok(group.id),
        Err(cms::Error::NotFound(_)) => Ok(id),
        Err(error) => Err(error.into()),
    }
}

/// Returns those of the repairs asked for that some finding about the subject offers.
fn due_repairs(findings: &[Finding], subject: Option<&str>, chosen: &[Repair], fix: bool) -> Vec<Repair> {
    let about_subject = findings.iter().filter(|finding| subject.is_none_or(|subject| finding.subject == subject));
    let offered = BTreeSet::from_iter(about_subject.flat_map(|finding| finding.repairs.iter().copied()));
    offered.into_iter().filter(|repair| chosen.contains(repair) || (fix && !repair.is_a_choice())).collect()
}

async fn repair(
    access: &Access,
    org: &str,
    repairs: Vec<Repair>,
    subject: Option<String>,
    arguments: &Arguments,
) -> Result<Outcome> {
    let mut request = arguments.write.request(org, Operation::Repair { repairs, subject });
    request.choices.replacement_group = arguments.emergency_group.clone();
    plan::carry_out(access, async || Ok(request.clone()), &arguments.write.apply).await
}

fn print_finding(finding: &Finding) -> Result<()> {
    let flags = Vec::from_iter(finding.repairs.iter().map(|repair| flag_for(*repair))).join(" or ");
    print_row(&[finding.severity.name(), &finding.check, &finding.sentence, &flags])
}

fn flag_for(repair: Repair) -> String {
    if repair.is_a_choice() { format!("--repair {}", repair.name()) } else { "--fix".to_owned() }
}
