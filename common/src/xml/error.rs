use super::{MAX_BYTES, MAX_DEPTH, Position};

/// Why a text is not a document that we accept, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind} (line {}, column {})", position.line, position.column)]
pub struct XmlError {
    pub kind: XmlErrorKind,
    pub position: Position,
    /// The root element's local name, if reading got that far: a hint at what the document was meant to be.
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

/// An error whose byte offset has not been turned into a line and column yet.
pub(super) struct Failure {
    pub kind: XmlErrorKind,
    pub offset: usize,
}

pub(super) fn malformed<T>(offset: usize, message: impl Into<String>) -> Result<T, Failure> {
    Err(Failure { kind: XmlErrorKind::Malformed(message.into()), offset })
}
