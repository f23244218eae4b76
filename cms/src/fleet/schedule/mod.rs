//! Makes changes that start and end by themselves.
//!
//! A start that lies ahead is stored as an entry, and planned afresh when it is due. Making it replaces the entry with
//! its ending, in the same change set as the documents. So an entry runs once, whatever crashes and whichever nodes
//! race.
//!
//! - `requests` turns an operation with times into a step, and makes or stores that.
//! - `steps` makes a step. `loans` handles memberships that end, and `incidents` groups that do.
//! - `entries` cancels and runs an entry at a person's request, and `runner` runs those that are due.
//! - `records` describes the schedule.

mod entries;
mod incidents;
mod loans;
mod records;
mod requests;
mod runner;
mod steps;

use common::ids::Domain;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

pub(crate) use self::incidents::emergency_in;
pub(crate) use self::loans::Loans;
use super::plan::planner::Planner;
use crate::directory::entities::{Entity, EntityKind, Wanted};
use crate::directory::schedule::{Author, Entry, Step};
use crate::error::{Result, refuse};

/// Each plan that touches memberships reads all of its organisation's entries.
const MOST_ENTRIES: usize = 2000;

/// Writes a time as sentences have it: in RFC 3339, and in UTC.
pub fn written(time: i64) -> String {
    let formatted = OffsetDateTime::from_unix_timestamp(time).ok().and_then(|time| time.format(&Rfc3339).ok());
    formatted.unwrap_or_else(|| time.to_string())
}

impl Planner<'_> {
    /// Returns the organisation's entries as the plan leaves them so far, in the order in which they run.
    pub async fn entries(&mut self, domain: &Domain) -> Result<Vec<Entry>> {
        let mut entries = self.entities::<Entry>(domain, Wanted::All).await?;
        entries.sort_by_key(|entry| (entry.due_at, entry.id));
        Ok(entries)
    }

    /// Plans an entry of the principal's, and returns its ID. An ending passes on the ID of its start.
    pub async fn add_entry(&mut self, domain: &Domain, id: Option<i64>, due_at: i64, step: Step) -> Result<i64> {
        let id = match id {
            Some(id) => id,
            None if self.entries(domain).await?.len() >= MOST_ENTRIES => {
                return refuse(format!(
                    "An organisation's schedule may have up to the limit of {MOST_ENTRIES} entries."
                ));
            }
            None => self.next_number(EntityKind::Entry, domain).await?,
        };
        let author = Author::of(&self.asker.principal);
        let reason = self.pending.reason_of_entry.clone();
        self.put_entity(domain, &Entry { id, due_at, step, author, reason, hold: None }).await?;
        Ok(id)
    }

    /// Plans to store an entry, or to drop it if it concerns nobody any more.
    pub async fn keep_unless_idle(&mut self, domain: &Domain, entry: &Entry) -> Result<()> {
        self.set_entity(domain, &entry.key(), Some(entry).filter(|entry| !entry.step.is_idle())).await
    }

    /// Drops an entry along with the group or team that it is about, and says so if it had yet to start.
    pub async fn cancel_with(&mut self, domain: &Domain, entry: &Entry) -> Result<()> {
        if !entry.step.is_an_ending() {
            self.tell(format!("What was scheduled for {} (entry {}) is cancelled.", written(entry.due_at), entry.id));
        }
        self.set_entity::<Entry>(domain, &entry.key(), None).await
    }
}
