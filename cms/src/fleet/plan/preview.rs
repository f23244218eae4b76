//! Describes a plan's writes in its preview: it counts all of them, and shows the first few.

use common::change::diff::{Change, diff};
use common::model::Path;
use common::wire::task::{Preview, Sample};
use common::xml::Document;

use super::slot::DocumentSlot;
use crate::error::Result;

pub const MOST_SAMPLES: usize = 25;
const MOST_CHANGES_IN_A_SAMPLE: usize = 20;

/// `document` is `None` for a deletion.
pub fn add_write(
    preview: &mut Preview,
    slot: &DocumentSlot,
    document: Option<&Document>,
    template: Option<&String>,
) -> Result<()> {
    let action = if slot.stored.is_none() {
        preview.created += 1;
        "create"
    } else if document.is_some() {
        preview.changed += 1;
        "change"
    } else {
        preview.deleted += 1;
        "delete"
    };
    if preview.samples.len() < MOST_SAMPLES {
        preview.samples.push(sample(action, slot, document, template)?);
    }
    Ok(())
}

fn sample(action: &str, slot: &DocumentSlot, document: Option<&Document>, template: Option<&String>) -> Result<Sample> {
    let mut changes = match (&slot.document()?, document) {
        (Some(before), Some(after)) => diff(slot.usage, Some(before), after).changes,
        _ => Vec::new(),
    };
    if document.is_some() && template != slot.template().as_ref() {
        let change = Change {
            path: Path::default(),
            label: "Template".into(),
            before: slot.template(),
            after: template.cloned(),
        };
        changes.insert(0, change);
    }
    let hidden = changes.len().saturating_sub(MOST_CHANGES_IN_A_SAMPLE);
    changes.truncate(MOST_CHANGES_IN_A_SAMPLE);
    let more = if hidden > 0 { format!(", with {hidden} more changes than are shown") } else { String::new() };
    let title = match document {
        Some(document) => slot.usage.summary(&slot.address, document).title,
        None => slot.title(),
    };
    Ok(Sample { title: format!("{title} ({}){more}", slot.usage.label), action: action.into(), changes })
}
