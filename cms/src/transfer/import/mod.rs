//! Plans the import of files. `roster` handles the rows of rosters, `roster_groups`, `roster_teams` and
//! `roster_handsets` their groups, teams and handsets, and `xml` handles documents.

mod roster;
mod roster_groups;
mod roster_handsets;
mod roster_teams;
mod xml;

use common::ids::Domain;
use common::model::Item;
use common::usage::GROUP;
use common::value::uri::canonical;
use common::wire::import::{Import, Reading};
use common::wire::records::ListQuery;

use self::roster::{RosterContext, TemplateNames};
use self::xml::ElementOrder;
use super::addresses::{KnownGroups, NO_SUCH_GROUP};
use super::files::{self, FileContent, IncomingFile, OpenedRoster};
use super::xml::{identify, xml_to_utf8};
use crate::access::require;
use crate::directory::organisations::visible_domain;
use crate::error::{Error, Result};
use crate::fleet::plan::planner::Planner;

impl Planner<'_> {
    pub async fn import(&mut self, import: Import) -> Result<()> {
        let Import { organisation, template, files, put_in_order, create_groups, reading, .. } = import;
        self.choices.strict |= reading.strict;
        let organisation = self.organisation(&visible_domain(&self.access.principal, &organisation)?).await?;
        let templates = TemplateNames::load(self.access, &organisation.id(), template.as_deref()).await?;
        let open = {
            let release = organisation.release;
            let reading = reading.clone();
            move || files::open_all(release, files, &reading)
        };
        let mut files = tokio::task::spawn_blocking(open).await.map_err(Error::internal)?;
        let has_roster = files.iter().any(|file| matches!(file.content, FileContent::Roster(_)));
        let mut groups =
            if has_roster { self.known_groups(&organisation.id(), &files).await? } else { KnownGroups::default() };
        groups.creates_missing = create_groups;
        require(!create_groups || self.access.principal.role.writes(&GROUP))?;
        // A roster may make members of the groups that come with it, so those are planned first.
        files.sort_by_cached_key(|file| has_roster && group_in(file).is_none());
        // Teams name users and groups, so they come after those.
        files.sort_by_key(|file| matches!(file.content, FileContent::Teams(_)));
        let mut context = RosterContext::new(organisation.clone(), templates, groups);
        let order = if put_in_order { ElementOrder::Correct } else { ElementOrder::Keep };

        let total = files.len();
        for (done, IncomingFile { name, content }) in files.into_iter().enumerate() {
            match content {
                FileContent::Roster(roster) => {
                    let OpenedRoster { table, mut report } = *roster;
                    if let Some(table) = table {
                        self.import_roster(&table, &mut context, &mut report).await?;
                    }
                    for fault in report.faults() {
                        self.consequences.offers_new_groups |= fault.message.contains(NO_SUCH_GROUP);
                        self.add_obstacle(fault);
                    }
                    self.preview.notes.extend(report.notes());
                    self.layouts.push(report.layout);
                }
                FileContent::Xml { bytes, manifest_entry } => {
                    (self.progress)(done, total);
                    self.import_xml(&organisation, &name, &bytes, manifest_entry, order).await?;
                }
                FileContent::Teams(bytes) => self.import_teams(&organisation.id(), &name, &bytes).await?,
                FileContent::Skipped { note } => self.preview.notes.push(format!("{name}: {note}")),
                FileContent::Unreadable { reason } => self.add_obstacle_at(name, reason),
            }
        }
        self.place_roster_users(&organisation.id(), std::mem::take(&mut context.teams)).await?;
        self.tell_of_roster(&context);
        self.spread().await?;
        self.note_disabled_users().await?;
        self.enforce_reading_options(&reading);
        Ok(())
    }

    /// Collects the groups that are stored, and those that come in the same import.
    async fn known_groups(&self, domain: &Domain, files: &[IncomingFile]) -> Result<KnownGroups> {
        let mut groups = KnownGroups::default();
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        for info in self.access.all_documents(&GROUP, &query).await? {
            groups.add(info.address.owner(), &info.title);
        }
        for (id, name) in files.iter().filter_map(group_in) {
            groups.add(&id, &name);
        }
        Ok(groups)
    }

    pub(super) fn enforce_reading_options(&mut self, reading: &Reading) {
        for refusal in reading.unused_mappings(&self.layouts) {
            self.add_obstacle_at("--map", refusal);
        }
        if reading.strict && !self.preview.notes.is_empty() {
            self.add_obstacle_at("--strict", "The import has notes. Mend what they tell of, or leave this option out.");
        }
    }
}

/// Returns the ID and the name of the group that the file holds, if it holds one.
fn group_in(file: &IncomingFile) -> Option<(String, String)> {
    let FileContent::Xml { bytes, .. } = &file.content else { return None };
    let document = identify(xml_to_utf8(bytes).ok()?.0).1.ok()?;
    let value = |keys: &str| Some(Item::root(&GROUP, &document)?.first(keys)?.value());
    Some((canonical(&value("list-service/@uri")?), value("list-service/display-name").unwrap_or_default()))
}
