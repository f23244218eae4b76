//! Begins and refreshes subscriptions.

use std::sync::Arc;

use cms::Access;
use cms::subscriptions::Subscription;
use common::role::Role;
use common::xcap::multipart::parameter;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::Instant;

use super::body::SubscribeBody;
use super::cluster::Claimed;
use super::dialog::Dialog;
use super::identity::Authentication;
use super::message::Message;
use super::requests::unknown_dialog;
use super::resources::{WatchedResource, direct_path, with_made_documents};
use super::response::SipRefusal;
use super::subscriber::{Subscriber, deadline};
use super::transport::Flow;
use super::{Notifier, handset, lock};
use crate::xcap::bearer_token;

pub struct Accepted {
    pub subscriber: Arc<Subscriber>,
    pub seconds: i64,
    /// The permit is held until the request has been answered.
    _pending: Option<OwnedSemaphorePermit>,
}

impl Notifier {
    /// Begins a subscription. `granted_seconds` returns how many seconds it may last with a given authentication.
    pub(super) async fn subscribe(
        self: &Arc<Self>,
        request: &Message,
        uri: &str,
        flow: &Flow,
        remote_sequence: u32,
        body: SubscribeBody,
        granted_seconds: impl Fn(&Authentication) -> i64,
    ) -> Result<Accepted, SipRefusal> {
        let delivery = self.delivery_for(request, uri, flow.clone(), None)?;
        let paths = match body.paths {
            Some(paths) => paths,
            None => vec![direct_path(uri)?],
        };
        let resources = with_made_documents(paths, contact(request));
        // This comes before any permit is taken, since an access token may have to wait for the identity server.
        let identities = self.identify(request, body.token.as_deref(), flow).await?;
        let pending = self.pending_permit(identities.first().map(|(_, access)| access))?;
        let (authentication, access) = self.first_allowed(identities, &resources).await?;
        let handset = handset::in_contact(contact(request));
        self.admit_handset(&access, handset.as_deref(), &resources).await?;
        let principal = access.principal();
        let id = Subscription::new_id()?;
        let now = self.server.cms.now();
        let seconds = granted_seconds(&authentication);
        let header = |name| request.header(name).unwrap_or_default();
        let dialog = Dialog {
            authentication,
            call_id: header("Call-ID").into(),
            local: format!("{};tag={id}", header("To")),
            remote: header("From").into(),
            routes: request.list("Record-Route").map(str::to_owned).collect(),
            event_id: parameter(header("Event"), "id").map(str::to_owned),
            sequence: 0,
            remote_sequence,
            delivery,
            handset,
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
            shared.owes_full_state = true;
            shared.being_answered = 1;
            self.store(&mut shared);
        }
        self.spawn_task(subscriber.clone(), Default::default());
        Ok(Accepted { subscriber, seconds, _pending: pending })
    }

