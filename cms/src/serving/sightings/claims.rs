//! Decides whose sightings are stored, so that no credential can fill the inventory.

use std::collections::{HashMap, HashSet};

use common::ids::Domain;
use sqlx::{AnyConnection, Row};

use super::notes::{MOST_HANDSETS, SeenHandset};
use crate::directory::handsets::select_among;
use crate::error::Result;
use crate::store::DAY;
use crate::store::columns::read_flag;

/// A handset that has been silent for this long makes room for its user's next one. One that is in use never does, or
/// a stolen token could push it out.
const SILENCE_BEFORE_REPLACING: i64 = 30 * DAY;
/// An identity server may vouch for any number of users who are not registered here. Together they add this many
/// handsets to an organisation.
const MOST_OF_STRANGERS: usize = 1000;

struct Claim {
    handset: String,
    /// A claim that was released has 0 here, as it is the first to go.
    last_seen: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Registered,
    Stranger,
    Gone,
}

/// Holds what the database says of some users of one organisation.
pub(super) struct Claims<'c> {
    domain: &'c Domain,
    is_deleted: HashMap<String, bool>,
    /// These are the handsets that each user has only by naming them.
    claimed: HashMap<String, Vec<Claim>>,
    /// These are the handsets that people have given to each user.
    given: HashMap<String, HashSet<String>>,
    /// This is counted when it is first needed.
    of_strangers: Option<usize>,
}

impl<'c> Claims<'c> {
    /// `claimers` are those of the users who have named a handset.
    pub async fn read(
        connection: &mut AnyConnection,
        domain: &'c Domain,
        users: &[&str],
        claimers: &[&str],
    ) -> Result<Self> {
        let mut is_deleted = HashMap::new();
        let select = "SELECT mcptt_id, deleted FROM users WHERE organisation || '' = $1 AND mcptt_id";
        for row in select_among(connection, select, domain, users).await? {
            is_deleted.insert(row.try_get("mcptt_id")?, read_flag(&row, "deleted")?);
        }
        let mut given = HashMap::<String, HashSet<String>>::new();
        let select = "SELECT mcptt_id, id FROM handsets WHERE organisation = $1 AND status <> 'removed' AND mcptt_id";
        for row in select_among(connection, select, domain, claimers).await? {
            given.entry(row.try_get("mcptt_id")?).or_default().insert(row.try_get("id")?);
        }
        let mut claimed = HashMap::<String, Vec<Claim>>::new();
        let select = "SELECT mcptt_id, handset, last_seen, released_with FROM sightings
                      WHERE organisation = $1 AND mcptt_id";
        for row in select_among(connection, select, domain, claimers).await? {
            let user: String = row.try_get("mcptt_id")?;
            let handset: String = row.try_get("handset")?;
            let is_released = row.try_get::<Option<i64>, _>("released_with")?.is_some();
            let last_seen = if is_released { 0 } else { row.try_get("last_seen")? };
            if !given.get(&user).is_some_and(|given| given.contains(&handset)) {
                claimed.entry(user).or_default().push(Claim { handset, last_seen });
            }
        }
        Ok(Self { domain, is_deleted, claimed, given, of_strangers: None })
    }

    /// A user may have been removed, or have got another ID, since their request.
    pub fn standing(&self, user: &str) -> Standing {
        match self.is_deleted.get(user) {
            Some(false) => Standing::Registered,
            // A telephone number lets nobody in unless it is registered.
            None if !user.starts_with("tel:") => Standing::Stranger,
            _ => Standing::Gone,
        }
    }

    /// Tells whether the sighting is to be stored, and makes room for it if need be.
    pub async fn admit(&mut self, connection: &mut AnyConnection, user: &str, seen: &SeenHandset) -> Result<bool> {
        if self.given.get(user).is_some_and(|given| given.contains(&*seen.id)) {
            return Ok(true);
        }
        let is_stranger = self.standing(user) == Standing::Stranger;
        let claims = self.claimed.entry(user.to_owned()).or_default();
        if let Some(claim) = claims.iter_mut().find(|claim| *claim.handset == *seen.id) {
            claim.last_seen = claim.last_seen.max(seen.last_seen);
            return Ok(true);
        }
        let claim = Claim { handset: seen.id.to_string(), last_seen: seen.last_seen };
        if claims.len() >= MOST_HANDSETS {
            let oldest = claims.iter_mut().min_by_key(|claim| claim.last_seen);
            let is_silent = |oldest: &&mut Claim| oldest.last_seen <= seen.last_seen - SILENCE_BEFORE_REPLACING;
            let Some(oldest) = oldest.filter(is_silent) else { return Ok(false) };
            forget(connection, self.domain, user, &std::mem::replace(oldest, claim).handset).await?;
            return Ok(true);
        }
        if is_stranger {
            let count = match self.of_strangers {
                Some(count) => count,
                None => count_of_strangers(connection, self.domain).await?,
            };
            self.of_strangers = Some(count + 1);
            if count >= MOST_OF_STRANGERS {
                return Ok(false);
            }
        }
        claims.push(claim);
        Ok(true)
    }
}

async fn count_of_strangers(connection: &mut AnyConnection, domain: &Domain) -> Result<usize> {
    let count = sqlx::query_scalar("SELECT COUNT(*) FROM sightings WHERE organisation = $1 AND is_stranger = 1");
    let count: i64 = count.bind(domain.as_str()).fetch_one(connection).await?;
    Ok(usize::try_from(count).unwrap_or(usize::MAX))
}

async fn forget(connection: &mut AnyConnection, domain: &Domain, user: &str, handset: &str) -> Result<()> {
    for sql in [
        "DELETE FROM sightings WHERE organisation = $1 AND mcptt_id = $2 AND handset = $3",
        "DELETE FROM fetches WHERE organisation = $1 AND mcptt_id = $2 AND handset = $3",
    ] {
        sqlx::query(sql).bind(domain.as_str()).bind(user).bind(handset).execute(&mut *connection).await?;
    }
    Ok(())
}
