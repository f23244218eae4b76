//! Takes a change set back, and keeps whatever was changed after it.

use std::collections::BTreeSet;

use common::change::merge::Merge;
use common::ids::{ChangeSetId, Domain};
use common::release::Release;
use common::wire::records::ListQuery;

use super::planner::{Planner, Target};
use crate::access::require;
use crate::directory::organisations::conversion_to;
use crate::documents::history::{EventFilter, Revision};
use crate::documents::parse;
use crate::error::{Error, Result, refuse};

impl Planner<'_> {
    pub async fn undo(&mut self, change_set: ChangeSetId) -> Result<()> {
        let filter = EventFilter {
            topic: Some("document".into()),
            change_set: Some(change_set.number()),
            ..EventFilter::default()
        };
        let events = self.access.all_events(&filter, &ListQuery::default()).await?;
        if events.is_empty() {
            require(self.access.principal.sees(None))?;
            return Err(Error::NotFound("such change set of documents".into()));
        }
        // After the list is read, which pruning may have cut short.
        if change_set.number()
            <= crate::store::change_log::pruned_to(&mut *self.access.cms.pool.acquire().await?).await?
        {
            return Err(too_old());
        }
        let converted = self.undo_conversion(change_set).await?;
        for (done, event) in events.iter().enumerate() {
            (self.progress)(done, events.len());
            let made = self.access.revision_if_kept(event.id).await?.ok_or_else(too_old)?;
            let before = match made.previous {
                Some(previous) => Some(self.access.revision_if_kept(previous).await?.ok_or_else(too_old)?),
                None => None,
            };
            let target = self.target(made.usage, &Domain::trusted(&made.organisation), made.address.clone()).await?;
            if converted.is_some() && made.body.is_some() && target.stored.is_none() {
                let message = "It was deleted after the conversion, and would come back. Undo that first.";
                self.object(made.address.to_string(), message);
            }
            self.take_back(&target, &made, before.as_ref())?;
        }
        if let Some((domain, release)) = converted {
            let deletions = self.deletions();
            for (usage, info) in
                self.documents_in(&domain, release).await?.iter().filter(|(_, info)| !deletions.contains(&info.address))
            {
                let message =
                    "It was made or changed after the conversion, and would be lost. Undo that first, or delete it.";
                self.object(format!("{} ({})", info.title, usage.label), message);
            }
        }
        Ok(())
    }

    /// If the change set is a conversion, plans the way back, and returns the organisation and the release to leave.
    async fn undo_conversion(&mut self, change_set: ChangeSetId) -> Result<Option<(Domain, Release)>> {
        let filter = EventFilter {
            topic: Some("organisation".into()),
            change_set: Some(change_set.number()),
            ..EventFilter::default()
        };
        for event in self.access.all_events(&filter, &ListQuery::default()).await? {
            let [earlier, later] = Release::ALL;
            let is_it = |(made, _): &(Release, Release)| conversion_to(*made) == event.action;
            let Some((made, before)) = [(later, earlier), (earlier, later)].into_iter().find(is_it) else { continue };
            require(self.access.principal.role.administers())?;
            let organisation = self.organisation(&Domain::trusted(&event.subject)).await?;
            if organisation.release != made {
                return refuse(format!("{} follows {} again already.", organisation.domain, before.label()));
            }
            self.change_release(&organisation, before);
            self.preview.notes.push(format!("{} goes back to {}.", organisation.name, before.label()));
            return Ok(Some((organisation.id(), made)));
        }
        Ok(None)
    }

    fn take_back(&mut self, target: &Target, made: &Revision, before: Option<&Revision>) -> Result<()> {
        let read =
            |revision: Option<&Revision>| revision.and_then(|revision| revision.body.as_deref()).map(parse).transpose();
        let old = read(before)?;
        let new = read(Some(made))?;
        let current = target.document()?;
        let has_moved_on = target.template() != made.template;
        let template = if has_moved_on { target.template() } else { before.and_then(|before| before.template.clone()) };
        let body = target.stored.as_ref().map(|stored| &stored.body);
        if body == made.body.as_ref() || body == before.and_then(|before| before.body.as_ref()) {
            return self.propose_or_object(target, old.as_ref(), template);
        }

        let title = target.title();
        let seed = target.seed();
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

fn too_old() -> Error {
    Error::Refused("This change set is too old to undo: the versions before it are no longer kept.".into())
}
