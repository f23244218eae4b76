//! Imports a list of handsets into the inventory, and exports the inventory as such a list.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

use common::address::typed_xui;
use common::ids::Domain;
use common::text::{counted, fold, placeholder};
use common::wire::handsets::HandsetFilter;
use common::wire::import::Reading;
use common::wire::records::ListQuery;
use common::wire::task::File;
use tables::{Entry, Holds, Place, Report, Room, Table, Term, Vocabulary, quoted};

use super::handset_list::{could_be_handset, handset_term, read_handset, user_term};
use super::lists::with_id_quoted;
use super::{addresses, csv_of};
use crate::Access;
use crate::directory::entities::{EntityKind, Wanted};
use crate::directory::handsets::{Status, StoredHandset, inventory_with};
use crate::error::{Error, Result, one_line};
use crate::fleet::handsets::lookup::canonical_id;
use crate::fleet::plan::planner::Planner;

/// These are the positions of the terms. The first two are those of a package's list, so one file serves both.
const USER: usize = 1;
const LABEL: usize = 2;
const MODEL: usize = 3;
const LOST: usize = 4;

static VOCABULARY: LazyLock<Vocabulary> = LazyLock::new(|| {
    let mut label = Term::new("label", "Label", Holds::Text);
    label.usual_headings =
        &["asset tag", "asset number", "asset no", "asset ID", "inventory number", "radio name", "device name"];
    label.vague_headings = &["name", "tag", "asset", "radio ID", "radio number", "description"];
    let mut model = Term::new("model", "Model", Holds::Text);
    model.usual_headings =
        &["device model", "radio model", "model name", "make and model", "device type", "radio type"];
    model.vague_headings = &["type", "make", "product"];
    let mut lost = Term::new("lost", "Lost", Holds::YesOrNo);
    lost.usual_headings = &["blocked", "reported lost"];
    Vocabulary::simple(vec![handset_term(), user_term(), label, model, lost], could_be_handset)
});

/// Holds what one row says of a handset. What is `None` stays as it is.
#[derive(PartialEq)]
struct Stated {
    user: Option<String>,
    label: Option<String>,
    model: Option<String>,
    is_lost: Option<bool>,
}

struct ListRow {
    stated: Stated,
    key_place: Place,
    user_place: Place,
}

/// Counts what an import does.
#[derive(Default)]
struct Tally {
    added: usize,
    changed: usize,
    moved: usize,
    unchanged: usize,
    lost: Vec<StoredHandset>,
}

impl Access {
    /// Writes the handsets that a query finds as CSV. Importing that changes nothing.
    pub async fn export_handsets(&self, filter: HandsetFilter, query: &ListQuery) -> Result<Vec<u8>> {
        let headings = ["handset", "user", "label", "model", "lost"].map(String::from).to_vec();
        let rows = self.inventory(filter, query).await?.into_iter().map(|row| {
            let lost = if row.handset.is_lost() { "yes" } else { "no" };
            let handset = row.handset;
            vec![handset.id, handset.user.unwrap_or_default(), handset.label, handset.model, lost.into()]
        });
        csv_of([headings].into_iter().chain(rows))
    }
}

