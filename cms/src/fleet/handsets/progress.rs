//! Compares what each of a user's radios has fetched with what it should have.
//!
//! A request for a profile or a group names no handset, unless its token does. Such a fetch counts for the user's only
//! handset. If they have several, it shows only that one of them has the document.

use std::collections::{HashMap, HashSet};

use common::address::Address;
use common::usage::{Subject, UE_CONFIG, UE_INIT_CONFIG, Usage};
use common::wire::handsets::{DocumentFetch, FetchState, HandsetState};
use sqlx::Row;

use super::fetches::{Fetch, fetches_of};
use super::needs::{Need, Needs};
use crate::Access;
use crate::directory::handsets::{InventoryRow, inventory_with, select_among};
use crate::error::Result;

/// Says which documents count.
#[derive(Clone, Copy)]
pub(super) enum Question<'q> {
    /// Is the radio up to date? Kinds of document that it has never fetched are left out.
    State,
    /// Works like [`Self::State`], and lists those kinds too.
    Details,
    /// Has the radio fetched these revisions, or later ones?
    Written(&'q HashMap<Address, Written>),
}

/// Describes one write of a change set.
pub(super) struct Written {
    pub usage: &'static Usage,
    pub revision: i64,
}

/// A radio is a handset, or a user whose requests name none.
pub(super) struct Radio {
    pub handset: Option<InventoryRow>,
    pub user: String,
    pub user_name: Option<String>,
    pub last_seen: Option<i64>,
    pub state: HandsetState,
    pub documents: Vec<DocumentFetch>,
}

/// Holds the fetches that may be one radio's.
struct Evidence<'e> {
    fetches: Vec<&'e Fetch>,
    /// The fetches that name no handset may be another radio's.
    is_shared: bool,
}

impl Access {
    /// Returns all radios of these users, who must be few enough to keep in memory. The caller checks access.
    pub(super) async fn radios_of(
        &self,
        needs: &mut Needs<'_>,
        users: &[&str],
        question: Question<'_>,
    ) -> Result<Vec<Radio>> {
        const WITH_TOKENS: &str = "SELECT handset FROM tokens
            WHERE organisation || '' = $1 AND handset IS NOT NULL AND revoked_at IS NULL AND mcptt_id";
        let mut connection = self.cms.pool.acquire().await?;
        let user_needs = needs.of_users(&mut connection, users).await?;
        let mut fetches = fetches_of(&mut connection, &needs.domain, users).await?;
        let mut handsets = HashMap::<String, Vec<InventoryRow>>::new();
        for row in inventory_with(&mut connection, &needs.domain, "mcptt_id", users).await? {
            handsets.entry(row.handset.user.clone().unwrap_or_default()).or_default().push(row);
        }
        let with_tokens = select_among(&mut connection, WITH_TOKENS, &needs.domain, users).await?;
        let with_tokens = with_tokens.iter().map(|row| row.try_get(0)).collect::<sqlx::Result<HashSet<String>>>()?;
        drop(connection);

        let mut radios = Vec::new();
        for (user, own) in users.iter().zip(user_needs) {
            let fetches = fetches.remove(*user).unwrap_or_default();
            let mut handsets = handsets.remove(*user).unwrap_or_default();
            handsets.sort_by(|one, other| one.handset.id.cmp(&other.handset.id));
            // A handset with a token of its own names itself in every request.
            let may_be_unnamed = |row: &InventoryRow| {
                row.last_seen.is_some() && !row.handset.is_lost() && !with_tokens.contains(&row.handset.id)
            };
            let sharing = handsets.iter().filter(|row| may_be_unnamed(row)).count();
            let radio = |handset: Option<InventoryRow>, last_seen, documents: Vec<DocumentFetch>| Radio {
                state: state_of(handset.as_ref(), last_seen, &documents),
                handset,
                user: (*user).to_owned(),
                user_name: own.name.clone(),
                last_seen,
                documents,
            };
            // What was fetched without a name before a handset was last seen may well have been that handset's doing.
            let named_until = handsets.iter().filter_map(|row| row.last_seen).max();
            let unnamed = || fetches.iter().filter(|fetch| !handsets.iter().any(|row| fetch.is_by(row)));
            let unnamed_until = unnamed().map(|fetch| fetch.version.at).max();
            if handsets.is_empty() || (sharing == 0 && unnamed_until > named_until) {
                let evidence = Evidence { fetches: unnamed().collect(), is_shared: false };
                radios.push(radio(None, unnamed_until, evidence.compare(own.documents.clone(), question)));
            }
            for row in handsets {
                let counts = |fetch: &&Fetch| fetch.is_by(&row) || (fetch.handset.is_empty() && may_be_unnamed(&row));
                let evidence = Evidence { fetches: fetches.iter().filter(counts).collect(), is_shared: sharing > 1 };
                let mut documents = Vec::new();
                for usage in [&UE_INIT_CONFIG, &UE_CONFIG].map(|usage| usage.in_release(needs.release)) {
                    if evidence.is_worth_matching(usage, question) {
                        documents.extend(needs.configuration(usage, &row.handset.id, user).await?);
                    }
                }
                documents.extend(own.documents.iter().cloned());
                let last_seen = row.last_seen;
                radios.push(radio(Some(row), last_seen, evidence.compare(documents, question)));
            }
        }
        Ok(radios)
    }
}

