//! Has the steps that several kinds of list share.

use common::wire::import::Reading;
use common::wire::task::File;
use tables::{Place, Report, Room, Table, Vocabulary, quoted};

use crate::error::{Error, Result};

/// Opens a list that comes alone, such as one of handsets.
pub async fn open_list(
    file: File,
    vocabulary: &'static Vocabulary,
    reading: &Reading,
) -> Result<(Table<'static>, Report)> {
    let reading = reading.clone();
    let open = move || {
        let mut report = Report::new(&file.name);
        let table = Table::open(&file.bytes, vocabulary, &reading, &mut Room::default(), &mut report);
        for refusal in reading.unused_mappings(std::slice::from_ref(&report.layout)) {
            report.refuse(Place::FILE, refusal);
        }
        match (table, report.refusal(false)) {
            (Some(table), None) => Ok((table, report)),
            (_, refusal) => Err(Error::Refused(refusal.unwrap_or_default())),
        }
    };
    tokio::task::spawn_blocking(open).await.map_err(Error::internal)?
}

/// Quotes the ID in a refusal. The report then groups the rows whose refusals differ only in their IDs.
pub fn with_id_quoted(refusal: &str, id: &str) -> String {
    if refusal.contains('“') || id.is_empty() {
        refusal.to_owned()
    } else if refusal.contains(id) {
        refusal.replace(id, &quoted(id))
    } else {
        format!("{} cannot be used. {refusal}", quoted(id))
    }
}
