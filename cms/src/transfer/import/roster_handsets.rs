//! Gives each user of a roster the handset in their row.
//!
//! A roster is about people, so a handset that cannot be given is left out with a note, and the row still counts.

use std::collections::{BTreeMap, HashMap};

use common::ids::Domain;
use common::text::counted;
use tables::{Place, Report, Value, quoted};

use crate::directory::entities::{EntityKind, Wanted};
use crate::directory::handsets::{StoredHandset, inventory_with};
use crate::error::Result;
use crate::fleet::plan::planner::Planner;
use crate::transfer::inventory::listed_id;

struct RowUser {
    id: String,
    place: Place,
}

/// Collects one roster's handsets by their IDs, so that the inventory is read in few trips.
#[derive(Default)]
pub(super) struct RosterHandsets(BTreeMap<String, RowUser>);

impl RosterHandsets {
    pub fn add(&mut self, value: &Value, user: &str, report: &mut Report) {
        let place = value.place;
        match listed_id(&value.cell.text, place, report) {
            Ok(id) => {
                if self.0.entry(id).or_insert_with(|| RowUser { id: user.to_owned(), place }).id != user {
                    let typed = quoted(&value.cell.text);
                    report.note(place, format!("{typed} is in an earlier user's row too, and is left out here."));
                }
            }
            Err(reason) => report.note(place, format!("{reason} The handset is left out.")),
        }
    }
}

impl Planner<'_> {
    pub(super) async fn give_roster_handsets(
        &mut self,
        domain: &Domain,
        RosterHandsets(users): RosterHandsets,
        report: &mut Report,
    ) -> Result<()> {
        if users.is_empty() {
            return Ok(());
        }
        let ids = Vec::from_iter(users.keys().map(String::as_str));
        let known = inventory_with(&mut *self.access.cms.pool.acquire().await?, domain, "id", &ids).await?;
        let known: HashMap<_, _> = known.into_iter().map(|row| (row.handset.id.clone(), row.handset)).collect();
        self.read_entities(EntityKind::Handset, domain, Wanted::Keys(&ids)).await?;
        let mut given = 0;
        for (id, user) in &users {
            let before = known.get(id);
            let old_user = before.and_then(|before| before.user.as_deref());
            if old_user == Some(&user.id) {
                continue;
            }
            if before.is_some() && !self.access.is_in_reach(old_user.unwrap_or_default()).await? {
                report.note(user.place, format!("{} is not a handset of your teams, and is left out.", quoted(id)));
                continue;
            }
            if old_user.is_some() {
                report.note(user.place, format!("{} was another user's, and goes to this one.", quoted(id)));
            }
            let mut handset = before.cloned().unwrap_or_else(|| StoredHandset::new(id, None));
            handset.user = Some(user.id.clone());
            self.put_handset(domain, before, handset).await?;
            given += 1;
        }
        if given > 0 {
            let verb = if given == 1 { "gets its user" } else { "get their users" };
            self.tell(format!("{} {verb}.", counted(given, "handset")));
        }
        Ok(())
    }
}
