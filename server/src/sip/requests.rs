//! Answers requests: new subscriptions, refreshes, and everything that we do not do.

use std::sync::Arc;

use cms::Access;
use cms::subscriptions::Subscription;
use common::multipart::{essence, parameter};
use rsipstack::sip::Method;
use tokio::sync::Semaphore;

use super::dialog::Dialog;
use super::identity::Proof;
use super::message::{EVENT, MEDIA_TYPE, Message, Refusal, Start};
use super::resources::{Body, Watch, direct_path, with_made_documents};
use super::subscriber::{Subscriber, deadline};
use super::transactions::Arrival;
use super::transport::Flow;
use super::{Notifier, lock};

const DEFAULT_EXPIRY: u32 = 3600;
const METHODS: &str = "SUBSCRIBE, OPTIONS";

impl Notifier {
    /// Leaves the work to a task, so that no message holds up the next. `share` limits one connection's requests, so
    /// that a peer which does not read its answers holds up nobody else.
    pub(super) async fn receive(self: &Arc<Self>, message: Message, flow: Flow, share: Option<&Arc<Semaphore>>) {
        match &message.start {
            Start::Response(status) => {
                return message.branch().into_iter().for_each(|branch| self.transactions.answered(branch, *status));
            }
            // Without a Via, nobody could tell what an answer is to.
            Start::Request(method, _) if *method == Method::Ack || message.header("Via").is_none() => return,
            Start::Request(..) => {}
        }
        // When we are swamped, a connection waits, and the sender of a datagram tries again.
        let permit = match share {
            Some(share) => share.clone().acquire_owned().await.ok(),
            None => self.datagrams.clone().try_acquire_owned().ok(),
        };
        let Some(permit) = permit else { return };
        let (notifier, arrival) = (self.clone(), self.transactions.arrival(&message, &flow));
        tokio::spawn(async move {
            match arrival {
                Arrival::First(key) => notifier.answer(&message, flow, &key).await,
                Arrival::Repeat(Some(answer)) => notifier.transports.send(&flow, answer).await,
                Arrival::Repeat(None) => {}
            }
            drop(permit);
        });
    }

    async fn answer(self: &Arc<Self>, request: &Message, flow: Flow, key: &str) {
        let outcome = self
            .server
            .cms
            .while_reachable(self.handle(request, &flow))
            .await
            .unwrap_or_else(|error| Err(error.into()));
        let answer: Arc<[u8]> = match &outcome {
            Ok(Some((subscriber, seconds))) => {
                self.storage.flushed().await;
                let contact = lock(&subscriber.shared).dialog.way.contact();
                request.response(
                    flow.peer,
                    200,
                    &subscriber.id,
                    &[("Contact", contact), ("Expires", seconds.to_string())],
                )
            }
            Ok(None) => {
                let offers = [("Allow", METHODS.into()), ("Allow-Events", EVENT.into())];
                request.response(flow.peer, 200, &Subscription::new_id().unwrap_or_default(), &offers)
            }
            Err(refusal) => request.refusal(flow.peer, refusal.clone()),
        }
        .into();
        self.transactions.remember(key, &answer);
        self.transports.send(&flow, answer).await;
        if let Ok(Some((subscriber, _))) = outcome {
            lock(&subscriber.shared).being_answered -= 1;
            subscriber.woken.notify_one();
        }
    }

    /// For a SUBSCRIBE, the subscription and the seconds that it is granted.
    async fn handle(
        self: &Arc<Self>,
        request: &Message,
        flow: &Flow,
    ) -> Result<Option<(Arc<Subscriber>, i64)>, Refusal> {
        let Start::Request(method, uri) = &request.start else { return Ok(None) };
        request.flaw.clone().map_or(Ok(()), Err)?;
        if let Some(missing) =
            ["From", "To", "Call-ID"].into_iter().find(|name| request.header(name).is_none_or(str::is_empty))
        {
            return Err(Refusal::new(400, format!("The {missing} header is missing.")));
        }
        let sequence = request
            .sequence(method)
            .ok_or_else(|| Refusal::new(400, "CSeq must be a number and the request's method."))?;
        match method {
            Method::Options => return Ok(None),
            Method::Subscribe => check_headers(request)?,
            Method::Cancel | Method::Bye | Method::Notify => return Err(unknown_dialog()),
            _ => return Err(Refusal::new(405, "This server only takes subscriptions.").with("Allow", METHODS)),
        }
        let (body, wanted) = (Body::read(request)?, self.wanted_seconds(request)?);
        let granted = |proof: &Proof| wanted.min(proof.runs_out_at().saturating_sub(self.server.cms.now())).max(0);
        match request.tag("To") {
            Some(tag) => self.refresh(request, tag, flow, sequence, body, granted).await,
            None => self.subscribe(request, uri, flow, sequence, body, granted).await,
        }
        .map(Some)
    }

    fn wanted_seconds(&self, request: &Message) -> Result<i64, Refusal> {
        let seconds = match request.header("Expires") {
            None => Some(DEFAULT_EXPIRY.into()),
            Some(given) => common::value::integer(given).filter(|_| given.starts_with(|c: char| c.is_ascii_digit())),
        };
        Ok(seconds
            .ok_or_else(|| Refusal::new(400, "Expires must be a number of seconds."))?
            .min(self.settings.longest_expiry.into()))
    }

    async fn subscribe(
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
    async fn refresh(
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

fn unknown_dialog() -> Refusal {
    Refusal::new(481, "There is no such subscription. Subscribe anew.")
}

fn check_headers(request: &Message) -> Result<(), Refusal> {
    let required: Vec<_> = request.list("Require").collect();
    if !required.is_empty() {
        return Err(Refusal::new(420, "No extension is supported.").with("Unsupported", required.join(", ")));
    }
    if request.header("Event").map(essence).as_deref() != Some(EVENT) {
        return Err(Refusal::new(489, "The event package must be xcap-diff.").with("Allow-Events", EVENT));
    }
    let is_acceptable = |range: &str| [MEDIA_TYPE, "application/*", "*/*"].contains(&essence(range).as_str());
    if request.header("Accept").is_some() && !request.list("Accept").any(is_acceptable) {
        return Err(Refusal::new(406, format!("Accept must have {MEDIA_TYPE}.")));
    }
    request.tag("From").map(drop).ok_or_else(|| Refusal::new(400, "The From header needs a tag."))
}
