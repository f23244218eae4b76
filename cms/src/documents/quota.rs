//! Limits what a user stores with their own credentials, history included, because a handset can be stolen.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use common::address::Address;
use common::ids::McpttId;
use common::usage::{RESOURCE_LISTS, USER_PROFILE};
use common::wire::records::DocumentInfo;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use super::prepare::invalid;
use crate::Batch;
use crate::error::Result;
use crate::store::change_log::{delete_records, pruned_to};
use crate::store::inserts::InsertInto;
use crate::store::settings::{number_setting, set_setting};
use crate::store::statements::{number, text};

/// A user may store this many bytes unless the operator sets another quota.
pub const DEFAULT_USER_QUOTA: u64 = 32 * 1024 * 1024;
/// A version's rows take about this many bytes besides its text.
const BYTES_OF_A_RECORD: i64 = 1024;
/// Those rows and their indexes hold the document's address this many times.
const COPIES_OF_AN_ADDRESS: i64 = 4;
/// Address books are limited because each is an item in every subscription to the user's documents.
const MOST_ADDRESS_BOOKS: i64 = 256;
/// Pruning frees an extra sixteenth of the quota, so that the next writes need no pruning.
const SLACK_DIVISOR: i64 = 16;
const PRUNED_AT_ONCE: i64 = 512;
/// This setting holds the ID of the newest record that has been pruned for a quota.
const VERSIONS_PRUNED_TO: &str = "versions_pruned_to";
/// This setting holds the ID of the newest such record that was a deletion's.
const DELETIONS_PRUNED_TO: &str = "deletions_pruned_to";

/// Holds what one batch knows of the quotas.
pub(crate) struct Quotas {
    limit: i64,
    /// This has each user's `running_total`, including the charges that still wait to be inserted.
    totals: HashMap<McpttId, i64>,
}

impl Quotas {
    pub fn new(limit: u64) -> Self {
        Self { limit: i64::try_from(limit).unwrap_or(i64::MAX), totals: HashMap::new() }
    }
}

/// Tells whether the records with these IDs can only have been pruned for a quota, and none was a deletion's. Each then
/// has a later record about the same document, so a reader of the change log has lost nothing.
pub(crate) async fn are_only_old_versions(connection: &mut AnyConnection, ids: RangeInclusive<i64>) -> Result<bool> {
    Ok(*ids.end() <= number_setting(connection, VERSIONS_PRUNED_TO).await?
        && *ids.start() > number_setting(connection, DELETIONS_PRUNED_TO).await?
        && *ids.start() > pruned_to(connection).await?)
}

async fn raise_setting(transaction: &mut AnyConnection, name: &str, id: i64) -> Result<()> {
    let highest = id.max(number_setting(transaction, name).await?);
    set_setting(transaction, name, &highest.to_string()).await
}

/// Describes an old version of an address book, which may be pruned.
struct PrunableVersion {
    revision: i64,
    bytes: i64,
    is_deletion: bool,
}

impl PrunableVersion {
    fn read(row: &AnyRow) -> Result<Self> {
        Ok(Self {
            revision: row.try_get("revision")?,
            bytes: row.try_get("bytes")?,
            is_deletion: row.try_get::<i64, _>("etags")? == 0,
        })
    }
}

fn is_address_book(address: &Address) -> bool {
    address.auid == RESOURCE_LISTS.auid
}

fn bytes_of_a_version(address: &Address, size: i64) -> i64 {
    size + BYTES_OF_A_RECORD.max(COPIES_OF_AN_ADDRESS * address.to_string().len() as i64)
}

