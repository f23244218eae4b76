//! What is going on around a document just now. Open pages get each new version of it.

use cms::Access;
use common::address::Address;
use common::live_state::LiveState;

use crate::api::Reply;
use crate::report::{Block, Cell, Status};
use crate::widgets::counted;

pub async fn of_document(access: &Access, address: &Address) -> Reply<Status> {
    let Some(group) = address.group_id() else { return Ok(Status::default()) };
    match access.live_state(group).await {
        Ok((version, state)) => Ok(Status { version, blocks: live_state(state) }),
        // It is not saved yet.
        Err(cms::Error::NotFound(_) | cms::Error::Forbidden) => Ok(Status::default()),
        Err(error) => Err(error.into()),
    }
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
