//! Finds what a subscriber is to be told.

use cms::Access;

use super::{EndReason, NotifyTask, Round, Stop};
use crate::sip::difference::{DiffBuilder, DiffItem};
use crate::sip::identity::Authentication;
use crate::sip::read_permits::ReadPermit;
use crate::sip::resources::{StatesBySel, WatchedResource};
use crate::sip::subscriber::Subscriber;
use crate::sip::wake::{News, Trigger};
use crate::sip::{Notifier, handset, identity, lock};

/// Keeps what the task last read, so that a round reads again only the resources that may have changed.
pub struct Snapshot {
    access: Access,
    watches: Vec<WatchedResource>,
    /// Holds one entry for each of `watches`, in the same order.
    states: Vec<StatesBySel>,
}

impl Notifier {
    fn read_permit_for(&self, subscriber: &Subscriber) -> ReadPermit<'_> {
        let record = &lock(&subscriber.shared).record;
        self.read_pool.permit_for(&record.subscriber, record.role)
    }
}

impl NotifyTask {
    /// Reads what may have changed, and compares it with what the subscriber knows.
    pub(super) async fn find_changes(&mut self, round: &Round) -> Result<Vec<DiffItem>, Stop> {
        let Round { news, authentication, .. } = round;
        let notifier = self.notifier.clone();
        let mut permit = notifier.read_permit_for(&self.subscriber);
        permit.renew().await?;
        let rejected = || Stop::End(EndReason::Rejected);
        let reusable = self.snapshot.take().filter(|_| !round.is_full);
        let is_new = reusable.is_none();
        let mut snapshot = match reusable {
            Some(snapshot) => snapshot,
            None => self.start_watching(notifier.access_for(authentication).await?.ok_or_else(rejected)?),
        };
        let Snapshot { access, watches, states } = &mut snapshot;
        if is_new {
            self.require_no_lost_handset(access).await?;
        }
        let group_cache = if is_new { None } else { Some(&notifier.group_cache) };
        for (watch, state) in watches.iter().zip(states.iter_mut()) {
            if is_new || may_have_changed(watch, state, access, news) {
                permit.renew().await?;
                *state = watch.state(access, &notifier.document_cache, group_cache).await?;
                state.retain(|_, entry| authentication.covers(entry.version.usage));
            }
        }
        let builder = DiffBuilder {
            access,
            document_cache: &notifier.document_cache,
            content_budget: &notifier.content_budget,
            mode: round.mode,
            is_full: round.is_full,
            starts_anew: round.starts_anew,
        };
        let items = builder.items(watches, states, &self.known, &mut permit).await?;

        // The credential is checked last, so that nothing is sent which was written after it was withdrawn. When a
        // whole fleet is notified, the change log saves most of these checks: if subscribers have been woken for a
        // version, they have also been woken for any withdrawal that came before it.
        let is_logged = |item: &DiffItem| {
            item.brief.is_none()
                && item.outcome.as_ref().is_some_and(|outcome| notifier.has_woken_for(outcome.revision))
        };
        let is_settled = !is_new && news.live_states.is_empty() && items.iter().all(is_logged);
        let is_doubted = news.concerns_a_credential() || lock(&self.subscriber.shared).news.concerns_a_credential();
        if is_doubted || !(is_settled || items.is_empty()) {
            let current = self.current_access(authentication).await?;
            if current.principal() != access.principal() {
                return Err(rejected());
            }
        }
        self.snapshot = Some(snapshot);
        Ok(items)
    }

    /// Checks the credential of a subscriber who cannot be notified now, as their subscription still ends with it.
    pub(super) async fn check_while_waiting(&mut self, authentication: &Authentication) -> Result<(), Stop> {
        let notifier = self.notifier.clone();
        let mut permit = notifier.read_permit_for(&self.subscriber);
        permit.renew().await?;
        if self.triggers.is_empty() {
            let access = self.current_access(authentication).await?;
            self.start_watching(access);
        }
        self.current_access(authentication).await.map(drop)
    }

    /// Ends the subscription if its credential is no longer good, or if it names a lost handset.
    pub(super) async fn current_access(&self, authentication: &Authentication) -> Result<Access, Stop> {
        let access = self.notifier.access_for(authentication).await?.ok_or(Stop::End(EndReason::Rejected))?;
        self.require_no_lost_handset(&access).await?;
        Ok(access)
    }

    async fn require_no_lost_handset(&self, access: &Access) -> Result<(), Stop> {
        let named = lock(&self.subscriber.shared).named_handsets();
        match self.notifier.lost_among(access, &named).await? {
            Some(_) => Err(Stop::End(EndReason::Lost)),
            None => Ok(()),
        }
    }

    /// Notes for the inventory that the subscriber has accepted an item, if that is about a whole document.
    pub(super) fn note_acknowledgement(&self, item: &DiffItem) {
        let (Some(snapshot), Some(outcome)) = (&self.snapshot, &item.outcome) else { return };
        if outcome.revision == 0 || outcome.version != outcome.etag {
            return;
        }
        let in_path = handset::in_path(&item.sel).filter(|named| named.has_urn()).map(|named| named.urn());
        let of_token = snapshot.access.principal().handset().map(str::to_owned);
        let named = in_path.or(of_token).or_else(|| lock(&self.subscriber.shared).dialog.handset.clone());
        self.notifier.server.sightings.acknowledged(&snapshot.access, named.as_deref(), outcome.revision);
    }

    /// Registers the triggers and returns an empty snapshot. This comes before any read, so that no change can fall
    /// between the two.
    fn start_watching(&mut self, access: Access) -> Snapshot {
        let watches = WatchedResource::all(&lock(&self.subscriber.shared).record.resources);
        let domain = access.principal().organisation.as_deref();
        let mut triggers: Vec<_> = watches.iter().flat_map(|watch| watch.triggers(domain)).collect();
        triggers.extend(identity::triggers(&access));
        triggers.extend(lock(&self.subscriber.shared).named_handsets().into_iter().map(Trigger::Credential));
        self.notifier.triggers.replace(&self.subscriber, &self.triggers, &triggers);
        self.triggers = triggers;
        Snapshot { states: vec![StatesBySel::new(); watches.len()], watches, access }
    }
}

fn may_have_changed(watch: &WatchedResource, state: &StatesBySel, access: &Access, news: &News) -> bool {
    let domain = access.principal().organisation.as_deref();
    if watch.triggers(domain).iter().any(|trigger| news.triggers.contains(trigger)) {
        return true;
    }
    !news.live_states.is_empty()
        && state.values().any(|entry| news.live_states.contains(&entry.version.address.to_string()))
}
