//! Defines the problems that validation finds, and the XCAP errors that they are reported as.

use crate::model::Path;
use crate::xml::Position;

/// Holds the phrases of `<constraint-failure>` that several usages share, spelt as TS 24.384 spells them.
pub mod phrase {
    pub const BAD_DOMAIN: &str = "syntactically incorrect domain name";
    pub const DUPLICATE: &str = "duplicate attribute or element received";
    pub const INVALID_AUID: &str = "invalid application id used";
    pub const INVALID_XUI: &str = "invalid XUI";
    pub const MISSING: &str = "mandatory element is missing";
    pub const OUT_OF_RANGE: &str = "element value out of range";
    pub const SEMANTIC: &str = "semantic error";
    pub const UNKNOWN_DOMAIN: &str = "unknown domain name";
    /// This phrase is our own, as no specification that we have gives one.
    pub const WRONG_GROUP_URI: &str = "Wrong Group URI";
    pub const WRONG_PROFILE_URI: &str = "Wrong User Profile URI";
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// The path names the field at fault, or where a missing one belongs.
    pub path: Path,
    pub position: Position,
    pub severity: Severity,
    /// Says what would be right, for someone who sees the field's label beside it.
    pub message: String,
    /// This is the node selector, as in a URI, of a value that is not unique or of a missing parent's closest ancestor.
    pub selector: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// An error blocks a save.
    Error(Fault),
    /// A warning marks what is legal, but probably a mistake.
    Warning,
}

/// Names the XCAP error (RFC 4825 section 11) that a problem is reported as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    NotWellFormed,
    NotUtf8,
    Schema,
    Uniqueness,
    /// Holds the phrase of the `<constraint-failure>`.
    Constraint(&'static str),
    NotXmlFragment,
    NotXmlAttributeValue,
    NoParent,
    CannotInsert,
    CannotDelete,
    /// This one is answered with status 413 rather than with a report.
    TooLarge,
}

impl Fault {
    pub fn element(self) -> &'static str {
        match self {
            Self::NotWellFormed => "not-well-formed",
            Self::NotUtf8 => "not-utf-8",
            Self::Schema => "schema-validation-error",
            Self::Uniqueness => "uniqueness-failure",
            Self::Constraint(_) | Self::TooLarge => "constraint-failure",
            Self::NotXmlFragment => "not-xml-frag",
            Self::NotXmlAttributeValue => "not-xml-att-value",
            Self::NoParent => "no-parent",
            Self::CannotInsert => "cannot-insert",
            Self::CannotDelete => "cannot-delete",
        }
    }

    /// Returns the phrase, or else the error element's name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Constraint(phrase) => phrase,
            _ => self.element(),
        }
    }
}

impl Problem {
    /// Makes an error that is about the document as a whole, or about where it is put.
    pub fn of_document(fault: Fault, message: impl Into<String>) -> Self {
        let severity = Severity::Error(fault);
        Self {
            path: Path::default(),
            position: Position::START,
            severity,
            message: message.into(),
            selector: String::new(),
        }
    }

    pub fn fault(&self) -> Option<Fault> {
        match self.severity {
            Severity::Error(fault) => Some(fault),
            Severity::Warning => None,
        }
    }

    pub fn is_error(&self) -> bool {
        self.fault().is_some()
    }
}

/// Picks the error to report where only one can be.
///
/// An error about the document's owner comes first. Then come schema, uniqueness and other constraints, as in RFC 4825
/// section 8.2.5. Among equals, the outermost wins.
pub fn decisive(problems: &[Problem]) -> Option<&Problem> {
    let rank = |fault: Fault| match fault {
        Fault::Constraint(
            phrase::BAD_DOMAIN
            | phrase::WRONG_GROUP_URI
            | phrase::WRONG_PROFILE_URI
            | phrase::UNKNOWN_DOMAIN
            | phrase::INVALID_XUI,
        ) => 0,
        Fault::Constraint(_) => 3,
        Fault::Uniqueness => 2,
        _ => 1,
    };
    let errors = problems.iter().filter(|problem| problem.is_error());
    errors.min_by_key(|problem| (problem.fault().map(rank), problem.path.steps().count()))
}
