//! Begins and refreshes subscriptions.

use std::sync::Arc;

use cms::Access;
use cms::subscriptions::Subscription;
use common::role::Role;
use common::xcap::multipart::parameter;
use tokio::sync::OwnedSemaphorePermit;

use super::body::Body;
use super::dialog::Dialog;
use super::identity::Proof;
use super::message::{Message, Refusal};
use super::requests::unknown_dialog;
use super::resources::{Watch, direct_path, with_made_documents};
use super::subscriber::{Subscriber, deadline};
use super::transport::Flow;
use super::{Notifier, lock};

pub struct Accepted {
    pub subscriber: Arc<Subscriber>,
    pub seconds: i64,
    /// Is held until the request has been answered.
    _place: Option<OwnedSemaphorePermit>,
}

impl Notifier {
    pub(super) async fn subscribe(
        self: &Arc<Self>,
        request: &Message,
        uri: &str,
        flow: &Flow,
        remote_sequence: u32,
        body: Body,
        granted: impl Fn(&Proof) -> i64,
    ) -> Result<Accepted, Refusal> {
        let way = self.way(request, uri, flow.clone(), None)?;
        let resources = with_made_documents(
            body.paths.map_or_else(|| direct_path(uri).map(|path| vec![path]), Ok)?,
            contact(request),
        );
        // Before taking a turn, since an access token may have to wait for the identity server.
        let identities = self.identify(request, body.token.as_deref(), flow).await?;
        let place = self.place_for(identities.first().map(|(_, access)| access))?;
        let (proof, access) = self.first_allowed(identities, &resources).await?;
        let principal = access.principal();
        let id = Subscription::new_id()?;
        let now = self.server.cms.now();
        let seconds = granted(&proof);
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
            subscriber: principal.caller().to_owned(),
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
            self.store(&mut shared);
        }
        self.run(subscriber.clone(), Default::default());
        Ok(Accepted { subscriber, seconds, _place: place })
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
    ) -> Result<Accepted, Refusal> {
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
        if (request.header("Call-ID"), request.tag("From")) != (Some(&dialog.call_id), parameter(&dialog.remote, "tag"))
        {
            return Err(unknown_dialog());
        }
        // With 481 the subscriber would give up the subscription that the dialog has (RFC 6665 section 4.5.2).
        if parameter(request.header("Event").unwrap_or_default(), "id") != dialog.event_id.as_deref() {
            return Err(Refusal::new(403, "A dialog cannot be shared with another subscription."));
        }
        let way = self.way(request, "", flow.clone(), Some(&dialog.way))?;
        if sequence <= dialog.remote_sequence {
            return Err(out_of_order());
        }

        let shown = match body.token.as_deref().or(request.header("Authorization").and_then(crate::xcap::bearer_token))
        {
            Some(token) => self.by_token(token).await?,
            None if !self.is_good_over(&dialog.proof, flow) => {
                let reason = "An asserted identity holds only through a trusted proxy, which must add Record-Route.";
                return Err(Refusal::new(403, reason));
            }
            None => self.check(&dialog.proof).await?.map(|access| (dialog.proof, access)),
        };
        let shown = shown.filter(|(_, access)| access.principal().caller() == name);
        let place = self.place_for(shown.as_ref().map(|(_, access)| access))?;
        let paths = body.paths.map(|paths| with_made_documents(paths, contact(request)));
        let (proof, _) = match &paths {
            Some(paths) => self.first_allowed(Vec::from_iter(shown), paths).await?,
            None => shown.ok_or_else(|| Refusal::new(403, "The subscriber's credential is no longer good."))?,
        };

        let (subscriber, claimed) = match own {
            Some(subscriber) => (subscriber, None),
            None => self.claim(tag).await?.ok_or_else(unknown_dialog)?,
        };
        let mut shared = lock(&subscriber.shared);
        let now = self.server.cms.now();
        let seconds = granted(&proof);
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
        shared.cut_off = None;
        self.store(&mut shared);
        drop(shared);
        Ok(Accepted { subscriber, seconds, _place: place })
    }

    /// Requests that wait hold places which all senders share, so one user may have only so many.
    fn place_for(&self, access: Option<&Access>) -> Result<Option<OwnedSemaphorePermit>, Refusal> {
        let Some(principal) = access.map(Access::principal).filter(|principal| principal.role == Role::User) else {
            return Ok(None);
        };
        // Not 503, after which a proxy would send us nobody's requests.
        let busy = || Refusal::new(500, "Too many of this user's requests are under way.").with("Retry-After", "1");
        self.pending.try_enter(principal.caller()).map(Some).ok_or_else(busy)
    }

    /// The first identity that may read any of the resources. Those that it may not stay pending, as RFC 5875 has it.
    async fn first_allowed(
        &self,
        identities: Vec<(Proof, Access)>,
        paths: &[String],
    ) -> Result<(Proof, Access), Refusal> {
        let watches = Watch::all(paths);
        for (proof, access) in identities {
            let mut turn = self.readers.turn_of(access.principal().caller(), access.principal().role);
            for watch in &watches {
                turn.take().await?;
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
