//! Reads a list of handsets, each with its user if it has one.

use std::collections::HashSet;
use std::sync::LazyLock;

use common::address::{organisation_xui, typed_xui};
use common::handset::matching::Handset;
use common::ids::Domain;
use common::wire::import::Reading;
use common::wire::task::File;
use tables::{Entry, Holds, Report, Table, Term, Vocabulary, quoted};

use super::addresses::{self, USER_HEADINGS};
use super::lists::{open_list, with_id_quoted};
use crate::Access;
use crate::error::{Error, Result, refuse};

/// The user is the second term of the vocabulary.
const USER_TERM: usize = 1;

static VOCABULARY: LazyLock<Vocabulary> =
    LazyLock::new(|| Vocabulary::simple(vec![handset_term(), user_term()], could_be_handset));

pub(super) fn handset_term() -> Term {
    let mut handset = Term::new("handset", "IMEI", Holds::Codes);
    handset.own_headings = vec!["IMEI".into()];
    handset.usual_headings =
        &["IMEIs", "IMEISV", "IMEI number", "IMEI no", "IMEI 1", "instance ID", "URN", "handset ID"];
    handset.vague_headings = &["handsets", "device", "device ID", "radio", "terminal", "UE", "UE ID"];
    handset
}

pub(super) fn user_term() -> Term {
    let mut user = Term::new("user", "User", Holds::Codes);
    user.own_headings = vec!["mcptt_id".into(), "MCPTT user ID".into(), "MCPTT URI".into()];
    user.usual_headings = USER_HEADINGS;
    user.vague_headings = &["users", "username", "assigned to", "issued to", "owner"];
    user
}

/// An IMEI with some digits missing counts too, so that it is refused and not skipped as a title.
pub(super) fn could_be_handset(text: &str) -> bool {
    let digits = text.matches(|c: char| c.is_ascii_digit()).count();
    Handset::from_typed(text).is_ok() || text.starts_with("urn:") || text.starts_with("id ") || digits * 2 > text.len()
}

/// A spreadsheet writes a long number as 3.52099E+14, which is an IMEI only if it has kept every digit.
pub(super) fn read_handset(typed: &str) -> std::result::Result<(Handset, Option<String>), String> {
    let Some((mantissa, exponent)) = typed.split_once("E+").or_else(|| typed.split_once("e+")) else {
        return Handset::from_typed(typed);
    };
    let Ok(exponent) = exponent.parse::<usize>() else { return Handset::from_typed(typed) };
    let digits = mantissa.replace(['.', ','], "");
    if digits.len().checked_sub(1) == Some(exponent) {
        return Handset::from_typed(&digits);
    }
    Err(format!(
        "{} is an IMEI whose digits a spreadsheet has dropped. Format the column as text, and type it again.",
        quoted(typed)
    ))
}

pub struct ListedHandset {
    pub handset: Handset,
    /// This is an MCPTT ID in full, or empty if the handset has no user.
    pub user: String,
    pub doubt: Option<String>,
}

/// Says why the user with this ID cannot be given a handset.
struct UserError {
    id: String,
    error: Error,
}

impl Access {
    /// Reads the whole list, so that a refusal names every fault in it.
    pub(super) async fn read_handset_list(
        &self,
        domain: &Domain,
        list: File,
        reading: &Reading,
    ) -> Result<(Vec<ListedHandset>, Report)> {
        let is_pasted = list.name.is_empty();
        if is_pasted && list.bytes.trim_ascii().is_empty() {
            return refuse("Give at least one handset.");
        }
        let (mut table, mut report) = open_list(list, &VOCABULARY, reading).await?;
        if reading.map.is_empty() {
            self.find_users_column(domain, &mut table, &mut report).await;
        }
        let mut handsets = Vec::new();
        let mut seen = HashSet::new();
        let mut entries = table.entries();
        while let Some(entry) = entries.next(&mut report) {
            let Some(value) = entry.get(Vocabulary::KEY) else { continue };
            let read = read_handset(&value.cell.text).map_err(|reason| report.refuse(value.place, reason));
            let user = match self.user_of(domain, &entry, &mut report).await {
                // The refusal of a single pasted line needs no row number.
                Err(UserError { error, .. }) if is_pasted && table.row_count() == 1 => return Err(error),
                Err(UserError { id, error: error @ (Error::Refused(_) | Error::NotFound(_)) }) => {
                    let place = entry.get(USER_TERM).map_or(entry.key_place, |user| user.place);
                    report.refuse(place, with_id_quoted(&error.to_string(), &id));
                    continue;
                }
                found => found.map_err(|failure| failure.error)?,
            };
            let Ok((handset, doubt)) = read else { continue };
            if seen.insert((handset.urn(), user.clone())) {
                handsets.push(ListedHandset { handset, user, doubt });
            } else {
                report.note(
                    value.place,
                    format!("{} is given more than once, and is packed once.", quoted(&value.cell.text)),
                );
            }
        }
        match report.refusal(reading.strict) {
            Some(refusal) => refuse(refusal),
            None if handsets.is_empty() => refuse("Give at least one handset."),
            None => Ok((handsets, report)),
        }
    }

    /// Under a heading that we do not know, the second column still has the users if it starts with one.
    async fn find_users_column(&self, domain: &Domain, table: &mut Table<'_>, report: &mut Report) {
        let second = report.layout.columns.iter().find(|column| column.letter == "B");
        let Some(id) = second.and_then(|column| typed_xui(&column.sample, domain).ok()) else { return };
        if self.user(&id).await.is_ok() {
            table.read_spare_column(1, USER_TERM, report);
        }
    }

    /// Returns the row's MCPTT ID in full, or an empty text if it names no user.
    async fn user_of(
        &self,
        domain: &Domain,
        entry: &Entry,
        report: &mut Report,
    ) -> std::result::Result<String, UserError> {
        let Some(meant) =
            entry.get(USER_TERM).and_then(|user| addresses::as_meant(&user.cell.text, user.place, report))
        else {
            return Ok(String::new());
        };
        let id = typed_xui(&meant, domain)
            .map_err(|reason| UserError { id: meant.clone(), error: Error::Refused(reason) })?;
        if id == organisation_xui(domain) {
            return Ok(String::new());
        }
        let error = match self.user(&id).await {
            Ok(user) if user.organisation.domain != domain.as_str() => {
                Error::NotFound(format!("user {id} in {domain}"))
            }
            Ok(user) if user.disabled => {
                Error::Refused(format!("{id} is disabled, so their handsets get no documents."))
            }
            Ok(_) => return Ok(id),
            // A group's member needs no documents of their own. Anyone else is a slip of the keyboard, which would
            // send a handset out with the default profile.
            Err(unknown @ Error::NotFound(_)) => match self.memberships(domain, &id).await {
                Ok(memberships) if !memberships.member_of.is_empty() => return Ok(id),
                Ok(_) => unknown,
                Err(error) => error,
            },
            Err(error) => error,
        };
        Err(UserError { id, error })
    }
}
