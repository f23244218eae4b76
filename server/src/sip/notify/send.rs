//! Gets one NOTIFY to the subscriber.

use std::collections::VecDeque;

use cms::subscriptions::Subscription;
use tokio::time::Instant;

use super::{EndReason, NotifyTask, Stop};
use crate::sip::delivery::{FurtherHops, is_target};
use crate::sip::dialog::Dialog;
use crate::sip::difference::{self, DiffItem};
use crate::sip::lock;
use crate::sip::subscriber::{SEQUENCE_STORED_EVERY, SharedState};
use crate::sip::transactions::NotifyResponse;
use crate::sip::transport::{Flow, Transport};
use crate::sip::via::MAGIC_COOKIE;

/// A whole message that is longer may be cut into fragments, or be dropped (RFC 3261 section 18.1.1).
const LARGEST_OVER_UDP: usize = 1300;
/// A proxy's Via adds up to this many bytes on the way.
const ROOM_FOR_A_PROXY: usize = 100;
/// Kamailio closes a connection on which a message overfills its buffer of 16 KiB.
const LARGEST_THROUGH_A_PROXY: usize = 15_000;
/// Unlike the other limits, this one counts the items alone.
const LARGEST_OVER_A_CONNECTION: usize = 4 * 1024 * 1024;
const LARGEST_DATAGRAM: usize = 65_507;
/// The next CSeq and the Content-Length may have more digits than those of an empty NOTIFY.
const ROOM_FOR_DIGITS: usize = 4;

fn branch() -> cms::Result<String> {
    Ok(format!("{MAGIC_COOKIE}{}", Subscription::new_id()?))
}

/// Returns how many bytes of items fit in one NOTIFY.
fn room_for_items(dialog: &Dialog) -> usize {
    let delivery = &dialog.delivery;
    let largest = match (delivery.flow.transport, delivery.further_hops) {
        (Transport::Udp, FurtherHops::Nothing) => LARGEST_OVER_UDP,
        (Transport::Udp, _) | (_, FurtherHops::Datagrams) => LARGEST_OVER_UDP - ROOM_FOR_A_PROXY,
        (_, FurtherHops::Connections) => LARGEST_THROUGH_A_PROXY,
        (_, FurtherHops::Nothing) => return LARGEST_OVER_A_CONNECTION,
    };
    let body = difference::document(&delivery.xcap_root, "");
    let empty =
        dialog.notify(delivery.flow.transport, &branch().unwrap_or_default(), "terminated;reason=timeout", &body);
    largest.saturating_sub(empty.len() + ROOM_FOR_DIGITS)
}

impl NotifyTask {
    /// Returns how many items from the front fit in one NOTIFY, and their text. The first goes in even if it does not
    /// fit.
    pub(super) fn pack(&self, items: &VecDeque<DiffItem>) -> (usize, String) {
        let limit = self.size_limit.min(room_for_items(&lock(&self.subscriber.shared).dialog));
        let mut body = String::new();
        let mut count = 0;
        for item in items {
            let xml = match &item.brief {
                Some(brief) if item.xml.len() > limit => brief,
                _ => &item.xml,
            };
            if !body.is_empty() && body.len() + xml.len() > limit {
                break;
            }
            body += xml;
            count += 1;
        }
        (count, body)
    }

    /// Returns the flow to the subscriber. If the connection from their proxy has closed, this opens a new one.
    pub(super) async fn flow(&self) -> Result<Flow, Stop> {
        let delivery = {
            let SharedState { dialog, has_moved_away, .. } = &*lock(&self.subscriber.shared);
            if *has_moved_away {
                return Err(Stop::End(EndReason::Quiet));
            }
            if !self.notifier.is_good_over(&dialog.authentication, &dialog.delivery.flow) {
                return Err(Stop::End(EndReason::Untrusted));
            }
            dialog.delivery.clone()
        };
        let flow = match self.notifier.proxy_address(&delivery) {
            _ if delivery.flow.is_open() => Ok(delivery.flow),
            Some(proxy) => self.notifier.connect_to_proxy(proxy, &delivery).await,
            None => Err("Its connection has closed.".to_owned()),
        };
        self.notifier.set_cut_off(&mut lock(&self.subscriber.shared), flow.as_ref().err().cloned());
        flow.map_err(|_| Stop::Interrupted)
    }

