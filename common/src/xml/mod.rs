//! Reads and changes XML strictly and without loss. A [`Document`] is its text plus an index into it, and a change is a
//! splice of that text.

mod error;
mod escape;
mod lexical;
mod line_ends;
mod new_element;
mod parse;
mod position;
mod splice;
mod tree;

pub use error::{XmlError, XmlErrorKind};
pub use escape::{escape_attribute, escape_text, unquote};
pub use lexical::{is_ncname, is_space, is_xml_char};
pub use line_ends::keep_line_ends;
pub use new_element::{Namespace, NewElement};
pub use position::{Locator, Position};
pub use splice::Splice;
pub use tree::{Attribute, Document, Element, Piece};

/// No document may have more bytes than this.
pub const MAX_BYTES: usize = 4 * 1024 * 1024;
/// Elements may be nested no deeper than this.
pub const MAX_DEPTH: usize = 64;

/// The prefix `xml` is bound to this namespace without a declaration.
pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

type Span = std::ops::Range<usize>;

fn slice(text: &str, span: Span) -> &str {
    text.get(span).unwrap_or_default()
}
