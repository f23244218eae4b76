//! Walks a document along its usage's description, and collects what is wrong with it.

use std::collections::BTreeSet;

use super::{Context, Fault, Problem, Severity, extensions, keys};
use crate::model::{Field, Item, Need, Order, Path, Repeat};
use crate::usage::{TEMPLATE, Usage};
use crate::value::{Flaw, ValueType};
use crate::xcap::node::selector_of;
use crate::xml::{Document, Locator, Position, is_space};

/// Checking stops after this many errors, and likewise for warnings. A few megabytes can hold millions.
pub const MAX_PROBLEMS: usize = 1000;
/// Only this many problems get a node selector, as working one out takes a pass over the node's siblings.
const MAX_SELECTORS: usize = 50;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Warnings {
    Collect,
    Skip,
}

/// Collects a document's problems. Rules report to it.
pub struct Checker<'c> {
    usage: &'static Usage,
    context: &'c Context,
    errors_left: usize,
    warnings_left: usize,
    selectors_left: usize,
    /// Each problem comes with its byte offset.
    found: Vec<(usize, Problem)>,
}

impl<'c> Checker<'c> {
    pub(super) fn run(
        usage: &'static Usage,
        document: &Document,
        context: &'c Context,
        warnings: Warnings,
    ) -> Vec<Problem> {
        let warnings_left = if warnings == Warnings::Collect { MAX_PROBLEMS } else { 0 };
        let mut checker = Self {
            usage,
            context,
            errors_left: MAX_PROBLEMS,
            warnings_left,
            selectors_left: MAX_SELECTORS,
            found: Vec::new(),
        };
        if context.is_public {
            for key in keys::find(document).take(warnings_left) {
                let name = key.qualified_name();
                let message = format!("“{name}” looks like a key, and anyone can read this document without a token.");
                checker.report(key.offset(), Path::default(), Severity::Warning, message);
            }
        }
        match Item::root(usage, document) {
            Some(root) => checker.check(&root),
            None => {
                let name = usage.root.key;
                let namespace = usage.namespace.uri;
                let message = format!("The root element must be <{name}> in the namespace {namespace}.");
                checker.report(document.root().span().start, Path::default(), Severity::Error(Fault::Schema), message);
            }
        }
        if warnings == Warnings::Collect && (checker.errors_left == 0 || checker.warnings_left == 0) {
            let notice = Problem::of_document(
                Fault::Schema,
                format!("There may be more problems than the {MAX_PROBLEMS} that are listed."),
            );
            checker.found.push((document.text().len(), Problem { severity: Severity::Warning, ..notice }));
        }

        checker.found.sort_by_key(|&(offset, _)| offset);
        let mut locator = Locator::new(document.text());
        let with_position = |(offset, problem)| Problem { position: locator.locate(offset), ..problem };
        checker.found.into_iter().map(with_position).collect()
    }

