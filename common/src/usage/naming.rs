//! Gives documents their names, in the manner of their kind.

use crate::value::uri::is_domain;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    /// An organisation has one document, with this name.
    Single(&'static str),
    /// The name is `<folder>/<name>`.
    Folder(&'static str),
    /// The first document has this name, and further ones `<name>-<index>`. No other name is accepted.
    Indexed(&'static str),
    /// A user has one document, with this name.
    PerUser(&'static str),
    /// The name is `<folder>/<group ID>`, in the global tree. No other name is accepted.
    ById(&'static str),
    /// The name is `<name>-<number>.xml`, with a number from 0 to 255. No other name is accepted.
    Numbered(&'static str),
    /// Any name of one segment will do. Each handset gets a document that is made from the master which fits it.
    Master,
    /// The name is `<domain>/<name>`, in the global tree. No other name is accepted.
    Global(&'static str),
}

impl Naming {
    /// Returns the document name for what was typed: a name, an index or a domain. An empty index means the first.
    pub fn name(self, typed: &str) -> String {
        match self {
            Self::Folder(folder) | Self::ById(folder) => format!("{folder}/{typed}"),
            Self::Master => typed.to_owned(),
            Self::Global(name) => format!("{typed}/{name}"),
            Self::Numbered(name) => format!("{name}-{}.xml", if typed.is_empty() { "0" } else { typed }),
            Self::Indexed(name) if !matches!(typed, "" | "1") => format!("{name}-{typed}"),
            Self::Single(name) | Self::Indexed(name) | Self::PerUser(name) => name.to_owned(),
        }
    }

    pub fn first_index(self) -> &'static str {
        if matches!(self, Self::Numbered(_)) { "0" } else { "1" }
    }

    /// Returns the index that a further document's name ends in.
    pub fn index(self, name: &str) -> Option<&str> {
        if let Self::Numbered(base) = self {
            let index = name.strip_prefix(base)?.strip_prefix('-')?.strip_suffix(".xml")?;
            return index.parse::<u8>().is_ok_and(|number| number > 0 && number.to_string() == index).then_some(index);
        }
        let Self::Indexed(base) = self else { return None };
        let is_index =
            |index: &&str| !index.is_empty() && index.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        name.strip_prefix(base)?.strip_prefix('-').filter(is_index)
    }

    /// Returns whether the console could have given this name.
    pub fn gave(self, name: &str) -> bool {
        match self {
            Self::Folder(folder) | Self::ById(folder) => name.split_once('/').is_some_and(|(first, _)| first == folder),
            Self::Numbered(_) => name == self.name("") || self.index(name).is_some(),
            Self::Master => !name.contains('/'),
            Self::Global(base) => name.split_once('/').is_some_and(|(domain, own)| own == base && is_domain(domain)),
            Self::Single(base) | Self::Indexed(base) | Self::PerUser(base) => {
                name == base || self.index(name).is_some()
            }
        }
    }

    /// Returns the name without its folder.
    pub fn short(self, name: &str) -> &str {
        let in_folder = matches!(self, Self::Folder(_) | Self::ById(_)) && self.gave(name);
        name.split_once('/').filter(|_| in_folder).map_or(name, |(_, short)| short)
    }
}