    /// Refreshes a subscription. A refresh needs no token, because only the subscriber has been told our tag. It may
    /// bring a new token or a new list. The node that gets it serves the subscription from then on, as the flow to the
    /// subscriber now starts there.
    pub(super) async fn refresh(
        self: &Arc<Self>,
        request: &Message,
        tag: &str,
        flow: &Flow,
        sequence: u32,
        body: SubscribeBody,
        granted_seconds: impl Fn(&Authentication) -> i64,
    ) -> Result<Accepted, SipRefusal> {
        let foreign = self.node.foreign(tag).await?;
        let own = if foreign.is_none() { self.find_own_after_moves(tag).await } else { None };
        let (dialog, Subscription { subscriber: name, resources, .. }): (Dialog, _) = match (&own, foreign) {
            (Some(subscriber), _) => {
                let shared = lock(&subscriber.shared);
                (shared.dialog.clone(), shared.record.clone())
            }
            (None, Some((record, _))) => (serde_json::from_str(&record.dialog).map_err(|_| unknown_dialog())?, record),
            (None, None) => return Err(unknown_dialog()),
        };
        let is_same_call = request.header("Call-ID") == Some(&dialog.call_id);
        if !is_same_call || request.tag("From") != parameter(&dialog.remote, "tag") {
            return Err(unknown_dialog());
        }
        // With 481 the subscriber would give up the subscription that the dialog has (RFC 6665 section 4.5.2).
        if parameter(request.header("Event").unwrap_or_default(), "id") != dialog.event_id.as_deref() {
            return Err(SipRefusal::new(403, "A dialog cannot be shared with another subscription."));
        }
        let delivery = self.delivery_for(request, "", flow.clone(), Some(&dialog.delivery))?;
        if sequence <= dialog.remote_sequence {
            return Err(out_of_order());
        }

        let token = body.token.as_deref().or(request.header("Authorization").and_then(bearer_token));
        let identity = match token {
            Some(token) => self.by_token(token).await?,
            None if !self.is_good_over(&dialog.authentication, flow) => {
                let reason = "An asserted identity holds only through a trusted proxy, which must add Record-Route.";
                return Err(SipRefusal::new(403, reason));
            }
            None => self.access_for(&dialog.authentication).await?.map(|access| (dialog.authentication, access)),
        };
        let identity = identity.filter(|(_, access)| access.principal().caller() == name);
        let pending = self.pending_permit(identity.as_ref().map(|(_, access)| access))?;
        let paths = body.paths.map(|paths| with_made_documents(paths, contact(request)));
        let (authentication, access) = match &paths {
            Some(paths) => self.first_allowed(Vec::from_iter(identity), paths).await?,
            None => identity.ok_or_else(|| SipRefusal::new(403, "The subscriber's credential is no longer good."))?,
        };

        // A subscription stays that of the handset which began it, whatever a refresh says.
        let of_contact = handset::in_contact(contact(request));
        self.admit_handset(&access, dialog.handset.as_deref(), paths.as_ref().unwrap_or(&resources)).await?;
        if of_contact.is_some() && of_contact != dialog.handset {
            self.admit_handset(&access, of_contact.as_deref(), &[]).await?;
        }

        let Claimed { subscriber, known } = match own {
            Some(subscriber) => Claimed { subscriber, known: None },
            None => self.claim(tag).await?.ok_or_else(unknown_dialog)?,
        };
        let mut shared = lock(&subscriber.shared);
        let now = self.server.cms.now();
        let seconds = granted_seconds(&authentication);
        if let Some(known) = known {
            // The task waits for the lock that we hold, so it finds the refresh complete.
            self.spawn_task(subscriber.clone(), known);
        }
        if shared.has_ended || shared.deadline <= Instant::now() {
            return Err(unknown_dialog());
        }
        if sequence <= shared.dialog.remote_sequence {
            return Err(out_of_order());
        }
        if !shared.dialog.delivery.flow.is_same(flow) {
            subscriber.moved.notify_waiters();
        }
        shared.dialog.authentication = authentication;
        shared.dialog.delivery = delivery;
        shared.dialog.handset = dialog.handset.or(of_contact);
        shared.dialog.remote_sequence = sequence;
        if let Some(paths) = paths {
            shared.record.resources = paths;
        }
        shared.record.expires_at = now + seconds;
        shared.deadline = deadline(&shared.record, now);
        shared.owes_full_state = true;
        shared.being_answered += 1;
        shared.cut_off = None;
        self.store(&mut shared);
        drop(shared);
        Ok(Accepted { subscriber, seconds, _pending: pending })
    }

    /// Counts a request among its user's pending ones. Each holds a permit that all senders share, so one user may have
    /// only so many.
    fn pending_permit(&self, access: Option<&Access>) -> Result<Option<OwnedSemaphorePermit>, SipRefusal> {
        let Some(principal) = access.map(Access::principal).filter(|principal| principal.role == Role::User) else {
            return Ok(None);
        };
        // The status is not 503, because after that a proxy would send us nobody's requests.
        let busy = || SipRefusal::new(500, "Too many of this user's requests are under way.").with("Retry-After", "1");
        self.pending_requests.try_enter(principal.caller()).map(Some).ok_or_else(busy)
    }

    /// Returns the first identity that may read any of the resources. The resources that it may not read stay pending,
    /// as RFC 5875 has it.
    async fn first_allowed(
        &self,
        identities: Vec<(Authentication, Access)>,
        paths: &[String],
    ) -> Result<(Authentication, Access), SipRefusal> {
        let watches = WatchedResource::all(paths);
        for (authentication, access) in identities {
            if access.principal().is_limited_to_teams() {
                return Err(SipRefusal::new(403, "A token that is limited to teams cannot subscribe."));
            }
            let mut permit = self.read_pool.permit_for(access.principal().caller(), access.principal().role);
            for watch in &watches {
                permit.renew().await?;
                if watch.usages().into_iter().any(|usage| authentication.covers(usage))
                    && watch.is_allowed(&access).await?
                {
                    return Ok((authentication, access));
                }
            }
        }
        Err(SipRefusal::new(403, "The subscriber may read none of the resources."))
    }
}

fn contact(request: &Message) -> &str {
    request.header("Contact").unwrap_or_default()
}

fn out_of_order() -> SipRefusal {
    SipRefusal::new(500, "CSeq is not higher than that of the last request.")
}
