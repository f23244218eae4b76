//! Describes a plan's writes in its preview: it counts all of them, and shows the first few.

use std::collections::HashSet;

use common::change::diff::{Change, diff};
use common::model::Path;
use common::wire::task::{Preview, Sample};

use super::PlannedWrite;
use super::drafts::Draft;
use crate::Access;
use crate::documents::parse;
use crate::error::Result;

const MOST_SAMPLES: usize = 25;
const MOST_CHANGES_IN_A_SAMPLE: usize = 20;

/// With a limit to teams, `reach` has the users whose documents may be shown.
pub async fn add_writes(
    access: &Access,
    preview: &mut Preview,
    drafts: &[Draft],
    reach: Option<&HashSet<String>>,
) -> Result<()> {
    for draft in drafts {
        let (count, action) = match (&draft.write.stored, &draft.write.body) {
            (None, _) => (&mut preview.created, "create"),
            (Some(_), Some(_)) => (&mut preview.changed, "change"),
            (Some(_), None) => (&mut preview.deleted, "delete"),
        };
        *count += 1;
        let may_be_shown = reach.is_none_or(|reach| reach.contains(draft.write.address.owner()));
        if may_be_shown && preview.samples.len() < MOST_SAMPLES {
            preview.samples.push(sample(access, action, draft).await?);
        }
    }
    Ok(())
}

async fn sample(access: &Access, action: &str, draft: &Draft) -> Result<Sample> {
    let PlannedWrite { usage, stored, body, template, .. } = &draft.write;
    let mut changes = Vec::new();
    if let Some(stored) = stored.as_ref().filter(|_| body.is_some()) {
        let before = parse(&access.body_of(stored).await?)?;
        changes
            .extend(draft.write.document()?.into_iter().flat_map(|after| diff(usage, Some(&before), &after).changes));
    }
    let old_template = stored.as_ref().and_then(|stored| stored.template.clone());
    if body.is_some() && *template != old_template {
        let change =
            Change { path: Path::default(), label: "Template".into(), before: old_template, after: template.clone() };
        changes.insert(0, change);
    }
    let hidden = changes.len().saturating_sub(MOST_CHANGES_IN_A_SAMPLE);
    changes.truncate(MOST_CHANGES_IN_A_SAMPLE);
    let more = if hidden > 0 { format!(", with {hidden} more changes than are shown") } else { String::new() };
    let title = draft.title.as_ref().or(stored.as_ref().map(|stored| &stored.title)).map_or("", String::as_str);
    Ok(Sample { title: format!("{title} ({}){more}", usage.label), action: action.into(), changes })
}
