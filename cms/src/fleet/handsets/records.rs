//! Describes handsets for lists, pages and scripts.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use common::handset::matching::Handset;
use common::ids::Domain;
use common::wire::handsets::{DocumentFetch, HandsetDetails, HandsetFilter, HandsetRecord, HandsetState};
use common::wire::records::{ListQuery, Listing};

use super::lookup::{canonical_id, find_handset};
use super::needs::Needs;
use super::progress::{Question, Radio};
use crate::Access;
use crate::access::paging::{About, Conditions, ListSql};
use crate::access::require;
use crate::directory::handsets::{INVENTORY, INVENTORY_COLUMNS, InventoryRow, read_inventory_row};
use crate::error::Result;

/// The radios of this many users are in memory at once.
pub(super) const USERS_AT_ONCE: usize = 256;

const LIST: ListSql<InventoryRow> = ListSql {
    name: INVENTORY,
    columns: INVENTORY_COLUMNS,
    read: read_inventory_row,
    organisation: "organisation",
    search: "search",
    sort_name: "sort_name",
    time: "last_seen",
    key: "id",
    about: About::User("mcptt_id"),
};

impl Access {
    /// The search looks at ID, label, model and user. Sorting by time goes by when a handset was last seen.
    pub async fn handsets(&self, filter: HandsetFilter, query: &ListQuery) -> Result<Listing<HandsetRecord>> {
        let Listing { rows, total, page } = self.list(&LIST, conditions_of(filter), &with_canonical_id(query)).await?;
        Ok(Listing { rows: self.handset_records(rows).await?, total, page })
    }

    /// Works like [`Self::handsets`], for the rows of all pages.
    pub async fn all_handsets(&self, filter: HandsetFilter, query: &ListQuery) -> Result<Vec<HandsetRecord>> {
        self.handset_records(self.inventory(filter, query).await?).await
    }

    pub(crate) async fn inventory(&self, filter: HandsetFilter, query: &ListQuery) -> Result<Vec<InventoryRow>> {
        self.list_all(&LIST, conditions_of(filter), &with_canonical_id(query)).await
    }

    /// Returns the handsets of one user, whose ID may be short.
    pub async fn handsets_of(&self, domain: &str, user: &str) -> Result<Vec<HandsetRecord>> {
        let organisation = Some(self.organisation(domain).await?.domain);
        let user = self.find_user(domain, user).await?;
        let conditions = Conditions::default().and("mcptt_id = ?", &[&user]);
        let rows = self.list_all(&LIST, conditions, &ListQuery { organisation, ..ListQuery::default() }).await?;
        self.handset_records(rows).await
    }

    /// Finds a handset by its IMEI, its instance ID or its label.
    pub async fn handset(&self, domain: &str, typed: &str) -> Result<HandsetDetails> {
        let organisation = self.organisation(domain).await?;
        let domain = &organisation.id();
        let row = self.inventory_row(domain, typed).await?;
        let mut details = HandsetDetails::default();
        details.handset = record_of(&row, None);
        if let Some(user) = &row.handset.user {
            let radios = self.radios_of(&mut Needs::of(self, &organisation).await?, &[user], Question::Details).await?;
            if let Some(radio) = radios.into_iter().find(|radio| radio.handset_id() == Some(&row.handset.id)) {
                details.handset = record_of(&row, Some(&radio));
                details.documents = radio.documents;
            }
        }
        details.other_users = self.users_who_named(domain, &row.handset.id).await?;
        details.other_users.retain(|other| Some(other) != row.handset.user.as_ref());
        details.token_count = self.count_tokens(domain, "handset", &row.handset.id).await?;
        Ok(details)
    }

    /// Returns what a user has fetched in requests that named no handset, if no handset of theirs accounts for those.
    pub async fn unnamed_fetches(&self, domain: &str, user: &str) -> Result<Vec<DocumentFetch>> {
        require(self.principal.role.signs_in())?;
        let organisation = self.organisation(domain).await?;
        let user = self.find_user(domain, user).await?;
        let radios = self.radios_of(&mut Needs::of(self, &organisation).await?, &[&user], Question::Details).await?;
        Ok(radios.into_iter().find(|radio| radio.handset.is_none()).map(|radio| radio.documents).unwrap_or_default())
    }

    pub(super) async fn inventory_row(&self, domain: &Domain, typed: &str) -> Result<InventoryRow> {
        require(self.principal.role.signs_in())?;
        find_handset(&mut *self.cms.pool.acquire().await?, &self.principal, domain, typed).await?.known(domain)
    }

