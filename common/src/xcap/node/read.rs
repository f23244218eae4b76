//! Reads the node that a selector picks, and writes the selector that picks a node.

use std::collections::BTreeMap;

use super::selector::{Terminal, encode};
use super::{Selector, bindings};
use crate::xml::{Document, Element, escape_attribute};

/// Returns the body that answers a GET, or `None` unless the selector picks exactly one node.
///
/// `namespace` is the one that unprefixed element names in the selector are in.
pub fn get(document: &Document, selector: &Selector, namespace: &str) -> Option<String> {
    let element = selector.element(document, namespace)?;
    match &selector.terminal {
        Terminal::None => Some(element.source().to_owned()),
        Terminal::Attribute(name) => Some(name.attribute_of(element)?.quoted_value().to_owned()),
        Terminal::Namespaces => {
            let bindings = element.bindings().into_iter().filter(|(_, uri)| !uri.is_empty());
            let declarations = bindings.map(|(prefix, uri)| {
                format!(" xmlns{}{prefix}=\"{}\"", if prefix.is_empty() { "" } else { ":" }, escape_attribute(&uri))
            });
            Some(format!("<{}{}/>", element.qualified_name(), declarations.collect::<String>()))
        }
    }
}

/// Returns what the selector picks, for use inside another document: an element with its namespaces, or an attribute's
/// value.
pub fn content(document: &Document, selector: &Selector, namespace: &str) -> Option<String> {
    let element = selector.element(document, namespace)?;
    match &selector.terminal {
        Terminal::None => Some(element.standalone()),
        Terminal::Attribute(name) => Some(name.attribute_of(element)?.value().into_owned()),
        Terminal::Namespaces => None,
    }
}

/// Returns a selector, as it stands in a URI, that picks an attribute of `element`. `terminal` is the attribute's key,
/// such as `@index`.
pub fn selector_of(element: Element<'_>, terminal: &str, namespace: &str) -> String {
    let mut prefixes: BTreeMap<&str, String> = BTreeMap::new();
    let mut steps = vec![terminal.to_owned()];
    for element in std::iter::successors(Some(element), |element| element.parent()) {
        let mut step = encode(element.local_name());
        if element.namespace() != namespace {
            let unused = format!("n{}", prefixes.len() + 1);
            step = format!("{}:{step}", prefixes.entry(element.namespace()).or_insert(unused));
        }
        let is_namesake = |other: &Element<'_>| {
            (other.local_name(), other.namespace()) == (element.local_name(), element.namespace())
        };
        let mut namesakes = element.parent().into_iter().flat_map(Element::children).filter(is_namesake);
        if let Some(index) = namesakes.position(|other| other == element)
            && (index > 0 || namesakes.next().is_some())
        {
            step += &format!("%5B{}%5D", index + 1);
        }
        steps.push(step);
    }
    steps.reverse();
    steps.join("/") + &bindings::to_query(prefixes.iter().map(|(uri, prefix)| (prefix.as_str(), *uri)))
}
