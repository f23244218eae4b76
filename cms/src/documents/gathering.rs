//! Lets a batch gather the rows of many documents into long `INSERT` statements.

use std::collections::HashMap;

use common::address::Address;

use super::{Lookups, Slot};
use crate::Batch;
use crate::error::Result;

/// What a run of writes reads once, since none of them can change it.
#[derive(Default)]
pub(crate) struct Gathering {
    pub lookups: Lookups,
    /// Where addresses may repeat: what each holds whose rows may be waiting.
    pub written: Option<HashMap<Address, Slot>>,
}

impl Batch<'_> {
    /// Lets rows wait for each other, until [`Self::stop_gathering`]. Reads do not see a row that waits, so until then
    /// the batch may only put documents, each at an address of its own.
    pub(crate) fn start_gathering(&mut self) {
        self.gathering.get_or_insert_default();
    }

    /// Like [`Self::start_gathering`], but the batch may make any write of a document, and come back to an address.
    pub(crate) async fn gather_with_repeats(&mut self, addresses: &[&Address]) -> Result<()> {
        let gathering = self.gathering.get_or_insert_default();
        gathering.written = Some(HashMap::new());
        gathering.lookups.read_ahead(&mut self.transaction, addresses).await
    }

    pub(crate) fn written(&mut self) -> Option<&mut HashMap<Address, Slot>> {
        self.gathering.as_mut()?.written.as_mut()
    }
}

impl Gathering {
    /// Forgets what was written, once its rows have been sent and can be read again.
    pub fn forget_written(&mut self) {
        self.written.iter_mut().for_each(HashMap::clear);
    }
}
