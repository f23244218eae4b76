//! Finds what a subscriber is to be told.

use cms::Access;

use super::{End, Round, Stop, Task};
use crate::sip::difference::{Comparison, Item};
use crate::sip::identity::Proof;
use crate::sip::read_permits::Turn;
use crate::sip::resources::{State, Watch};
use crate::sip::subscriber::Subscriber;
use crate::sip::{Notifier, identity, lock};

pub struct View {
    access: Access,
    watches: Vec<Watch>,
    states: Vec<State>,
}

impl Notifier {
    fn turn_of(&self, subscriber: &Subscriber) -> Turn<'_> {
        let record = &lock(&subscriber.shared).record;
        self.readers.turn_of(&record.subscriber, record.role)
    }
}

impl Task {
    /// Reads what may have changed, and compares it with what the subscriber knows.
    pub(super) async fn look(
        &mut self,
        Round { news, is_full, starts_anew, proof, mode, .. }: &Round,
    ) -> Result<Vec<Item>, Stop> {
        let notifier = self.notifier.clone();
        let mut turn = notifier.turn_of(&self.subscriber);
        turn.take().await?;
        let rejected = || Stop::End(End::Rejected);
        let (mut view, is_new) = match self.view.take().filter(|_| !is_full) {
            Some(view) => (view, false),
            None => (self.watch(notifier.check(proof).await?.ok_or_else(rejected)?), true),
        };
        let View { access, watches, states } = &mut view;
        for (watch, state) in watches.iter().zip(states.iter_mut()) {
            let is_stale = is_new
                || watch
                    .causes(access.principal().organisation.as_deref())
                    .iter()
                    .any(|cause| news.causes.contains(cause))
                || (!news.live_states.is_empty()
                    && state.values().any(|entry| news.live_states.contains(&entry.version.address.to_string())));
            if is_stale {
                turn.take().await?;
                *state = watch.state(access, &notifier.texts, (!is_new).then_some(&notifier.members)).await?;
                state.retain(|_, entry| proof.covers(entry.version.usage));
            }
        }
        let items = Comparison {
            access,
            texts: &notifier.texts,
            room_for_content: &notifier.room_for_content,
            mode: *mode,
            is_full: *is_full,
            starts_anew: *starts_anew,
        }
        .items(watches, states, &self.known, &mut turn)
        .await?;
        // Last, so that nothing is told which was written after the credential was withdrawn. For a whole fleet, the
        // change log saves asking: a withdrawal that came before a version has woken us by the time that version has.
        let is_logged = |item: &Item| {
            item.brief.is_none()
                && item.outcome.as_ref().is_some_and(|outcome| notifier.has_woken_for(outcome.revision))
        };
        let is_settled = !is_new && news.live_states.is_empty() && items.iter().all(is_logged);
        let is_doubted = news.concerns_a_credential() || lock(&self.subscriber.shared).news.concerns_a_credential();
        if is_doubted || !(is_settled || items.is_empty()) {
            notifier.check(proof).await?.filter(|now| now.principal() == access.principal()).ok_or_else(rejected)?;
        }
        self.view = Some(view);
        Ok(items)
    }

    /// For a subscriber who cannot be told anything now. Their subscription still ends with their credential.
    pub(super) async fn check_while_waiting(&mut self, proof: &Proof) -> Result<(), Stop> {
        let notifier = self.notifier.clone();
        let mut turn = notifier.turn_of(&self.subscriber);
        turn.take().await?;
        let check = async || notifier.check(proof).await?.ok_or(Stop::End(End::Rejected));
        if self.alarms.is_empty() {
            self.watch(check().await?);
        }
        check().await.map(drop)
    }

    /// Sets the alarms before anything is read, so that no change can fall between the two.
    fn watch(&mut self, access: Access) -> View {
        let watches = Watch::all(&lock(&self.subscriber.shared).record.resources);
        let domain = access.principal().organisation.as_deref();
        let alarms: Vec<_> =
            watches.iter().flat_map(|watch| watch.causes(domain)).chain(identity::causes(&access)).collect();
        self.notifier.alarms.replace(&self.subscriber, &self.alarms, &alarms);
        self.alarms = alarms;
        View { states: vec![State::new(); watches.len()], watches, access }
    }
}
