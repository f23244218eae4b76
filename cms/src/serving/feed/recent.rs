//! Keeps the records that the feed has just read, so that those who follow it need not read the change log again.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::store::change_log::Signal;

const MOST_KEPT: usize = 1000;

#[derive(Default)]
pub struct RecentRecords(Mutex<Window>);

/// It holds every record with an ID above `after`, up to the newest that the feed has seen.
#[derive(Default)]
struct Window {
    after: i64,
    records: VecDeque<Signal>,
}

impl RecentRecords {
    /// Forgets all records. Those that are added from now on follow the one with this ID.
    pub fn restart_after(&self, id: i64) {
        *self.window() = Window { after: id, records: VecDeque::new() };
    }

    pub fn add(&self, records: impl Iterator<Item = Signal>) {
        let mut window = self.window();
        for record in records {
            if window.records.len() == MOST_KEPT
                && let Some(oldest) = window.records.pop_front()
            {
                window.after = oldest.id;
            }
            window.records.push_back(record);
        }
    }

    /// Returns the records that follow the one with this ID, or `None` if some of them are no longer kept.
    pub fn after(&self, id: i64) -> Option<Vec<Signal>> {
        let window = self.window();
        (id >= window.after).then(|| window.records.iter().filter(|record| record.id > id).cloned().collect())
    }

    fn window(&self) -> MutexGuard<'_, Window> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_records_up_to(last: i64) -> RecentRecords {
        let recent = RecentRecords::default();
        recent.add((1..=last).map(|id| Signal {
            id,
            topic: "user".into(),
            subject: String::new(),
            organisation: None,
        }));
        recent
    }

    fn ids_after(recent: &RecentRecords, id: i64) -> Option<Vec<i64>> {
        Some(recent.after(id)?.iter().map(|record| record.id).collect())
    }

    #[test]
    fn a_reader_gets_only_the_records_after_its_own() {
        assert_eq!(ids_after(&with_records_up_to(5), 3), Some(vec![4, 5]));
    }

    #[test]
    fn a_reader_who_would_miss_one_record_gets_none() {
        let recent = with_records_up_to(1002);
        assert_eq!(ids_after(&recent, 1), None);
        assert_eq!(ids_after(&recent, 2), Some((3..=1002).collect()));
    }

    #[test]
    fn a_reader_from_before_a_restart_gets_none() {
        let recent = with_records_up_to(5);
        recent.restart_after(9);
        assert_eq!(ids_after(&recent, 5), None);
        assert_eq!(ids_after(&recent, 9), Some(Vec::new()));
    }
}
