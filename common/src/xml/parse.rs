//! Builds a document's index from `quick-xml`'s events, checking well-formedness and namespaces on the way.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use quick_xml::Reader;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::Event;

use super::error::{ErrorAtOffset, malformed};
use super::escape::read_attribute;
use super::lexical::{self, TagScanner, is_ncname, is_space, split_name};
use super::tree::{AttributeData, ContentData, ElementData};
use super::{Locator, MAX_BYTES, MAX_DEPTH, Span, XML_NAMESPACE, XmlError, XmlErrorKind, slice};

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// Returns the elements in document order. There is always one, and the first is the root.
pub(super) fn parse(text: &str) -> Result<Vec<ElementData>, XmlError> {
    let none = Arc::<str>::from("");
    let xml = Arc::<str>::from(XML_NAMESPACE);
    let scopes = BTreeMap::from([("", vec![none.clone()]), ("xml", vec![xml.clone()])]);
    let namespaces = BTreeSet::from([none, xml]);
    let mut parser = Parser { text, elements: Vec::new(), open: Vec::new(), scopes, namespaces, root: None };
    match parser.run() {
        Ok(()) => Ok(parser.elements),
        Err(ErrorAtOffset { kind, offset }) => {
            Err(XmlError { kind, position: Locator::new(text).locate(offset), root: parser.root.map(str::to_owned) })
        }
    }
}

struct Parser<'t> {
    text: &'t str,
    elements: Vec<ElementData>,
    open: Vec<OpenElement<'t>>,
    /// This holds each prefix's namespaces, with the innermost last.
    scopes: BTreeMap<&'t str, Vec<Arc<str>>>,
    /// Each namespace is kept once, so that they compare by address however long they are.
    namespaces: BTreeSet<Arc<str>>,
    root: Option<&'t str>,
}

/// An element is open from its start tag until its end tag.
struct OpenElement<'t> {
    index: usize,
    declared_prefixes: Vec<&'t str>,
}

impl<'t> Parser<'t> {
    fn run(&mut self) -> Result<(), ErrorAtOffset> {
        if self.text.len() > MAX_BYTES {
            return Err(ErrorAtOffset { kind: XmlErrorKind::TooLarge, offset: 0 });
        }
        lexical::check_characters(self.text)?;
        let body = self.text.strip_prefix('\u{feff}').unwrap_or(self.text);
        let origin = self.text.len() - body.len();
        if body.starts_with('\u{feff}') {
            return malformed(origin, "The document begins with two byte order marks.");
        }
        let mut reader = Reader::from_str(body);
        let mut start = origin;
        loop {
            let event = reader.read_event().or_else(|error| malformed(start, describe(&error)))?;
            let end = origin + usize::try_from(reader.buffer_position()).unwrap_or(body.len());
            match event {
                Event::Start(_) => self.open_element(start..end, end - 1)?,
                Event::Empty(_) => {
                    self.open_element(start..end, end - 2)?;
                    self.close_element(end..end);
                }
                Event::End(_) => self.close_element(start..end),
                Event::Text(_) | Event::GeneralRef(_) => self.text(start..end)?,
                Event::CData(_) if self.open.is_empty() => return malformed(start, STRAY_TEXT),
                Event::CData(_) => self.push(ContentData::CData(start..end)),
                Event::Comment(_) => self.comment(start..end)?,
                Event::Decl(_) if start == origin => lexical::check_declaration(self.text, start + 5..end - 2)?,
                Event::Decl(_) | Event::PI(_) => self.instruction(start..end)?,
                Event::DocType(_) => return Err(ErrorAtOffset { kind: XmlErrorKind::Doctype, offset: start }),
                Event::Eof => return self.finish(),
            }
            start = end;
        }
    }

    fn finish(&self) -> Result<(), ErrorAtOffset> {
        match self.open.last().and_then(|open| self.elements.get(open.index)) {
            Some(open) => {
                malformed(open.start_tag.start, format!("<{}> is never closed.", slice(self.text, open.name.clone())))
            }
            None if self.elements.is_empty() => malformed(self.text.len(), "The document has no root element."),
            None => Ok(()),
        }
    }

    fn push(&mut self, content: ContentData) {
        let Some(parent) = self.open.last().and_then(|open| self.elements.get_mut(open.index)) else { return };
        match (parent.content.last_mut(), content) {
            (Some(ContentData::Text(before)), ContentData::Text(more)) => before.end = more.end,
            (_, content) => parent.content.push(content),
        }
    }

    fn text(&mut self, span: Span) -> Result<(), ErrorAtOffset> {
        let raw = slice(self.text, span.clone());
        if let Some(index) = raw.find(|character| !is_space(character)).filter(|_| self.open.is_empty()) {
            return malformed(span.start + index, STRAY_TEXT);
        }
        if let Some(index) = raw.find("]]>") {
            return malformed(span.start + index, "In text, “]]>” must be written as ]]&gt;.");
        }
        lexical::check_references(self.text, span.clone())?;
        self.push(ContentData::Text(span));
        Ok(())
    }

    fn comment(&mut self, span: Span) -> Result<(), ErrorAtOffset> {
        let inside = slice(self.text, span.clone()).strip_prefix("<!--").and_then(|rest| rest.strip_suffix("-->"));
        if inside.is_none_or(|inside| inside.contains("--") || inside.ends_with('-')) {
            return malformed(span.start, "A comment cannot hold “--”.");
        }
        self.push(ContentData::Remark(span));
        Ok(())
    }

    fn instruction(&mut self, span: Span) -> Result<(), ErrorAtOffset> {
        let target = slice(self.text, span.start + 2..span.end - 2).split(is_space).next().unwrap_or_default();
        if target.eq_ignore_ascii_case("xml") {
            return malformed(span.start, "The XML declaration must come first, and in lower case.");
        }
        if !is_ncname(target) {
            return malformed(span.start, format!("“{target}” is not a valid name for a processing instruction."));
        }
        self.push(ContentData::Remark(span));
        Ok(())
    }

