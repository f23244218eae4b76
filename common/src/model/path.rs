//! Gives each occurrence of a field an address, which edits, problems and forms share.

use std::fmt;

use super::Field;

/// Names one occurrence of a field below the root, as in `Common[1]/PrivateCall/entry[2]/@index`.
///
/// Steps use the model's spellings and no prefixes, whatever the document uses. The root's path is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct Path(String);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step<'p> {
    pub key: &'p str,
    /// The index counts from 0, though a path writes it counting from 1.
    pub index: usize,
}

impl Path {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn child(&self, field: &Field, index: usize) -> Self {
        let slash = if self.0.is_empty() { "" } else { "/" };
        let position = if field.is_list() || index > 0 { format!("[{}]", index + 1) } else { String::new() };
        Self(format!("{}{slash}{}{position}", self.0, field.key))
    }

    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Step<'_>> {
        self.0.split('/').filter(|step| !step.is_empty()).map(|step| {
            let positioned = step.strip_suffix(']').and_then(|step| step.split_once('['));
            positioned
                .and_then(|(key, position)| Some(Step { key, index: position.parse::<usize>().ok()?.checked_sub(1)? }))
                .unwrap_or(Step { key: step, index: 0 })
        })
    }

    /// Returns `None` for the root.
    pub fn parent(&self) -> Option<Self> {
        (!self.0.is_empty()).then(|| self.0.rsplit_once('/').map_or("", |(parent, _)| parent).into())
    }

    /// Returns whether `other` is this path or lies below it.
    pub fn contains(&self, other: &Self) -> bool {
        let mut others = other.steps();
        self.steps().all(|step| others.next() == Some(step))
    }

    /// Returns the first step of `other` below this path.
    pub fn next_towards<'p>(&self, other: &'p Self) -> Option<Step<'p>> {
        other.steps().nth(self.steps().count()).filter(|_| self.contains(other))
    }
}

impl From<&str> for Path {
    fn from(path: &str) -> Self {
        Self(path.to_owned())
    }
}

impl fmt::Display for Path {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
