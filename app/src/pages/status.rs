//! Says what is going on just now around a document, a change set or the subscriptions. Open pages get each new version
//! of this status.

use std::hash::{DefaultHasher, Hash, Hasher};

use cms::Access;
use cms::subscriptions::Acknowledgements;
use common::address::Address;
use common::change::live_state::LiveState;

use super::subscriptions;
use crate::calls::{Parameters, Reply};
use crate::links;
use crate::report::{Block, Cell, Status};
use crate::widgets::counted;

/// Returns the status that a link to the events asks for with these parameters.
pub async fn named_by(access: &Access, parameters: &Parameters) -> Reply<Status> {
    match (parameters.get("set").parse(), parameters.address()) {
        (Ok(id), _) => of_change_set(access, id).await,
        (_, Some(address)) if parameters.get("list").is_empty() => of_document(access, &address).await,
        _ => Ok(status("", subscriptions::table(access, parameters).await?)),
    }
}

/// Gives the blocks a version. That also changes with `hidden_state`, which the page should hear of but does not show.
fn status(hidden_state: &str, blocks: Vec<Block>) -> Status {
    let mut hasher = DefaultHasher::new();
    (hidden_state, serde_json::to_string(&blocks).ok()).hash(&mut hasher);
    Status { version: format!("{:x}", hasher.finish()), blocks }
}

pub async fn of_document(access: &Access, address: &Address) -> Reply<Status> {
    let mut etag = String::new();
    let mut blocks = Vec::new();
    if let Some(group) = address.group_id() {
        match access.live_state(group).await {
            Ok((served, state)) => {
                etag = served;
                blocks = live_state(state);
            }
            // The group is not saved yet.
            Err(cms::Error::NotFound(_) | cms::Error::Forbidden) => {}
            Err(error) => return Err(error.into()),
        }
    }
    let heard = acknowledged(
        access.acknowledgements(address).await?,
        "the latest version",
        links::about("/subscriptions", address),
    );
    match blocks.last_mut() {
        Some(Block::Facts(facts)) => facts.extend(heard),
        _ => blocks.extend(heard.map(|heard| Block::Facts(vec![heard]))),
    }
    Ok(status(&etag, blocks))
}

pub async fn of_change_set(access: &Access, id: i64) -> Reply<Status> {
    let heard = acknowledged(access.acknowledgements_of_set(id).await?, "these changes", "/subscriptions".into());
    Ok(status("", Vec::from_iter(heard.map(|heard| Block::Facts(vec![heard])))))
}

/// Says how many subscribers have acknowledged `what`, or returns `None` if nobody is subscribed.
fn acknowledged(Acknowledgements { total, behind }: Acknowledgements, what: &str, href: String) -> Option<Cell> {
    let subscribers = counted(usize::try_from(total).ok().filter(|total| *total > 0)?, "subscriber");
    Some(Cell::link(format!("{} of {subscribers} acknowledged {what}", total - behind), href))
}

fn live_state(LiveState { is_reported, call_ongoing, emergency, set_by, affiliated }: LiveState) -> Vec<Block> {
    if !is_reported {
        return vec![Block::Facts(vec![Cell::text("No MCPTT server has reported on this group.")])];
    }
    let by = set_by.map(|user| format!("set by {user}")).unwrap_or_default();
    let mut facts = vec![
        Cell::text(if call_ongoing { "A call is under way" } else { "No call" }),
        Cell::text(format!("{} affiliated", counted(affiliated, "member"))),
    ];
    let alarm = match emergency.as_deref() {
        Some("emergency") => Some(Cell::text("This group is in an emergency.").with(by)),
        Some(_) => Some(Cell::text("This group is in imminent peril.").with(by)),
        None => {
            facts.push(Cell::text("No emergency").with(by));
            None
        }
    };
    alarm.map(Block::Alarm).into_iter().chain([Block::Facts(facts)]).collect()
}
