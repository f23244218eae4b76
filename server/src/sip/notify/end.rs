//! Ends a subscription, and tells the subscriber and the operator why.

use cms::subscriptions::Ending;

use super::NotifyTask;
use crate::sip::lock;
use crate::sip::transactions::LIFETIME;

pub enum EndReason {
    /// Nobody needs telling: the subscriber asked for the end and has had the last NOTIFY, or another node serves the
    /// subscription now.
    Quiet,
    TimedOut,
    /// The subscriber's credential is no longer good.
    Rejected,
    /// The subscription names a handset that is reported lost.
    Lost,
    /// A restart has ended our trust in the proxy that vouched for it.
    Untrusted,
    Unanswered,
    /// A NOTIFY was refused with a status that ends a subscription.
    Refused {
        status: u16,
    },
    /// Too many NOTIFYs in a row were refused, the last one with `status`.
    GivenUp {
        status: u16,
        /// A last NOTIFY may be sent, because the refusal had no `Retry-After`.
        may_be_told: bool,
    },
}

impl EndReason {
    /// Returns the reason for the `Subscription-State` of a last NOTIFY, or `None` if none is to be sent.
    fn for_subscriber(&self) -> Option<&'static str> {
        match self {
            Self::TimedOut => Some("timeout"),
            Self::Rejected | Self::Lost => Some("rejected"),
            Self::GivenUp { may_be_told, .. } => may_be_told.then_some("probation"),
            Self::Quiet | Self::Untrusted | Self::Unanswered | Self::Refused { .. } => None,
        }
    }

    /// Returns the cause for the log and the console, or `None` if the subscriber has missed no change that they
    /// wanted.
    fn for_operator(&self, cut_off: Option<String>, refusals: u32) -> Option<String> {
        match self {
            Self::Quiet => None,
            Self::TimedOut => {
                let refused = (refusals > 0).then(|| "Its notifications were being refused.".to_owned());
                cut_off.or(refused).map(|cause| format!("It ran out with changes untold. {cause}"))
            }
            Self::Rejected => Some("Its credential is no longer good.".to_owned()),
            Self::Lost => Some("Its handset is reported lost.".to_owned()),
            Self::Untrusted => Some("The proxy that vouched for it is no longer trusted.".to_owned()),
            Self::Unanswered => Some(format!("A notification went unanswered for {} seconds.", LIFETIME.as_secs())),
            Self::Refused { status } => Some(format!("A notification was refused with the status {status}.")),
            Self::GivenUp { status, .. } => {
                Some(format!("A notification was refused {refusals} times in a row, last with the status {status}."))
            }
        }
    }
}

impl NotifyTask {
    pub(super) async fn end(&mut self, end: EndReason) {
        let record;
        let cut_off;
        let has_moved_away;
        {
            let shared = lock(&self.subscriber.shared);
            record = shared.record.clone();
            cut_off = shared.cut_off.clone();
            has_moved_away = shared.has_moved_away;
        }
        let cause = end.for_operator(cut_off, self.refusals);
        self.notifier.triggers.replace(&self.subscriber, &self.triggers, &[]);
        if let Some(cause) = cause.filter(|_| !has_moved_away) {
            tracing::warn!(subscriber = record.subscriber, flow = record.flow, "A subscription has ended. {cause}");
            self.notifier.storage.add_ending(Ending::new(&record, cause, self.notifier.server.cms.now()));
        }
        self.notifier.forget(&self.subscriber);
        if let Some(reason) = end.for_subscriber() {
            let _ = self.send(Some(reason), "").await;
        }
    }
}