impl Batch<'_> {
    /// Refuses a version that would not fit even if all that can be pruned were gone.
    pub(super) async fn check_quota(&mut self, new: &DocumentInfo, previous: Option<&DocumentInfo>) -> Result<()> {
        let Some(user) = &self.principal.user_id() else { return Ok(()) };
        if previous.is_none() {
            self.check_number_of_address_books(user).await?;
        }
        let bytes = bytes_of_a_version(&new.address, new.size);
        let limit = self.quotas.limit;
        let replaced = previous.filter(|previous| is_address_book(&previous.address));
        // Whoever is over a quota that has been lowered can still make an address book smaller.
        let shrinks = replaced.is_some_and(|replaced| new.size <= replaced.size);
        if shrinks || self.running_total(user).await? + bytes <= limit {
            return Ok(());
        }
        self.send_all_inserts().await?;
        self.release_profile_versions(user).await?;
        let select = sqlx::query_scalar(
            "SELECT CAST(COALESCE(SUM(bytes), 0) AS BIGINT) FROM charges WHERE mcptt_id = $1 AND revision <> $2
             AND (is_address_book = 0 OR revision IN (SELECT revision FROM documents WHERE xui = $1))",
        );
        let select = select.bind(user.as_str()).bind(replaced.map_or(0, |replaced| replaced.revision));
        let kept: i64 = select.fetch_one(&mut *self.transaction).await?;
        if kept + bytes <= limit {
            return Ok(());
        }
        let message = format!(
            "This would exceed the limit of {} MiB that a user may store. \
             Delete an address book, or ask an administrator.",
            limit as f64 / f64::from(1 << 20)
        );
        Err(invalid("storage quota exceeded", message))
    }

    /// Counts a revision with `size` bytes of text against the quota, and prunes if that is used up.
    pub(super) async fn charge(&mut self, revision: i64, address: &Address, size: i64) -> Result<()> {
        let Some(user) = &self.principal.user_id() else { return Ok(()) };
        let bytes = bytes_of_a_version(address, size);
        let mut total = self.running_total(user).await? + bytes;
        let row = [
            number(revision),
            text(user.as_str()),
            number(bytes),
            number(i64::from(is_address_book(address))),
            number(total),
        ];
        self.inserts.add(InsertInto::Charges, row);
        if total > self.quotas.limit {
            self.send_all_inserts().await?;
            total = self.prune_address_books(user, revision).await?;
            let update = sqlx::query("UPDATE charges SET running_total = $1 WHERE revision = $2");
            update.bind(total).bind(revision).execute(&mut *self.transaction).await?;
        }
        self.quotas.totals.insert(user.clone(), total);
        self.send_inserts().await
    }

    async fn running_total(&mut self, user: &McpttId) -> Result<i64> {
        if let Some(total) = self.quotas.totals.get(user) {
            return Ok(*total);
        }
        let select =
            sqlx::query_scalar("SELECT running_total FROM charges WHERE mcptt_id = $1 ORDER BY revision DESC LIMIT 1");
        let total = select.bind(user.as_str()).fetch_optional(&mut *self.transaction).await?.unwrap_or(0);
        self.quotas.totals.insert(user.clone(), total);
        Ok(total)
    }

    async fn check_number_of_address_books(&mut self, user: &McpttId) -> Result<()> {
        self.send_all_inserts().await?;
        let count = sqlx::query_scalar(
            "SELECT COUNT(*) FROM documents d JOIN charges c ON c.revision = d.revision WHERE xui = $1 AND auid = $2",
        );
        let count: i64 = count.bind(user.as_str()).bind(RESOURCE_LISTS.auid).fetch_one(&mut *self.transaction).await?;
        if count < MOST_ADDRESS_BOOKS {
            return Ok(());
        }
        let message =
            format!("A user may keep up to the limit of {MOST_ADDRESS_BOOKS} address books. Delete one first.");
        Err(invalid("storage quota exceeded", message))
    }

    /// A profile's versions are the organisation's history, and are never pruned. They stop counting once someone else
    /// has saved the profile, so that an administrator can free a quota which a stolen handset has used up.
    async fn release_profile_versions(&mut self, user: &McpttId) -> Result<()> {
        let delete = sqlx::query(
            "DELETE FROM charges WHERE mcptt_id = $1 AND is_address_book = 0 AND revision < (
                 SELECT MAX(change_id) FROM revisions r WHERE auid = $2 AND xui = $1
                 AND NOT EXISTS (SELECT 1 FROM charges c WHERE c.revision = r.change_id))",
        );
        delete.bind(user.as_str()).bind(USER_PROFILE.auid).execute(&mut *self.transaction).await?;
        Ok(())
    }

    /// Removes the user's oldest versions, with their records, until there is room. The current ones stay, as does the
    /// revision `newest`. Returns the bytes that remain.
    async fn prune_address_books(&mut self, user: &McpttId, newest: i64) -> Result<i64> {
        self.release_profile_versions(user).await?;
        let sum = sqlx::query_scalar("SELECT CAST(COALESCE(SUM(bytes), 0) AS BIGINT) FROM charges WHERE mcptt_id = $1");
        let mut total: i64 = sum.bind(user.as_str()).fetch_one(&mut *self.transaction).await?;
        let goal = self.quotas.limit - self.quotas.limit / SLACK_DIVISOR;
        while total > goal {
            let select = sqlx::query(
                "SELECT revision, bytes, (SELECT COUNT(etag) FROM revisions WHERE change_id = revision) AS etags
                 FROM charges WHERE mcptt_id = $1 AND revision < $2 AND is_address_book = 1
                 AND revision NOT IN (SELECT revision FROM documents WHERE xui = $1) ORDER BY revision LIMIT $3",
            );
            let select = select.bind(user.as_str()).bind(newest).bind(PRUNED_AT_ONCE);
            let mut to_prune = Vec::new();
            let mut last_deletion = None;
            for row in select.fetch_all(&mut *self.transaction).await? {
                if total <= goal {
                    break;
                }
                let version = PrunableVersion::read(&row)?;
                to_prune.push(version.revision);
                total -= version.bytes;
                if version.is_deletion {
                    last_deletion = Some(version.revision);
                }
            }
            let Some(&last) = to_prune.last() else { break };
            delete_records(&mut self.transaction, &to_prune).await?;
            raise_setting(&mut self.transaction, VERSIONS_PRUNED_TO, last).await?;
            if let Some(id) = last_deletion {
                raise_setting(&mut self.transaction, DELETIONS_PRUNED_TO, id).await?;
            }
        }
        Ok(total)
    }
}
