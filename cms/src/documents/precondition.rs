//! Conditions on a document's ETag (RFC 9110 section 13).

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
    /// Without quotes.
    pub value: String,
    pub weak: bool,
}

impl Precondition {
    /// The document must be at this version, or absent if there is none.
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
        self.if_match.as_ref().is_none_or(|tags| tags.include(current, false))
    }

    pub fn if_none_match_holds(&self, current: Option<&str>) -> bool {
        self.if_none_match.as_ref().is_none_or(|tags| !tags.include(current, true))
    }

    pub(crate) fn check(&self, current: Option<&str>) -> crate::error::Result<()> {
        let holds = self.if_match_holds(current) && self.if_none_match_holds(current);
        if holds { Ok(()) } else { Err(crate::error::Error::PreconditionFailed) }
    }
}

impl Tags {
    fn include(&self, current: Option<&str>, weak_counts: bool) -> bool {
        current.is_some_and(|current| match self {
            Self::Any => true,
            Self::List(tags) => tags.iter().any(|tag| tag.value == current && (weak_counts || !tag.weak)),
        })
    }
}
