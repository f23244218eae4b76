//! Puts and deletes the node that a selector picks.

use super::Selector;
use super::selector::{QualifiedName, SelectorStep, Terminal};
use crate::validate::{Fault, Problem, unreadable};
use crate::xml::{Document, Element, Splice, XML_NAMESPACE, XmlError, is_space, unquote};

/// Returns the document after a PUT, and whether the node is new. The result is well-formed, but not yet validated.
///
/// `namespace` is the one that unprefixed element names in the selector are in. `on_repeat` is the usage's.
pub fn put(
    document: &Document,
    selector: &Selector,
    namespace: &str,
    on_repeat: Fault,
    body: &[u8],
) -> Result<(Document, bool), Problem> {
    let trail = selector.trail(document, namespace);
    let parent_steps = selector.steps.len() - usize::from(selector.terminal == Terminal::None);
    if trail.len() < parent_steps {
        let message = format!("Step {} of the node selector does not pick exactly one element.", trail.len() + 1);
        return Err(Problem {
            selector: selector.shortened(trail.len()),
            ..Problem::of_document(Fault::NoParent, message)
        });
    }
    // UTF-16 without a byte order mark can happen to be valid UTF-8.
    let is_utf16 = matches!(body, [b'<' | b'"' | b'\'', 0, ..] | [0, b'<' | b'"' | b'\'', ..]);
    let text = str::from_utf8(body).ok().filter(|_| !is_utf16);
    let text = text.ok_or_else(|| Problem::of_document(Fault::NotUtf8, "The body must be in UTF-8."))?;
    // Tools that read the body from a file send its byte order mark and its last line end along.
    let body = text.trim_start_matches('\u{feff}').trim_matches(is_space);

    let request = Put { document, selector, namespace, on_repeat, body };
    match (&selector.terminal, trail.last(), selector.steps.last()) {
        (Terminal::Attribute(name), Some(&owner), _) => request.attribute(owner, name),
        (Terminal::None, _, Some(step)) => request.element(&trail, step),
        _ => Err(cannot_insert()),
    }
}

/// Returns the document after a DELETE, not yet validated, or `None` unless the selector picks exactly one node.
pub fn delete(document: &Document, selector: &Selector, namespace: &str) -> Option<Result<Document, Problem>> {
    let element = selector.element(document, namespace)?;
    let splice = match &selector.terminal {
        Terminal::None if element.parent().is_none() => {
            return Some(Err(Problem::of_document(
                Fault::Schema,
                "A document needs its root element. Delete the document instead.",
            )));
        }
        Terminal::None => Splice::new(element.span(), ""),
        Terminal::Attribute(name) => name.attribute_of(element)?.remove(),
        Terminal::Namespaces => return None,
    };
    Some(match document.spliced([splice]) {
        Ok(changed) if super::get(&changed, selector, namespace).is_none() => Ok(changed),
        Ok(_) => Err(Problem::of_document(
            Fault::CannotDelete,
            "The same URI would then pick another element. Pick this one by an attribute.",
        )),
        Err(error) => {
            Err(Problem::of_document(Fault::CannotDelete, format!("What remains would not be XML. {}", error.kind)))
        }
    })
}

fn cannot_insert() -> Problem {
    Problem::of_document(Fault::CannotInsert, "A GET of this URI would not return the body afterwards.")
}

struct Put<'p> {
    document: &'p Document,
    selector: &'p Selector,
    namespace: &'p str,
    on_repeat: Fault,
    body: &'p str,
}

impl Put<'_> {
    fn element(&self, trail: &[Element<'_>], step: &SelectorStep) -> Result<(Document, bool), Problem> {
        let exists = trail.len() == self.selector.steps.len();
        let (splice, start) = match trail.last() {
            Some(&parent) if !exists => self.insertion(parent, step),
            // With no trail the selector names a second root. The body is still checked first, in the root's place.
            found => {
                let span = found.copied().unwrap_or(self.document.root()).span();
                (Splice::new(span.clone(), self.body), span.start)
            }
        };
        // Parsing it in place lets the body use the prefixes that its ancestors declare.
        let changed = self.document.spliced([splice]).map_err(|error| self.bad_body(&error, Fault::NotXmlFragment))?;
        let span = start..start + self.body.len();
        if !changed.elements().any(|element| element.span() == span) {
            return Err(Problem::of_document(Fault::NotXmlFragment, "The body must be exactly one element."));
        }
        let is_picked = self.selector.element(&changed, self.namespace).is_some_and(|picked| picked.span() == span);
        if is_picked && !trail.is_empty() { Ok((changed, !exists)) } else { Err(cannot_insert()) }
    }

    /// Places a new element as RFC 4825 section 8.2.3 says. Where there is no right place, any will do, as the selector
    /// will then not pick the element and the PUT fails.
    fn insertion(&self, parent: Element<'_>, step: &SelectorStep) -> (Splice, usize) {
        let named = step.named(&parent.children().collect::<Vec<_>>(), self.namespace);
        let offset = match step.position {
            None => named.last().filter(|_| step.name.is_some()).map(|last| last.span().end),
            Some(0 | 1) => named.first().map(|first| first.span().start),
            Some(position) => named.get(position - 2).map(|previous| previous.span().end),
        };
        offset.map_or_else(|| parent.append(self.body), |offset| (Splice::insert(offset, self.body), offset))
    }

    fn attribute(&self, owner: Element<'_>, name: &QualifiedName) -> Result<(Document, bool), Problem> {
        if unquote(self.body).is_none() {
            let message = "The body must be a value in quotes, with any <, & or like quote in it escaped.";
            return Err(Problem::of_document(Fault::NotXmlAttributeValue, message));
        }
        if name.prefix.is_none() && name.local == "xmlns" {
            return Err(cannot_insert());
        }
        let existing = name.attribute_of(owner);
        let splices = existing
            .map_or_else(|| self.new_attribute(owner, name), |existing| vec![existing.set_quoted_value(self.body)]);
        let changed = self.document.spliced(splices).map_err(|error| self.bad_body(&error, Fault::CannotInsert))?;
        let picked =
            self.selector.element(&changed, self.namespace).filter(|picked| picked.span().start == owner.span().start);
        if picked.is_some() { Ok((changed, existing.is_none())) } else { Err(cannot_insert()) }
    }

    /// The selector's prefix means nothing in the document, which may have another for the namespace, or none.
    fn new_attribute(&self, owner: Element<'_>, name: &QualifiedName) -> Vec<Splice> {
        let add = |prefix: &str| owner.add_quoted_attribute(&format!("{prefix}:{}", name.local), self.body);
        let Some((wanted, uri)) = &name.prefix else { return vec![owner.add_quoted_attribute(&name.local, self.body)] };
        let mut bindings = owner.bindings();
        bindings.insert("xml", XML_NAMESPACE.into());
        if let Some((prefix, _)) = bindings.iter().find(|(prefix, bound)| !prefix.is_empty() && *bound == uri) {
            return vec![add(prefix)];
        }
        let mut candidates = [wanted.clone()].into_iter().chain((1..).map(|number| format!("{wanted}{number}")));
        let prefix = candidates.find(|prefix| !bindings.contains_key(prefix.as_str())).unwrap_or_default();
        vec![owner.add_attribute(&format!("xmlns:{prefix}"), uri), add(&prefix)]
    }

    fn bad_body(&self, error: &XmlError, malformed: Fault) -> Problem {
        let problem = unreadable(self.on_repeat, error);
        if problem.fault() == Some(Fault::NotWellFormed) {
            Problem::of_document(malformed, problem.message)
        } else {
            problem
        }
    }
}
