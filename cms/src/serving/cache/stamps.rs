//! Records when each thing that a cached answer can depend on last changed.
//!
//! An entry notes the moment before it was read from the database, and is good while nothing that it depends on has a
//! later stamp. So a change that overtakes a read cannot leave a stale entry behind, and nothing has to be searched
//! for.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use common::wire::records::LIVE_STATE;
use tokio::sync::Notify;

use crate::directory::handsets::HANDSET_TOPIC;
use crate::store::change_log::Signal;

/// Subjects that share a bucket outdate each other's entries, which costs a read and no more.
const BUCKETS: u32 = 1 << 19;

pub struct Stamps {
    /// This counter goes up with each set of changes, and stands in for the time.
    now: AtomicU64,
    /// Every entry depends on this stamp.
    everything: AtomicU64,
    buckets: Box<[AtomicU64]>,
    hasher: RandomState,
    /// This is notified when everything has been outdated.
    pub emptied: Notify,
}

#[derive(Clone, Copy)]
pub struct Moment(u64);

#[derive(Clone, Copy)]
pub struct Validity {
    read_at: u64,
    buckets: [u32; 2],
}

impl Stamps {
    pub fn new() -> Self {
        Self {
            now: AtomicU64::new(0),
            everything: AtomicU64::new(0),
            buckets: (0..BUCKETS).map(|_| AtomicU64::new(0)).collect(),
            hasher: RandomState::new(),
            emptied: Notify::new(),
        }
    }

    /// Returns the current moment. Take it before reading from the database.
    pub fn now(&self) -> Moment {
        Moment(self.now.load(SeqCst))
    }

    /// Each subject is a document's path, an AUID for any document under it, a token's ID, an MCPTT ID, or
    /// [`HANDSET_TOPIC`] for any handset.
    pub fn validity(&self, Moment(read_at): Moment, subjects: [&str; 2]) -> Validity {
        Validity { read_at, buckets: subjects.map(|subject| self.bucket(subject)) }
    }

    pub fn holds(&self, Validity { read_at, buckets }: Validity) -> bool {
        let stamps = buckets.into_iter().filter_map(|bucket| self.buckets.get(bucket as usize));
        stamps.chain([&self.everything]).all(|stamp| stamp.load(SeqCst) <= read_at)
    }

    /// Only the feed calls this and [`Self::outdate_all`]. The stamps come before the moment moves on, so that an entry
    /// which holds after [`Self::now`] is as good as one read then.
    pub fn outdate(&self, signals: &[Signal]) {
        let now = self.now.load(SeqCst) + 1;
        let stamp = |subject: &str| {
            if let Some(bucket) = self.buckets.get(self.bucket(subject) as usize) {
                bucket.store(now, SeqCst);
            }
        };
        for Signal { topic, subject, .. } in signals {
            match topic.as_str() {
                "document" | LIVE_STATE => {
                    let auid = subject.split('/').next().unwrap_or_default();
                    stamp(auid);
                    stamp(subject);
                }
                "token" | "user" => stamp(subject),
                HANDSET_TOPIC => stamp(HANDSET_TOPIC),
                "account" | "sign-in" | "team" | "schedule" => {}
                // An organisation's settings bear on every answer.
                _ => return self.outdate_all(),
            }
        }
        self.now.store(now, SeqCst);
    }

    pub fn outdate_all(&self) {
        let now = self.now.load(SeqCst) + 1;
        self.everything.store(now, SeqCst);
        self.now.store(now, SeqCst);
        self.emptied.notify_one();
    }

    fn bucket(&self, subject: &str) -> u32 {
        self.hasher.hash_one(subject) as u32 % BUCKETS
    }
}
