//! Writes the XML patch (RFC 5261) that turns one version of a document into another, with its comments and white
//! space.
//!
//! Selectors count nodes and name no element, so they need no namespace bindings.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeMap;

use crate::xml::{Document, Element, MAX_BYTES, Piece, escape_text, is_space};

/// Returns the `add`, `replace` and `remove` elements, to be applied in order. There are none if only the spelling of
/// tags differs.
///
/// Returns `None` if what stands around the root differs, which a patch cannot always say, or if fetching the document
/// is cheaper.
pub fn between(old: &Document, new: &Document) -> Option<String> {
    if old.surroundings().map(str::trim) != new.surroundings().map(str::trim)
        || [old, new].iter().any(|document| document.root().most_declared_bytes() > MOST_DECLARED_BYTES)
    {
        return None;
    }
    let mut patch = Patch(String::new());
    patch.element(old.root(), new.root(), "*");
    (!patch.is_too_long()).then_some(patch.0)
}

/// Each changed element repeats the declarations around it, so very many would make the work grow with their square.
const MOST_DECLARED_BYTES: usize = 4096;

struct Patch(String);

/// Counts how often a child is still to come in each version.
#[derive(Default)]
struct Remaining {
    old: usize,
    new: usize,
}

/// A child is an element, comment or processing instruction, with the white space before it.
struct Child<'d> {
    lead: Cow<'d, str>,
    source: &'d str,
    element: Option<Element<'d>>,
}

impl<'d> Child<'d> {
    fn key(&self) -> (&str, &str) {
        (&self.lead, self.source)
    }

    fn node_test(&self) -> &'static str {
        match self.element {
            Some(_) => "*",
            None if self.source.starts_with("<!--") => "comment()",
            None => "processing-instruction()",
        }
    }
}

/// Returns an element's children, and the text after the last.
fn content(parent: Element<'_>) -> (Vec<Child<'_>>, Cow<'_, str>) {
    let mut children = Vec::new();
    let mut text = Cow::default();
    for piece in parent.pieces() {
        let (source, element) = match piece {
            Piece::Text(more) => {
                text += more;
                continue;
            }
            Piece::Element(element) => (element.source(), Some(element)),
            Piece::Remark(remark) => (remark, None),
        };
        children.push(Child { lead: std::mem::take(&mut text), source, element });
    }
    (children, text)
}

impl Patch {
    fn is_too_long(&self) -> bool {
        self.0.len() > MAX_BYTES
    }

    fn push(&mut self, name: &str, selector: &str, more: &str, content: &str) {
        self.0 += &match content {
            "" => format!("<{name} sel=\"{selector}\"{more}/>"),
            _ => format!("<{name} sel=\"{selector}\"{more}>{content}</{name}>"),
        };
    }

    fn element(&mut self, old: Element<'_>, new: Element<'_>, selector: &str) {
        if old.source() == new.source() {
            return;
        }
        let (old_children, old_text) = content(old);
        let (new_children, new_text) = content(new);
        let attributes = |element| {
            let all = Element::attributes(element).map(|attribute| (attribute.qualified_name(), attribute.value()));
            all.partition::<BTreeMap<_, _>, _>(|(name, _)| !name.contains(':'))
        };
        let (old_plain, old_prefixed) = attributes(old);
        let (new_plain, new_prefixed) = attributes(new);
        let is_layout = |child: &Child<'_>| child.lead.chars().all(is_space);
        let can_go_inside = old.qualified_name() == new.qualified_name()
            && old.bindings() == new.bindings()
            && old_prefixed == new_prefixed
            && old_children.iter().chain(&new_children).all(is_layout);
        if !can_go_inside {
            return self.push("replace", selector, "", &new.standalone());
        }

        for name in old_plain.keys().filter(|name| !new_plain.contains_key(*name)) {
            self.push("remove", &format!("{selector}/@{name}"), "", "");
        }
        for (name, value) in &new_plain {
            match old_plain.get(name) {
                Some(same) if same == value => {}
                Some(_) => self.push("replace", &format!("{selector}/@{name}"), "", &escape_text(value)),
                None => self.push("add", selector, &format!(" type=\"@{name}\""), &escape_text(value)),
            }
        }
        self.children(&old_children, &new_children, selector);
        let last_text =
            format!("{selector}/text()[{}]", new_children.iter().filter(|child| !child.lead.is_empty()).count() + 1);
        match (old_text.as_ref(), new_text.as_ref()) {
            (old, new) if old == new => {}
            ("", new) => self.push("add", selector, "", &escape_text(new)),
            (_, "") => self.push("remove", &last_text, "", ""),
            (_, new) => self.push("replace", &last_text, "", &escape_text(new)),
        }
    }

    /// Compares both lists in one pass. Everything before the place that it has reached is already as in the new
    /// version.
    fn children(&mut self, old: &[Child<'_>], new: &[Child<'_>], parent: &str) {
        let mut remaining = BTreeMap::<_, Remaining>::new();
        for child in old {
            remaining.entry(child.key()).or_default().old += 1;
        }
        for child in new {
            remaining.entry(child.key()).or_default().new += 1;
        }
        let mut old = old.iter().peekable();
        let mut new = new.iter().peekable();
        let mut done = BTreeMap::<_, usize>::new();
        let mut previous = None::<String>;
        while old.peek().or(new.peek()).is_some() && !self.is_too_long() {
            let selector_of = |child: &Child<'_>| {
                format!("{parent}/{}[{}]", child.node_test(), done.get(child.node_test()).unwrap_or(&0) + 1)
            };
            let old_against_new = |child: &&Child<'_>| remaining.get(&child.key()).map(|left| left.old.cmp(&left.new));
            let is_removed = old.peek().and_then(old_against_new).is_some_and(Ordering::is_gt);
            let is_added = new.peek().and_then(old_against_new).is_some_and(Ordering::is_lt);
            let is_pair = old.peek().zip(new.peek()).is_some_and(|(old, new)| {
                old.key() == new.key()
                    || (is_removed && is_added && old.lead == new.lead && old.element.and(new.element).is_some())
            });
            let taken_old = old.next_if(|_| is_pair || is_removed);
            let taken_new = new.next_if(|_| is_pair || !is_removed);
            match (taken_old, taken_new) {
                (Some(old), Some(new)) => {
                    if let (Some(before), Some(after)) = (old.element, new.element) {
                        self.element(before, after, &selector_of(new));
                    }
                }
                (Some(old), None) => {
                    self.push("remove", &selector_of(old), if old.lead.is_empty() { "" } else { " ws=\"before\"" }, "")
                }
                (None, Some(new)) => {
                    let content = escape_text(&new.lead)
                        + &new.element.map_or_else(|| new.source.to_owned(), Element::standalone);
                    let position = if previous.is_some() { " pos=\"after\"" } else { " pos=\"prepend\"" };
                    self.push("add", previous.as_deref().unwrap_or(parent), position, &content);
                }
                (None, None) => return,
            }
            if let Some(old) = taken_old {
                remaining.entry(old.key()).or_default().old -= 1;
            }
            if let Some(new) = taken_new {
                remaining.entry(new.key()).or_default().new -= 1;
                previous = Some(selector_of(new));
                *done.entry(new.node_test()).or_default() += 1;
            }
        }
    }
}
