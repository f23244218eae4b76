use std::collections::BTreeSet;

use super::{Context, Fault, Problem, Severity, extensions};
use crate::model::{Field, Item, Need, Path, Repeat};
use crate::usage::Usage;
use crate::value::{Flaw, ValueType};
use crate::xml::{Document, Locator, Position, is_space};

/// Collects a document's problems. Rules report to it.
pub struct Checker<'c> {
    usage: &'static Usage,
    context: &'c Context,
    with_warnings: bool,
    /// Each with its byte offset.
    found: Vec<(usize, Problem)>,
}

impl<'c> Checker<'c> {
    pub(super) fn run(
        usage: &'static Usage,
        document: &Document,
        context: &'c Context,
        with_warnings: bool,
    ) -> Vec<Problem> {
        let mut checker = Self { usage, context, with_warnings, found: Vec::new() };
        match Item::root(usage, document) {
            Some(root) => checker.check(&root),
            None => {
                let (name, namespace) = (usage.root.key, usage.namespace.uri);
                let message = format!("The root element must be <{name}> in the namespace {namespace}.");
                checker.report(document.root().span().start, Path::default(), Severity::Error(Fault::Schema), message);
            }
        }
        checker.found.sort_by_key(|&(offset, _)| offset);
        let mut locator = Locator::new(document.text());
        checker
            .found
            .into_iter()
            .map(|(offset, problem)| Problem { position: locator.locate(offset), ..problem })
            .collect()
    }

    pub fn context(&self) -> &'c Context {
        self.context
    }

    pub fn error(&mut self, item: &Item<'_>, fault: Fault, message: impl Into<String>) {
        self.report(item.node().offset(), item.path(), Severity::Error(fault), message.into());
    }

    pub fn warn(&mut self, item: &Item<'_>, message: impl Into<String>) {
        self.report(item.node().offset(), item.path(), Severity::Warning, message.into());
    }

    /// Reports on a child that `parent` lacks, so that the problem shows where the child belongs.
    pub fn missing(&mut self, parent: &Item<'_>, child: &Field, severity: Severity, message: impl Into<String>) {
        self.report(parent.node().offset(), parent.path().child(child, 0), severity, message.into());
    }

    fn report(&mut self, offset: usize, path: Path, severity: Severity, message: String) {
        if self.with_warnings || severity != Severity::Warning {
            let problem = Problem { path, position: Position::START, severity, message, selector: String::new() };
            self.found.push((offset, problem));
        }
    }

    fn check(&mut self, item: &Item<'_>) {
        let field = item.field();
        if matches!(field.value, Some(ValueType::Ignored)) {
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
        if self.with_warnings {
            for node in item.extensions() {
                if let Some(message) = extensions::warning(self.usage, item, node) {
                    self.report(node.offset(), item.path(), Severity::Warning, message);
                }
            }
        }
    }

    /// Returns whether the item's rule can rely on its value.
    fn check_text(&mut self, item: &Item<'_>) -> bool {
        let (field, text) = (item.field(), item.text());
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
        if occurrences.is_empty() && field.need != Need::Optional {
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
                Repeat::Tolerated => self.warn(extra, "Given more than once. Handsets may read either."),
                Repeat::Never => {
                    let fault = field.on_repeat.unwrap_or(self.usage.on_repeat);
                    self.error(extra, fault, "Given more than once. Keep only one.");
                }
            }
        }
    }

    fn check_unique(&mut self, field: &Field, rows: &[Item<'_>]) {
        for key in field.children.iter().filter(|child| child.unique) {
            let mut seen = BTreeSet::new();
            for item in rows.iter().flat_map(|row| row.occurrences(key)) {
                let value = item.value().split_ascii_whitespace().collect::<Vec<_>>().join(" ");
                if let Some(value) = seen.replace(value) {
                    self.error(
                        &item,
                        Fault::Uniqueness,
                        format!("“{value}” is used twice in this list. Pick another."),
                    );
                    if let Some((_, problem)) = self.found.last_mut() {
                        problem.selector = item.node_selector(self.usage);
                    }
                }
            }
        }
    }
}
