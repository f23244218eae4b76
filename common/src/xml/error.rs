//! Defines the errors of the XML parser.

use super::{MAX_BYTES, MAX_DEPTH, Position};

/// Says why a text is not a document that we accept, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind} (line {}, column {})", position.line, position.column)]
pub struct XmlError {
    pub kind: XmlErrorKind,
    pub position: Position,
    /// This is the root element's local name, if reading got that far. It hints at what the document was meant to be.
    pub root: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum XmlErrorKind {
    #[error("{0}")]
    Malformed(String),
    #[error("The attribute “{0}” is given twice.")]
    DuplicateAttribute(String),
    #[error("The document must be in UTF-8, not {0}.")]
    NotUtf8(String),
    #[error("A DOCTYPE is not accepted. Remove it.")]
    Doctype,
    #[error("Elements are nested deeper than the limit of {MAX_DEPTH} levels.")]
    TooDeep,
    #[error("The document is larger than the limit of {} MiB.", MAX_BYTES >> 20)]
    TooLarge,
}

/// Holds an error until its byte offset is turned into a line and column.
pub(super) struct ErrorAtOffset {
    pub kind: XmlErrorKind,
    pub offset: usize,
}

pub(super) fn malformed<T>(offset: usize, message: impl Into<String>) -> Result<T, ErrorAtOffset> {
    Err(ErrorAtOffset { kind: XmlErrorKind::Malformed(message.into()), offset })
}