impl Planner<'_> {
    pub async fn import_handsets(&mut self, domain: &Domain, file: File, reading: Reading) -> Result<()> {
        let read = {
            let domain = domain.clone();
            let reading = reading.clone();
            move || read_list(&file, &domain, &reading)
        };
        let (rows, mut report) = tokio::task::spawn_blocking(read).await.map_err(Error::internal)?;
        let ids = Vec::from_iter(rows.keys().map(String::as_str));
        let known = inventory_with(&mut *self.access.cms.pool.acquire().await?, domain, "id", &ids).await?;
        let known: HashMap<_, _> = known.into_iter().map(|row| (row.handset.id.clone(), row.handset)).collect();
        self.read_entities(EntityKind::Handset, domain, Wanted::Keys(&ids)).await?;
        let mut tally = Tally::default();
        for (done, (id, row)) in rows.iter().enumerate() {
            (self.progress)(done, rows.len());
            self.import_handset(domain, id, row, known.get(id), &mut report, &mut tally).await?;
        }
        if rows.is_empty() && !report.has_faults() {
            report.refuse(Place::FILE, "The list has no handset.");
        }
        report.faults().into_iter().for_each(|fault| self.add_obstacle(fault));
        self.preview.notes.extend(report.notes());
        self.layouts.push(report.layout);
        self.enforce_reading_options(&reading);

        let Tally { added, changed, moved, unchanged, lost } = tally;
        self.tell(format!("Handsets: {added} added, {changed} changed, {unchanged} left alone."));
        if moved > 0 {
            let verb = if moved == 1 { "goes" } else { "go" };
            self.tell(format!("{} {verb} to another user.", counted(moved, "handset")));
        }
        self.tell_of_blocking(domain, &lost).await
    }

    async fn import_handset(
        &mut self,
        domain: &Domain,
        id: &str,
        ListRow { stated, key_place, user_place }: &ListRow,
        before: Option<&StoredHandset>,
        report: &mut Report,
        tally: &mut Tally,
    ) -> Result<()> {
        let old_user = before.and_then(|before| before.user.as_deref());
        if before.is_some() && !self.access.is_in_reach(old_user.unwrap_or_default()).await? {
            report.refuse(*key_place, format!("{} is not the handset of a user in your teams.", quoted(id)));
            return Ok(());
        }
        let mut handset = before.cloned().unwrap_or_else(|| StoredHandset::new(id, None));
        if let Some(user) = stated.user.as_deref().filter(|user| Some(*user) != old_user) {
            match self.handset_user(domain, user).await {
                Ok(user) => handset.user = Some(user),
                Err(error @ (Error::Refused(_) | Error::NotFound(_) | Error::Forbidden)) => {
                    report.refuse(*user_place, with_id_quoted(&error.to_string(), user));
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
        }
        if handset.user.is_none() && self.access.principal.is_limited_to_teams() {
            report.refuse(*key_place, format!("{} needs a user in your teams.", quoted(id)));
            return Ok(());
        }
        handset.label = stated.label.clone().unwrap_or(handset.label);
        handset.model = stated.model.clone().unwrap_or(handset.model);
        match (stated.is_lost, handset.is_lost()) {
            (Some(true), false) => {
                handset.status = Status::Lost;
                handset.reports = handset.reports.saturating_add(1);
                tally.lost.push(handset.clone());
            }
            // An old list must not let a lost handset in again.
            (Some(false), true) => {
                report.note(*key_place, format!("{} is reported lost, and stays so until it is unblocked.", quoted(id)))
            }
            _ => {}
        }
        match before {
            Some(before) if *before == handset => {
                tally.unchanged += 1;
                return Ok(());
            }
            Some(_) => tally.changed += 1,
            None => tally.added += 1,
        }
        tally.moved += usize::from(old_user.is_some() && old_user != handset.user.as_deref());
        self.put_handset(domain, before, handset).await
    }
}

/// Returns the rows by their handsets' IDs.
fn read_list(file: &File, domain: &Domain, reading: &Reading) -> (BTreeMap<String, ListRow>, Report) {
    let mut report = Report::new(&file.name);
    let mut rows = BTreeMap::<String, ListRow>::new();
    let Some(table) = Table::open(&file.bytes, &VOCABULARY, reading, &mut Room::default(), &mut report) else {
        return (rows, report);
    };
    let mut entries = table.entries();
    while let Some(entry) = entries.next(&mut report) {
        let stated = stated_in(&entry, domain, &mut report);
        let Some(key) = entry.get(Vocabulary::KEY) else { continue };
        let id = listed_id(&key.cell.text, key.place, &mut report);
        let Ok(id) = id.map_err(|reason| report.refuse(key.place, reason)) else { continue };
        let typed = quoted(&key.cell.text);
        match rows.get(&id) {
            Some(earlier) if earlier.stated == stated => {
                report.note(key.place, format!("{typed} is given more than once, and is read once."));
            }
            Some(_) => report.refuse(key.place, format!("{typed} is given more than once, with different values.")),
            None => {
                let user_place = entry.get(USER).map_or(key.place, |user| user.place);
                rows.insert(id, ListRow { stated, key_place: key.place, user_place });
            }
        }
    }
    (rows, report)
}

/// Reads a cell that names a handset, and tells the report if it may be mistyped.
pub(super) fn listed_id(typed: &str, place: Place, report: &mut Report) -> std::result::Result<String, String> {
    let read = match read_handset(typed) {
        Ok((handset, doubt)) => canonical_id(&handset.urn()).map(|(id, _)| (id, doubt)),
        Err(reason) => canonical_id(typed).map_err(|_| reason),
    };
    let (id, doubt) = read?;
    if doubt.is_some() {
        report.note(place, format!("The check digit of {} does not fit, so it may be mistyped.", quoted(typed)));
    }
    Ok(id)
}

fn stated_in(entry: &Entry, domain: &Domain, report: &mut Report) -> Stated {
    let mut line = |term, what| {
        let value = entry.get(term)?;
        one_line(what, &value.cell.text).map_err(|error| report.refuse(value.place, error.to_string())).ok()
    };
    let label = line(LABEL, "label");
    let model = line(MODEL, "model");
    let user = entry.get(USER).and_then(|user| {
        let meant = addresses::as_meant(&user.cell.text, user.place, report)?;
        typed_xui(&meant, domain).map_err(|reason| report.refuse(user.place, with_id_quoted(&reason, &meant))).ok()
    });
    let is_lost = entry.get(LOST).and_then(|lost| match fold(&lost.cell.text).as_str() {
        "yes" | "y" | "true" | "1" | "x" | "lost" | "blocked" => Some(true),
        "no" | "n" | "false" | "0" => Some(false),
        other if placeholder(other).is_some() => None,
        _ => {
            report.refuse(lost.place, format!("{} is neither yes nor no.", quoted(&lost.cell.text)));
            None
        }
    });
    Stated { user, label, model, is_lost }
}
