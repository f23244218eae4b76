//! Finds a handset by its IMEI, its instance ID or its label.

use common::handset::matching::Handset;
use common::ids::Domain;
use common::text::{clean_code, name_key, some_of};
use sqlx::AnyConnection;

use crate::access::{Principal, require};
use crate::directory::handsets::{InventoryRow, LONGEST_ID, StoredHandset, inventory_with};
use crate::error::{Error, Result, refuse};

const NAMESAKES_SHOWN: usize = 5;

pub(super) enum Found {
    Known(InventoryRow),
    /// The ID is well-formed, and the inventory does not have it.
    New {
        id: String,
        /// This says why the ID may be mistyped.
        doubt: Option<String>,
    },
}

impl Found {
    pub fn known(self, domain: &Domain) -> Result<InventoryRow> {
        match self {
            Self::Known(row) => Ok(row),
            Self::New { id, .. } => Err(Error::NotFound(format!("handset {id} in {domain}"))),
        }
    }
}

/// Reads an IMEI or an instance ID into its canonical spelling. Also returns a warning if it may be mistyped.
pub(crate) fn canonical_id(typed: &str) -> std::result::Result<(String, Option<String>), String> {
    // A client of TS 24.484 may go by any text, which the inventory shows after this word.
    let (id, doubt) = match typed.trim().strip_prefix("id ") {
        Some(own) if !own.contains(char::is_control) => (Handset::from_id(own).urn(), None),
        _ => Handset::from_typed(typed).map(|(handset, doubt)| (handset.urn(), doubt))?,
    };
    if id.len() > LONGEST_ID {
        return Err(format!("An instance ID in the inventory has at most {LONGEST_ID} bytes."));
    }
    Ok((id, doubt))
}

/// An ID outranks a label. A handset outside the principal's limit is forbidden, and its label means nothing to them.
pub(super) async fn find_handset(
    connection: &mut AnyConnection,
    principal: &Principal,
    domain: &Domain,
    typed: &str,
) -> Result<Found> {
    let parsed = canonical_id(typed);
    let own_id = Handset::from_id(&clean_code(typed)).urn();
    for id in parsed.iter().map(|(id, _)| id).chain([&own_id]) {
        if let Some(row) = inventory_with(connection, domain, "id", &[id]).await?.pop() {
            require(reaches_handset(connection, principal, &row.handset).await?)?;
            return Ok(Found::Known(row));
        }
    }
    let label = name_key(typed);
    let mut namesakes = Vec::new();
    if !label.is_empty() {
        for row in inventory_with(connection, domain, "label_key", &[&label]).await? {
            if reaches_handset(connection, principal, &row.handset).await? {
                namesakes.push(row);
            }
        }
    }
    if namesakes.len() > 1 {
        let mut ids = Vec::from_iter(namesakes.iter().map(|row| row.handset.id.clone()));
        ids.sort();
        ids.truncate(NAMESAKES_SHOWN);
        let ids = some_of(&ids, namesakes.len());
        return refuse(format!("“{typed}” is the label of {ids}. Give the IMEI or the instance ID instead."));
    }
    match (namesakes.pop(), parsed) {
        (Some(row), _) => Ok(Found::Known(row)),
        (None, Ok((id, doubt))) => Ok(Found::New { id, doubt }),
        (None, Err(reason)) => refuse(format!("{reason} No handset in {domain} has it as its label either.")),
    }
}

/// A principal who is limited to some teams reaches only the handsets of those teams' users.
pub(super) async fn reaches_handset(
    connection: &mut AnyConnection,
    principal: &Principal,
    handset: &StoredHandset,
) -> Result<bool> {
    match &handset.user {
        Some(user) => principal.reaches(connection, user).await,
        None => Ok(!principal.is_limited_to_teams()),
    }
}
