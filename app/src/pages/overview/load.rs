//! Loads the overview.

use cms::Access;
use common::usage::{Subject, USER_PROFILE, Usage};
use common::wire::checks::Finding;
use common::wire::handsets::ReachQuery;
use common::wire::records::Organisation;

use super::{OrganisationCard, Overview};
use crate::calls::Reply;
use crate::context::Rights;
use crate::links;
use crate::pages::handsets::reach::{reach_cell, uncounted_cell};
use crate::pages::history::{title_of, who};
use crate::pages::schedule;
use crate::report::board::Part;
use crate::report::{Block, Cell, Report};
use crate::widgets::{counted, in_sentence};

const RECENT_CHANGE_SETS: usize = 8;
const CHART_DAYS: i64 = 14;
const TEMPLATES_SHOWN: usize = 8;
/// Counting radios reads what each has fetched, so a larger organisation gets a link to the count instead.
const MOST_USERS_COUNTED: i64 = 2000;

pub async fn overview(access: &Access) -> Reply<Overview> {
    let organisations = access.all_organisations().await?;
    let counts = access.document_counts().await?;
    let mut cards = Vec::new();
    let mut held = Vec::new();
    for organisation in &organisations {
        let entries = access.schedule(&organisation.domain).await?;
        held.extend(schedule::held_rows(access, &organisation.domain, &entries));
        let mut card = organisation_card(access, organisation, &counts).await?;
        card.parts.extend(schedule::coming_up(&organisation.domain, &entries));
        cards.push(card);
    }
    let mut blocks = Vec::new();
    if cards.is_empty() {
        blocks.push(Block::Empty(
            Cell::link("Add the first one", "/organisations".into()).with("Every document belongs to an organisation."),
        ));
    } else {
        blocks.extend([
            charts(access, &organisations).await?,
            Block::Heading(Cell::text("Recent changes")),
            recent_changes(access).await?,
        ]);
    }
    let lead = "The documents that handsets and MCPTT servers fetch from here.".into();
    let report = Report { title: "Overview".into(), lead, section: "/".into(), actions: Vec::new(), blocks };
    let commands = Vec::from_iter(schedule::incidents::new_incident_group(access, None).await?);
    Ok(Overview { held: schedule::held_part(held), commands, cards, report })
}

/// Shows one organisation. Each of `counts` is a domain, a kind, and the number of such documents.
async fn organisation_card(
    access: &Access,
    organisation: &Organisation,
    counts: &[(String, String, i64)],
) -> Reply<OrganisationCard> {
    let Organisation { name, release, .. } = organisation;
    let domain = &organisation.id();
    let count = |usage: &Usage| {
        counts
            .iter()
            .find(|(owner, kind, _)| owner == domain.as_str() && kind == usage.kind)
            .map_or(0, |(_, _, count)| *count)
    };
    let usages: Vec<_> = release.usages().collect();
    let tile = |usage: &&Usage| {
        let noun = if count(usage) == 1 { usage.label } else { usage.plural };
        Cell::link(count(usage).to_string(), links::documents_of(usage, domain)).with(noun)
    };
    let mut blocks = vec![
        Block::Heading(Cell::text(name).with(format!("{domain} · {}", release.label()))),
        Block::Tiles(usages.iter().map(tile).collect()),
    ];

    let lacking = usages.iter().filter(|usage| usage.subject != Subject::Personal && count(usage) == 0);
    let create = |usage: &&Usage| {
        if Rights::of(access).writes(usage) {
            Cell::link(format!("Create a {}", in_sentence(usage.label)), links::new_document(usage, domain))
        } else {
            Cell::text(usage.label).with("An administrator can create one.")
        }
    };
    let lacking: Vec<_> = lacking.map(create).collect();
    if !lacking.is_empty() {
        blocks.push(Block::Warning(Cell::text("Handsets need documents that the organisation lacks."), lacking));
    }

    let with_link = |finding| {
        let link = link_for(domain, &finding);
        (finding, link)
    };
    let findings = access.findings(domain).await?.into_iter().map(with_link).collect();
    let radios = if count(release.profile()) > MOST_USERS_COUNTED {
        Some(uncounted_cell(domain))
    } else {
        reach_cell(access, domain, ReachQuery::default()).await?
    };
    let parts = Vec::from_iter(radios.map(|radios| Part::Block(Block::Facts(vec![radios]))));
    Ok(OrganisationCard { domain: domain.to_string(), blocks, findings, parts })
}

fn link_for(domain: &str, Finding { check, subject, .. }: &Finding) -> Cell {
    if matches!(check.as_str(), "no-default-emergency-group" | "no-dispatcher") {
        return Cell::link("Open the settings", format!("/organisations/{domain}#defaults"));
    }
    let parameters = [("organisation", domain), ("check", check), ("subject", subject)];
    Cell::link("Show the fields", links::with_query("/checks", &parameters))
}

async fn charts(access: &Access, organisations: &[Organisation]) -> Reply<Block> {
    let saturated = |count: i64| u32::try_from(count).unwrap_or(u32::MAX);
    let days = access
        .writes_by_day(CHART_DAYS)
        .await?
        .into_iter()
        .map(|(start, count)| (day(start), saturated(count)))
        .collect();
    let bar = |(domain, template, count): (String, String, i64)| {
        let href =
            links::with_query(&links::documents(&USER_PROFILE), &[("organisation", &domain), ("template", &template)]);
        let name = if template.is_empty() { Cell::text("No template") } else { Cell::link(template, href) };
        (name.with(if organisations.len() > 1 { domain } else { String::new() }), saturated(count))
    };
    let bars: Vec<_> = access.template_counts().await?.into_iter().take(TEMPLATES_SHOWN).map(bar).collect();
    let bars = if bars.is_empty() {
        Block::Empty(Cell::link("Import a roster", "/transfer".into()).with("There are no users yet."))
    } else {
        Block::Bars(bars)
    };
    Ok(Block::SideBySide(vec![
        Block::Card(vec![
            Block::Heading(
                Cell::text("Documents written").with(format!("on each of the last {CHART_DAYS} days (UTC)")),
            ),
            Block::Columns(days),
        ]),
        Block::Card(vec![Block::Heading(Cell::text("Users by template")), bars]),
    ]))
}

async fn recent_changes(access: &Access) -> Reply<Block> {
    let mut rows = Vec::new();
    for (event, count) in access.recent_change_sets(RECENT_CHANGE_SETS).await? {
        let what = match usize::try_from(count).unwrap_or(usize::MAX) {
            1 => {
                let Some(revision) = access.revision_if_kept(event.id).await? else { continue };
                format!("{} {}: {}", revision.usage.label, event.action, title_of(&revision))
            }
            count => format!("{} written", counted(count, "document")),
        };
        rows.push(vec![
            Cell::link(what, links::change_set(event.change_set_id())).with(&event.reason),
            who(&event),
            Cell::time(event.at),
        ]);
    }
    Ok(Block::Table(["Change", "By", "When"].map(String::from).into(), rows))
}

/// Returns the date in UTC, such as 2030-12-31.
fn day(seconds: i64) -> String {
    time::OffsetDateTime::from_unix_timestamp(seconds).map(|time| time.date().to_string()).unwrap_or_default()
}
