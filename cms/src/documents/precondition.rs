//! Checks conditions on a document's ETag (RFC 9110 section 13).

use crate::error::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Precondition {
    pub if_match: Option<Tags>,
    pub if_none_match: Option<Tags>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tags {
    Any,
    List(Vec<Tag>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tag {
    /// The value has no quotes around it.
    pub value: String,
    pub weak: bool,
}

impl Precondition {
    /// Requires the document to be at this version, or to be absent if `etag` is `None`.
    pub fn at_version(etag: Option<&str>) -> Self {
        match etag {
            Some(etag) => {
                let tags = Tags::List(vec![Tag { value: etag.to_owned(), weak: false }]);
                Self { if_match: Some(tags), if_none_match: None }
            }
            None => Self { if_match: None, if_none_match: Some(Tags::Any) },
        }
    }

    /// `current` is `None` where there is no document.
    pub fn if_match_holds(&self, current: Option<&str>) -> bool {
        self.if_match.as_ref().is_none_or(|tags| tags.include(current, TagComparison::Strong))
    }

    pub fn if_none_match_holds(&self, current: Option<&str>) -> bool {
        self.if_none_match.as_ref().is_none_or(|tags| !tags.include(current, TagComparison::Weak))
    }

    pub(crate) fn check(&self, current: Option<&str>) -> Result<()> {
        let holds = self.if_match_holds(current) && self.if_none_match_holds(current);
        if holds { Ok(()) } else { Err(Error::PreconditionFailed) }
    }
}

/// RFC 9110 compares ETags in two ways. A weak tag matches only in the weak comparison.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TagComparison {
    Strong,
    Weak,
}

impl Tags {
    fn include(&self, current: Option<&str>, comparison: TagComparison) -> bool {
        let Some(current) = current else { return false };
        match self {
            Self::Any => true,
            Self::List(tags) => {
                tags.iter().any(|tag| tag.value == current && (comparison == TagComparison::Weak || !tag.weak))
            }
        }
    }
}
