//! Runs the entries of the schedule that are due.

use common::ids::Domain;
use common::usage::USER_PROFILE;
use common::wire::fleet::Choices;

use super::emergency_in;
use crate::access::Channel;
use crate::directory::entities::decode;
use crate::directory::schedule::{Author, AuthorCredential, Entry, Hold};
use crate::error::{Error, Result, refuse};
use crate::fleet::plan::Plan;
use crate::fleet::plan::planner::Planner;
use crate::identity::accounts;
use crate::{Access, Cms};

/// One call gives up after losing this often to other writers. The next call goes on.
const MOST_LOST_RACES: usize = 20;
/// A plan that was made while others wrote may have seen half of their change, so it is made this often before its
/// failure is believed.
const ATTEMPTS_BEFORE_HOLDING: usize = 3;
/// The change log has this as the channel, and as the actor who holds an entry.
const SCHEDULE: &str = "schedule";

impl Cms {
    /// Runs or holds each entry that is due, in the order of their times, and returns how many that were. Any number of
    /// processes may call this at once, and each entry still runs only once.
    pub async fn run_due_entries(&self) -> Result<usize> {
        let mut handled = 0;
        let mut lost_races = 0;
        while lost_races < MOST_LOST_RACES {
            // This is read first, so that whoever runs the entry in the meantime makes our plan fail.
            let planned_after = self.last_change().await?;
            let Some((domain, entry)) = self.next_due_entry().await? else { break };
            let may_try_again = lost_races + 1 < ATTEMPTS_BEFORE_HOLDING;
            match Box::pin(self.run_or_hold(&domain, entry, planned_after, may_try_again)).await {
                Ok(()) => {
                    handled += 1;
                    lost_races = 0;
                }
                Err(error) if error.is_overtaken() => lost_races += 1,
                Err(error) => return Err(error),
            }
        }
        Ok(handled)
    }

    async fn next_due_entry(&self) -> Result<Option<(Domain, Entry)>> {
        let select = sqlx::query_as("SELECT organisation, details FROM schedule WHERE due_at <= $1").bind(self.now());
        let rows: Vec<(String, String)> = select.fetch_all(&self.pool).await?;
        let read = |(domain, details): (String, String)| Ok((Domain::trusted(domain), decode::<Entry>(&details)?));
        let mut due = rows.into_iter().map(read).collect::<Result<Vec<_>>>()?;
        due.sort_by_key(|(_, entry)| (entry.due_at, entry.id));
        for (domain, entry) in due {
            let is_ready = match &entry.hold {
                Some(hold) => hold.is_for_emergency && self.emergency_before(&entry).await?.is_none(),
                None => true,
            };
            if is_ready {
                return Ok(Some((domain, entry)));
            }
        }
        Ok(None)
    }

    /// Tells of the emergency that the entry must wait for, if there is one.
    async fn emergency_before(&self, entry: &Entry) -> Result<Option<String>> {
        let Some(group) = entry.step.incident_group() else { return Ok(None) };
        emergency_in(&mut *self.pool.acquire().await?, group).await
    }

    async fn run_or_hold(&self, domain: &Domain, entry: Entry, planned_after: i64, may_try_again: bool) -> Result<()> {
        let hold = match self.emergency_before(&entry).await? {
            Some(cause) => Hold { cause, is_for_emergency: true },
            None => match Box::pin(self.run(domain, &entry, planned_after)).await {
                Ok(()) => return Ok(()),
                Err(error) if error.is_overtaken() || matches!(error, Error::Database(_)) => return Err(error),
                Err(_) if may_try_again && self.last_change().await? > planned_after => {
                    return Err(Error::overtaken("written something"));
                }
                Err(Error::Forbidden) => Hold { cause: no_longer_allowed(&entry.author), is_for_emergency: false },
                // An emergency may have begun while the entry was being planned.
                Err(error) => {
                    Hold { cause: error.to_string(), is_for_emergency: self.emergency_before(&entry).await?.is_some() }
                }
            },
        };
        let access = self.administrator(SCHEDULE, Channel::CommandLine);
        let mut planner = Planner::new(&access, &|_, _| (), Choices::default());
        planner.planned_after = planned_after;
        planner.put_entity(domain, &Entry { hold: Some(hold.clone()), ..entry }).await?;
        apply(&access, Box::pin(planner.finish()).await?, "").await?;
        tracing::warn!(organisation = %domain, entry = entry.id, "a scheduled change is held: {}", hold.cause);
        Ok(())
    }

    async fn run(&self, domain: &Domain, entry: &Entry, planned_after: i64) -> Result<()> {
        let access = self.access_of(&entry.author).await?;
        let access = access.filter(|access| access.principal.role.writes(&USER_PROFILE)).ok_or(Error::Forbidden)?;
        access.organisation(domain).await?;
        let mut planner = Planner::new(&access, &|_, _| (), Choices::default());
        planner.planned_after = planned_after;
        Box::pin(planner.run_entry(domain, entry.id)).await?;
        let plan = Box::pin(planner.finish()).await?;
        if let Some(obstacle) = plan.preview.obstacles.first() {
            return refuse(format!("{}: {}", obstacle.place, obstacle.message));
        }
        if let Some(danger) = plan.consequences.dangers().next() {
            return refuse(format!("It would bring about a danger. {}", danger.sentence));
        }
        apply(&access, plan, &entry.reason).await?;
        tracing::info!(organisation = %domain, entry = entry.id, "made a scheduled change");
        Ok(())
    }

    /// Returns the rights that the author has now, or `None` if they have none.
    async fn access_of(&self, author: &Author) -> Result<Option<Access>> {
        Ok(match &author.credential {
            AuthorCredential::Operator => Some(self.administrator(&author.name, Channel::CommandLine)),
            AuthorCredential::Account => {
                let stored = accounts::find(&mut *self.pool.acquire().await?, &author.name).await?;
                let current = stored.filter(|stored| !stored.account.disabled);
                current.map(|stored| Access {
                    session_key: Some(stored.session_key.clone()),
                    ..self.account_access(&stored)
                })
            }
            AuthorCredential::Token(id) => self.by_token_id(id).await?,
        })
    }
}

fn no_longer_allowed(author: &Author) -> String {
    format!("{}, who scheduled it, may no longer make this change.", author.name)
}

async fn apply(access: &Access, mut plan: Plan, reason: &str) -> Result<()> {
    plan.logged_channel = Some(SCHEDULE);
    access.apply(plan, reason, &|_, _| ()).await.map(drop)
}