    fn open_element(&mut self, tag: Span, inside_end: usize) -> Result<(), ErrorAtOffset> {
        if self.open.len() == MAX_DEPTH {
            return Err(ErrorAtOffset { kind: XmlErrorKind::TooDeep, offset: tag.start });
        }
        if self.open.is_empty() && !self.elements.is_empty() {
            return malformed(tag.start, "A document has only one root element.");
        }
        let mut scanner = TagScanner::new(self.text, tag.start + 1..inside_end);
        let name = scanner.name()?;
        self.root.get_or_insert(split_name(slice(self.text, name.clone())).1);

        let mut attributes = Vec::new();
        let mut declared_prefixes = Vec::new();
        while let Some((name, value)) = scanner.attribute()? {
            declared_prefixes.extend(self.declare(name.clone(), value.clone())?);
            attributes.push(AttributeData { name, value, namespace: None });
        }
        self.resolve_attribute_names(&mut attributes)?;

        let namespace = self.namespace_of(name.clone())?.clone();
        let parent = self.open.last().map(|open| open.index);
        let index = self.elements.len();
        self.push(ContentData::Element(index));
        let end_tag = tag.end..tag.end;
        self.elements.push(ElementData {
            local_name_start: name.end - split_name(slice(self.text, name.clone())).1.len(),
            name,
            namespace,
            parent,
            attributes,
            start_tag: tag,
            end_tag,
            content: vec![],
        });
        self.open.push(OpenElement { index, declared_prefixes });
        Ok(())
    }

    /// `quick-xml` has matched the end tag's name with its start tag's.
    fn close_element(&mut self, end_tag: Span) {
        let Some(OpenElement { index, declared_prefixes }) = self.open.pop() else { return };
        for prefix in declared_prefixes {
            self.scopes.get_mut(prefix).and_then(Vec::pop);
        }
        if let Some(element) = self.elements.get_mut(index) {
            element.end_tag = end_tag;
        }
    }

    /// Brings the attribute's binding into scope if it is a namespace declaration, and returns its prefix.
    fn declare(&mut self, name: Span, value: Span) -> Result<Option<&'t str>, ErrorAtOffset> {
        let Some(prefix) = declared_prefix(slice(self.text, name.clone())) else { return Ok(None) };
        let uri = read_attribute(slice(self.text, value));
        if prefix == "xmlns" || uri == XMLNS_NAMESPACE || (prefix == "xml") != (uri == XML_NAMESPACE) {
            return malformed(name.start, "The prefixes “xml” and “xmlns” and their namespaces are reserved.");
        }
        if uri.is_empty() && !prefix.is_empty() {
            return malformed(name.start, format!("The prefix “{prefix}” needs a namespace."));
        }
        let namespace = self.namespaces.get(&*uri).cloned().unwrap_or_else(|| Arc::from(uri));
        self.namespaces.insert(namespace.clone());
        self.scopes.entry(prefix).or_default().push(namespace);
        Ok(Some(prefix))
    }

    fn namespace_of(&self, name: Span) -> Result<&Arc<str>, ErrorAtOffset> {
        let (prefix, _) = split_name(slice(self.text, name.clone()));
        match self.scopes.get(prefix).and_then(|uris| uris.last()) {
            Some(uri) => Ok(uri),
            None => malformed(name.start, format!("The prefix “{prefix}” is not declared.")),
        }
    }

    fn resolve_attribute_names(&self, attributes: &mut [AttributeData]) -> Result<(), ErrorAtOffset> {
        let mut seen = Vec::with_capacity(attributes.len());
        for attribute in attributes {
            let name = slice(self.text, attribute.name.clone());
            let (local, namespace) = match split_name(name) {
                ("" | "xmlns", _) => (name, None),
                (_, local) => (local, Some(self.namespace_of(attribute.name.clone())?)),
            };
            let expanded = (local, namespace.map(|uri| uri.as_ptr()));
            seen.push(SeenAttribute { expanded, offset: attribute.name.start, name });
            attribute.namespace = namespace.cloned();
        }
        seen.sort_unstable_by_key(|attribute| (attribute.expanded, attribute.offset));
        match seen.array_windows().find(|[first, second]| first.expanded == second.expanded) {
            Some([_, second]) => {
                Err(ErrorAtOffset { kind: XmlErrorKind::DuplicateAttribute(second.name.into()), offset: second.offset })
            }
            None => Ok(()),
        }
    }
}

struct SeenAttribute<'t> {
    /// Two attributes are the same if they agree in this local name and address of their namespace.
    expanded: (&'t str, Option<*const u8>),
    offset: usize,
    name: &'t str,
}

const STRAY_TEXT: &str = "Text cannot stand outside the root element.";

/// Returns the prefix that an attribute of this name declares, which is empty for the default namespace.
pub(super) fn declared_prefix(attribute_name: &str) -> Option<&str> {
    if attribute_name == "xmlns" { Some("") } else { attribute_name.strip_prefix("xmlns:") }
}

fn describe(error: &Error) -> String {
    match error {
        Error::IllFormed(IllFormedError::MismatchedEndTag { expected, found }) => {
            format!("</{expected}> is needed here, not </{found}>.")
        }
        Error::IllFormed(IllFormedError::UnmatchedEndTag(name)) => format!("</{name}> closes nothing."),
        Error::IllFormed(IllFormedError::UnclosedReference) => lexical::BAD_REFERENCE.to_owned(),
        Error::Syntax(error) => format!("Broken markup: {error}."),
        other => format!("Broken markup: {other}."),
    }
}
