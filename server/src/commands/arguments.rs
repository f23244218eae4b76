//! The arguments and value parsers that several commands share.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use common::release::Release;
use common::role::Role;
use common::wire::import::Reading;

/// The arguments of every command that reads an organisation's users or groups.
#[derive(Args)]
pub struct QueryOptions {
    #[arg(long, value_name = "DOMAIN")]
    pub org: String,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

/// How to read a list.
#[derive(Args)]
pub struct ReadingOptions {
    /// What a column of the list means, such as "Badge=mcptt_id". HEADING may be a column's letter, and COLUMN `ignore`
    #[arg(long, value_name = "HEADING=COLUMN", value_parser = mapping)]
    map: Vec<(String, String)>,
    /// The encoding of a text file, such as windows-1250 [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Refuse if anything would be left out, guessed or changed with a note, or an import brings a danger
    #[arg(long)]
    strict: bool,
}

impl From<ReadingOptions> for Reading {
    fn from(options: ReadingOptions) -> Self {
        let mut reading = Self::default();
        reading.map = options.map;
        reading.encoding = options.encoding;
        reading.strict = options.strict;
        reading
    }
}

/// Splits at the last equals sign, as a heading may have one of its own.
fn mapping(text: &str) -> Result<(String, String), &'static str> {
    let (heading, column) = text.rsplit_once('=').ok_or("it must look like HEADING=COLUMN")?;
    Ok((heading.trim().to_owned(), column.trim().to_owned()))
}

pub fn roles(offered: fn(Role) -> bool) -> impl TypedValueParser<Value = Role> {
    PossibleValuesParser::new(Role::ALL.into_iter().filter(|&role| offered(role)).map(Role::name))
        .try_map(|name| name.parse::<Role>())
}

pub fn releases() -> impl TypedValueParser<Value = Release> {
    PossibleValuesParser::new(Release::ALL.map(Release::name))
        .try_map(|name| Release::by_name(&name).ok_or("unknown release"))
}

/// Completes a typed ID. When the organisation is known, an MCPTT ID may be as short as in a roster.
pub fn completed(typed: &str, domain: Option<&str>) -> String {
    domain
        .filter(|_| !typed.is_empty())
        .map_or_else(|| common::text::clean_code(typed), |domain| common::address::complete_id(typed, domain))
}