    /// Sends one NOTIFY. With `reason`, it says that the subscription has ended.
    pub(super) async fn send(&mut self, reason: Option<&str>, body: &str) -> Result<NotifyResponse, Stop> {
        let subscriber = self.subscriber.clone();
        let moved = subscriber.moved.notified();
        let branch = branch()?;
        let mut flow = self.flow().await?;
        let (dialog, state) = self.next_in_dialog(reason);
        let mut request = dialog.notify(flow.transport, &branch, &state, body);
        // Long headers or a long path cannot be split. A proxy takes those over TCP, if it can be connected to.
        if flow.transport == Transport::Udp
            && request.len() > LARGEST_OVER_UDP
            && let Some(proxy) = self.notifier.proxy_address(&dialog.delivery)
            && let Ok(connection) = self.notifier.connect_to_proxy(proxy, &dialog.delivery).await
        {
            request = dialog.notify(connection.transport, &branch, &state, body);
            flow = connection;
        }
        if flow.transport == Transport::Udp && request.len() > LARGEST_DATAGRAM {
            return Ok(NotifyResponse { status: 513, retry_after: None, contact: None });
        }
        let may_have_overfilled =
            request.len() > 3 * LARGEST_OVER_UDP && dialog.delivery.further_hops != FurtherHops::Nothing;
        self.quiet_until = Instant::now() + self.notifier.settings.interval;
        let response = tokio::select! {
            biased;
            response = self.notifier.send_request(&flow, &branch, request.into()) => response,
            () = moved => return Err(Stop::Interrupted),
            () = flow.closed() => {
                if may_have_overfilled {
                    self.halve_size_limit(body.len());
                }
                return Err(Stop::Interrupted);
            }
        };
        self.notifier.server.metrics.count_notification(response.as_ref().map(|response| response.status));
        let response = response.ok_or(Stop::End(EndReason::Unanswered))?;
        self.follow_contact(&response, dialog.remote_sequence);
        Ok(response)
    }

    /// Takes the next sequence number. Returns the dialog with it, and the value of Subscription-State.
    fn next_in_dialog(&self, reason: Option<&str>) -> (Dialog, String) {
        let mut shared = lock(&self.subscriber.shared);
        shared.dialog.sequence = shared.dialog.sequence.saturating_add(1);
        if shared.dialog.sequence.is_multiple_of(SEQUENCE_STORED_EVERY) {
            self.notifier.store(&mut shared);
        }
        let seconds = shared.deadline.saturating_duration_since(Instant::now()).as_secs_f64().round();
        let state = match reason {
            Some(reason) => format!("terminated;reason={reason}"),
            None => format!("active;expires={seconds}"),
        };
        (shared.dialog.clone(), state)
    }

    /// Takes the Contact of a 2xx response as the dialog's new target (RFC 3261 section 12.2.1.2), unless a refresh has
    /// come since the NOTIFY was sent.
    fn follow_contact(&self, response: &NotifyResponse, remote_sequence: u32) {
        let mut shared = lock(&self.subscriber.shared);
        let Some(contact) = &response.contact else { return };
        let is_new_target = response.status < 300 && is_target(contact) && *contact != shared.dialog.delivery.target;
        let was_refreshed = shared.dialog.remote_sequence != remote_sequence;
        if is_new_target && !was_refreshed {
            contact.clone_into(&mut shared.dialog.delivery.target);
            self.notifier.store(&mut shared);
        }
    }
}
