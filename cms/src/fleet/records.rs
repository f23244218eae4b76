//! Describes an organisation's users and groups from the facts that are kept beside their documents.

use std::collections::BTreeMap;

use common::ids::Domain;
use common::usage::{GROUP, USER_PROFILE};
use common::wire::fleet::{GroupRecord, UserRecord};
use common::wire::records::ListQuery;
use sqlx::AssertSqlSafe;

use crate::Access;
use crate::directory::entities::{self, Wanted};
use crate::directory::schedule::Entry;
use crate::documents::facts::FactTopic;
use crate::documents::{documents_of, truncate_for_index};
use crate::error::{Error, Result};

/// Pairs a user's ID with a group's.
type Pairs = Vec<(String, String)>;

impl Access {
    /// Returns all of the organisation's users, in the order of their IDs.
    pub async fn user_records(&self, domain: &str) -> Result<Vec<UserRecord>> {
        let domain = &self.organisation(domain).await?.id();
        let in_reach = self.principal.reach_condition("mcptt_id");
        let sql =
            format!("SELECT mcptt_id, disabled FROM users WHERE organisation = $1 AND deleted = 0 AND {in_reach}");
        let select = sqlx::query_as(AssertSqlSafe(sql));
        let rows: Vec<(String, i64)> = select.bind(domain.as_str()).fetch_all(&self.cms.pool).await?;
        let mut users =
            BTreeMap::from_iter(rows.into_iter().map(|(id, flag)| (id.clone(), user_record(id, flag != 0))));
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let mut profiles = self.all_documents(&USER_PROFILE, &query).await?;
        profiles.sort_by(|one, other| other.address.cmp(&one.address));
        // A user's first profile comes last, and so gives their name.
        for profile in profiles {
            if let Some(user) = users.get_mut(profile.address.owner()) {
                user.name = Some(profile.title);
                user.template = profile.template;
            }
        }
        for (user, group) in self.pairs(domain, FactTopic::Member).await? {
            users.get_mut(&user).into_iter().for_each(|user| user.groups.push(group.clone()));
        }
        for (user, group) in self.pairs(domain, FactTopic::EmergencyGroup).await? {
            users.get_mut(&user).into_iter().for_each(|user| user.emergency_groups.push(group.clone()));
        }
        for (user, team) in self.all_team_names(domain).await? {
            users.get_mut(&user).into_iter().for_each(|user| user.team = Some(team.clone()));
        }
        Ok(users.into_values().collect())
    }

    /// The ID may be short.
    pub async fn user_record(&self, domain: &str, user: &str) -> Result<UserRecord> {
        let id = self.find_user(domain, user).await?;
        let user = self.user(&id).await?;
        let domain = &user.organisation.id();
        let mut record = user_record(user.mcptt_id, user.disabled);
        if let Some(profile) = documents_of(&self.cms.pool, domain, &id, &USER_PROFILE).await?.into_iter().next() {
            record.name = Some(profile.title);
            record.template = profile.template;
        }
        record.team = self.team_names_of(domain, &[&id]).await?.into_values().next();
        record.groups = self.memberships(domain, &id).await?.member_of.into_iter().collect();
        let select = sqlx::query_scalar(
            "SELECT DISTINCT f.value FROM documents d CROSS JOIN facts f
             WHERE d.xui = $1 AND f.revision = d.revision AND (f.topic || '') = 'emergency'",
        );
        record.emergency_groups = select.bind(truncate_for_index(&id)).fetch_all(&self.cms.pool).await?;
        record.emergency_groups.sort();
        Ok(record)
    }

    /// Returns all of the organisation's groups, in the order of their names.
    pub async fn group_records(&self, domain: &str) -> Result<Vec<GroupRecord>> {
        let domain = &self.organisation(domain).await?.id();
        let count_by = async |topic: FactTopic, group: &str, user: &str| {
            let in_reach = self.principal.reach_condition(user);
            let sql = format!(
                "SELECT {group}, COUNT(DISTINCT {user}) FROM facts
                 WHERE organisation = $1 AND topic = $2 AND xui <> 'sip:' || $1 AND {in_reach} GROUP BY {group}"
            );
            let select = sqlx::query_as(AssertSqlSafe(sql)).bind(domain.as_str()).bind(topic.name());
            let counts: Vec<(String, i64)> = select.fetch_all(&self.cms.pool).await?;
            Ok::<_, Error>(BTreeMap::from_iter(counts))
        };
        let members = count_by(FactTopic::Member, "xui", "value").await?;
        let callers = count_by(FactTopic::EmergencyGroup, "value", "xui").await?;
        let disabled =
            Vec::from_iter(self.pairs(domain, FactTopic::DisabledGroup).await?.into_iter().map(|(id, _)| id));
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let entries = entities::read::<Entry>(&self.cms.pool, domain, Wanted::All).await?;
        let ends =
            BTreeMap::from_iter(entries.iter().filter_map(|entry| Some((entry.step.incident_group()?, entry.due_at))));
        let mut records = Vec::new();
        for group in self.all_documents(&GROUP, &query).await? {
            let id = group.address.owner();
            let count_in = |counts: &BTreeMap<String, i64>| counts.get(id).map_or(0, |count| *count as usize);
            let mut record = GroupRecord::default();
            record.id = id.to_owned();
            record.disabled = disabled.iter().any(|other| other == id);
            record.until = ends.get(&record.id).copied();
            record.member_count = count_in(&members);
            record.emergency_user_count = count_in(&callers);
            record.name = group.title;
            records.push(record);
        }
        Ok(records)
    }

    /// Returns each user and group that a fact with this topic links, in order.
    async fn pairs(&self, domain: &Domain, topic: FactTopic) -> Result<Pairs> {
        let columns = if topic == FactTopic::Member { "value, xui" } else { "xui, value" };
        let sql = format!("SELECT DISTINCT {columns} FROM facts WHERE organisation = $1 AND topic = $2");
        let select = sqlx::query_as(AssertSqlSafe(sql)).bind(domain.as_str()).bind(topic.name());
        let mut pairs: Pairs = select.fetch_all(&self.cms.pool).await?;
        pairs.sort();
        Ok(pairs)
    }
}

fn user_record(id: String, disabled: bool) -> UserRecord {
    let mut record = UserRecord::default();
    record.id = id;
    record.disabled = disabled;
    record
}