    /// Leaves out the users beyond the principal's limit.
    pub(super) async fn users_who_named(&self, domain: &Domain, id: &str) -> Result<Vec<String>> {
        let select = sqlx::query_scalar(sqlx::AssertSqlSafe(format!(
            "SELECT mcptt_id FROM sightings WHERE organisation = $1 AND handset = $2 AND released_with IS NULL AND {}
             ORDER BY last_seen DESC, claim_order LIMIT 20",
            self.principal.reach_condition("mcptt_id")
        )));
        Ok(select.bind(domain.as_str()).bind(id).fetch_all(&self.cms.pool).await?)
    }

    /// Counts the tokens in force that have this value in a column. The caller checks access.
    pub(super) async fn count_tokens(&self, domain: &Domain, column: &'static str, value: &str) -> Result<usize> {
        let select = format!("SELECT id FROM tokens WHERE organisation = $1 AND {column} = $2 AND revoked_at IS NULL");
        let select = sqlx::query(sqlx::AssertSqlSafe(select)).bind(domain.as_str()).bind(value);
        Ok(select.fetch_all(&self.cms.pool).await?.len())
    }

    async fn handset_records(&self, rows: Vec<InventoryRow>) -> Result<Vec<HandsetRecord>> {
        let mut users = BTreeMap::<&Domain, BTreeSet<&str>>::new();
        for row in &rows {
            users.entry(&row.domain).or_default().extend(row.handset.user.as_deref());
        }
        let mut records = Vec::from_iter(rows.iter().map(|row| record_of(row, None)));
        let positions: HashMap<(&Domain, &str), usize> =
            rows.iter().enumerate().map(|(position, row)| ((&row.domain, &*row.handset.id), position)).collect();
        for (domain, users) in users {
            let mut needs = Needs::of(self, &self.organisation(domain).await?).await?;
            let users = Vec::from_iter(users);
            for chunk in users.chunks(USERS_AT_ONCE) {
                for radio in self.radios_of(&mut needs, chunk, Question::State).await? {
                    let Some(row) = &radio.handset else { continue };
                    let position = positions.get(&(domain, &*row.handset.id)).copied();
                    if let Some(record) = position.and_then(|position| records.get_mut(position)) {
                        *record = record_of(row, Some(&radio));
                    }
                }
            }
        }
        Ok(records)
    }
}

impl Radio {
    pub(super) fn handset_id(&self) -> Option<&str> {
        self.handset.as_ref().map(|row| row.handset.id.as_str())
    }
}

/// A handset without a user is no radio.
pub(super) fn record_of(row: &InventoryRow, radio: Option<&Radio>) -> HandsetRecord {
    let filled = |text: &str| (!text.is_empty()).then(|| text.to_owned());
    let mut record = HandsetRecord::default();
    record.id.clone_from(&row.handset.id);
    record.organisation = row.domain.to_string();
    record.imei = Handset::from_canonical(&row.handset.id).printed_imei();
    record.label = filled(&row.handset.label);
    record.model = filled(&row.handset.model);
    record.user.clone_from(&row.handset.user);
    record.user_name = radio.and_then(|radio| radio.user_name.clone());
    record.first_seen = row.first_seen;
    record.last_seen = row.last_seen;
    record.state = match radio {
        Some(radio) => radio.state,
        None if row.handset.is_lost() => HandsetState::Lost,
        None if row.last_seen.is_some() => HandsetState::Spare,
        None => HandsetState::NeverSeen,
    };
    record
}

fn conditions_of(filter: HandsetFilter) -> Conditions {
    let condition = match filter {
        HandsetFilter::Lost => "status = 'lost'",
        HandsetFilter::NeverSeen => "last_seen = 0 AND status <> 'lost'",
        HandsetFilter::WithoutUser => "mcptt_id IS NULL",
        _ => "1 = 1",
    };
    Conditions::default().and(condition, &[])
}

/// A search for an IMEI finds its handset however the digits are grouped, and whatever the last one is.
fn with_canonical_id(query: &ListQuery) -> ListQuery {
    let (words, team) = query.words_and_team();
    match canonical_id(&words) {
        Ok((id, _)) => ListQuery { search: id, ..query.clone() }.with_team(team.as_deref()),
        Err(_) => query.clone(),
    }
}
