//! Gives access to the elements, attributes and text of a parsed document.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::escape::{escape_attribute, read_attribute, read_cdata, read_text};
use super::lexical::{is_name_char, split_name};
use super::parse::{declared_prefix, parse};
use super::{Locator, Span, XmlError, XmlErrorKind, slice};

/// Holds a well-formed document, exactly as it was written.
#[derive(Clone, Debug)]
pub struct Document {
    text: String,
    elements: Vec<ElementData>,
}

#[derive(Clone, Debug)]
pub(super) struct ElementData {
    pub name: Span,
    /// This is stored rather than searched for, as every lookup of a field compares local names.
    pub local_name_start: usize,
    pub namespace: Arc<str>,
    pub parent: Option<usize>,
    pub attributes: Vec<AttributeData>,
    pub start_tag: Span,
    /// The span is empty for `<name/>`.
    pub end_tag: Span,
    pub content: Vec<ContentData>,
}

#[derive(Clone, Debug)]
pub(super) struct AttributeData {
    pub name: Span,
    /// The span leaves out the quotes.
    pub value: Span,
    pub namespace: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
pub(super) enum ContentData {
    Element(usize),
    Text(Span),
    CData(Span),
    /// A remark is a comment or a processing instruction.
    Remark(Span),
}

impl Document {
    pub fn parse(text: impl Into<String>) -> Result<Self, XmlError> {
        let text = text.into();
        parse(&text).map(|elements| Self { text, elements })
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, XmlError> {
        let not_utf8 = |found: &str, valid: &str| XmlError {
            kind: XmlErrorKind::NotUtf8(found.to_owned()),
            position: Locator::new(valid).locate(valid.len()),
            root: None,
        };
        match (bytes, std::str::from_utf8(bytes)) {
            // Without a byte order mark these can happen to be valid UTF-8.
            ([0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [_, 0, ..] | [0, _, ..], _) => Err(not_utf8("UTF-16 or UTF-32", "")),
            (_, Ok(text)) => Self::parse(text),
            (_, Err(_)) => {
                Err(not_utf8("another encoding", bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid())))
            }
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Returns every element, in document order.
    pub fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        self.elements.iter().map(|data| Element { document: self, data })
    }

    /// Returns the text before and after the root element, without the XML declaration.
    pub fn surroundings(&self) -> [&str; 2] {
        let root = self.root().span();
        let before = slice(&self.text, 0..root.start).trim_start_matches('\u{feff}');
        let declared = before.strip_prefix("<?xml").filter(|rest| rest.starts_with(super::is_space));
        let before = declared.and_then(|rest| rest.split_once("?>")).map_or(before, |(_, rest)| rest);
        [before, slice(&self.text, root.end..self.text.len())]
    }

    pub fn root(&self) -> Element<'_> {
        self.element(0)
    }

    #[expect(clippy::indexing_slicing, reason = "indexes come from the parser alone, which always finds a root")]
    pub(super) fn element(&self, index: usize) -> Element<'_> {
        Element { document: self, data: &self.elements[index] }
    }
}

#[derive(Clone, Copy)]
pub struct Element<'d> {
    pub(super) document: &'d Document,
    pub(super) data: &'d ElementData,
}

impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.data, other.data)
    }
}

