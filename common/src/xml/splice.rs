//! Changes a document by replacing stretches of its text, so that no other byte can move.

use super::tree::ContentData;
use super::{Attribute, Document, Element, NewElement, Span, XmlError, escape_attribute, escape_text, is_space, slice};

/// Replaces one stretch of a document's text.
pub struct Splice {
    span: Span,
    text: String,
}

impl Splice {
    pub fn new(span: Span, text: impl Into<String>) -> Self {
        Self { span, text: text.into() }
    }

    pub fn insert(offset: usize, text: impl Into<String>) -> Self {
        Self::new(offset..offset, text)
    }
}

impl Document {
    /// Applies splices that were made from this document and do not overlap.
    pub fn spliced(&self, splices: impl IntoIterator<Item = Splice>) -> Result<Self, XmlError> {
        let mut text = String::with_capacity(self.text().len() + 64);
        let mut splices = Vec::from_iter(splices);
        let mut copied = 0;
        splices.sort_by_key(|splice| splice.span.start);
        for splice in splices {
            text += slice(self.text(), copied..splice.span.start);
            text += &splice.text;
            copied = splice.span.end;
        }
        Self::parse(text + slice(self.text(), copied..self.text().len()))
    }
}

impl Attribute<'_> {
    pub fn set_value(self, value: &str) -> Splice {
        Splice::new(self.data.value.clone(), escape_attribute(value))
    }

    /// `quoted` must be an attribute value as XML writes it.
    pub fn set_quoted_value(self, quoted: &str) -> Splice {
        Splice::new(self.data.value.start - 1..self.data.value.end + 1, quoted)
    }

    pub fn remove(self) -> Splice {
        let span = self.span();
        Splice::new(self.element.slice(0..span.start).trim_end_matches(is_space).len()..span.end, "")
    }
}

impl<'d> Element<'d> {
    pub fn add_attribute(self, qualified_name: &str, value: &str) -> Splice {
        self.add_quoted_attribute(qualified_name, &format!("\"{}\"", escape_attribute(value)))
    }

    pub fn add_quoted_attribute(self, qualified_name: &str, quoted: &str) -> Splice {
        let offset = self.attributes_and_declarations().last().map_or(self.data.name.end, |last| last.span().end);
        Splice::insert(offset, format!(" {qualified_name}={quoted}"))
    }

    /// Replaces the element's own text. Comments and elements inside it stay.
    pub fn set_text(self, value: &str) -> Vec<Splice> {
        let mut escaped = Some(escape_text(value));
        let splices = self.data.content.iter().filter_map(|content| match content {
            ContentData::Text(span) | ContentData::CData(span) => {
                Some(Splice::new(span.clone(), escaped.take().unwrap_or_default()))
            }
            _ => None,
        });
        let splices = splices.collect();
        escaped.map_or(splices, |escaped| vec![self.prepend(escaped)])
    }

    /// Adds a child, after the child `after` or else as the first.
    pub fn insert(self, child: &NewElement, after: Option<Self>) -> Splice {
        self.insert_all([child], after)
    }

    pub fn insert_all<'n>(self, children: impl IntoIterator<Item = &'n NewElement>, after: Option<Self>) -> Splice {
        let root_lead = self.document.root().children().next().map(Self::lead).unwrap_or_default();
        let step = Some(root_lead.trim_start_matches(['\r', '\n'])).filter(|step| !step.is_empty()).unwrap_or("  ");
        let lead = match after.or(self.children().next()) {
            Some(sibling) => sibling.lead().to_owned(),
            None if self.lead().is_empty() => String::new(),
            None => format!("{}{step}", self.lead()),
        };
        let bindings = self.bindings();
        let xml: String =
            children.into_iter().map(|child| lead.clone() + &child.write(bindings.clone(), &[], &lead, step)).collect();
        match after {
            Some(sibling) => Splice::insert(sibling.span_with_comments().end, xml),
            None if self.data.content.is_empty() => self.prepend(xml + self.lead()),
            None => self.prepend(xml),
        }
    }

    /// Removes the element, and its line if it had one to itself. Comments beside it stay.
    pub fn remove(self) -> Splice {
        let Span { start, end } = self.span();
        let after = self.slice(end..self.document.text().len());
        let ends_line = after.trim_start_matches([' ', '\t']).starts_with(['\r', '\n']);
        Splice::new(if ends_line { start - self.lead().len() } else { start }..end, "")
    }

    /// Writes `other` in this element's place, with the comments that belong to it.
    pub fn replace_with_sibling(self, other: Self) -> Splice {
        Splice::new(self.span_with_comments(), other.slice(other.span_with_comments()))
    }

    /// Puts `xml` after everything inside the element. Also returns the offset at which it will then begin.
    pub fn append(self, xml: &str) -> (Splice, usize) {
        if self.data.end_tag.is_empty() {
            (self.prepend(xml.to_owned()), self.data.start_tag.end - 1)
        } else {
            (Splice::insert(self.data.end_tag.start, xml), self.data.end_tag.start)
        }
    }

    fn prepend(self, xml: String) -> Splice {
        let tag_end = self.data.start_tag.end;
        if self.data.end_tag.is_empty() {
            Splice::new(tag_end - 2..tag_end, format!(">{xml}</{}>", self.qualified_name()))
        } else {
            Splice::insert(tag_end, xml)
        }
    }

    /// Returns the line break and indentation before the element, or an empty text if it does not begin a line.
    fn lead(self) -> &'d str {
        self.lead_at(self.span().start)
    }

    fn lead_at(self, offset: usize) -> &'d str {
        let line_start = self.slice(0..offset).trim_end_matches([' ', '\t']);
        match line_start.strip_suffix("\r\n").or(line_start.strip_suffix('\n')) {
            Some(earlier) => self.slice(earlier.len()..offset),
            None => "",
        }
    }

    /// Returns the span of the element with its comments: those on lines of their own above it, and one that ends its
    /// last line.
    fn span_with_comments(self) -> Span {
        let mut block = self.span();
        let siblings = self.parent().map(|parent| parent.data.content.as_slice()).unwrap_or_default();
        let remarks = siblings.iter().filter_map(|content| match content {
            ContentData::Remark(span) => Some(span),
            _ => None,
        });
        for remark in remarks.clone().rev().filter(|remark| remark.end <= self.span().start) {
            if self.lead_at(remark.start).is_empty() || !self.slice(remark.end..block.start).chars().all(is_space) {
                break;
            }
            block.start = remark.start;
        }
        if let Some(remark) = remarks.into_iter().find(|remark| remark.start >= block.end)
            && self.slice(block.end..remark.start).chars().all(|character| matches!(character, ' ' | '\t'))
        {
            block.end = remark.end;
        }
        block
    }
}
