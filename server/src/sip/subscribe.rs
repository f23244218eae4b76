//! Begins and refreshes subscriptions.

use std::sync::Arc;

use cms::Access;
use cms::subscriptions::Subscription;
use common::multipart::parameter;

use super::dialog::Dialog;
use super::identity::Proof;
use super::message::{Message, Refusal};
use super::requests::unknown_dialog;
use super::resources::{Body, Watch, direct_path, with_made_documents};
use super::subscriber::{Subscriber, deadline};
use super::transport::Flow;
use super::{Notifier, lock};

impl Notifier {
    pub(super) async fn subscribe(
        self: &Arc<Self>,
        request: &Message,
        uri: &str,
        flow: &Flow,
        remote_sequence: u32,
        body: Body,
        granted: impl Fn(&Proof) -> i64,
    ) -> Result<(Arc<Subscriber>, i64), Refusal> {
        let (way, resources) = (
            self.way(request, flow.clone(), None)?,
            with_made_documents(
                body.paths.map_or_else(|| direct_path(uri).map(|path| vec![path]), Ok)?,
                contact(request),
            ),
        );
        // Before taking a turn, since an access token may have to wait for the identity server.
        let identities = self.identify(request, body.token.as_deref(), flow).await?;
        let (proof, access) = self.first_allowed(identities, &resources).await?;
        let (principal, id, now, seconds) =
            (access.principal(), Subscription::new_id()?, self.server.cms.now(), granted(&proof));
        let header = |name| request.header(name).unwrap_or_default();
        let dialog = Dialog {
            proof,
            call_id: header("Call-ID").into(),
            local: format!("{};tag={id}", header("To")),
            remote: header("From").into(),
            routes: request.list("Record-Route").map(str::to_owned).collect(),
            event_id: parameter(header("Event"), "id").map(str::to_owned),
            sequence: 0,
            remote_sequence,
            way,
        };
        let record = Subscription {
            id,
            subscriber: principal.user.clone().unwrap_or_else(|| principal.name.clone()),
            role: principal.role,
            organisation: principal.organisation.clone(),
            flow: String::new(),
            user_agent: header("User-Agent").chars().take(200).collect(),
            resources,
            expires_at: now + seconds,
            dialog: String::new(),
        };
        let subscriber = Subscriber::new(record, dialog, now);
        self.admit(&subscriber)?;
        {
            let mut shared = lock(&subscriber.shared);
            (shared.owes_full_state, shared.being_answered) = (true, 1);
            self.store(&shared);
        }
        self.run(subscriber.clone(), Default::default());
        Ok((subscriber, seconds))
    }

    /// A refresh needs no token: only the subscriber has been told our tag. It may bring a new one, or a new list. The
    /// node that gets it serves the subscription from then on, as the way back to the subscriber leads from there.
    pub(super) async fn refresh(
        self: &Arc<Self>,
        request: &Message,
        tag: &str,
        flow: &Flow,
        sequence: u32,
        body: Body,
        granted: impl Fn(&Proof) -> i64,
    ) -> Result<(Arc<Subscriber>, i64), Refusal> {
        let foreign = self.node.foreign(tag).await?;
        let own = if foreign.is_none() { self.own_once_settled(tag).await } else { None };
        let (dialog, name): (Dialog, _) = match (&own, foreign) {
            (Some(subscriber), _) => {
                let shared = lock(&subscriber.shared);
                (shared.dialog.clone(), shared.record.subscriber.clone())
            }
            (None, Some((record, _))) => {
                (serde_json::from_str(&record.dialog).map_err(|_| unknown_dialog())?, record.subscriber)
            }
            (None, None) => return Err(unknown_dialog()),
        };
        let event_id = parameter(request.header("Event").unwrap_or_default(), "id");
        if (request.header("Call-ID"), request.tag("From"), event_id)
            != (Some(&dialog.call_id), parameter(&dialog.remote, "tag"), dialog.event_id.as_deref())
        {
            return Err(unknown_dialog());
        }
        let way = self.way(request, flow.clone(), Some(&dialog.way.target))?;
        if sequence <= dialog.remote_sequence {
            return Err(out_of_order());
        }

        let shown = match body.token.as_deref().or(request.header("Authorization").and_then(crate::xcap::bearer_token))
        {
            Some(token) => self.by_token(token).await?,
            None if !self.is_good_over(&dialog.proof, flow) => None,
            None => self.check(&dialog.proof).await?.map(|access| (dialog.proof, access)),
        };
        let shown =
            shown.filter(|(_, access)| *access.principal().user.as_ref().unwrap_or(&access.principal().name) == name);
        let paths = body.paths.map(|paths| with_made_documents(paths, contact(request)));
        let (proof, _) = match &paths {
            Some(paths) => self.first_allowed(Vec::from_iter(shown), paths).await?,
            None => shown.ok_or_else(|| Refusal::new(403, "The subscriber's credential is no longer good."))?,
        };

        let (subscriber, claimed) = match own {
            Some(subscriber) => (subscriber, None),
            None => self.claim(tag).await?.ok_or_else(unknown_dialog)?,
        };
        let (mut shared, now, seconds) = (lock(&subscriber.shared), self.server.cms.now(), granted(&proof));
        if let Some(known) = claimed {
            // Its task waits for the lock, and so finds the refresh made.
            self.run(subscriber.clone(), known);
        }
        if shared.has_ended || shared.deadline <= tokio::time::Instant::now() {
            return Err(unknown_dialog());
        }
        if sequence <= shared.dialog.remote_sequence {
            return Err(out_of_order());
        }
        if !shared.dialog.way.flow.is_same(flow) {
            subscriber.moved.notify_waiters();
        }
        (shared.dialog.proof, shared.dialog.way, shared.dialog.remote_sequence) = (proof, way, sequence);
        shared.record.resources = paths.unwrap_or_else(|| std::mem::take(&mut shared.record.resources));
        shared.record.expires_at = now + seconds;
        (shared.deadline, shared.owes_full_state) = (deadline(&shared.record, now), true);
        shared.being_answered += 1;
        self.store(&shared);
        drop(shared);
        Ok((subscriber, seconds))
    }

    /// The first identity that may read any of the resources. Those that it may not stay pending, as RFC 5875 has it.
    async fn first_allowed(
        &self,
        identities: Vec<(Proof, Access)>,
        paths: &[String],
    ) -> Result<(Proof, Access), Refusal> {
        let (watches, _turn) = (Watch::all(paths), self.readers.acquire().await);
        for (proof, access) in identities {
            for watch in &watches {
                if watch.usages().into_iter().any(|usage| proof.covers(usage)) && watch.is_allowed(&access).await? {
                    return Ok((proof, access));
                }
            }
        }
        Err(Refusal::new(403, "The subscriber may read none of the resources."))
    }
}

fn contact(request: &Message) -> &str {
    request.header("Contact").unwrap_or_default()
}

fn out_of_order() -> Refusal {
    Refusal::new(500, "CSeq is not higher than that of the last request.")
}
