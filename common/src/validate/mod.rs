//! Finds every problem in a document, by walking its usage's description.

mod checker;
mod extensions;
mod keys;
mod problem;

use serde::{Deserialize, Serialize};

pub use checker::{Checker, MAX_PROBLEMS};
pub use keys::holds_key;
pub use problem::{Fault, Problem, Severity, decisive, phrase};

use crate::address::Address;
use crate::usage::Usage;
use crate::xml::{Document, XmlError, XmlErrorKind};
use checker::Warnings;

/// Holds what the rules need to know beyond the document itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Context {
    /// This is `None` for a file that has no address, of which only the content can be checked.
    pub home: Option<Home>,
    /// The organisation lets a service configuration have all three sections.
    pub allow_all_sections: bool,
    /// Anyone can read the document, without a token.
    pub is_public: bool,
}

/// Says where a document is to be stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Home {
    pub address: Address,
    /// This is the domain of the organisation that the address's XUI belongs to.
    pub organisation: Option<String>,
    /// These are the organisations' domains, as far as the caller may know them.
    pub known_domains: Vec<String>,
}

/// Returns every error and warning, up to [`MAX_PROBLEMS`] of each, in document order.
pub fn validate(usage: &'static Usage, document: &Document, context: &Context) -> Vec<Problem> {
    Checker::run(usage, document, context, Warnings::Collect)
}

/// Returns the errors alone, for callers that would not show a warning.
pub fn errors(usage: &'static Usage, document: &Document, context: &Context) -> Vec<Problem> {
    Checker::run(usage, document, context, Warnings::Skip)
}

/// Turns a parser's error into a problem. `on_repeat` comes from the usage that the text was meant to have.
pub fn unreadable(on_repeat: Fault, error: &XmlError) -> Problem {
    let fault = match (&error.kind, on_repeat) {
        (XmlErrorKind::NotUtf8(_), _) => Fault::NotUtf8,
        (XmlErrorKind::DuplicateAttribute(_), fault @ Fault::Constraint(_)) => fault,
        (XmlErrorKind::TooDeep, _) => Fault::Constraint("document is deeper than the limit of 64 levels"),
        (XmlErrorKind::TooLarge, _) => Fault::TooLarge,
        _ => Fault::NotWellFormed,
    };
    Problem { position: error.position, ..Problem::of_document(fault, error.kind.to_string()) }
}
