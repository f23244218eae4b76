//! Holds rows back so that they can be inserted together. In a large task, trips to the database cost more than the
//! rows do.

use std::collections::BTreeMap;

use common::ids::{Domain, McpttId};
use sqlx::AnyConnection;

use super::statements::{SqlValue, delete_where_in, execute, number, placeholders, text};
use crate::error::Result;

const ROWS_IN_A_STATEMENT: usize = 40;

/// Names the table that a row goes into. Rows are sent in the order of these variants, which their foreign keys need.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum InsertInto {
    Changes,
    Revisions,
    Users,
    Documents,
    Facts,
    Coverage,
    Charges,
    Subscriptions,
    Acknowledged,
    EndedSubscriptions,
}

impl InsertInto {
    fn table_and_columns(self) -> &'static str {
        match self {
            Self::Changes => {
                "changes (id, change_set, made_at, actor, channel, topic, action, subject, organisation, reason,
                     search)"
            }
            Self::Revisions => "revisions (change_id, auid, xui, name, kind, previous, template, etag, body)",
            Self::Users => "users (mcptt_id, organisation, created_at)",
            Self::Documents => {
                "documents (revision, auid, xui, name, kind, organisation, etag, title, detail, search, updated_at,
                     updated_by, sort_name, size, holds_key, template, permissions)"
            }
            Self::Subscriptions => {
                "subscriptions (id, node, subscriber, role, organisation, flow, user_agent, resources, search,
                     expires_at, dialog)"
            }
            Self::Acknowledged => "acknowledged (subscription, sel_hash, sel, document, revision, etag, version)",
            Self::EndedSubscriptions => {
                "ended_subscriptions (subscriber, organisation, flow, user_agent, cause, search, ended_at)"
            }
            Self::Charges => "charges (revision, mcptt_id, bytes, is_address_book, running_total)",
            Self::Facts => "facts (revision, organisation, xui, topic, value, path)",
            Self::Coverage => {
                "coverage (revision, organisation, kind, lookup, pattern, low, high, closeness, for_everyone, path)"
            }
        }
    }

    fn on_conflict(self) -> &'static str {
        match self {
            Self::Users => {
                "ON CONFLICT (mcptt_id) DO UPDATE
                 SET deleted = 0, revived_at = excluded.created_at WHERE users.deleted = 1"
            }
            Self::Documents => {
                "ON CONFLICT (xui, auid, name) DO UPDATE
                 SET revision = excluded.revision, etag = excluded.etag, title = excluded.title,
                     detail = excluded.detail, search = excluded.search, updated_at = excluded.updated_at,
                     updated_by = excluded.updated_by, sort_name = excluded.sort_name, size = excluded.size,
                     holds_key = excluded.holds_key, template = excluded.template, permissions = excluded.permissions"
            }
            Self::Subscriptions => {
                "ON CONFLICT (id) DO UPDATE
                 SET flow = excluded.flow, resources = excluded.resources, search = excluded.search,
                     expires_at = excluded.expires_at, dialog = excluded.dialog"
            }
            Self::Acknowledged => {
                "ON CONFLICT (subscription, sel_hash) DO UPDATE
                 SET document = excluded.document, revision = excluded.revision, etag = excluded.etag,
                     version = excluded.version"
            }
            Self::EndedSubscriptions => {
                "ON CONFLICT (subscriber) DO UPDATE
                 SET organisation = excluded.organisation, flow = excluded.flow, user_agent = excluded.user_agent,
                     cause = excluded.cause, search = excluded.search, ended_at = excluded.ended_at"
            }
            Self::Changes | Self::Revisions | Self::Facts | Self::Coverage | Self::Charges => "",
        }
    }
}

#[derive(Default)]
pub(crate) struct Inserts {
    rows: BTreeMap<InsertInto, Vec<Vec<SqlValue>>>,
    /// The rows of these revisions are to be deleted. Each key names a table and its column, as [`delete_where_in`]
    /// takes them.
    outdated: BTreeMap<&'static str, Vec<i64>>,
}

impl Inserts {
    /// `row` has a value for each column in [`InsertInto::table_and_columns`], in that order.
    pub fn add(&mut self, table: InsertInto, row: impl Into<Vec<SqlValue>>) {
        self.rows.entry(table).or_default().push(row.into());
    }

    /// Makes an MCPTT ID one of the organisation's users, unless it is already.
    pub fn add_user(&mut self, user: &McpttId, domain: &Domain, now: i64) {
        // One statement cannot write a row twice.
        let waiting = self.rows.entry(InsertInto::Users).or_default();
        if waiting.iter().all(|row| row.first() != Some(&text(user.as_str()))) {
            waiting.push(vec![text(user.as_str()), text(domain.as_str()), number(now)]);
        }
    }

    /// Deletes a replaced revision's rows in `side_tables`, which are named as [`delete_where_in`] takes them.
    ///
    /// If its row in `documents` is still waiting, that is dropped, because one statement cannot write a row twice.
    pub fn outdate(&mut self, revision: i64, side_tables: impl Iterator<Item = &'static str>) {
        let waiting = self.rows.entry(InsertInto::Documents).or_default();
        waiting.retain(|row| row.first() != Some(&number(revision)));
        for table in side_tables {
            self.outdated.entry(table).or_default().push(revision);
        }
    }

    pub fn can_fill_a_statement(&self) -> bool {
        self.rows.get(&InsertInto::Changes).is_some_and(|rows| rows.len() >= ROWS_IN_A_STATEMENT)
    }

    pub async fn send(&mut self, connection: &mut AnyConnection) -> Result<()> {
        for (table, rows) in std::mem::take(&mut self.rows) {
            for chunk in rows.chunks(ROWS_IN_A_STATEMENT) {
                let values = placeholders(connection, chunk);
                let sql = format!("INSERT INTO {} VALUES {values} {}", table.table_and_columns(), table.on_conflict());
                execute(connection, sql, chunk.iter().flatten()).await?;
            }
        }
        for (table, revisions) in std::mem::take(&mut self.outdated) {
            delete_where_in(connection, table, &revisions).await?;
        }
        Ok(())
    }
}
