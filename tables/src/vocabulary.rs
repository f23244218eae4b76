//! Describes the columns that a kind of list has, and the headings that they go by.

use std::collections::HashMap;

use common::text;
use common::wire::import::LEAVE_OUT;

use crate::quoted;

/// A text of more bytes than this is no heading of ours.
const LONGEST_HEADING: usize = 400;

/// Says what a column's cells hold, which decides how a number or a placeholder in them is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holds {
    #[default]
    Text,
    /// The cells hold addresses or other identifiers.
    Codes,
    /// The cells hold numbers or choices.
    Numbers,
    /// The cells hold lengths of time.
    Times,
    YesOrNo,
}

/// A term is one column of a kind of list.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Term {
    /// Exports and `--map` use this name.
    pub name: String,
    /// The console shows this label.
    pub label: String,
    /// The manual gives these further headings for it.
    pub own_headings: Vec<String>,
    /// Other people's lists use these headings for it.
    pub usual_headings: &'static [&'static str],
    /// These headings may well mean something else, and so get a note.
    pub vague_headings: &'static [&'static str],
    pub holds: Holds,
    /// It may be spread over several columns, such as "Group 1" and "Group 2".
    pub is_list: bool,
    /// That other term makes this one needless, as a whole name does a first name.
    pub part_of: Option<usize>,
    /// Its usual headings are no synonyms, so a list may well have several, as with "Station" and "Shift". The first is
    /// read then.
    pub takes_first_column: bool,
}

impl Term {
    pub fn new(name: &str, label: &str, holds: Holds) -> Self {
        Self { name: name.into(), label: label.into(), holds, ..Self::default() }
    }
}

/// Says why a heading is taken for a term. The surest reason sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Certainty {
    Mapped,
    Own,
    Usual,
    Vague,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct TermMatch {
    /// This is the term's position in the vocabulary.
    pub term: usize,
    pub certainty: Certainty,
}

#[non_exhaustive]
pub struct Vocabulary {
    /// The first is the key, which every row must have.
    pub(crate) terms: Vec<Term>,
    /// This tells whether a text could be meant as a key, rightly or not. A title could not.
    pub(crate) could_be_key: fn(&str) -> bool,
    /// A simple list may do without headings, and then has its columns in the order of the terms.
    pub(crate) is_simple_list: bool,
    by_heading: HashMap<String, Vec<TermMatch>>,
}

/// Returns what headings are compared by: the text without its case, accents, spaces and punctuation.
pub(crate) fn heading_key(heading: &str) -> String {
    if heading.len() > LONGEST_HEADING {
        return String::new();
    }
    text::fold(heading).chars().filter(|character| character.is_alphanumeric()).collect()
}

impl Vocabulary {
    pub const KEY: usize = 0;

    /// Describes a list that must have headings. The first term is the one that every row must have.
    pub fn with_headings(terms: Vec<Term>, could_be_key: fn(&str) -> bool) -> Self {
        let mut by_heading = HashMap::<String, Vec<TermMatch>>::new();
        for (position, term) in terms.iter().enumerate() {
            let own = term.own_headings.iter().chain([&term.name]).map(|heading| (heading.as_str(), Certainty::Own));
            let usual = term.usual_headings.iter().map(|heading| (*heading, Certainty::Usual));
            let vague = term.vague_headings.iter().map(|heading| (*heading, Certainty::Vague));
            for (heading, certainty) in own.chain(usual).chain(vague) {
                // A part's own name, such as "first_name", must not outrank the usual name of the whole.
                let certainty = if term.part_of.is_some() { certainty.max(Certainty::Usual) } else { certainty };
                let meanings = by_heading.entry(heading_key(heading)).or_default();
                if meanings.iter().all(|meaning| meaning.term != position) {
                    meanings.push(TermMatch { term: position, certainty });
                }
            }
        }
        by_heading.remove("");
        by_heading.values_mut().for_each(|meanings| meanings.sort_by_key(|meaning| meaning.certainty));
        Self { terms, could_be_key, is_simple_list: false, by_heading }
    }

