//! Imports files: rosters here, and XML documents in `import_xml`.

use std::sync::Arc;

use common::blank;
use common::records::ListQuery;
use common::task::File;
use common::template;
use common::usage::TEMPLATE;
use common::xml::Document;

use super::planner::Planner;
use crate::documents::parse;
use crate::error::{Error, Result};
use crate::transfer::{self, Content, Roster, Row};

/// An organisation's templates.
struct Templates {
    names: Vec<String>,
    /// For new users whose row names none.
    default: Option<String>,
}

impl Templates {
    fn find(&self, typed: &str) -> std::result::Result<String, String> {
        let mut alike = self.names.iter().filter(|name| name.to_lowercase() == typed.to_lowercase());
        let only = alike.next().filter(|_| alike.next().is_none());
        let found = self.names.iter().find(|name| *name == typed).or(only).cloned();
        found.ok_or_else(|| format!("There is no template “{typed}”. There are: {}.", self.names.join(", ")))
    }
}

impl Planner<'_> {
    pub async fn import(
        &mut self,
        domain: &str,
        template: Option<&str>,
        files: Vec<File>,
        in_order: bool,
    ) -> Result<()> {
        let organisation = self.organisation(domain).await?;
        let (domain, release) = (&organisation.domain, organisation.release);
        let query = ListQuery { organisation: Some(domain.clone()), ..ListQuery::default() };
        let stored = self.access.all_documents(&TEMPLATE, &query).await?;
        let names = stored.iter().map(|info| TEMPLATE.naming.short(&info.address.name).to_owned()).collect();
        let mut templates = Templates { names, default: None };
        templates.default = match template {
            Some(name) => Some(templates.find(name).map_err(Error::Refused)?),
            None => templates.find(template::DEFAULT).ok(),
        };

        let contents =
            tokio::task::spawn_blocking(move || transfer::read(release, files)).await.map_err(Error::internal)?;
        let total = contents.len();
        for (done, (name, content)) in contents.into_iter().enumerate() {
            match content {
                Content::Roster(roster) => self.roster(domain, &name, &roster, &templates).await?,
                Content::Xml(bytes, placed) => {
                    (self.progress)(done, total);
                    self.xml(&organisation, &name, &bytes, placed, in_order).await?;
                }
                Content::Note(note) => self.preview.notes.push(format!("{name}: {note}")),
                Content::Unreadable(reason) => self.object(name, reason),
            }
        }
        Ok(())
    }

    async fn roster(&mut self, domain: &str, file: &str, roster: &Roster, templates: &Templates) -> Result<()> {
        for (done, row) in roster.rows().enumerate() {
            (self.progress)(done, roster.len());
            for (column, message) in self.row(domain, &row, templates).await? {
                let column = column.map(|column| format!(", column “{column}”")).unwrap_or_default();
                self.object(format!("{file}, row {}{column}", row.number), message);
            }
        }
        Ok(())
    }

    /// Returns what is wrong with the row, each with the heading of its column.
    async fn row(
        &mut self,
        domain: &str,
        row: &Row<'_>,
        templates: &Templates,
    ) -> Result<Vec<(Option<String>, String)>> {
        let mut faults = row.faults();
        let named = row
            .template()
            .map(|(heading, typed)| templates.find(typed).map_err(|message| faults.push((Some(heading), message))));
        let named = named.and_then(std::result::Result::ok);
        // A row with a bad ID is still checked against a stand-in, so that one report names all of its faults.
        let address = row.address(domain).map_err(|fault| faults.push(fault)).ok();
        let usage = self.organisation(domain).await?.release.profile();
        let stand_in = || usage.address(domain, Some(&format!("sip:row-{}-stand-in@{domain}", row.number)), "");
        let target = match self.target(usage, domain, address.unwrap_or_else(stand_in)).await {
            Err(Error::Refused(reason)) => return Ok(vec![(row.id_heading(), reason)]),
            target => target?,
        };

        let (seed, original) = (target.seed(), target.document()?);
        let link = named.or_else(|| if original.is_some() { target.template() } else { templates.default.clone() });
        let template: Option<Arc<Document>> = match link.as_ref().filter(|_| link != target.template()) {
            Some(name) => self.template(domain, name).await?,
            None => None,
        };
        let start = match (original.clone(), template) {
            (Some(profile), Some(new)) => self.moved_to(&target, profile, &new).await?,
            (Some(profile), None) => Ok(profile),
            (None, Some(template)) => template::instance(&template, &seed),
            (None, None) => Ok(parse(&blank::document(usage, &seed))?),
        };
        match start.and_then(|start| row.apply(&start, original.as_ref(), &seed)) {
            Ok(profile) => faults
                .extend(self.propose(&target, Some(&profile), link)?.into_iter().map(|problem| row.fault_of(problem))),
            Err(error) => faults.push((None, error.to_string())),
        }
        Ok(faults)
    }
}
