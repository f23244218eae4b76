//! Prints what a plan has done or would do, for people or as JSON.

use cms::Plan;
use common::change::convert::Findings;
use common::text::capitalised;
use common::wire::fleet::Consequences;
use common::wire::task::{Preview, Sample};
use serde_json::{Value, json};

use super::ApplyOptions;
use crate::commands::Result;
use crate::commands::output::{on_one_line, print, print_json};
use crate::logging::Remark;

#[derive(Clone, Copy)]
pub enum Style {
    /// The result is the consequences, and then the change set.
    Sentences,
    /// The result is one line that begins with this participle, such as "imported". Scripts read that line, so the
    /// consequences and the change set are remarks.
    Counts(&'static str),
}

#[derive(Default)]
pub struct Outcome {
    pub(super) preview: Preview,
    pub(super) consequences: Consequences,
    conversion: Findings,
    is_dry_run: bool,
    /// This is `None` if no change set was made.
    pub change_set: Option<i64>,
}

impl Outcome {
    pub(super) fn of(plan: &Plan, options: &ApplyOptions) -> Self {
        Self {
            preview: plan.preview.clone(),
            consequences: plan.consequences.clone(),
            conversion: plan.findings.clone(),
            ..Self::without_plan(options)
        }
    }

    /// Describes a change that touches no document, and that `undo` cannot take back.
    pub fn without_plan(options: &ApplyOptions) -> Self {
        Self { is_dry_run: options.dry_run, ..Self::default() }
    }

    /// Prints the outcome, and fails if the plan had obstacles.
    pub fn report(&self, options: &ApplyOptions, style: Style) -> Result<()> {
        if options.json {
            print_json(&self.to_json())?;
        } else {
            self.print(style)?;
        }
        self.refusal(style)
    }

    /// Works like [`Self::report`] for a command whose result is one fixed line.
    pub fn report_as(&self, options: &ApplyOptions, line: &str) -> Result<()> {
        if options.json || self.is_dry_run || self.is_refused() {
            return self.report(options, Style::Sentences);
        }
        self.tell_in_remarks();
        print(line)
    }

    pub fn is_refused(&self) -> bool {
        !self.preview.obstacles.is_empty()
    }

    pub fn refusal(&self, style: Style) -> Result<()> {
        if !self.is_refused() {
            return Ok(());
        }
        let participle = if let Style::Counts(participle) = style { participle } else { "changed" };
        let count = self.preview.obstacles.len();
        Err(format!("nothing was {participle}, because of the problems above ({count})").into())
    }

    pub fn to_json(&self) -> Value {
        let Self { preview, consequences, .. } = self;
        let obstacles = preview.obstacles.iter().map(|found| json!({"place": found.place, "message": found.message}));
        let mut outcome = json!({
            "dry_run": self.is_dry_run,
            "change_set": self.change_set,
            "counts": {
                "created": preview.created,
                "changed": preview.changed,
                "deleted": preview.deleted,
                "unchanged": preview.unchanged,
            },
            "consequences": consequences.sentences,
            "findings": consequences.findings,
            "notes": preview.notes,
            "obstacles": Vec::from_iter(obstacles),
        });
        if let Some(fields) = outcome.as_object_mut().filter(|_| self.conversion != Findings::default()) {
            let Findings { wanted, dropped, .. } = &self.conversion;
            let wanted =
                wanted.iter().map(|field| json!({"key": field.key, "value": field.value, "label": field.label}));
            fields.insert("needs_values".into(), wanted.collect());
            fields.insert("has_no_counterpart".into(), json!(dropped));
        }
        outcome
    }

    pub fn print(&self, style: Style) -> Result<()> {
        self.print_conversion()?;
        if self.is_refused() {
            return Ok(());
        }
        match style {
            Style::Sentences => self.consequences.sentences.iter().try_for_each(|text| print(on_one_line(text)))?,
            Style::Counts(_) => self.tell_in_remarks(),
        }
        let counts = self.preview.counts();
        if self.is_dry_run {
            self.preview.samples.iter().try_for_each(print_sample)?;
            return print(format!("Dry run, nothing written: {counts}."));
        }
        match (style, self.change_set) {
            (Style::Counts(participle), _) => print(format!("{}: {counts}.", capitalised(participle))),
            (Style::Sentences, Some(change_set)) if self.preview.samples.is_empty() => {
                print(format!("Change set {change_set}: no document changed."))
            }
            (Style::Sentences, Some(change_set)) => print(format!("Change set {change_set}: {counts}.")),
            (Style::Sentences, None) => print("Nothing to change."),
        }
    }

    fn tell_in_remarks(&self) {
        self.consequences.sentences.iter().for_each(|sentence| Remark::Info.tell(on_one_line(sentence)));
        if let Some(change_set) = self.change_set {
            Remark::Info.tell(format!("This is change set {change_set}."));
        }
    }

    /// Prints what a conversion carries over and drops, and which values it still needs.
    fn print_conversion(&self) -> Result<()> {
        for (from, to) in self.conversion.mapped.iter().filter(|_| self.is_dry_run) {
            print(format!("carries over: {from} → {to}"))?;
        }
        for what in &self.conversion.dropped {
            print(format!("has no counterpart: {what}"))?;
        }
        for wanted in &self.conversion.wanted {
            print(format!("needs a value: {}={} ({})", wanted.key, wanted.value, wanted.label))?;
        }
        Ok(())
    }
}

fn print_sample(sample: &Sample) -> Result<()> {
    print(on_one_line(&format!("{} {}", sample.action, sample.title)))?;
    for change in &sample.changes {
        let before = change.before.as_deref().unwrap_or("not set");
        let after = change.after.as_deref().unwrap_or("not set");
        print(on_one_line(&format!("  {}: {before} → {after}", change.label)))?;
    }
    Ok(())
}
