//! Defines the types of values that fields hold, and how each is checked, shown and stored.

pub mod duration;
pub mod formats;
pub mod handset;
pub mod uri;

use serde::{Deserialize, Serialize};

use crate::text;
use crate::xml::is_space;

#[derive(Clone, Copy, Debug)]
pub enum ValueType {
    /// Takes any text, and keeps its white space.
    Text,
    /// Takes any text, and ignores white space at its ends.
    Token,
    Boolean,
    /// The element is empty, and means yes by being there.
    Flag,
    Integer {
        min: u32,
        max: Option<u32>,
    },
    /// Takes hours, minutes and seconds, as TS 24.384 has it.
    Duration,
    /// Takes an `xs:duration`, which may also count years, months and days.
    Period,
    /// Takes one of these whole numbers, each of which has a label.
    Choice(&'static [(u32, &'static str)]),
    Format(&'static Format),
    /// The value is kept, and never looked at.
    Ignored,
}

/// A format is a syntax such as that of an APN or a SIP URI.
#[derive(Debug)]
pub struct Format {
    /// Completes the sentence "Must be ...".
    pub expected: &'static str,
    pub accepts: fn(&str) -> bool,
    /// The pattern goes into the derived XSD. It accepts at least what `accepts` does.
    pub pattern: &'static str,
    /// This says what the value names, so that a form can offer those that exist.
    pub names: Option<Referent>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Referent {
    User,
    Group,
}

/// Says how a value falls short. The specification often has a different phrase for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Shape,
    Range,
}

impl ValueType {
    pub const fn between(min: u32, max: u32) -> Self {
        Self::Integer { min, max: Some(max) }
    }

    pub const fn at_least(min: u32) -> Self {
        Self::Integer { min, max: None }
    }

    /// Returns the part of a text that counts as its value.
    pub fn trim(self, text: &str) -> &str {
        if matches!(self, Self::Text | Self::Ignored) { text } else { text.trim_matches(is_space) }
    }

    pub fn referent(self) -> Option<Referent> {
        match self {
            Self::Format(format) => format.names,
            _ => None,
        }
    }

    /// Returns one spelling for all values that name the same user or group.
    pub fn canonical(self, text: &str) -> String {
        match self {
            Self::Format(format) if format.pattern == formats::IDENTITY_PATTERN => uri::canonical(self.trim(text)),
            _ => self.trim(text).to_owned(),
        }
    }

    pub fn may_be_empty(self) -> bool {
        self.check("").is_ok()
    }

    pub fn check(self, text: &str) -> Result<(), Flaw> {
        let text = self.trim(text);
        let require = |holds: bool, flaw: Flaw| if holds { Ok(()) } else { Err(flaw) };
        match self {
            Self::Text | Self::Token | Self::Ignored => Ok(()),
            Self::Boolean => require(boolean(text).is_some(), Flaw::Shape),
            Self::Integer { min, max } => {
                let number = integer(text).ok_or(Flaw::Shape)?;
                require(number >= min.into() && max.is_none_or(|max| number <= max.into()), Flaw::Range)
            }
            Self::Flag => require(text.is_empty(), Flaw::Shape),
            Self::Duration => duration::check(text),
            Self::Period => duration::check_period(text),
            Self::Choice(choices) => require(choice(choices, text).is_some(), Flaw::Range),
            Self::Format(format) => require((format.accepts)(text), Flaw::Shape),
        }
    }

    /// Puts the bounds in a few words, such as "1 to 4".
    pub fn range(self) -> Option<String> {
        match self {
            Self::Integer { min, max: Some(max) } => Some(format!("{min} to {max}")),
            Self::Integer { min, max: None } => Some(format!("{min} or more")),
            _ => None,
        }
    }

    /// Says what would be right, in words that complete the sentence "Must be ...".
    pub fn expected(self) -> String {
        match self {
            Self::Text | Self::Token | Self::Ignored => "text".into(),
            Self::Boolean => "yes or no (in XML, true or false)".into(),
            Self::Integer { .. } => format!("{}, as a whole number", self.range().unwrap_or_default()),
            Self::Flag => "empty: being there is what says yes".into(),
            Self::Duration | Self::Period => "a length of time, such as 90, 1m30s or 300ms (in XML, PT90S)".into(),
            Self::Choice(choices) => {
                let choices: Vec<_> = choices.iter().map(|(value, label)| format!("{value} ({label})")).collect();
                format!("one of {}", choices.join(", "))
            }
            Self::Format(format) => format.expected.into(),
        }
    }

    /// Returns a stored value as people read and type it. A wrong value is shown as it is.
    pub fn display(self, stored: &str) -> String {
        let stored = self.trim(stored);
        let shown = match self {
            Self::Boolean => boolean(stored).map(|on| if on { "Yes" } else { "No" }.to_owned()),
            Self::Flag => stored.is_empty().then(|| "Yes".to_owned()),
            Self::Duration | Self::Period => duration::display(stored),
            Self::Choice(choices) => choice(choices, stored).map(|(_, label)| label.to_owned()),
            _ => None,
        };
        shown.unwrap_or_else(|| stored.to_owned())
    }

    /// Cleans a typed value and returns what to store. A wrong one is stored as it is, for validation to find.
    pub fn store(self, typed: &str) -> String {
        match self {
            Self::Ignored => typed.to_owned(),
            Self::Text => text::clean(typed),
            Self::Token => text::clean(typed).trim().to_owned(),
            Self::Duration | Self::Period => {
                let typed = text::clean_code(typed);
                duration::from_typed(&typed).unwrap_or(typed)
            }
            Self::Integer { .. } | Self::Choice(_) | Self::Boolean | Self::Flag => {
                text::without_zero_fraction(&text::clean_code(typed)).to_owned()
            }
            Self::Format(_) => text::clean_code(typed),
        }
    }
}

pub fn boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

/// Reads an `xs:integer`. One too long for 64 bits saturates, which keeps it outside every bound.
pub fn integer(text: &str) -> Option<i64> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    let magnitude = is_digits(digits).then(|| digits.parse().unwrap_or(i64::MAX))?;
    Some(if text.starts_with('-') { -magnitude } else { magnitude })
}

pub fn choice(choices: &[(u32, &'static str)], text: &str) -> Option<(u32, &'static str)> {
    choices.iter().copied().find(|&(value, _)| integer(text) == Some(value.into()))
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
