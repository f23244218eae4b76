//! Parses node selectors, and finds the element that each of their steps picks.

use std::collections::BTreeMap;

use percent_encoding::utf8_percent_encode;

use super::bindings;
use crate::address::SEGMENT;
use crate::value::is_digits;
use crate::xml::{Attribute, Document, Element, is_ncname, unquote};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selector {
    /// There is always at least one step.
    pub(super) steps: Vec<SelectorStep>,
    pub(super) terminal: Terminal,
    bindings: BTreeMap<String, String>,
}

/// Says what kind of thing a selector picks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Element,
    Attribute,
    Namespaces,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SelectorError {
    #[error("The node selector has an empty step.")]
    EmptyStep,
    /// RFC 4825 calls any step that its grammar does not define an extension.
    #[error("The step “{0}” of the node selector is not understood.")]
    Extension(String),
    #[error("The prefix “{0}” is not bound. Add ?xmlns({0}=<namespace>) to the URI.")]
    UnboundPrefix(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Terminal {
    None,
    Attribute(QualifiedName),
    Namespaces,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct SelectorStep {
    source: String,
    /// The name is `None` for `*`.
    pub name: Option<QualifiedName>,
    /// The position counts from 1.
    pub position: Option<usize>,
    /// The element must have this attribute with this value, as in `[@index="1"]`.
    attribute_test: Option<(QualifiedName, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct QualifiedName {
    /// The prefix comes with its namespace.
    pub prefix: Option<(String, String)>,
    pub local: String,
}

impl Target {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Element => "application/xcap-el+xml",
            Self::Attribute => "application/xcap-att+xml",
            Self::Namespaces => "application/xcap-ns+xml",
        }
    }
}

impl Selector {
    /// Takes what follows `/~~/`, and the URI's query, both percent-decoded.
    pub fn parse(selector: &str, query: &str) -> Result<Self, SelectorError> {
        // A client that encodes the selector whole may encode its query with it.
        let (selector, own_query) = split_outside_quotes(selector, '?');
        let bindings = bindings::parse(&format!("{}{query}", own_query.unwrap_or_default()));
        let mut steps = Vec::new();
        let mut rest = Some(selector);
        while let Some((text, after)) = rest.map(|rest| split_outside_quotes(rest, '/')) {
            let is_terminal = after.is_none() && !steps.is_empty();
            let terminal = match text.strip_prefix('@') {
                Some(name) if is_terminal => Terminal::Attribute(QualifiedName::parse(name, text, &bindings)?),
                None if is_terminal && text == "namespace::*" => Terminal::Namespaces,
                _ => {
                    steps.push(SelectorStep::parse(text, &bindings)?);
                    rest = after;
                    continue;
                }
            };
            return Ok(Self { steps, terminal, bindings });
        }
        Ok(Self { steps, terminal: Terminal::None, bindings })
    }

    pub fn target(&self) -> Target {
        match self.terminal {
            Terminal::None => Target::Element,
            Terminal::Attribute(_) => Target::Attribute,
            Terminal::Namespaces => Target::Namespaces,
        }
    }

    /// Returns the element that each step picks, as far as each picks exactly one. Unprefixed names are in `namespace`.
    pub(super) fn trail<'d>(&self, document: &'d Document, namespace: &str) -> Vec<Element<'d>> {
        let mut trail: Vec<Element<'d>> = Vec::new();
        for step in &self.steps {
            let candidates = trail.last().map_or_else(|| vec![document.root()], |parent| parent.children().collect());
            match step.matches(&candidates, namespace).as_slice() {
                [only] => trail.push(*only),
                _ => break,
            }
        }
        trail
    }

    /// Returns the element that the last step picks.
    pub(super) fn element<'d>(&self, document: &'d Document, namespace: &str) -> Option<Element<'d>> {
        self.trail(document, namespace).get(self.steps.len().checked_sub(1)?).copied()
    }

    /// Returns the first steps as they stand in a URI, with its query. For no steps, it returns an empty text.
    pub(super) fn shortened(&self, steps: usize) -> String {
        let steps: Vec<_> = self.steps.iter().take(steps).map(|step| encode(&step.source)).collect();
        let bindings = self.bindings.iter().filter(|_| !steps.is_empty());
        steps.join("/") + &bindings::to_query(bindings.map(|(prefix, uri)| (prefix.as_str(), uri.as_str())))
    }
}