fn state_of(handset: Option<&InventoryRow>, last_seen: Option<i64>, documents: &[DocumentFetch]) -> HandsetState {
    let has = |state| documents.iter().any(|document| document.state == state);
    if handset.is_some_and(|row| row.handset.is_lost()) {
        HandsetState::Lost
    } else if last_seen.is_none() {
        HandsetState::NeverSeen
    } else if has(FetchState::Outdated) || has(FetchState::Missing) {
        HandsetState::Behind
    } else if has(FetchState::Unsure) {
        HandsetState::Unsure
    } else {
        HandsetState::UpToDate
    }
}

impl Fetch {
    fn is_by(&self, row: &InventoryRow) -> bool {
        self.handset == row.handset.id
    }

    fn satisfies(&self, need: &Need) -> bool {
        self.version.revision >= need.revision
    }
}

impl Evidence<'_> {
    fn of_kind(&self, usage: &Usage) -> impl Iterator<Item = &Fetch> {
        self.fetches.iter().copied().filter(move |fetch| fetch.usage.is(usage))
    }

    fn is_worth_matching(&self, usage: &Usage, question: Question<'_>) -> bool {
        match question {
            Question::State => self.of_kind(usage).any(|fetch| !fetch.handset.is_empty()),
            Question::Details => true,
            Question::Written(written) => written.values().any(|write| write.usage.is(usage)),
        }
    }

    fn compare(&self, mut needs: Vec<Need>, question: Question<'_>) -> Vec<DocumentFetch> {
        // A radio also keeps what it has fetched by name, such as an address book.
        for fetch in &self.fetches {
            let is_by_name = match fetch.usage.subject {
                Subject::Handset => fetch.handset.is_empty(),
                Subject::Service | Subject::Personal => true,
                Subject::User | Subject::Group => false,
            };
            if is_by_name && needs.iter().all(|need| need.address != fetch.address) {
                needs.extend(fetch.current.clone());
            }
        }
        needs.into_iter().filter_map(|need| self.compare_one(need, question)).collect()
    }

    /// Returns `None` if the question is not about this document.
    fn compare_one(&self, mut need: Need, question: Question<'_>) -> Option<DocumentFetch> {
        let is_configuration = need.usage.subject == Subject::Handset;
        if let Question::Written(written) = question {
            match written.get(&need.address) {
                Some(write) => need.revision = write.revision,
                // A change to the configuration that a handset had may have given it another one.
                None if is_configuration && self.of_kind(need.usage).any(|had| written.contains_key(&had.address)) => {}
                None => return None,
            }
        }
        // A handset has one configuration of each kind, so fetching another one replaces this.
        let is_replaced = |fetch: &Fetch| {
            let is_later = |other: &Fetch| other.handset == fetch.handset && other.version.at > fetch.version.at;
            is_configuration && !fetch.handset.is_empty() && self.of_kind(need.usage).any(is_later)
        };
        let is_certain = |fetch: &Fetch| !self.is_shared || !fetch.handset.is_empty();
        let candidates = self.of_kind(need.usage).filter(|fetch| fetch.address == need.address && !is_replaced(fetch));
        let best = candidates.max_by_key(|fetch| (fetch.satisfies(&need), is_certain(fetch), fetch.version.revision));
        let is_asked_about = matches!(question, Question::Written(_));
        let is_sibling = |fetch: &Fetch| fetch.address.xui == need.address.xui && fetch.current.is_some();
        let is_expected = match need.usage.subject {
            // No radio works without a profile, but one of several is enough.
            Subject::User => !self.of_kind(need.usage).any(is_sibling),
            Subject::Handset => self.of_kind(need.usage).any(|fetch| !fetch.handset.is_empty()),
            Subject::Group => self.of_kind(need.usage).next().is_some(),
            Subject::Service | Subject::Personal => false,
        };
        let state = match best {
            Some(fetch) if fetch.satisfies(&need) && is_certain(fetch) => FetchState::Current,
            _ if need.usage.subject == Subject::Personal && !is_asked_about => FetchState::NotExpected,
            Some(fetch) if fetch.satisfies(&need) => FetchState::Unsure,
            Some(_) => FetchState::Outdated,
            None if is_expected || is_asked_about => FetchState::Missing,
            None => FetchState::NotExpected,
        };
        let mut document = DocumentFetch::new(need.address, need.usage.kind.into(), need.title, need.revision);
        document.fetched = best.map(|fetch| fetch.version.clone());
        document.state = state;
        Some(document)
    }
}
