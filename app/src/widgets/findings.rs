//! Shows what a check has found, or would find.

use common::text::capitalised;
use common::wire::checks::{Finding, Severity};
use leptos::prelude::*;

/// Shows one item of a list with the class `findings`. It names its severity, as not everyone can tell the colours.
pub fn finding_item(finding: &Finding, actions: Option<AnyView>) -> AnyView {
    let class = match finding.severity {
        Severity::Danger => "notice finding grave",
        Severity::Warning => "notice finding warning",
        _ => "notice finding",
    };
    view! {
        <li class=class>
            <p>
                <strong>{format!("{}: ", capitalised(finding.severity.name()))}</strong>
                {finding.sentence.clone()}
            </p>
            {actions.map(|actions| view! { <div class="actions">{actions}</div> })}
        </li>
    }
    .into_any()
}
