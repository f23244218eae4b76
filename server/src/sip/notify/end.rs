//! Why a subscription ends, and who is told.

use cms::subscriptions::Ending;

use super::Task;
use crate::sip::lock;
use crate::sip::transactions::LIFETIME;

pub enum End {
    /// The subscriber has asked for it and has been told, or another node serves it now.
    Quiet,
    TimedOut,
    /// Its credential is no longer good.
    Rejected,
    /// A restart has ended our trust in the proxy that vouched for it.
    Untrusted,
    Unanswered,
    /// With a status that ends a subscription.
    Refused(u16),
    /// The status is the last of many refusals in a row.
    GivenUp {
        status: u16,
        may_be_told: bool,
    },
}

impl Task {
    /// An ending that leaves the subscriber without changes which they wanted is logged, and shown in the console.
    pub(super) async fn end(&mut self, end: End) {
        let (record, cut_off, has_moved_away) = {
            let shared = lock(&self.subscriber.shared);
            (shared.record.clone(), shared.cut_off.clone(), shared.has_moved_away)
        };
        let (reason, cause) = match end {
            End::Quiet => (None, None),
            End::TimedOut => {
                let refused = (self.refusals > 0).then(|| "Its notifications were being refused.".to_owned());
                (Some("timeout"), cut_off.or(refused).map(|cause| format!("It ran out with changes untold. {cause}")))
            }
            End::Rejected => (Some("rejected"), Some("Its credential is no longer good.".to_owned())),
            End::Untrusted => (None, Some("The proxy that vouched for it is no longer trusted.".to_owned())),
            End::Unanswered => {
                (None, Some(format!("A notification went unanswered for {} seconds.", LIFETIME.as_secs())))
            }
            End::Refused(status) => (None, Some(format!("A notification was refused with the status {status}."))),
            End::GivenUp { status, may_be_told } => (
                may_be_told.then_some("probation"),
                Some(format!(
                    "A notification was refused {} times in a row, last with the status {status}.",
                    self.refusals
                )),
            ),
        };
        self.notifier.alarms.replace(&self.subscriber, &self.alarms, &[]);
        if let Some(cause) = cause.filter(|_| !has_moved_away) {
            tracing::warn!(subscriber = record.subscriber, flow = record.flow, "A subscription has ended. {cause}");
            self.notifier.storage.add_ending(Ending::new(&record, cause, self.notifier.server.cms.now()));
        }
        self.notifier.forget(&self.subscriber);
        if let Some(reason) = reason {
            let _ = self.send(Some(reason), "").await;
        }
    }
}
