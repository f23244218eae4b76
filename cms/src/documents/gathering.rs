//! Lets a batch gather the rows of many documents into long `INSERT` statements.
//!
//! While it gathers, the batch's reads do not see a row that is still waiting. That is safe for a plan, which names
//! each address once. A round of queued writes may come back to an address, so there the batch remembers what it wrote.

use std::collections::HashMap;

use common::address::Address;

use super::{Lookups, Slot};
use crate::Batch;
use crate::error::Result;

/// Holds what a batch remembers while it gathers.
#[derive(Default)]
pub(crate) struct Gathering {
    /// The writes read these facts only once, since none of them can change the facts.
    pub lookups: Lookups,
    /// If addresses may repeat, this holds the slot of each address whose rows may still be waiting.
    pub written: Option<HashMap<Address, Slot>>,
}

impl Batch<'_> {
    /// Works like [`Self::start_gathering`], but the batch may make any write of a document, and come back to an
    /// address.
    pub(crate) async fn gather_with_repeats(&mut self, addresses: &[&Address]) -> Result<()> {
        self.gathering.get_or_insert_default().written = Some(HashMap::new());
        self.start_gathering(addresses).await
    }

    /// Lets rows wait for each other, until [`Self::stop_gathering`]. Reads do not see a row that waits, so until then
    /// the batch may only put documents, each at an address of its own.
    ///
    /// The next writes replace the documents at `addresses`, so the small ones among them are read in one trip.
    pub(crate) async fn start_gathering(&mut self, addresses: &[&Address]) -> Result<()> {
        self.gathering.get_or_insert_default().lookups.read_ahead(&mut self.transaction, addresses).await
    }

    pub(crate) fn written_slots(&mut self) -> Option<&mut HashMap<Address, Slot>> {
        self.gathering.as_mut()?.written.as_mut()
    }
}

impl Gathering {
    /// Forgets what was written, once its rows have been sent and can be read again.
    pub fn forget_written(&mut self) {
        if let Some(written) = &mut self.written {
            written.clear();
        }
    }
}
