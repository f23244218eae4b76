//! Declares the server functions that preview and apply tasks.

use common::wire::import::{Import, Layout};
use common::wire::task::{Preview, Task};
use leptos::prelude::*;
use leptos::server_fn::codec::{Json, StreamingText, TextStream};
use serde::{Deserialize, Serialize};

#[cfg(feature = "ssr")]
use crate::calls::as_caller;
use crate::calls::{ConsoleClient, Failure, Reply};

/// The browser sends at most this many bytes of files for one import. The command line takes more.
pub const MAX_UPLOAD: usize = 48 * 1024 * 1024;

pub fn upload_too_large() -> Failure {
    Failure::Refused(format!(
        "The files are larger than the limit of {} MiB. Pack them in a ZIP, or use the import command.",
        MAX_UPLOAD >> 20
    ))
}

#[cfg(feature = "ssr")]
async fn plan(access: &cms::Access, task: Task) -> Reply<cms::Plan> {
    match Import::of_task(task) {
        Ok(import) => plan_import(access, import).await,
        Err(task) => Ok(access.plan(*task, &|_, _| ()).await?),
    }
}

#[cfg(feature = "ssr")]
async fn plan_import(access: &cms::Access, import: Import) -> Reply<cms::Plan> {
    if import.files.iter().map(|file| file.bytes.len()).sum::<usize>() > MAX_UPLOAD {
        return Err(upload_too_large());
    }
    Ok(access.plan_import(import, &|_, _| ()).await?)
}

/// Each line of the answer to [`apply_task`] is one of these, as JSON.
#[derive(Serialize, Deserialize)]
pub enum Step {
    /// Holds how many documents have been written, and how many there are in all.
    Writing(usize, usize),
    Ended(Reply<()>),
}

#[server(endpoint = "preview-task", input = Json, client = ConsoleClient)]
pub async fn preview_task(task: Task) -> Result<Preview, Failure> {
    as_caller(|access| async move { Ok(plan(&access, task).await?.preview) }).await
}

/// Applies the task if it still comes to what the preview with this fingerprint showed.
///
/// Nothing is kept between the two calls, so they need not reach the same process.
#[server(endpoint = "apply-task", input = Json, output = StreamingText, client = ConsoleClient)]
pub async fn apply_task(task: Task, fingerprint: String, reason: String) -> Result<TextStream<Failure>, Failure> {
    as_caller(|access| async move {
        let plan = plan(&access, task).await?;
        start_applying(access, plan, &fingerprint, reason)
    })
    .await
}

/// Previews an import, and tells how each roster was understood so that the user can put that right.
#[server(endpoint = "preview-import-task", input = Json, client = ConsoleClient)]
pub async fn preview_import(import: Import) -> Result<(Preview, Vec<Layout>), Failure> {
    as_caller(|access| async move {
        let plan = plan_import(&access, import).await?;
        Ok((plan.preview, plan.layouts))
    })
    .await
}

/// Applies an import on the same condition as [`apply_task`].
#[server(endpoint = "apply-import-task", input = Json, output = StreamingText, client = ConsoleClient)]
pub async fn apply_import(import: Import, fingerprint: String, reason: String) -> Result<TextStream<Failure>, Failure> {
    as_caller(|access| async move {
        let plan = plan_import(&access, import).await?;
        start_applying(access, plan, &fingerprint, reason)
    })
    .await
}

#[cfg(feature = "ssr")]
fn start_applying(
    access: cms::Access,
    plan: cms::Plan,
    fingerprint: &str,
    reason: String,
) -> Reply<TextStream<Failure>> {
    if plan.preview.fingerprint != fingerprint {
        return Err(Failure::Refused("Nothing was changed, as documents have changed since the preview.".into()));
    }
    let (steps, mut received) = tokio::sync::mpsc::unbounded_channel();
    // The work is spawned, so that a browser which goes away does not roll it back.
    tokio::spawn(async move {
        let report = |done: usize, total: usize| {
            if done.is_multiple_of(total.div_ceil(100)) {
                let _ = steps.send(Step::Writing(done, total));
            }
        };
        let outcome = access.apply(plan, &reason, &report).await;
        let _ = steps.send(Step::Ended(outcome.map(drop).map_err(Failure::from)));
    });
    let line = |step: Step| Ok(serde_json::to_string(&step).unwrap_or_default() + "\n");
    Ok(TextStream::new(futures_util::stream::poll_fn(move |context| {
        received.poll_recv(context).map(|step| step.map(line))
    })))
}
