//! Declares the server functions that preview and apply requests, and the older ones for tasks and imports.

#[cfg(feature = "ssr")]
use common::wire::fleet::Operation;
use common::wire::fleet::{Consequences, Request};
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
async fn plan(access: &cms::Access, request: Request) -> Reply<cms::Plan> {
    let files = match &request.operation {
        Operation::Import(import) => import.files.as_slice(),
        Operation::ImportHandsets { file, .. } => std::slice::from_ref(file),
        Operation::Task(task) => match &**task {
            Task::Import { files, .. } | Task::ImportInOrder { files, .. } => files,
            _ => &[][..],
        },
        _ => &[],
    };
    if files.iter().map(|file| file.bytes.len()).sum::<usize>() > MAX_UPLOAD {
        return Err(upload_too_large());
    }
    Ok(access.plan_request(request, &|_, _| ()).await?)
}

/// Says what a request would do.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outlook {
    pub preview: Preview,
    pub consequences: Consequences,
    /// These say how each roster of an import was understood.
    pub layouts: Vec<Layout>,
    /// The browser notes here which change set the request has become.
    #[serde(skip)]
    pub(crate) change_set: Option<i64>,
}

/// The answer to [`apply_request`] has this on the line before a successful end, so that the page can offer Undo.
#[derive(Serialize, Deserialize)]
pub(super) struct Written {
    pub change_set: i64,
}

/// Each line of the answer to [`apply_task`] is one of these, as JSON. [`apply_request`] also names its change set.
#[derive(Serialize, Deserialize)]
pub enum Step {
    /// Holds how many documents have been written, and how many there are in all.
    Writing(usize, usize),
    Ended(Reply<()>),
}

#[server(endpoint = "preview-request", input = Json, client = ConsoleClient)]
pub async fn preview_request(request: Request) -> Result<Outlook, Failure> {
    as_caller(|access| async move {
        let plan = plan(&access, request).await?;
        Ok(Outlook { preview: plan.preview, consequences: plan.consequences, layouts: plan.layouts, change_set: None })
    })
    .await
}

/// Applies the request on the same condition as [`apply_task`], and refuses a new danger that is not accepted.
#[server(endpoint = "apply-request", input = Json, output = StreamingText, client = ConsoleClient)]
pub async fn apply_request(
    request: Request,
    fingerprint: String,
    #[server(default)] reason: String,
    #[server(default)] accepts_danger: bool,
) -> Result<TextStream<Failure>, Failure> {
    as_caller(|access| async move {
        let plan = plan(&access, request).await?;
        if let Some(danger) = plan.consequences.dangers().next().filter(|_| !accepts_danger) {
            let refusal = format!("Nothing was changed, as this danger has not been accepted: {}", danger.sentence);
            return Err(Failure::Refused(refusal));
        }
        start_applying_then(access, plan, &fingerprint, reason, |change_set| Some(line(&Written { change_set })))
    })
    .await
}

#[server(endpoint = "preview-task", input = Json, client = ConsoleClient)]
pub async fn preview_task(task: Task) -> Result<Preview, Failure> {
    as_caller(|access| async move { Ok(plan(&access, task.into()).await?.preview) }).await
}

/// Applies the task if it still comes to what the preview with this fingerprint showed.
///
/// Nothing is kept between the two calls, so they need not reach the same process.
#[server(endpoint = "apply-task", input = Json, output = StreamingText, client = ConsoleClient)]
pub async fn apply_task(task: Task, fingerprint: String, reason: String) -> Result<TextStream<Failure>, Failure> {
    as_caller(|access| async move {
        let plan = plan(&access, task.into()).await?;
        start_applying(access, plan, &fingerprint, reason)
    })
    .await
}

/// Previews an import, and tells how each roster was understood so that the user can put that right.
#[server(endpoint = "preview-import-task", input = Json, client = ConsoleClient)]
pub async fn preview_import(import: Import) -> Result<(Preview, Vec<Layout>), Failure> {
    as_caller(|access| async move {
        let plan = plan(&access, Request::new("", Operation::Import(import))).await?;
        Ok((plan.preview, plan.layouts))
    })
    .await
}

/// Applies an import on the same condition as [`apply_task`].
#[server(endpoint = "apply-import-task", input = Json, output = StreamingText, client = ConsoleClient)]
pub async fn apply_import(import: Import, fingerprint: String, reason: String) -> Result<TextStream<Failure>, Failure> {
    as_caller(|access| async move {
        let plan = plan(&access, Request::new("", Operation::Import(import))).await?;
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
    start_applying_then(access, plan, fingerprint, reason, |_| None)
}

#[cfg(feature = "ssr")]
fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default() + "\n"
}

/// `on_written` gets the new change set's ID, and may add a line to the answer.
#[cfg(feature = "ssr")]
fn start_applying_then(
    access: cms::Access,
    plan: cms::Plan,
    fingerprint: &str,
    reason: String,
    on_written: fn(i64) -> Option<String>,
) -> Reply<TextStream<Failure>> {
    if plan.preview.fingerprint != fingerprint {
        return Err(Failure::Refused("Nothing was changed, as documents have changed since the preview.".into()));
    }
    let (steps, mut received) = tokio::sync::mpsc::unbounded_channel();
    // The work is spawned, so that a browser which goes away does not roll it back.
    tokio::spawn(async move {
        let report = |done: usize, total: usize| {
            if done.is_multiple_of(total.div_ceil(100)) {
                let _ = steps.send(line(&Step::Writing(done, total)));
            }
        };
        let outcome = access.apply(plan, &reason, &report).await;
        if let Some(written) = outcome.as_ref().ok().copied().and_then(on_written) {
            let _ = steps.send(written);
        }
        let _ = steps.send(line(&Step::Ended(outcome.map(drop).map_err(Failure::from))));
    });
    Ok(TextStream::new(futures_util::stream::poll_fn(move |context| {
        received.poll_recv(context).map(|step| step.map(Ok))
    })))
}
