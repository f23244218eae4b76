//! Gets one NOTIFY to the subscriber.

use std::collections::VecDeque;

use cms::subscriptions::Subscription;
use tokio::time::Instant;

use super::{End, Stop, Task};
use crate::sip::dialog::{Beyond, Dialog, is_target};
use crate::sip::difference::{self, Item};
use crate::sip::lock;
use crate::sip::subscriber::{SEQUENCE_STORED_EVERY, Shared};
use crate::sip::transactions::Answer;
use crate::sip::transport::{Flow, Transport};
use crate::sip::via::MAGIC_COOKIE;

/// Of a whole message. A longer one may be cut into fragments, or be dropped (RFC 3261 section 18.1.1).
const LARGEST_OVER_UDP: usize = 1300;
/// What a proxy's Via adds on the way.
const ROOM_FOR_A_PROXY: usize = 100;
/// Kamailio closes a connection on which a message overfills its buffer of 16 KiB.
const LARGEST_THROUGH_A_PROXY: usize = 15_000;
/// Of the items alone.
const LARGEST_OVER_A_CONNECTION: usize = 4 * 1024 * 1024;
const LARGEST_DATAGRAM: usize = 65_507;
/// The next CSeq and the Content-Length may have more digits than those of an empty NOTIFY.
const ROOM_FOR_DIGITS: usize = 4;

fn branch() -> cms::Result<String> {
    Ok(format!("{MAGIC_COOKIE}{}", Subscription::new_id()?))
}

/// How many bytes of items fit in one NOTIFY.
fn room_for_items(dialog: &Dialog) -> usize {
    let way = &dialog.way;
    let largest = match (way.flow.transport, way.beyond) {
        (Transport::Udp, Beyond::Nothing) => LARGEST_OVER_UDP,
        (Transport::Udp, _) | (_, Beyond::Datagrams) => LARGEST_OVER_UDP - ROOM_FOR_A_PROXY,
        (_, Beyond::Connections) => LARGEST_THROUGH_A_PROXY,
        (_, Beyond::Nothing) => return LARGEST_OVER_A_CONNECTION,
    };
    let body = difference::document(&way.xcap_root, "");
    let empty = dialog.notify(way.flow.transport, &branch().unwrap_or_default(), "terminated;reason=timeout", &body);
    largest.saturating_sub(empty.len() + ROOM_FOR_DIGITS)
}

impl Task {
    /// How many items from the front fit in one NOTIFY, and their text. The first goes in even if it does not fit.
    pub(super) fn fill(&self, items: &VecDeque<Item>) -> (usize, String) {
        let limit = self.size_limit.min(room_for_items(&lock(&self.subscriber.shared).dialog));
        let mut body = String::new();
        let fits = |Item { xml, brief, .. }: &&Item| {
            let xml = brief.as_ref().filter(|_| xml.len() > limit).unwrap_or(xml);
            let fits = body.is_empty() || body.len() + xml.len() <= limit;
            body += if fits { xml } else { "" };
            fits
        };
        (items.iter().take_while(fits).count(), body)
    }

    /// The way to the subscriber, which is a new connection if their proxy's has closed.
    pub(super) async fn flow(&self) -> Result<Flow, Stop> {
        let way = {
            let Shared { dialog, has_moved_away, .. } = &*lock(&self.subscriber.shared);
            if *has_moved_away {
                return Err(Stop::End(End::Quiet));
            }
            if !self.notifier.is_good_over(&dialog.proof, &dialog.way.flow) {
                return Err(Stop::End(End::Untrusted));
            }
            dialog.way.clone()
        };
        let flow = match self.notifier.proxy_address(&way) {
            _ if way.flow.is_open() => Ok(way.flow),
            Some(proxy) => self.notifier.connect_to_proxy(proxy, &way).await,
            None => Err("Its connection has closed.".to_owned()),
        };
        self.notifier.note_reach(&mut lock(&self.subscriber.shared), flow.as_ref().err().cloned());
        flow.map_err(|_| Stop::Interrupted)
    }

    /// Sends one NOTIFY. With `reason`, it says that the subscription has ended.
    pub(super) async fn send(&mut self, reason: Option<&str>, body: &str) -> Result<Answer, Stop> {
        let subscriber = self.subscriber.clone();
        let moved = subscriber.moved.notified();
        let branch = branch()?;
        let mut flow = self.flow().await?;
        let (dialog, state) = self.next_in_dialog(reason);
        let mut request = dialog.notify(flow.transport, &branch, &state, body);
        // Long headers or a long path cannot be split. A proxy takes those over TCP, if it can be connected to.
        if flow.transport == Transport::Udp
            && request.len() > LARGEST_OVER_UDP
            && let Some(proxy) = self.notifier.proxy_address(&dialog.way)
            && let Ok(connection) = self.notifier.connect_to_proxy(proxy, &dialog.way).await
        {
            request = dialog.notify(connection.transport, &branch, &state, body);
            flow = connection;
        }
        if flow.transport == Transport::Udp && request.len() > LARGEST_DATAGRAM {
            return Ok(Answer { status: 513, retry_after: None, contact: None });
        }
        let may_have_overfilled = request.len() > 3 * LARGEST_OVER_UDP && dialog.way.beyond != Beyond::Nothing;
        self.quiet_until = Instant::now() + self.notifier.settings.interval;
        let answer = tokio::select! {
            biased;
            answer = self.notifier.request(&flow, &branch, request.into()) => answer,
            () = moved => return Err(Stop::Interrupted),
            () = flow.closed() => {
                if may_have_overfilled {
                    self.halve_size_limit(body.len());
                }
                return Err(Stop::Interrupted);
            }
        };
        self.notifier.server.metrics.count_notification(answer.as_ref().map(|answer| answer.status));
        let answer = answer.ok_or(Stop::End(End::Unanswered))?;
        self.follow_contact(&answer, dialog.remote_sequence);
        Ok(answer)
    }

    /// Takes the next sequence number. Returns the dialog with it, and the value of Subscription-State.
    fn next_in_dialog(&self, reason: Option<&str>) -> (Dialog, String) {
        let mut shared = lock(&self.subscriber.shared);
        shared.dialog.sequence = shared.dialog.sequence.saturating_add(1);
        if shared.dialog.sequence.is_multiple_of(SEQUENCE_STORED_EVERY) {
            self.notifier.store(&mut shared);
        }
        let seconds = shared.deadline.saturating_duration_since(Instant::now()).as_secs_f64().round();
        let state =
            reason.map_or_else(|| format!("active;expires={seconds}"), |reason| format!("terminated;reason={reason}"));
        (shared.dialog.clone(), state)
    }

    /// Accepting a NOTIFY may change the dialog's target (RFC 3261 section 12.2.1.2), unless a refresh has since.
    fn follow_contact(&self, answer: &Answer, remote_sequence: u32) {
        let mut shared = lock(&self.subscriber.shared);
        let is_news =
            |contact: &&String| answer.status < 300 && is_target(contact) && **contact != shared.dialog.way.target;
        if let Some(contact) =
            answer.contact.as_ref().filter(is_news).filter(|_| shared.dialog.remote_sequence == remote_sequence)
        {
            contact.clone_into(&mut shared.dialog.way.target);
            self.notifier.store(&mut shared);
        }
    }
}
