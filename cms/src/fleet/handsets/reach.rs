//! Answers "has the change reached the radios?" for a handset, a user, a team, an organisation and a change set.

use std::collections::{BTreeSet, HashMap};

use common::address::Address;
use common::ids::Domain;
use common::text::name_key;
use common::usage::{Subject, Usage};
use common::wire::handsets::{FetchState, HandsetState, Reach, ReachCounts, ReachQuery, WaitingRadio};
use common::wire::records::{ListQuery, Listing};
use common::wire::teams::NO_TEAM;
use sqlx::Row;

use super::needs::Needs;
use super::progress::{Question, Radio, Written};
use super::records::{USERS_AT_ONCE, record_of};
use crate::Access;
use crate::access::paging::{About, Conditions, ListSql, page_of};
use crate::access::require;
use crate::documents::history::EventFilter;
use crate::documents::{read_address, usage_of};
use crate::error::{Error, Result};
use crate::store::search::sort_name;

const USERS: ListSql<String> = ListSql {
    name: "users",
    columns: "mcptt_id",
    read: |row| Ok(row.try_get("mcptt_id")?),
    organisation: "organisation",
    search: "mcptt_id",
    sort_name: "mcptt_id",
    time: "created_at",
    key: "mcptt_id",
    about: About::User("mcptt_id"),
};

impl Access {
    /// Handsets without a user are left out, and so are disabled users unless the query names them.
    ///
    /// It reads what every user in question has fetched, so the time grows with their number.
    pub async fn reach(&self, domain: &str, query: &ReachQuery) -> Result<Reach> {
        require(self.principal.role.signs_in())?;
        let organisation = self.organisation(domain).await?;
        let domain = &organisation.id();
        let written = match query.change_set {
            Some(change_set) => Some(self.written_by(domain, change_set).await?),
            None => None,
        };
        let handset = match &query.handset {
            Some(typed) => Some(self.inventory_row(domain, typed).await?.handset),
            None => None,
        };
        let mut users = match &handset {
            Some(handset) => Vec::from_iter(handset.user.clone()),
            None => self.users_in_question(domain, query, written.as_ref()).await?,
        };
        users.sort_by_cached_key(|user| sort_name(user));
        let users = Vec::from_iter(users.iter().map(String::as_str));
        let question = written.as_ref().map_or(Question::State, Question::Written);
        let mut needs = Needs::of(self, &organisation).await?;
        let mut counts = ReachCounts::default();
        let mut waiting = Vec::new();
        for chunk in users.chunks(USERS_AT_ONCE) {
            for radio in self.radios_of(&mut needs, chunk, question).await? {
                let is_another = handset.as_ref().is_some_and(|wanted| radio.handset_id() != Some(&wanted.id));
                if is_another || (written.is_some() && radio.documents.is_empty()) {
                    continue;
                }
                *match radio.state {
                    HandsetState::UpToDate => &mut counts.up_to_date,
                    HandsetState::Unsure => &mut counts.unsure,
                    HandsetState::Behind => &mut counts.behind,
                    HandsetState::Lost => &mut counts.lost,
                    _ => &mut counts.never_seen,
                } += 1;
                if !matches!(radio.state, HandsetState::UpToDate | HandsetState::Lost) {
                    waiting.push(waiting_radio(radio));
                }
            }
        }
        waiting.sort_by_key(|radio| (radio.state != HandsetState::Behind, radio.state != HandsetState::Unsure));
        let waiting = match query.page {
            Some(page) => page_of(waiting, page),
            None => Listing { total: u32::try_from(waiting.len()).unwrap_or(u32::MAX), rows: waiting, page: 0 },
        };
        Ok(Reach::new(counts, waiting))
    }