    /// Describes a list that may also come without headings, with its columns in the order of the terms.
    pub fn simple(terms: Vec<Term>, could_be_key: fn(&str) -> bool) -> Self {
        Self { is_simple_list: true, ..Self::with_headings(terms, could_be_key) }
    }

    pub(crate) fn name_of(&self, term: usize) -> &str {
        self.terms.get(term).map_or("", |term| &term.name)
    }

    pub(crate) fn is_list(&self, term: usize) -> bool {
        self.terms.get(term).is_some_and(|term| term.is_list)
    }

    /// Refuses a heading that could mean several terms.
    pub(crate) fn recognise(&self, heading: &str) -> Result<Option<TermMatch>, String> {
        let name = heading_key(heading);
        let Some((first, others)) = self.by_heading.get(&name).and_then(|meanings| meanings.split_first()) else {
            return Ok(self.recognise_loosely(heading));
        };
        let rivals: Vec<_> = others.iter().filter(|other| other.certainty == first.certainty).collect();
        let has_first_claim = |term: &Term| heading_key(&term.name) == name || !term.usual_headings.is_empty();
        if rivals.is_empty() || self.terms.get(first.term).is_some_and(has_first_claim) {
            return Ok(Some(*first));
        }
        let names: Vec<_> =
            [first].into_iter().chain(rivals).map(|meaning| quoted(self.name_of(meaning.term))).collect();
        Err(format!(
            "The column {} could mean {}. Use one of these as its heading.",
            quoted(heading),
            names.join(" or ")
        ))
    }

    /// Recognises a heading with a number or a hint after it, such as "Group 2" or "Groups (one on each line)".
    fn recognise_loosely(&self, heading: &str) -> Option<TermMatch> {
        let only = |name: &str| match self.by_heading.get(name)?.as_slice() {
            [only] => Some(*only),
            [first, ..] => Some(*first).filter(|first| self.is_list(first.term)),
            [] => None,
        };
        let numbered = only(heading_key(heading).trim_end_matches(|c: char| c.is_ascii_digit()));
        if let Some(meaning) = numbered.filter(|meaning| self.is_list(meaning.term)) {
            return Some(TermMatch { certainty: meaning.certainty.max(Certainty::Usual), ..meaning });
        }
        let (before_hint, _) = heading.split_once(['(', '['])?;
        only(&heading_key(before_hint)).map(|meaning| TermMatch { certainty: Certainty::Vague, ..meaning })
    }

    /// Returns the name of the term that an unknown heading is probably a misspelling of.
    pub(crate) fn near_miss(&self, heading: &str) -> Option<&str> {
        let name = heading_key(heading);
        let is_near = |known: &String| {
            let known = heading_key(known);
            let allowed = known.len().min(10) / 5;
            known.len().abs_diff(name.len()) <= allowed && strsim::osa_distance(&known, &name) <= allowed
        };
        let mut wholes = self.terms.iter().filter(|term| term.part_of.is_none() && !name.is_empty());
        wholes.find(|term| term.own_headings.iter().chain([&term.name]).any(is_near)).map(|term| term.name.as_str())
    }

    /// Returns the term that the right side of a mapping names. `None` leaves the column out.
    pub(crate) fn target(&self, name: &str) -> Result<Option<usize>, String> {
        if name.trim().is_empty() || name.trim().eq_ignore_ascii_case(LEAVE_OUT) {
            return Ok(None);
        }
        if let Some(term) = self.terms.iter().position(|term| term.name == name) {
            return Ok(Some(term));
        }
        let found = self.recognise(name)?.ok_or_else(|| {
            let examples: Vec<_> = self.terms.iter().take(8).map(|term| term.name.as_str()).collect();
            format!("There is no column {} to map to. Try one of: {}, {LEAVE_OUT}.", quoted(name), examples.join(", "))
        })?;
        Ok(Some(found.term))
    }
}
