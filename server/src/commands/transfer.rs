//! The commands that move many documents: `import`, `export` and `org convert`.

use cms::{Access, Cms, Plan, Progress};
use common::wire::records::ListQuery;
use common::wire::task::Task;
use indicatif::ProgressBar;

use super::{Result, lists, print};
use crate::cli::{Convert, Export, Format, Import};
use crate::logging::Remark;

pub async fn import(cms: &Cms, options: Import) -> Result<()> {
    let files = options.files.iter().map(|path| lists::read(path)).collect::<Result<_>>()?;
    let mut import = common::wire::import::Import::new(options.org, options.template, files);
    import.put_in_order = options.put_in_order;
    import.reading = options.reading.into();
    let plan = async |access: &Access, progress: Progress<'_>| access.plan_import(import, progress).await;
    run(cms, plan, "imported", options.dry_run, options.reason).await
}

pub async fn convert(cms: &Cms, Convert { domain, values, dry_run, reason }: Convert) -> Result<()> {
    let task = Task::Convert { organisation: domain, answers: values.into_iter().collect() };
    let plan = async |access: &Access, progress: Progress<'_>| access.plan(task, progress).await;
    run(cms, plan, "converted", dry_run, reason).await
}

/// `done` is the verb for having applied the plan.
async fn run(
    cms: &Cms,
    make_plan: impl AsyncFnOnce(&Access, Progress<'_>) -> cms::Result<Plan>,
    done: &str,
    dry_run: bool,
    reason: Option<String>,
) -> Result<()> {
    let access = cms.operator();
    // It draws only on a terminal.
    let bar = ProgressBar::new(0);
    let progress = |done: usize, total: usize| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    };
    let plan = make_plan(&access, &progress).await?;
    let preview = plan.preview.clone();
    let findings = plan.findings.clone();
    bar.suspend(|| {
        plan.layouts.iter().for_each(lists::tell_layout);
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
    findings
        .mapped
        .iter()
        .filter(|_| dry_run)
        .try_for_each(|(from, to)| print(format!("carries over: {from} → {to}")))?;
    findings.dropped.iter().try_for_each(|what| print(format!("has no counterpart: {what}")))?;
    findings
        .wanted
        .iter()
        .try_for_each(|wanted| print(format!("needs a value: {}={} ({})", wanted.key, wanted.value, wanted.label)))?;
    if !preview.obstacles.is_empty() {
        return Err(format!("nothing was {done}, because of the problems above ({})", preview.obstacles.len()).into());
    }
    for sample in preview.samples.iter().filter(|_| dry_run) {
        print(format!("{} {}", sample.action, sample.title))?;
        for change in &sample.changes {
            let [before, after] = [&change.before, &change.after].map(|value| value.as_deref().unwrap_or("not set"));
            print(format!("  {}: {before} → {after}", change.label))?;
        }
    }
    let capitalised: String = done.chars().take(1).flat_map(char::to_uppercase).chain(done.chars().skip(1)).collect();
    print(format!("{}: {}.", if dry_run { "Dry run, nothing written" } else { &capitalised }, preview.counts()))
}

pub async fn export(cms: &Cms, Export { org, format, output }: Export) -> Result<()> {
    let access = cms.operator();
    let domain = access.organisation(&org).await?.domain;
    let bytes = match format {
        Format::Csv => access.export_roster(&ListQuery { organisation: Some(domain), ..ListQuery::default() }).await?,
        Format::Zip => access.export_archive(&domain).await?,
    };
    super::deliver(&bytes, output.as_deref())
}
