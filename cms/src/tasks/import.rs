//! Imports rosters and XML documents.

use std::sync::Arc;

use common::address::{Address, organisation_xui, typed_group, typed_xui};
use common::model::Item;
use common::records::ListQuery;
use common::task::{File, Mendable, Obstacle};
use common::template;
use common::usage::{Naming, TEMPLATE, USER_PROFILE, Usage};
use common::validate::Problem;
use common::xml::Document;
use common::{blank, live_state, mo};

use super::planner::Planner;
use crate::documents::parse;
use crate::error::{Error, Result};
use crate::transfer::{self, Content, Placed, Roster, Row};

/// Each carries its file's text to the browser.
const MOST_MENDABLE: usize = 10;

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
    pub async fn import(&mut self, domain: &str, template: Option<&str>, files: Vec<File>) -> Result<()> {
        let domain = &self.organisation(domain).await?.domain.clone();
        let query = ListQuery { organisation: Some(domain.clone()), ..ListQuery::default() };
        let stored = self.access.all_documents(&TEMPLATE, &query).await?;
        let names = stored.iter().map(|info| TEMPLATE.naming.short(&info.address.name).to_owned()).collect();
        let mut templates = Templates { names, default: None };
        templates.default = match template {
            Some(name) => Some(templates.find(name).map_err(Error::Refused)?),
            None => templates.find(template::DEFAULT).ok(),
        };

        let contents = tokio::task::spawn_blocking(move || transfer::read(files)).await.map_err(Error::internal)?;
        let total = contents.len();
        for (done, (name, content)) in contents.into_iter().enumerate() {
            match content {
                Content::Roster(roster) => self.roster(domain, &name, &roster, &templates).await?,
                Content::Xml(bytes, placed) => {
                    (self.progress)(done, total);
                    self.xml(domain, &name, &bytes, placed).await?;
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
        let stand_in = || {
            Address::new(USER_PROFILE.auid, Some(&format!("sip:row-{}-stand-in@{domain}", row.number)), "user-profile")
        };
        let target = match self.target(&USER_PROFILE, domain, address.unwrap_or_else(stand_in)).await {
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
            (None, None) => Ok(parse(&blank::document(&USER_PROFILE, &seed))?),
        };
        match start.and_then(|start| row.apply(&start, original.as_ref(), &seed)) {
            Ok(profile) => faults
                .extend(self.propose(&target, Some(&profile), link)?.into_iter().map(|problem| row.fault_of(problem))),
            Err(error) => faults.push((None, error.to_string())),
        }
        Ok(faults)
    }

    async fn xml(&mut self, domain: &str, file: &str, bytes: &[u8], placed: Option<Placed>) -> Result<()> {
        let (text, converted_from) = match transfer::xml_to_utf8(bytes) {
            Ok(decoded) => decoded,
            Err(problem) => return self.object_to_file(file, vec![problem], None),
        };
        self.preview
            .notes
            .extend(converted_from.map(|encoding| format!("{file}: converted from {encoding} to UTF-8.")));
        let (text, own_name) = match mo::is_management_object(&text).then(|| mo::import(&text, domain)) {
            None => (text, None),
            Some(Ok(mo::Imported { document, name, warnings })) => {
                self.preview.notes.extend(warnings.iter().map(|warning| format!("{file}: {warning}")));
                (document.text().to_owned(), name)
            }
            Some(Err(reason)) => {
                self.object(file, reason);
                return Ok(());
            }
        };
        let (found, parsed) = transfer::identify(text.clone());
        let Some(usage) = placed.as_ref().map(|placed| placed.usage).or(found) else {
            return self.object_to_file(file, Vec::from_iter(parsed.err()), None);
        };
        let address = placed.as_ref().map_or_else(
            || loose_address(usage, domain, &own_name.unwrap_or_else(|| stem(file).into()), parsed.as_ref().ok()),
            |placed| Ok(placed.address.clone()),
        );
        let in_organisation = |address: Address| match address.group_id() {
            Some(id) => typed_group(id, domain),
            None => typed_xui(address.owner(), domain).map(|_| address),
        };
        let target = match address.and_then(in_organisation) {
            Ok(address) => self.target(usage, domain, address).await,
            Err(reason) => Err(Error::Refused(reason)),
        };
        let target = match target {
            Err(Error::Refused(reason)) => {
                let problem =
                    parsed.err().unwrap_or_else(|| Problem::of_document(common::validate::Fault::Schema, reason));
                return self.object_to_file(file, vec![problem], None);
            }
            target => target?,
        };
        let link = placed.map_or_else(|| target.template(), |placed| placed.template);
        let problems = match parsed {
            Ok(document) => {
                let configuration = live_state::configuration(&document).map_err(Error::internal)?;
                self.preview.notes.extend(
                    configuration
                        .as_ref()
                        .map(|_| format!("{file}: its live state is left out, as only an MCPTT server knows that.")),
                );
                self.propose(&target, Some(&configuration.unwrap_or(document)), link)?
            }
            Err(problem) => vec![problem],
        };
        let can_mend = self.access.principal.role.writes(usage)
            && self.preview.obstacles.iter().filter(|obstacle| obstacle.mendable.is_some()).count() < MOST_MENDABLE;
        self.object_to_file(
            file,
            problems,
            can_mend.then(|| Mendable { kind: usage.kind.into(), address: target.address, text }),
        )
    }

    fn object_to_file(&mut self, file: &str, problems: Vec<Problem>, mut mendable: Option<Mendable>) -> Result<()> {
        for Problem { position, path, message, .. } in problems {
            let field = if path.as_str().is_empty() { String::new() } else { format!(", {path}") };
            let place = format!("{file}, line {}, column {}{field}", position.line, position.column);
            self.preview.obstacles.push(Obstacle { place, message, mendable: mendable.take() });
        }
        Ok(())
    }
}

fn stem(file: &str) -> &str {
    let name = file.rsplit(['/', '\\']).next().unwrap_or(file);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// Where a file goes that no manifest places: a profile or group says so itself, and other kinds go by the file's name.
fn loose_address(
    usage: &'static Usage,
    domain: &str,
    stem: &str,
    document: Option<&Document>,
) -> std::result::Result<Address, String> {
    let attribute = |key: &str| Some(Item::root(usage, document?)?.first(key)?.value());
    let (xui, name) = match usage.naming {
        Naming::Single(_) | Naming::Folder(_) => (organisation_xui(domain), stem.to_owned()),
        Naming::ById(_) => return typed_group(&attribute("list-service/@uri").unwrap_or_else(|| stem.into()), domain),
        Naming::PerUser(_) => (
            typed_xui(stem, domain).map_err(|reason| format!("The file must be named after its user. {reason}"))?,
            String::new(),
        ),
        Naming::Indexed(_) => (
            typed_xui(&attribute("@XUI-URI").unwrap_or_else(|| stem.into()), domain)?,
            attribute("@user-profile-index").unwrap_or_default(),
        ),
    };
    Ok(Address::new(usage.auid, Some(&xui), &usage.naming.name(&name)))
}
