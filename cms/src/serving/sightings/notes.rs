//! Holds the sightings that wait to be written. A repeat allocates nothing, and what exceeds a bound is not noted.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering};

/// One user's requests put this many handsets into the inventory, whichever of their credentials they use.
pub(super) const MOST_HANDSETS: usize = 32;
/// This many fetched documents are kept for one user, over all their handsets.
pub(super) const MOST_FETCHES: usize = 1000;
/// With 64 shards, all notes together take about 64 MiB at most.
const MOST_BYTES: usize = 1024 * 1024;
/// A user's place in the table, and what the allocator adds, take this many bytes.
const USER_OVERHEAD: usize = 192;

/// A claim's order has its second above these bits, and its arrival within the process in them.
const ARRIVAL_BITS: u32 = 24;
static ARRIVALS: AtomicU32 = AtomicU32::new(0);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Version {
    pub revision: i64,
    pub is_over_xcap: bool,
}

pub(super) struct Observation<'o> {
    pub handset: Option<&'o str>,
    pub version: Option<Version>,
    pub at: i64,
}

pub(super) struct SeenHandset {
    pub id: Box<str>,
    pub first_seen: i64,
    pub last_seen: i64,
    pub claim_order: i64,
}

pub(super) struct NotedFetch {
    /// This is a position in [`UserNotes::handsets`].
    pub handset: Option<usize>,
    pub version: Version,
    pub at: i64,
}

pub(super) struct UserNotes {
    pub domain: Box<str>,
    pub handsets: Vec<SeenHandset>,
    pub fetches: Vec<NotedFetch>,
}

#[derive(Default)]
pub(super) struct Shard {
    users: HashMap<Box<str>, UserNotes>,
    bytes: usize,
    /// This counts on, and wraps around.
    pub requests: u32,
}

impl Shard {
    pub fn add(&mut self, user: &str, domain: &str, observation: &Observation<'_>) {
        self.requests = self.requests.wrapping_add(1);
        let has_room = self.bytes < MOST_BYTES;
        if let Some(notes) = self.users.get_mut(user) {
            self.bytes += notes.add(observation, has_room);
        } else if has_room {
            let mut notes = UserNotes { domain: domain.into(), handsets: Vec::new(), fetches: Vec::new() };
            self.bytes += USER_OVERHEAD + user.len() + domain.len() + notes.add(observation, has_room);
            self.users.insert(user.into(), notes);
        }
    }

    pub fn take(&mut self) -> HashMap<Box<str>, UserNotes> {
        self.bytes = 0;
        std::mem::take(&mut self.users)
    }
}

impl UserNotes {
    /// Returns by how many bytes the notes have grown.
    fn add(&mut self, &Observation { handset, version, at }: &Observation<'_>, has_room: bool) -> usize {
        let mut grown = 0;
        let mut position = None;
        if let Some(id) = handset {
            let count = self.handsets.len();
            match self.handsets.iter_mut().enumerate().find(|(_, seen)| *seen.id == *id) {
                Some((found_at, seen)) => {
                    position = Some(found_at);
                    seen.last_seen = seen.last_seen.max(at);
                }
                None if has_room && count < MOST_HANDSETS => {
                    position = Some(count);
                    let claim_order = next_claim_order(at);
                    self.handsets.push(SeenHandset { id: id.into(), first_seen: at, last_seen: at, claim_order });
                    grown += size_of::<SeenHandset>() + id.len();
                }
                None => return 0,
            }
        }
        let Some(version) = version else { return grown };
        let has_room = has_room && self.fetches.len() < MOST_FETCHES;
        match self.fetches.iter_mut().find(|fetch| fetch.version == version && fetch.handset == position) {
            Some(fetch) => fetch.at = fetch.at.max(at),
            None if has_room => {
                self.fetches.push(NotedFetch { handset: position, version, at });
                grown += size_of::<NotedFetch>();
            }
            None => {}
        }
        grown
    }
}

/// Batches are written in no order, so a claim carries its own.
fn next_claim_order(at: i64) -> i64 {
    let arrival = ARRIVALS.fetch_add(1, Ordering::Relaxed) % (1 << ARRIVAL_BITS);
    at.saturating_mul(1 << ARRIVAL_BITS).saturating_add(arrival.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_shard_notes_only_repeats_until_it_is_emptied() {
        let seen_at = |at| Observation { handset: Some("urn:example:1"), version: None, at };
        let mut shard = Shard::default();
        (0..10_000).for_each(|user| shard.add(&format!("user-{user}"), "example.org", &seen_at(1)));
        shard.add("user-0", "example.org", &seen_at(2));
        let notes = shard.take();
        assert!((1..=MOST_BYTES / USER_OVERHEAD).contains(&notes.len()), "{}", notes.len());
        assert_eq!(notes["user-0"].handsets[0].last_seen, 2);
        shard.add("user-9999", "example.org", &seen_at(3));
        assert_eq!(shard.take().len(), 1);
    }
}
