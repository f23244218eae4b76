//! Imports files: rosters, and XML documents.

mod roster;
mod xml;

use common::ids::Domain;
use common::model::Item;
use common::usage::GROUP;
use common::value::uri::canonical;
use common::wire::import::{Import, Reading};
use common::wire::records::ListQuery;

use super::import::roster::{Surroundings, Templates};
use crate::Access;
use crate::directory::organisations::visible_domain;
use crate::error::{Error, Result};
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::{Plan, Progress};
use crate::transfer::{self, Content, Groups};

impl Access {
    /// Like [`Task::Import`], with a say in how rosters are read.
    pub async fn plan_import(&self, import: Import, progress: Progress<'_>) -> Result<Plan> {
        crate::access::require(self.principal.role.writes(&common::usage::USER_PROFILE))?;
        let mut planner = Planner::new(self, progress);
        planner.import(import).await?;
        Ok(planner.finish())
    }
}

impl Planner<'_> {
    pub async fn import(&mut self, import: Import) -> Result<()> {
        let Import { organisation, template, files, put_in_order, reading, .. } = import;
        let organisation = self.organisation(&visible_domain(&self.access.principal, &organisation)?).await?;
        let templates = Templates::load(self.access, &organisation.id(), template.as_deref()).await?;
        let read = {
            let release = organisation.release;
            let reading = reading.clone();
            move || transfer::read(release, files, &reading)
        };
        let contents = tokio::task::spawn_blocking(read).await.map_err(Error::internal)?;
        let has_roster = contents.iter().any(|(_, content)| matches!(content, Content::Roster(_)));
        let groups = if has_roster { self.groups(&organisation.id(), &contents).await? } else { Groups::default() };
        let mut surroundings = Surroundings::new(organisation.clone(), templates, groups);

        let total = contents.len();
        for (done, (name, content)) in contents.into_iter().enumerate() {
            match content {
                Content::Roster(roster) => {
                    let (table, mut report) = *roster;
                    if let Some(table) = table {
                        self.roster(&table, &mut surroundings, &mut report).await?;
                    }
                    report.faults().into_iter().for_each(|fault| self.add_obstacle(fault));
                    self.preview.notes.extend(report.notes());
                    self.layouts.push(report.layout);
                }
                Content::Xml(bytes, placed) => {
                    (self.progress)(done, total);
                    self.xml(&organisation, &name, &bytes, placed, put_in_order).await?;
                }
                Content::Note(note) => self.preview.notes.push(format!("{name}: {note}")),
                Content::Unreadable(reason) => self.object(name, reason),
            }
        }
        self.note_disabled_users().await?;
        self.hold_to(&reading);
        Ok(())
    }

    /// Those that are stored, and those that come in the same import.
    async fn groups(&self, domain: &Domain, contents: &[(String, Content)]) -> Result<Groups> {
        let mut groups = Groups::default();
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        for info in self.access.all_documents(&GROUP, &query).await? {
            groups.add(info.address.owner(), &info.title);
        }
        for (_, content) in contents {
            let Content::Xml(bytes, _) = content else { continue };
            let Some(document) =
                transfer::xml_to_utf8(bytes).ok().and_then(|(text, _)| transfer::identify(text).1.ok())
            else {
                continue;
            };
            let value = |keys: &str| Some(Item::root(&GROUP, &document)?.first(keys)?.value());
            if let Some(id) = value("list-service/@uri") {
                groups.add(&canonical(&id), &value("list-service/display-name").unwrap_or_default());
            }
        }
        Ok(groups)
    }

    fn hold_to(&mut self, reading: &Reading) {
        for refusal in reading.unused_mappings(&self.layouts) {
            self.object("--map", refusal);
        }
        if reading.strict && !self.preview.notes.is_empty() {
            self.object("--strict", "The import has notes. Mend what they tell of, or leave this option out.");
        }
    }
}
