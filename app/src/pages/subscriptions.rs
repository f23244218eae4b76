//! Shows who is subscribed to changes, and whose subscription has ended lately.

use cms::Access;
use cms::subscriptions::{Ending, Subscription};
use common::role::Role;
use common::wire::records::ListQuery;
use percent_encoding::percent_decode_str;

use super::status;
use crate::calls::{Parameters, Reply};
use crate::links;
use crate::report::controls::{pager, pager_by, team_filter};
use crate::report::{Action, Block, Cell, Filter, Report};

const RESOURCES_SHOWN: usize = 3;

pub async fn page(access: &Access, parameters: &Parameters) -> Reply<Report> {
    let events = parameters.link("/events", "list", "yes");
    let live = status::named_by(access, &Parameters::parse(events.split_once('?').unwrap_or_default().1)).await?;
    let mut blocks = vec![Block::Live(events, live)];
    let mut actions = Vec::new();
    let lead = match parameters.address() {
        Some(address) => {
            actions.push(Action::Link(Cell::link("All subscriptions", "/subscriptions".into())));
            format!("Those that are told of changes to {address}")
        }
        None => {
            let search = Filter::text("q", "Who, from where or to what", parameters.get("q"));
            let filters = [search].into_iter().chain(team_filter(access, None, parameters).await?).collect();
            blocks.insert(0, Block::Question(filters, "Search".into()));
            "The handsets and MCPTT servers that are told of changes as they happen.".into()
        }
    };
    Ok(Report { title: "Subscriptions".into(), lead, section: "/subscriptions".into(), actions, blocks })
}

pub async fn table(access: &Access, parameters: &Parameters) -> Reply<Vec<Block>> {
    let mut blocks = in_force(access, parameters).await?;
    if parameters.address().is_none() {
        blocks.extend(ended(access, parameters).await?);
    }
    Ok(blocks)
}

async fn ended(access: &Access, parameters: &Parameters) -> Reply<Vec<Block>> {
    let found = access.endings(&ListQuery { page: parameters.page("ended"), ..parameters.list_query() }).await?;
    if found.rows.is_empty() {
        return Ok(Vec::new());
    }
    let row = |Ending { subscriber, cause, flow, user_agent, ended_at, .. }: &Ending| {
        vec![Cell::text(subscriber), Cell::text(cause), Cell::text(flow).with(user_agent), Cell::time(*ended_at)]
    };
    Ok(vec![
        Block::Heading(Cell::text("Ended in the last 7 days").with(
            "Each subscriber's latest. They hear of no change until they subscribe again, which most do by themselves.",
        )),
        Block::Table(
            ["Subscriber", "Why", "From", "When"].map(String::from).into(),
            found.rows.iter().map(row).collect(),
        ),
        pager_by("ended", "/subscriptions", parameters, &found),
    ])
}

async fn in_force(access: &Access, parameters: &Parameters) -> Reply<Vec<Block>> {
    let found = access.subscriptions(parameters.address().as_ref(), &parameters.list_query()).await?;
    if found.rows.is_empty() {
        let hint =
            Cell::text(if parameters.get("q").is_empty() { "Nobody is subscribed." } else { "Nothing matches." });
        return Ok(vec![Block::Empty(
            hint.with("Handsets subscribe over SIP, where the server was started with --sip-listen."),
        )]);
    }
    let columns = ["Subscriber", "Subscribed to", "State", "From", "Expires"].map(String::from).into();
    Ok(vec![Block::Table(columns, found.rows.iter().map(row).collect()), pager("/subscriptions", parameters, &found)])
}

fn row((subscription, is_current): &(Subscription, bool)) -> Vec<Cell> {
    let Subscription { subscriber, role, flow, user_agent, resources, expires_at, .. } = subscription;
    let search = (*role == Role::User).then(|| links::with_query("/search", &[("q", subscriber)]));
    let shown: Vec<_> =
        resources.iter().take(RESOURCES_SHOWN).map(|path| percent_decode_str(path).decode_utf8_lossy()).collect();
    let more = if resources.len() > shown.len() {
        format!("\nand {} more", resources.len() - shown.len())
    } else {
        String::new()
    };
    vec![
        Cell { href: search, ..Cell::text(subscriber) }.with(role.label()),
        Cell::default().with(shown.join("\n") + &more),
        Cell::text(if *is_current { "Up to date" } else { "Behind" }),
        Cell::text(flow).with(user_agent),
        Cell::time(*expires_at),
    ]
}