    /// Fails unless the organisation has this team. A list that is narrowed to a misspelt one would just be empty.
    pub async fn require_team(&self, domain: &str, team: &str) -> Result<()> {
        require(self.principal.role.signs_in())?;
        let domain = self.organisation(domain).await?.domain;
        let select = sqlx::query("SELECT 1 FROM teams WHERE organisation = $1 AND name_key = $2");
        let select = select.bind(&domain).bind(name_key(team).replace('\0', " "));
        if team == NO_TEAM || select.fetch_optional(&self.cms.pool).await?.is_some() {
            return Ok(());
        }
        Err(Error::NotFound(format!("team “{team}” in {domain}")))
    }

    /// Returns the documents that a change set wrote or deleted in the organisation.
    async fn written_by(&self, domain: &Domain, change_set: i64) -> Result<HashMap<Address, Written>> {
        let filter = EventFilter { change_set: Some(change_set), ..EventFilter::default() };
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        if self.events(&filter, &query).await?.total == 0 {
            return Err(Error::NotFound(format!("change set {change_set} in {domain}")));
        }
        let select = sqlx::query(
            "SELECT r.change_id, r.auid, r.xui, r.name, r.kind FROM changes c JOIN revisions r ON r.change_id = c.id
             WHERE c.change_set = $1 AND c.organisation || '' = $2 ORDER BY c.id",
        );
        let mut written = HashMap::new();
        for row in select.bind(change_set).bind(domain.as_str()).fetch_all(&self.cms.pool).await? {
            let write = Written { usage: usage_of(row.try_get("kind")?)?, revision: row.try_get("change_id")? };
            written.insert(read_address(&row)?, write);
        }
        Ok(written)
    }

    async fn users_in_question(
        &self,
        domain: &Domain,
        query: &ReachQuery,
        written: Option<&HashMap<Address, Written>>,
    ) -> Result<Vec<String>> {
        if let Some(team) = &query.team {
            self.require_team(domain, team).await?;
        }
        let conditions = match &query.user {
            Some(typed) => {
                let user = self.find_user(domain, typed).await?;
                Conditions::default().and("mcptt_id = ?", &[&user])
            }
            None => Conditions::default().and("disabled + deleted = 0", &[]),
        };
        let in_domain = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let mut users = self.list_all(&USERS, conditions, &in_domain.with_team(query.team.as_deref())).await?;
        if let Some(written) = written
            && let Some(readers) = self.readers_of(written).await?
        {
            users.retain(|user| readers.contains(user));
        }
        Ok(users)
    }

    /// Returns the users who get any of these documents, or `None` if that may be anyone.
    async fn readers_of(&self, written: &HashMap<Address, Written>) -> Result<Option<BTreeSet<String>>> {
        let mut readers = BTreeSet::new();
        for (address, write) in written {
            if write.usage.subject == Subject::Group {
                let select = sqlx::query_scalar::<_, String>(
                    "SELECT f.value FROM documents d JOIN facts f ON f.revision = d.revision
                     WHERE d.xui = '' AND d.auid = $1 AND d.name = $2 AND f.topic || '' = 'member'",
                );
                readers.extend(select.bind(&address.auid).bind(&address.name).fetch_all(&self.cms.pool).await?);
            } else if address.is_of_a_user() {
                readers.insert(address.owner().to_owned());
            } else if !write.usage.is(&common::usage::TEMPLATE) {
                return Ok(None);
            }
        }
        Ok(Some(readers))
    }
}

fn waiting_radio(radio: Radio) -> WaitingRadio {
    let awaited = radio
        .documents
        .iter()
        .filter(|document| matches!(document.state, FetchState::Outdated | FetchState::Missing | FetchState::Unsure));
    let label = |kind: &str| Usage::by_kind(kind).map_or("", |usage| usage.label);
    let mut waiting = WaitingRadio::default();
    waiting.documents = awaited.map(|document| format!("{} ({})", document.title, label(&document.kind))).collect();
    waiting.handset = radio.handset.as_ref().map(|row| record_of(row, Some(&radio)));
    waiting.user = radio.user;
    waiting.user_name = radio.user_name;
    waiting.state = radio.state;
    waiting.last_seen = radio.last_seen;
    waiting
}