impl SelectorStep {
    fn parse(text: &str, bindings: &BTreeMap<String, String>) -> Result<Self, SelectorError> {
        let not_understood = || SelectorError::Extension(text.to_owned());
        let (name, mut predicates) =
            text.split_at_checked(text.find('[').unwrap_or(text.len())).ok_or_else(not_understood)?;
        let mut position = None;
        if let Some((digits, rest)) = predicates.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            && is_digits(digits)
        {
            position = Some(digits.parse().unwrap_or(usize::MAX));
            predicates = rest;
        }
        let attribute_test = match predicates {
            "" => None,
            _ => {
                let test = predicates.strip_prefix("[@").and_then(|rest| rest.strip_suffix(']')?.split_once('='));
                let (name, value) =
                    test.and_then(|(name, quoted)| Some((name, unquote(quoted)?))).ok_or_else(not_understood)?;
                Some((QualifiedName::parse(name, text, bindings)?, value))
            }
        };
        let name = match name {
            "*" => None,
            _ if text.is_empty() => return Err(SelectorError::EmptyStep),
            _ => Some(QualifiedName::parse(name, text, bindings)?),
        };
        Ok(Self { source: text.to_owned(), name, position, attribute_test })
    }

    /// Returns the candidates that have the step's name, before any predicate is applied.
    pub fn named<'d>(&self, candidates: &[Element<'d>], default: &str) -> Vec<Element<'d>> {
        let has_name = |element: &Element<'_>| {
            self.name
                .as_ref()
                .is_none_or(|name| element.local_name() == name.local && element.namespace() == name.namespace(default))
        };
        candidates.iter().copied().filter(has_name).collect()
    }

    pub fn matches<'d>(&self, candidates: &[Element<'d>], default: &str) -> Vec<Element<'d>> {
        let named = self.named(candidates, default).into_iter().zip(1..);
        let placed = named.filter(|(_, position)| self.position.is_none_or(|wanted| wanted == *position));
        let passes = |element: &Element<'_>| {
            self.attribute_test
                .as_ref()
                .is_none_or(|(name, value)| name.attribute_of(*element).is_some_and(|found| found.value() == *value))
        };
        placed.map(|(element, _)| element).filter(passes).collect()
    }
}

impl QualifiedName {
    fn parse(text: &str, step: &str, bindings: &BTreeMap<String, String>) -> Result<Self, SelectorError> {
        let (prefix, local) = text.split_once(':').map_or((None, text), |(prefix, local)| (Some(prefix), local));
        if !is_ncname(local) || prefix.is_some_and(|prefix| !is_ncname(prefix)) {
            return Err(SelectorError::Extension(step.to_owned()));
        }
        let bound = |prefix: &str| match bindings.get(prefix) {
            Some(uri) => Ok((prefix.to_owned(), uri.clone())),
            None => Err(SelectorError::UnboundPrefix(prefix.to_owned())),
        };
        Ok(Self { prefix: prefix.map(bound).transpose()?, local: local.to_owned() })
    }

    fn namespace<'n>(&'n self, default: &'n str) -> &'n str {
        self.prefix.as_ref().map_or(default, |(_, uri)| uri)
    }

    pub fn attribute_of<'d>(&self, element: Element<'d>) -> Option<Attribute<'d>> {
        element
            .attributes()
            .find(|attribute| attribute.local_name() == self.local && attribute.namespace() == self.namespace(""))
    }
}

/// Splits at the first `separator` that is not inside an attribute test's value.
fn split_outside_quotes(text: &str, separator: char) -> (&str, Option<&str>) {
    let mut quote = None;
    let is_separator = |character: char| {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            _ => {}
        }
        quote.is_none() && character == separator
    };
    text.split_once(is_separator).map_or((text, None), |(before, after)| (before, Some(after)))
}

pub(super) fn encode(text: &str) -> String {
    utf8_percent_encode(text, SEGMENT).to_string()
}
