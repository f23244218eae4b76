//! Plans a request and applies it, for all commands that write documents. `outcome` and `remarks` tell of the result.

mod outcome;
mod remarks;

use std::time::Duration;

use clap::Args;
use cms::{Access, Batch, Cms};
use common::wire::fleet::{Operation, Request};
use common::wire::schedule::Timing;
use indicatif::ProgressBar;

pub use self::outcome::{Outcome, Style};
use super::Result;

/// One of the commands that compete for a document wins each round, so this many can run at once and all succeed.
const MOST_ATTEMPTS: u32 = 10;

#[derive(Args, Clone)]
pub struct ApplyOptions {
    /// Say what would change, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Why, for the history
    #[arg(long, value_name = "TEXT")]
    pub reason: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

impl ApplyOptions {
    /// Makes a change that touches no document. A dry run makes it too, so as to meet its refusals, and rolls it back.
    pub async fn in_batch(
        &self,
        access: &Access,
        work: impl AsyncFnOnce(&mut Batch<'_>) -> cms::Result<()>,
    ) -> Result<()> {
        let mut batch = access.batch().await?;
        batch.set_reason(self.reason.as_deref().unwrap_or_default())?;
        work(&mut batch).await?;
        if !self.dry_run {
            batch.commit().await?;
        }
        Ok(())
    }
}

/// `import` has a `--strict` of its own, which says more. All other commands that write take these.
#[derive(Args)]
pub struct WriteOptions {
    #[command(flatten)]
    pub apply: ApplyOptions,
    /// Refuse a change that would bring about a danger
    #[arg(long)]
    pub strict: bool,
}

impl WriteOptions {
    pub fn request(&self, organisation: &str, operation: Operation) -> Request {
        let mut request = Request::new(organisation, operation);
        request.choices.strict = self.strict;
        request
    }
}

/// The arguments of every operation on an organisation's users and groups.
#[derive(Args)]
pub struct OperationOptions {
    #[arg(long, value_name = "DOMAIN")]
    pub org: String,
    #[command(flatten)]
    pub write: WriteOptions,
}

impl OperationOptions {
    pub fn request(&self, operation: Operation) -> Request {
        self.write.request(&self.org, operation)
    }

    /// Carries out an operation for which there is nothing to choose.
    pub async fn run(&self, cms: &Cms, operation: Operation) -> Result<()> {
        self.run_request(cms, self.request(operation)).await
    }

    pub async fn run_timed(&self, cms: &Cms, operation: Operation, timing: Timing) -> Result<()> {
        let mut request = self.request(operation);
        request.timing = timing;
        self.run_request(cms, request).await
    }

    pub async fn run_request(&self, cms: &Cms, request: Request) -> Result<()> {
        run(cms, request, &self.write.apply, Style::Sentences).await
    }
}

/// Carries out a request, and prints its outcome.
pub async fn run(cms: &Cms, request: Request, options: &ApplyOptions, style: Style) -> Result<()> {
    carry_out(&cms.operator(), async || Ok(request.clone()), options).await?.report(options, style)
}

/// Plans a request, and applies it unless this is a dry run or there are obstacles. It says the remarks, but no result.
///
/// A plan that another write overtakes is made again. So is the request, as it may depend on what is stored.
pub async fn carry_out(
    access: &Access,
    make_request: impl AsyncFn() -> cms::Result<Request>,
    options: &ApplyOptions,
) -> Result<Outcome> {
    // The bar draws only on a terminal.
    let bar = ProgressBar::new(0);
    let progress = |done: usize, total: usize| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    };
    let mut attempts = 0;
    loop {
        attempts += 1;
        let request = make_request().await?;
        let answers = remarks::Answers::missing_from(&request);
        let plan = access.plan_request(request, &progress).await?;
        let mut outcome = Outcome::of(&plan, options);
        let layouts = plan.layouts.clone();
        let mut applied = Ok(None);
        if plan.preview.can_apply && !options.dry_run {
            applied = access.apply(plan, options.reason.as_deref().unwrap_or_default(), &progress).await.map(Some);
        }
        if attempts < MOST_ATTEMPTS && applied.as_ref().is_err_and(cms::Error::is_overtaken) {
            tokio::time::sleep(pause_after(attempts)).await;
            continue;
        }
        bar.finish_and_clear();
        remarks::tell(&outcome, &layouts, &answers);
        outcome.change_set = applied?;
        return Ok(outcome);
    }
}

/// The pause differs between processes, so that they do not meet again.
fn pause_after(attempts: u32) -> Duration {
    Duration::from_millis(u64::from(attempts * (10 + std::process::id() % 8 * 10)))
}
