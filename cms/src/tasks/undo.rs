//! Takes a change set back, and keeps whatever was changed after it.

use std::collections::BTreeSet;

use common::merge::Merge;
use common::records::ListQuery;

use super::planner::{Planner, Target};
use crate::access::require;
use crate::documents::parse;
use crate::error::{Error, Result};
use crate::{EventFilter, Revision};

impl Planner<'_> {
    pub async fn undo(&mut self, change_set: i64) -> Result<()> {
        let filter =
            EventFilter { topic: Some("document".into()), change_set: Some(change_set), ..EventFilter::default() };
        let events = self.access.all_events(&filter, &ListQuery::default()).await?;
        if events.is_empty() {
            require(self.access.principal.sees(None))?;
            return Err(Error::NotFound("such change set of documents".into()));
        }
        for (done, event) in events.iter().enumerate() {
            (self.progress)(done, events.len());
            let made = self.access.revision(event.id).await?;
            let before = match made.previous {
                Some(previous) => Some(self.access.revision(previous).await?),
                None => None,
            };
            let target = self.target(made.usage, &made.organisation, made.address.clone()).await?;
            self.take_back(&target, &made, before.as_ref())?;
        }
        Ok(())
    }

    fn take_back(&mut self, target: &Target, made: &Revision, before: Option<&Revision>) -> Result<()> {
        let read =
            |revision: Option<&Revision>| revision.and_then(|revision| revision.body.as_deref()).map(parse).transpose();
        let (old, new, current) = (read(before)?, read(Some(made))?, target.document()?);
        let has_moved_on = target.template() != made.template;
        let template = if has_moved_on { target.template() } else { before.and_then(|before| before.template.clone()) };
        let body = target.stored.as_ref().map(|stored| &stored.body);
        if body == made.body.as_ref() || body == before.and_then(|before| before.body.as_ref()) {
            return self.propose_or_object(target, old.as_ref(), template);
        }

        let (title, seed) = (target.title(), target.seed());
        let merged = match (&old, &new, &current) {
            (Some(theirs), Some(base), Some(ours)) => {
                Merge { usage: target.usage, seed: &seed, base: Some(base), ours, theirs }.run(&BTreeSet::new()).ok()
            }
            _ => None,
        };
        let Some((document, clashes)) = merged else {
            self.preview.unchanged += 1;
            let what = if current.is_some() { "has changed" } else { "has been deleted" };
            self.preview.notes.push(format!("{title} {what} since, and is left alone."));
            return Ok(());
        };
        let kept: Vec<_> = clashes.into_iter().map(|clash| clash.label).collect();
        let also = if kept.is_empty() { String::new() } else { format!(", also in: {}", kept.join("; ")) };
        self.preview.notes.push(format!("{title} has changed since. The later changes stay{also}."));
        self.propose_or_object(target, Some(&document), template)
    }
}
