//! Writes new elements in the manner of the document that receives them: its prefixes, indentation and line ends.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::{escape_attribute, escape_text};

#[derive(Debug, PartialEq, Eq)]
pub struct Namespace {
    pub uri: &'static str,
    /// This prefix is declared where the document has none for the namespace yet. An empty one makes it the default
    /// namespace.
    pub prefix: &'static str,
}

/// Describes an element that is not in a document yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NewElement {
    pub namespace: &'static Namespace,
    pub name: &'static str,
    pub attributes: Vec<(&'static str, String)>,
    pub text: String,
    pub children: Vec<NewElement>,
}

impl NewElement {
    pub fn new(namespace: &'static Namespace, name: &'static str, children: Vec<Self>) -> Self {
        Self { namespace, name, attributes: Vec::new(), text: String::new(), children }
    }

    pub fn with_text(namespace: &'static Namespace, name: &'static str, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::new(namespace, name, Vec::new()) }
    }

    pub fn attribute(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.attributes.push((name, value.into()));
        self
    }

    /// Returns the text of a document with this element as its root.
    pub fn to_document(&self) -> String {
        self.to_document_declaring(&[])
    }

    /// Does what [`Self::to_document`] does, and declares these namespaces once, on the root.
    pub fn to_document_declaring(&self, namespaces: &[&'static Namespace]) -> String {
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", self.write(BTreeMap::new(), namespaces, "\n", "  "))
    }

    /// `lead` is the line break and indentation before this element, and `step` what each level adds to it.
    pub(super) fn write<'b>(
        &self,
        mut bindings: BTreeMap<&'b str, Cow<'b, str>>,
        also_declared: &[&'static Namespace],
        lead: &str,
        step: &str,
    ) -> String {
        let Namespace { uri, prefix: preferred } = *self.namespace;
        let bound = bindings.iter().find(|(_, bound)| **bound == uri).map(|(prefix, _)| *prefix);
        let name = match bound.unwrap_or(preferred) {
            "" => self.name.to_owned(),
            prefix => format!("{prefix}:{}", self.name),
        };

        let mut xml = format!("<{name}");
        let undeclared = bound.is_none().then_some(self.namespace);
        for &Namespace { uri, prefix } in undeclared.iter().chain(also_declared).copied() {
            let colon = if prefix.is_empty() { "" } else { ":" };
            xml += &format!(" xmlns{colon}{prefix}=\"{uri}\"");
            bindings.insert(prefix, uri.into());
        }
        for (name, value) in &self.attributes {
            xml += &format!(" {name}=\"{}\"", escape_attribute(value));
        }
        if self.text.is_empty() && self.children.is_empty() {
            return xml + "/>";
        }

        xml += &format!(">{}", escape_text(&self.text));
        let inner_lead = if lead.is_empty() { String::new() } else { format!("{lead}{step}") };
        for child in &self.children {
            xml += &inner_lead;
            xml += &child.write(bindings.clone(), &[], &inner_lead, step);
        }
        let closing_lead = if self.children.is_empty() { "" } else { lead };
        format!("{xml}{closing_lead}</{name}>")
    }
}
