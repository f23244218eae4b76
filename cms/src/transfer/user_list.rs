//! Issues a token for each user in a list.

use std::sync::LazyLock;

use common::address::complete_id;
use common::value::uri::canonical;
use common::wire::import::Reading;
use common::wire::records::Grant;
use common::wire::task::File;
use tables::{Holds, Place, Report, Term, Vocabulary, quoted};

use super::addresses::{self, USER_HEADINGS, VAGUE_USER_HEADINGS, could_be_id};
use super::lists::{open_list, with_id_quoted};
use crate::error::{Error, Result, refuse};
use crate::store::columns::read_flag;
use crate::{Access, Batch};

static VOCABULARY: LazyLock<Vocabulary> = LazyLock::new(|| {
    let mut user = Term::new("mcptt_id", "MCPTT ID", Holds::Codes);
    user.own_headings = vec!["MCPTT user ID".into(), "MCPTT URI".into()];
    user.usual_headings = USER_HEADINGS;
    user.vague_headings = VAGUE_USER_HEADINGS;
    Vocabulary::simple(vec![user], could_be_id)
});

impl Access {
    /// Issues all of them or none. Returns the secrets in the order of the list, and the notes on it.
    pub async fn issue_tokens(&self, grant: &Grant, list: File, reading: &Reading) -> Result<(Vec<String>, Report)> {
        let (table, mut report) = open_list(list, &VOCABULARY, reading).await?;
        let mut batch = self.batch().await?;
        let mut tokens = Vec::new();
        let mut previous_row = None;
        let mut entries = table.entries();
        while let Some(entry) = entries.next(&mut report) {
            if previous_row.replace(entry.number).is_some_and(|previous| previous + 1 < entry.number) {
                let message = "The row before it gets no token, so the tokens do not line up with the rows.";
                report.note(Place::row(entry.number), message);
            }
            let Some(value) = entry.get(Vocabulary::KEY) else { continue };
            let Some(meant) = addresses::as_meant(&value.cell.text, value.place, &mut report) else { continue };
            // With an organisation, an MCPTT ID may be as short as in a roster.
            let id = grant.organisation.as_ref().map_or_else(|| meant.clone(), |domain| complete_id(&meant, domain));
            let doubt = batch.doubt_about(&canonical(&id)).await?;
            match batch.issue_token(&Grant { user: Some(id.clone()), ..grant.clone() }).await {
                Ok(token) => {
                    tokens.push(token);
                    if let Some(doubt) = doubt {
                        report.note(value.place, format!("{} {doubt}", quoted(&id)));
                    }
                }
                Err(error @ (Error::Refused(_) | Error::NotFound(_))) => {
                    report.refuse(value.place, with_id_quoted(&error.to_string(), &id));
                }
                Err(error) => return Err(error),
            }
        }
        match report.refusal(reading.strict) {
            Some(refusal) => refuse(refusal),
            None if tokens.is_empty() => refuse(format!("{} has no MCPTT ID.", report.layout.file)),
            None => batch.commit().await.map(|()| (tokens, report)),
        }
    }
}

impl Batch<'_> {
    /// Completes a sentence that starts with the ID, if a token for it may not be what was meant.
    async fn doubt_about(&mut self, mcptt_id: &str) -> Result<Option<&'static str>> {
        let select = sqlx::query("SELECT deleted, disabled FROM users WHERE mcptt_id = $1").bind(mcptt_id);
        let Some(user) = select.fetch_optional(&mut *self.transaction).await? else {
            return Ok(Some("is not a known user, and has no profile. Check the spelling: a token makes them a user."));
        };
        Ok(if read_flag(&user, "disabled")? {
            Some("is disabled, so the token does not work until they are enabled.")
        } else if read_flag(&user, "deleted")? {
            Some("had been deleted. A token makes them a user again.")
        } else {
            None
        })
    }
}