    pub fn context(&self) -> &'c Context {
        self.context
    }

    pub fn error(&mut self, item: &Item<'_>, fault: Fault, message: impl Into<String>) {
        if self.errors_left > 0 {
            self.report(item.node().offset(), item.path(), Severity::Error(fault), message.into());
        }
    }

    pub fn warn(&mut self, item: &Item<'_>, message: impl Into<String>) {
        if self.warnings_left > 0 {
            self.report(item.node().offset(), item.path(), Severity::Warning, message.into());
        }
    }

    /// Reports on a child that `parent` lacks, so that the problem shows where the child belongs.
    pub fn missing(&mut self, parent: &Item<'_>, child: &Field, severity: Severity, message: impl Into<String>) {
        if severity != Severity::Warning || self.warnings_left > 0 {
            self.report(parent.node().offset(), parent.path().child(child, 0), severity, message.into());
        }
    }

    /// Returns the problem, unless there are too many to keep it.
    fn report(&mut self, offset: usize, path: Path, severity: Severity, message: String) -> Option<&mut Problem> {
        let left = if severity == Severity::Warning { &mut self.warnings_left } else { &mut self.errors_left };
        *left = left.checked_sub(1)?;
        self.found
            .push((offset, Problem { path, position: Position::START, severity, message, selector: String::new() }));
        self.found.last_mut().map(|(_, problem)| problem)
    }

    fn check(&mut self, item: &Item<'_>) {
        let field = item.field();
        if self.errors_left == 0 || matches!(field.value, Some(ValueType::Ignored)) {
            return;
        }
        if self.check_text(item)
            && let Some(rule) = field.rule
        {
            rule(item, self);
        }
        for child in field.children {
            let occurrences: Vec<_> = item.occurrences(child).collect();
            self.check_count(item, child, &occurrences);
            self.check_unique(child, &occurrences);
            occurrences.iter().for_each(|occurrence| self.check(occurrence));
        }
        self.check_order(item);
        self.check_extensions(item);
    }

    fn check_order(&mut self, item: &Item<'_>) {
        let order = item.field().order;
        if !self.usage.is_strict || order == Order::Any {
            return;
        }
        let mut previous_rank = 0;
        let mut previous_name = "";
        for (rank, child) in item.ordered_children() {
            let name = child.qualified_name();
            let objection = match order {
                Order::OneOf => (!previous_name.is_empty() && rank != previous_rank).then_some("cannot stand beside"),
                _ => (rank < previous_rank).then_some("must come before"),
            };
            if let Some(objection) = objection {
                let message = format!("<{name}> {objection} <{previous_name}>.");
                self.report(child.span().start, item.path(), Severity::Error(Fault::Schema), message);
                return;
            }
            previous_rank = rank;
            previous_name = name;
        }
    }

    fn check_extensions(&mut self, item: &Item<'_>) {
        let may_report =
            |checker: &Self| checker.warnings_left > 0 || (checker.usage.is_strict && checker.errors_left > 0);
        if !may_report(self) {
            return;
        }
        for node in item.extensions() {
            if !may_report(self) {
                return;
            }
            if let Some((severity, message)) = extensions::objection(self.usage, item, node) {
                self.report(node.offset(), item.path(), severity, message);
            }
        }
    }

    /// Returns whether the item's rule can rely on its value.
    fn check_text(&mut self, item: &Item<'_>) -> bool {
        let field = item.field();
        let text = item.text();
        let Some(value_type) = field.value else {
            if !text.chars().all(is_space) {
                self.error(item, Fault::Schema, format!("<{}> cannot hold text of its own.", field.key));
            }
            return true;
        };
        let Err(flaw) = value_type.check(&text) else { return true };
        let fault = if flaw == Flaw::Shape { field.on_bad_shape } else { field.on_bad_range };
        self.error(item, fault, format!("Must be {}.", value_type.expected()));
        false
    }

    fn check_count(&mut self, parent: &Item<'_>, field: &Field, occurrences: &[Item<'_>]) {
        // A template may leave these open, as each new profile is given them.
        let is_left_open = || field.need == Need::Expected && self.usage.is(&TEMPLATE) && field.needs_someone();
        if occurrences.is_empty() && field.need != Need::Optional && !is_left_open() {
            let amount = if field.is_list() { "at least one" } else { "it" };
            let (severity, message) = match field.need {
                Need::Required => {
                    (Severity::Error(field.on_missing), format!("Missing. The document must have {amount}."))
                }
                _ => (Severity::Warning, format!("Missing. Handsets may expect {amount}.")),
            };
            self.missing(parent, field, severity, message);
        }
        for extra in occurrences.iter().skip(1) {
            match field.repeat {
                Repeat::List => return,
                Repeat::Never if parent.field().order != Order::Any => {
                    let fault = field.on_repeat.unwrap_or(self.usage.on_repeat);
                    self.error(extra, fault, "Given more than once. Keep only one.");
                }
                _ => self.warn(extra, "Given more than once. Handsets may read either."),
            }
        }
    }

    fn check_unique(&mut self, field: &Field, rows: &[Item<'_>]) {
        for key in field.children.iter().filter(|child| child.unique) {
            let mut seen = BTreeSet::new();
            for (row, item) in rows.iter().filter_map(|row| row.element().zip(row.occurrences(key).next())) {
                let value = match key.value {
                    Some(ValueType::Text) | None => item.value(),
                    Some(other) => other.canonical(&item.text()).split_ascii_whitespace().collect::<Vec<_>>().join(" "),
                };
                let Some(value) = seen.replace(value).filter(|_| self.errors_left > 0) else { continue };
                let message = format!("“{value}” is used twice in this list. Pick another.");
                let namespace = self.usage.namespace.uri;
                let wants_selector = self.selectors_left > 0;
                self.selectors_left = self.selectors_left.saturating_sub(1);
                let problem =
                    self.report(item.node().offset(), item.path(), Severity::Error(Fault::Uniqueness), message);
                if let Some(problem) = problem.filter(|_| wants_selector) {
                    problem.selector = selector_of(row, key.key, namespace);
                }
            }
        }
    }
}
