//! Previews and applies a plan, for the commands that change many documents at once.

use clap::Args;
use cms::{Access, Cms, Plan, Progress};
use common::change::convert::Findings;
use common::text::capitalised;
use common::wire::task::Sample;
use indicatif::ProgressBar;

use super::output::print;
use super::{Result, files};
use crate::logging::Remark;

#[derive(Args)]
pub struct ApplyOptions {
    /// Say what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Why, for the history
    #[arg(long)]
    reason: Option<String>,
}

/// `participle` says what applying the plan does, such as "imported".
pub async fn preview_and_apply(
    cms: &Cms,
    make_plan: impl AsyncFnOnce(&Access, Progress<'_>) -> cms::Result<Plan>,
    participle: &str,
    ApplyOptions { dry_run, reason }: ApplyOptions,
) -> Result<()> {
    let access = cms.operator();
    // The bar draws only on a terminal.
    let bar = ProgressBar::new(0);
    let progress = |done: usize, total: usize| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    };
    let plan = make_plan(&access, &progress).await?;
    let preview = plan.preview.clone();
    let findings = plan.findings.clone();
    bar.suspend(|| {
        plan.layouts.iter().for_each(files::tell_layout);
        preview.notes.iter().for_each(|note| Remark::Note.tell(note));
        preview.obstacles.iter().for_each(|obstacle| Remark::ErrorAt(&obstacle.place).tell(&obstacle.message));
    });
    if preview.can_apply && !dry_run {
        access.apply(plan, &reason.unwrap_or_default(), &progress).await?;
    }
    bar.finish_and_clear();

    if preview.has_misordered {
        Remark::Note.tell("--put-in-order moves misordered elements to where they belong.");
    }
    if dry_run {
        findings.mapped.iter().try_for_each(|(from, to)| print(format!("carries over: {from} → {to}")))?;
    }
    print_gaps(&findings)?;
    if !preview.obstacles.is_empty() {
        let count = preview.obstacles.len();
        return Err(format!("nothing was {participle}, because of the problems above ({count})").into());
    }
    if dry_run {
        preview.samples.iter().try_for_each(print_sample)?;
        return print(format!("Dry run, nothing written: {}.", preview.counts()));
    }
    print(format!("{}: {}.", capitalised(participle), preview.counts()))
}

/// Prints what a conversion drops, and which values it still needs.
fn print_gaps(findings: &Findings) -> Result<()> {
    for what in &findings.dropped {
        print(format!("has no counterpart: {what}"))?;
    }
    for wanted in &findings.wanted {
        print(format!("needs a value: {}={} ({})", wanted.key, wanted.value, wanted.label))?;
    }
    Ok(())
}

fn print_sample(sample: &Sample) -> Result<()> {
    print(format!("{} {}", sample.action, sample.title))?;
    for change in &sample.changes {
        let before = change.before.as_deref().unwrap_or("not set");
        let after = change.after.as_deref().unwrap_or("not set");
        print(format!("  {}: {before} → {after}", change.label))?;
    }
    Ok(())
}
