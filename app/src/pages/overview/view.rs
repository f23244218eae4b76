//! Shows the overview, with a button for each repair that the viewer may make.

use common::usage::USER_PROFILE;
use common::wire::checks::{Finding, Repair};
use common::wire::fleet::{Operation, Request};
use leptos::prelude::*;

use super::{OrganisationCard, Overview};
use crate::links;
use crate::report::board_view::{command_buttons, parts};
use crate::report::view::{blocks, cell};
use crate::tasks::request_button;
use crate::widgets::{finding_item, page_header, role};

pub fn overview(Overview { held, commands, cards, report }: Overview) -> AnyView {
    let cards: Vec<_> = cards.into_iter().map(card).collect();
    (
        page_header(report.title, report.lead, Some(command_buttons(commands, ""))),
        parts(Vec::from_iter(held)),
        cards,
        blocks(report.blocks),
    )
        .into_any()
}

fn card(OrganisationCard { domain, blocks: inside, findings, parts: below }: OrganisationCard) -> AnyView {
    let may_make = |repair: &&Repair| {
        if repair.needs_administrator() { role().administers() } else { role().writes(&USER_PROFILE) }
    };
    let mut items = Vec::new();
    for (finding, link) in findings {
        let repairs = finding.repairs.iter().filter(may_make);
        let buttons: Vec<_> = repairs.map(|repair| repair_button(&domain, &finding, *repair)).collect();
        items.push(finding_item(&finding, Some((cell(link), buttons).into_any())));
    }
    let findings = (!items.is_empty()).then(|| {
        view! {
            <ul class="findings" aria-label=format!("Findings in {domain}")>
                {items}
            </ul>
        }
    });
    view! { <div class="card">{blocks(inside)} {findings} {parts(below)}</div> }.into_any()
}

fn repair_button(domain: &str, finding: &Finding, repair: Repair) -> AnyView {
    let subject = Some(finding.subject.clone()).filter(|subject| !subject.is_empty());
    let request = Request::new(domain, Operation::Repair { repairs: vec![repair], subject });
    let overview = links::to("/");
    let reload = Callback::new(move |_| links::go_to(&overview));
    request_button("", repair.label().into(), format!("{}?", repair.label()), request, reload)
}
