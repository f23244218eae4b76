use common::records::{DocumentChange, Organisation};
use common::usage::{self, Usage};
use leptos::prelude::*;

use crate::links;
use crate::view::Overview;
use crate::widgets::{page_header, role, timestamp};

pub fn overview(Overview { organisations, counts, changes }: Overview) -> AnyView {
    let header = page_header("Overview", "The documents that handsets and MCPTT servers fetch from here.", None);
    if organisations.is_empty() {
        let start = view! {
            <p class="empty">
                "Every document belongs to an organisation. " <a href=links::to("/organisations")>"Add the first one"</a> "."
            </p>
        };
        return (header, start).into_any();
    }
    let cards = organisations.into_iter().map(|organisation| organisation_card(organisation, &counts)).collect_view();
    (header, cards, recent_changes(changes)).into_any()
}

fn organisation_card(Organisation { domain, name, .. }: Organisation, counts: &[(String, String, i64)]) -> AnyView {
    let tile = |usage: &&'static Usage| {
        let count =
            counts.iter().find(|(owner, kind, _)| *owner == domain && kind == usage.kind).map_or(0, |found| found.2);
        let create = count == 0 && role().writes(usage);
        view! {
            <a class="tile" href=if create { links::new_document(usage, &domain) } else { links::documents_of(usage, &domain) }>
                <strong>{count}</strong>
                <span>{if count == 1 { usage.label } else { usage.plural }}</span>
                {create.then(|| view! { <span class="help">"Create the first"</span> })}
            </a>
        }
    };
    let tiles = usage::ALL.iter().map(tile).collect_view();
    view! {
        <section class="card">
            <h2>{name} " " <span class="subtle">{domain}</span></h2>
            <div class="tiles">{tiles}</div>
        </section>
    }
    .into_any()
}

fn recent_changes(changes: Vec<DocumentChange>) -> AnyView {
    let row = |change: DocumentChange| {
        let usage = Usage::by_kind(&change.kind)?;
        let title = match change.title {
            Some(title) => view! { <a href=links::document(usage, &change.address)>{title}</a> }.into_any(),
            None => usage.title_at(&change.address).into_any(),
        };
        let way = match change.channel.as_str() {
            "xcap" => "over XCAP",
            "cli" => "on the command line",
            _ => "in the console",
        };
        Some(view! {
            <tr>
                <td>{title} <span class="detail">{change.address.xui}</span></td>
                <td>{format!("{} {}", usage.label, change.action)}</td>
                <td>{change.actor} <span class="detail">{way}</span></td>
                <td>{timestamp(change.at)}</td>
            </tr>
        })
    };
    let table = match changes.is_empty() {
        true => view! { <p class="empty">"Nothing yet. Changes to documents will show here."</p> }.into_any(),
        false => view! {
            <div class="table">
                <table>
                    <thead><tr>{["Document", "Change", "By", "When"].map(|label| view! { <th scope="col">{label}</th> })}</tr></thead>
                    <tbody>{changes.into_iter().filter_map(row).collect_view()}</tbody>
                </table>
            </div>
        }
        .into_any(),
    };
    view! { <section class="stack"><h2>"Recent changes"</h2> {table}</section> }.into_any()
}