impl<'d> Element<'d> {
    pub(super) fn slice(self, span: Span) -> &'d str {
        slice(&self.document.text, span)
    }

    /// Returns the name as written, with its prefix.
    pub fn qualified_name(self) -> &'d str {
        self.slice(self.data.name.clone())
    }

    pub fn local_name(self) -> &'d str {
        self.slice(self.data.local_name_start..self.data.name.end)
    }

    /// Returns an empty text if the element is in no namespace.
    pub fn namespace(self) -> &'d str {
        &self.data.namespace
    }

    /// Returns where the element stands in the text, from `<` to the last `>`.
    pub fn span(self) -> Span {
        self.data.start_tag.start..self.data.end_tag.end
    }

    pub fn source(self) -> &'d str {
        self.slice(self.span())
    }

    /// Returns the source with declarations of the namespaces that it relies on, so that it means the same anywhere.
    pub fn standalone(self) -> String {
        let source = self.source();
        let mut inherited = self.parent().map(Self::bindings).unwrap_or_default();
        inherited.entry("").or_default();
        let own: BTreeSet<_> =
            self.attributes_and_declarations().filter_map(|own| declared_prefix(own.qualified_name())).collect();
        // A prefix may also stand in a value, as in xsi:type.
        let before_colons = source.split(':').rev().skip(1);
        let used: BTreeSet<_> = before_colons.filter_map(|text| text.rsplit(|c| !is_name_char(c)).next()).collect();
        let declare = |(prefix, uri): (&str, Cow<'_, str>)| match prefix {
            _ if own.contains(prefix) => None,
            "" => Some(format!(" xmlns=\"{}\"", escape_attribute(&uri))),
            _ => used.contains(prefix).then(|| format!(" xmlns:{prefix}=\"{}\"", escape_attribute(&uri))),
        };
        let (name, rest) = source.split_at_checked(1 + self.qualified_name().len()).unwrap_or_default();
        format!("{name}{}{rest}", inherited.into_iter().filter_map(declare).collect::<String>())
    }

    pub fn parent(self) -> Option<Self> {
        self.data.parent.map(|index| self.document.element(index))
    }

    pub fn children(self) -> impl DoubleEndedIterator<Item = Self> {
        self.data.content.iter().filter_map(move |content| match content {
            ContentData::Element(index) => Some(self.document.element(*index)),
            _ => None,
        })
    }

    pub(super) fn attributes_and_declarations(self) -> impl Iterator<Item = Attribute<'d>> {
        self.data.attributes.iter().map(move |data| Attribute { element: self, data })
    }

    /// Adds up the bytes of namespace declarations along each path from this element down, and returns the largest sum.
    pub(crate) fn most_declared_bytes(self) -> usize {
        let declarations =
            self.attributes_and_declarations().filter(|own| declared_prefix(own.qualified_name()).is_some());
        let inner = self.children().map(Self::most_declared_bytes).max();
        declarations.map(|declaration| declaration.span().len()).sum::<usize>() + inner.unwrap_or(0)
    }

    /// Returns the attributes, without namespace declarations.
    pub fn attributes(self) -> impl Iterator<Item = Attribute<'d>> {
        self.attributes_and_declarations().filter(|attribute| declared_prefix(attribute.qualified_name()).is_none())
    }

    pub fn attribute(self, qualified_name: &str) -> Option<Attribute<'d>> {
        let found = self.attributes_and_declarations().find(|attribute| attribute.qualified_name() == qualified_name);
        found.filter(|_| declared_prefix(qualified_name).is_none())
    }

    /// Returns the namespace of each prefix declared here or above. The default namespace has the empty prefix.
    pub fn bindings(self) -> BTreeMap<&'d str, Cow<'d, str>> {
        let mut bindings = self.parent().map(Self::bindings).unwrap_or_default();
        for attribute in self.attributes_and_declarations() {
            bindings.extend(declared_prefix(attribute.qualified_name()).map(|prefix| (prefix, attribute.value())));
        }
        bindings
    }

    /// Returns everything directly inside, in order.
    pub fn pieces(self) -> impl Iterator<Item = Piece<'d>> {
        self.data.content.iter().map(move |content| match content {
            ContentData::Element(index) => Piece::Element(self.document.element(*index)),
            ContentData::Text(span) => Piece::Text(read_text(self.slice(span.clone()))),
            ContentData::CData(span) => {
                Piece::Text(read_cdata(self.slice(span.start + "<![CDATA[".len()..span.end - 3)))
            }
            ContentData::Remark(span) => Piece::Remark(self.slice(span.clone())),
        })
    }

    /// Returns the element's own text, without that of its children.
    pub fn text(self) -> Cow<'d, str> {
        let texts = self.pieces().filter_map(|piece| if let Piece::Text(text) = piece { Some(text) } else { None });
        texts.reduce(|text, more| text + more).unwrap_or_default()
    }

    pub fn remarks(self) -> impl Iterator<Item = &'d str> {
        self.pieces().filter_map(|piece| if let Piece::Remark(remark) = piece { Some(remark) } else { None })
    }
}

pub enum Piece<'d> {
    Element(Element<'d>),
    Text(Cow<'d, str>),
    /// Holds a comment or a processing instruction, as written.
    Remark(&'d str),
}

#[derive(Clone, Copy)]
pub struct Attribute<'d> {
    pub(super) element: Element<'d>,
    pub(super) data: &'d AttributeData,
}

impl<'d> Attribute<'d> {
    pub fn qualified_name(self) -> &'d str {
        self.element.slice(self.data.name.clone())
    }

    pub fn local_name(self) -> &'d str {
        split_name(self.qualified_name()).1
    }

    /// Returns an empty text for an attribute without a prefix.
    pub fn namespace(self) -> &'d str {
        self.data.namespace.as_deref().unwrap_or_default()
    }

    /// Returns the value as written, with its quotes.
    pub fn quoted_value(self) -> &'d str {
        self.element.slice(self.data.value.start - 1..self.data.value.end + 1)
    }

    pub fn value(self) -> Cow<'d, str> {
        read_attribute(self.element.slice(self.data.value.clone()))
    }

    /// Returns where the attribute stands in the text, from its name to its closing quote.
    pub fn span(self) -> Span {
        self.data.name.start..self.data.value.end + 1
    }

    pub fn source(self) -> &'d str {
        self.element.slice(self.span())
    }
}
