//! The commands that move many documents: `import`, `export` and `org convert`.

use std::io::Read;
use std::path::Path;

use cms::Cms;
use cms::transfer::MAX_IMPORT_BYTES;
use common::records::ListQuery;
use common::task::{File, Task};
use indicatif::ProgressBar;

use super::{Result, print};
use crate::cli::{Convert, Export, Format, Import};
use crate::logging::Remark;

pub async fn import(cms: &Cms, Import { org, template, put_in_order, dry_run, reason, files }: Import) -> Result<()> {
    let files = files
        .iter()
        .map(|path| read(path).map_err(|error| format!("cannot read {}: {error}", path.display())))
        .collect::<std::result::Result<_, _>>()?;
    let task = match put_in_order {
        true => Task::ImportInOrder { organisation: org, template, files },
        false => Task::Import { organisation: org, template, files },
    };
    run(cms, task, "imported", dry_run, reason).await
}

pub async fn convert(cms: &Cms, Convert { domain, values, dry_run, reason }: Convert) -> Result<()> {
    run(
        cms,
        Task::Convert { organisation: domain, answers: values.into_iter().collect() },
        "converted",
        dry_run,
        reason,
    )
    .await
}

/// `done` is the verb for having applied the task.
async fn run(cms: &Cms, task: Task, done: &str, dry_run: bool, reason: Option<String>) -> Result<()> {
    let access = cms.operator();
    // It draws only on a terminal.
    let bar = ProgressBar::new(0);
    let progress = |done: usize, total: usize| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    };
    let plan = access.plan(task, &progress).await?;
    let (preview, findings) = (plan.preview.clone(), plan.findings.clone());
    bar.suspend(|| {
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

/// Reads enough to tell that a file is too large.
fn read(path: &Path) -> std::io::Result<File> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_IMPORT_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(File { name: path.display().to_string(), bytes })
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
