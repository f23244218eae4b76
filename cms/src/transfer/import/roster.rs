//! Imports the rows of a roster.

use std::collections::HashMap;
use std::sync::Arc;

use common::change::{blank, template};
use common::ids::Domain;
use common::text;
use common::usage::TEMPLATE;
use common::wire::records::{ListQuery, Organisation};
use common::xml::Document;
use tables::{Entry, Place, Report, Table, quoted};

use crate::Access;
use crate::documents::parse;
use crate::error::{Error, Result};
use crate::fleet::plan::planner::{Planner, Target};
use crate::transfer::{Groups, Row, quoting};

/// An organisation's templates.
pub struct Templates {
    names: Vec<String>,
    /// For new users whose row names none.
    default: Option<String>,
}

impl Templates {
    pub async fn load(access: &Access, domain: &Domain, default: Option<&str>) -> Result<Self> {
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let stored = access.all_documents(&TEMPLATE, &query).await?;
        let names = stored.iter().map(|info| TEMPLATE.naming.short(&info.address.name).to_owned()).collect();
        let mut templates = Self { names, default: None };
        templates.default = match default {
            Some(name) => Some(templates.find(name).map_err(Error::Refused)?),
            None => templates.find(template::DEFAULT).ok(),
        };
        Ok(templates)
    }

    fn find(&self, typed: &str) -> std::result::Result<String, String> {
        let only_alike = |spelling: fn(&str) -> String| {
            let mut alike = self.names.iter().filter(|name| spelling(name) == spelling(typed));
            alike.next().filter(|_| alike.next().is_none())
        };
        let found = [str::to_owned, text::clean, str::to_lowercase, text::fold].into_iter().find_map(only_alike);
        found
            .cloned()
            .ok_or_else(|| format!("There is no template {}. There are: {}.", quoted(typed), self.names.join(", ")))
    }
}

/// What the rows of all rosters in an import are read against.
pub struct Surroundings {
    organisation: Arc<Organisation>,
    templates: Templates,
    groups: Groups,
    /// The stored users and the new ones, by their IDs in lower case. It is loaded for the first new profile.
    users: Option<HashMap<String, Vec<String>>>,
}

impl Surroundings {
    pub fn new(organisation: Arc<Organisation>, templates: Templates, groups: Groups) -> Self {
        Self { organisation, templates, groups, users: None }
    }
}

impl Planner<'_> {
    pub async fn roster(&mut self, table: &Table<'_>, around: &mut Surroundings, report: &mut Report) -> Result<()> {
        let mut entries = table.entries();
        let mut done = 0;
        while let Some(entry) = entries.next(report) {
            (self.progress)(done, table.row_count());
            done += 1;
            let id_place = entry.key_place;
            if let Some(user) = self.row(entry, around, report).await? {
                self.note_case_twin(user, id_place, around, report).await?;
            }
        }
        Ok(())
    }

    /// Returns the user, if the row makes a new profile.
    async fn row(&mut self, entry: Entry, around: &Surroundings, report: &mut Report) -> Result<Option<String>> {
        let Surroundings { organisation, templates, groups, .. } = around;
        let domain = &organisation.id();
        let usage = organisation.release.profile();
        let mut row = Row::new(organisation.release, domain, groups, entry);
        if let Err(error) = row.check_size() {
            report.refuse(Place::row(row.number()), common::change::edit::EditError::from(error).to_string());
            return Ok(None);
        }
        let address = row.address(report).filter(|address| {
            let is_repeated = self.has_proposal_for(address);
            if is_repeated {
                report.refuse(row.id_place(), format!("{} is given more than once.", quoted(address.owner())));
            }
            !is_repeated
        });
        let named = row.template().and_then(|typed| {
            templates.find(&typed.cell.text).map_err(|message| report.refuse(typed.place, message)).ok()
        });
        let user = address.as_ref().map(|address| address.owner().to_owned());
        // A row with a bad ID is still checked against a stand-in, so that one report names all of its faults.
        let stand_in = || usage.address(domain, Some(&format!("sip:stand-in-{}@{domain}", self.proposals())), "");
        let address = address.unwrap_or_else(stand_in);
        let target = match self.target(usage, domain, address).await {
            Err(Error::Refused(reason)) => {
                report.refuse(row.id_place(), quoting(&reason, &user.unwrap_or_default()));
                return Ok(None);
            }
            target => target?,
        };

        let original = target.document()?;
        let link = named.or_else(|| if original.is_some() { target.template() } else { templates.default.clone() });
        if original.is_none() {
            row.refuse_word_as_number(report);
        }
        row.read_fields(original.as_ref(), report);
        let start = self.start_of(&target, original.clone(), link.as_deref()).await?;
        match start.and_then(|start| row.apply(&start, original.as_ref(), &target.seed())) {
            Ok(profile) => {
                let problems = self.propose(&target, Some(&profile), link)?;
                problems.into_iter().for_each(|problem| row.report_problem(problem, report));
            }
            Err(error) => report.refuse(Place::row(row.number()), error.to_string()),
        }
        Ok(user.filter(|_| original.is_none()))
    }

    /// The profile before the row's cells go into it.
    async fn start_of(
        &mut self,
        target: &Target,
        original: Option<Document>,
        link: Option<&str>,
    ) -> Result<std::result::Result<Document, common::change::edit::EditError>> {
        let template = match link.filter(|_| link != target.template().as_deref()) {
            Some(name) => self.template(&target.organisation.id(), name).await?,
            None => None,
        };
        Ok(match (original, template) {
            (Some(profile), Some(new)) => self.moved_to(target, profile, &new).await?,
            (Some(profile), None) => Ok(profile),
            (None, Some(template)) => template::instance(&template, &target.seed()),
            (None, None) => Ok(parse(&blank::document(target.usage, &target.seed()))?),
        })
    }

    /// Case counts in a SIP address, so Engine-7 is not engine-7. Nobody would guess that.
    async fn note_case_twin(
        &self,
        user: String,
        place: Place,
        around: &mut Surroundings,
        report: &mut Report,
    ) -> Result<()> {
        if around.users.is_none() {
            let select = sqlx::query_scalar("SELECT mcptt_id FROM users WHERE organisation = $1 AND deleted = 0");
            let stored: Vec<String> = select.bind(&around.organisation.domain).fetch_all(&self.access.cms.pool).await?;
            let users = around.users.insert(HashMap::new());
            stored.into_iter().for_each(|id| users.entry(id.to_lowercase()).or_default().push(id));
        }
        let alike = around.users.get_or_insert_default().entry(user.to_lowercase()).or_default();
        match alike.first() {
            _ if alike.contains(&user) => {}
            Some(twin) => {
                let both = format!("{} differs only in case from {}", quoted(&user), quoted(twin));
                report.note(place, format!("{both}, and becomes a second user."));
            }
            None => alike.push(user),
        }
        Ok(())
    }
}
