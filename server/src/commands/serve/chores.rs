//! The work that a server does by itself, besides answering requests.

use std::time::Duration;

use cms::Cms;

/// The schedule is looked at this often. Another process may add an entry at any time.
const SCHEDULE_PAUSE: Duration = Duration::from_secs(1);

/// Every node does this, as an entry runs only once however many try.
pub async fn run_schedule(cms: Cms) {
    let mut is_failing = false;
    loop {
        let outcome = cms.while_reachable(cms.run_due_entries()).await.flatten();
        if let Some(error) = outcome.as_ref().err().filter(|error| !is_failing && !error.is_outage()) {
            tracing::warn!("cannot make scheduled changes, and will keep trying: {error}");
        }
        is_failing = outcome.is_err();
        tokio::time::sleep(SCHEDULE_PAUSE).await;
    }
}

pub async fn prune_history(cms: Cms, days: u16) {
    loop {
        match cms.while_reachable(cms.prune_history(cms.now() - i64::from(days) * cms::DAY)).await.flatten() {
            Ok(0) => {}
            Ok(records) => tracing::info!(records, "removed old history"),
            Err(error) => tracing::warn!("cannot remove old history, and will try again in an hour: {error}"),
        }
        tokio::time::sleep(Duration::from_secs(3600)).await;
    }
}
