//! Shows one handset, and which version of each document it has fetched.

use cms::Access;
use common::text::capitalised;
use common::usage::Usage;
use common::wire::handsets::{DocumentFetch, FetchState, Fetched, HandsetDetails, HandsetRecord, HandsetState};

use super::{forms, state_badge, user_cell};
use crate::calls::{Parameters, Reply};
use crate::context::Rights;
use crate::links;
use crate::report::board::{Badge, Board, Panel, Part, Row, Tone};
use crate::report::{Action, Block, Cell, Report};
use crate::widgets::{counted, for_a_sentence};

pub async fn handset(access: &Access, parameters: &Parameters) -> Reply<Board> {
    let details = access.handset(parameters.get("organisation"), parameters.get("id")).await?;
    let HandsetDetails { handset, documents, other_users, token_count, .. } = details;
    let is_lost = handset.state == HandsetState::Lost;

    let mut blocks = Vec::new();
    if is_lost {
        let rest = "It keeps what it had fetched. End its user's sessions at the identity server, and bar its SIM and \
                    IMEI in the network, if that has not been done.";
        blocks.push(Block::Alarm(
            Cell::text("This handset is reported lost. Requests that name it are refused.").with(rest),
        ));
    }
    if !other_users.is_empty() {
        let users = other_users.iter().map(|user| user_cell(Some(user), None)).collect();
        blocks.push(Block::Warning(Cell::text("Other users' requests have named this handset too."), users));
    }
    let mut parts =
        vec![summary(&handset, token_count), Part::Block(Block::Heading(Cell::text("What it has fetched")))];
    parts.push(if documents.is_empty() {
        Part::Block(Block::Empty(Cell::text("It has fetched nothing, and nothing is waiting for it.")))
    } else {
        Part::table(&["Document", "Version it has", "Fetched"], documents.iter().map(fetch_row).collect())
    });

    let mut commands = Vec::new();
    if Rights::of(access).supervises() {
        commands.push(forms::change(&handset));
        commands.extend((!is_lost).then(|| forms::remove(&handset)));
        commands.push(forms::block_or_unblock(&handset));
    }
    let question = [("id", handset.id.as_str()), ("user", handset.user.as_deref().unwrap_or_default())];
    let look_up = links::with_query(&links::within("/handset", &handset.organisation), &question);
    let actions = Vec::from_iter((!is_lost).then(|| Action::Link(Cell::link("What it gets, and why", look_up))));
    let lead = [handset.model.as_deref(), handset.imei.as_deref(), Some(&handset.id)].into_iter().flatten();
    let lead = Vec::from_iter(lead.filter(|part| *part != handset.title())).join(" · ");
    let report = Report { title: handset.title().into(), lead, section: "/handsets".into(), actions, blocks };
    Ok(Board { report, commands, parts })
}

fn summary(handset: &HandsetRecord, token_count: usize) -> Part {
    let user = match &handset.user {
        Some(user) => user_cell(Some(user), handset.user_name.as_deref()),
        None => Cell::text("It has no user."),
    };
    let seen = match handset.first_seen.zip(handset.last_seen) {
        Some((first, last)) => format!("First seen {}. Last seen {}.", for_a_sentence(first), for_a_sentence(last)),
        None => "No request has named it yet.".to_owned(),
    };
    let tokens =
        if token_count > 0 { format!(" It has {} of its own.", counted(token_count, "token")) } else { String::new() };
    let row = Row::new([user.with(seen + &tokens)]).badged([state_badge(handset.state)]);
    Part::Panel(Panel { title: "User and state".into(), rows: vec![row], ..Panel::default() })
}

fn fetch_row(fetch: &DocumentFetch) -> Row {
    let usage = Usage::by_kind(&fetch.kind);
    let document = Cell { href: usage.map(|usage| links::document(usage, &fetch.address)), ..Cell::text(&fetch.title) };
    let version = |fetched: &Fetched| {
        let which = if fetched.revision >= fetch.revision { "The latest" } else { "An earlier one" };
        let etag = fetched.etag.as_ref().map(|etag| format!("ETag {etag}")).unwrap_or_default();
        Cell { href: usage.map(|usage| links::history(usage, &fetch.address)), ..Cell::text(which) }.with(etag)
    };
    let when = |fetched: &Fetched| {
        Cell::time(fetched.at).with(match fetched {
            Fetched { is_acknowledged: true, .. } => "It acknowledged a notification.",
            Fetched { is_by_user: true, .. } => "The request named only its user.",
            _ => "",
        })
    };
    let tone = match fetch.state {
        FetchState::Current => Tone::Good,
        FetchState::NotExpected => Tone::Plain,
        _ => Tone::Warning,
    };
    Row::new([
        document.with(usage.map_or("", |usage| usage.label)),
        fetch.fetched.as_ref().map(version).unwrap_or_default(),
        fetch.fetched.as_ref().map(when).unwrap_or_default(),
    ])
    .badged([Badge::new(tone, capitalised(fetch.state.label()))])
}
