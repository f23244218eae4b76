//! Gets one NOTIFY to the subscriber.

use std::collections::VecDeque;

use cms::subscriptions::Subscription;
use tokio::time::Instant;

use super::{Stop, Task};
use crate::sip::difference::Item;
use crate::sip::lock;
use crate::sip::subscriber::{SEQUENCE_STORED_EVERY, Shared};
use crate::sip::transport::{Flow, Transport};

const LARGEST_DATAGRAM: usize = 65_507;
/// Of the items in one NOTIFY. The rest of a datagram is for the headers.
const LARGEST_OVER_UDP: usize = 60_000;
const LARGEST_OVER_A_CONNECTION: usize = 4 * 1024 * 1024;

impl Task {
    /// How many items from the front fit in one NOTIFY, and their text.
    pub(super) fn fill(&self, items: &VecDeque<Item>) -> (usize, String) {
        let is_udp = lock(&self.subscriber.shared).dialog.way.flow.transport == Transport::Udp;
        let (limit, mut body) =
            (self.size_limit.min(if is_udp { LARGEST_OVER_UDP } else { LARGEST_OVER_A_CONNECTION }), String::new());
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
        let (flow, proxy) = {
            let Shared { dialog, has_moved_away, .. } = &*lock(&self.subscriber.shared);
            // A restart may have ended our trust in the proxy.
            if *has_moved_away || !self.notifier.is_good_over(&dialog.proof, &dialog.way.flow) {
                return Err(Stop::End(None));
            }
            (dialog.way.flow.clone(), self.notifier.proxy_address(dialog))
        };
        let flow = match proxy {
            _ if flow.is_open() => Some(flow),
            Some(proxy) => self.notifier.connect_to_proxy(proxy).await,
            None => None,
        };
        lock(&self.subscriber.shared).is_cut_off = flow.is_none();
        flow.ok_or(Stop::Interrupted)
    }

    /// Sends one NOTIFY, and returns the answer's status. With `reason`, it says that the subscription has ended.
    pub(super) async fn send(&mut self, reason: Option<&str>, body: &str) -> Result<u16, Stop> {
        let (moved, branch) = (self.subscriber.moved.notified(), format!("z9hG4bK{}", Subscription::new_id()?));
        let flow = self.flow().await?;
        let request = {
            let mut shared = lock(&self.subscriber.shared);
            shared.dialog.sequence = shared.dialog.sequence.saturating_add(1);
            if shared.dialog.sequence.is_multiple_of(SEQUENCE_STORED_EVERY) {
                self.notifier.store(&shared);
            }
            let seconds = shared.deadline.saturating_duration_since(Instant::now()).as_secs_f64().round();
            let state = reason
                .map_or_else(|| format!("active;expires={seconds}"), |reason| format!("terminated;reason={reason}"));
            shared.dialog.notify(&branch, &state, body)
        };
        if flow.transport == Transport::Udp && request.len() > LARGEST_DATAGRAM {
            return Ok(513);
        }
        self.quiet_until = Instant::now() + self.notifier.settings.interval;
        let status = tokio::select! {
            biased;
            status = self.notifier.request(&flow, &branch, request.into()) => status,
            () = moved => return Err(Stop::Interrupted),
            () = flow.closed() => return Err(Stop::Interrupted),
        };
        self.notifier.server.metrics.count_notification(status);
        status.ok_or(Stop::End(None))
    }
}
