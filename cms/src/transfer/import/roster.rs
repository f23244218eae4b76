//! Imports the rows of a roster.

use std::collections::HashMap;
use std::sync::Arc;

use common::change::edit::EditError;
use common::change::template;
use common::ids::Domain;
use common::text;
use common::usage::TEMPLATE;
use common::usage::references::Purpose;
use common::wire::records::{ListQuery, Organisation};
use common::xml::Document;
use tables::{Entry, Place, Report, Table, quoted};

use super::roster_groups::GroupFindings;
use super::roster_handsets::RosterHandsets;
use super::roster_teams::RosterTeams;
use crate::Access;
use crate::directory::teams::Team;
use crate::error::{Error, Result};
use crate::fleet::operations::ProfileGroups;
use crate::fleet::operations::new_profiles::ChosenGroups;
use crate::fleet::operations::pointing::Addresses;
use crate::fleet::plan::edit::EditOutcome;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;
use crate::transfer::addresses::KnownGroups;
use crate::transfer::lists::with_id_quoted;
use crate::transfer::roster::RosterRow;

/// Holds the names of an organisation's templates.
pub struct TemplateNames {
    names: Vec<String>,
    /// New users get this template if their row names none.
    default: Option<String>,
    /// Someone has chosen the default for this import, so it outranks what a team suggests.
    is_default_chosen: bool,
}

impl TemplateNames {
    pub async fn load(access: &Access, domain: &Domain, default: Option<&str>) -> Result<Self> {
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let stored = access.all_documents(&TEMPLATE, &query).await?;
        let names = stored.iter().map(|info| TEMPLATE.naming.short(&info.address.name).to_owned()).collect();
        let mut templates = Self { names, default: None, is_default_chosen: default.is_some() };
        templates.default = match default {
            Some(name) => Some(templates.find(name).map_err(Error::Refused)?),
            None => templates.find(template::DEFAULT).ok(),
        };
        Ok(templates)
    }

    /// Returns the template for a new user whose row names none.
    fn for_new_user(&self, team: Option<&Team>, row: &RosterRow<'_>, report: &mut Report) -> Option<String> {
        let Some(suggested) = team.and_then(|team| team.template.as_ref()).filter(|_| !self.is_default_chosen) else {
            return self.default.clone();
        };
        self.find(suggested)
            .map_err(|reason| report.refuse(row.id_place(), format!("Their team's template is gone. {reason}")))
            .ok()
    }

    /// Returns the stored name for a typed one. It tries ever looser spellings, until exactly one name fits.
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

/// Holds what the rows of all rosters in an import are read against.
pub struct RosterContext {
    organisation: Arc<Organisation>,
    templates: TemplateNames,
    /// A row borrows these while it is read, and a group that it makes is added afterwards.
    groups: KnownGroups,
    pub(super) found: GroupFindings,
    pub(super) teams: RosterTeams,
    handsets: RosterHandsets,
    /// This has the stored users and the new ones, by their IDs in lower case. It is loaded for the first new profile.
    users: Option<HashMap<String, Vec<String>>>,
}

impl RosterContext {
    pub fn new(organisation: Arc<Organisation>, templates: TemplateNames, groups: KnownGroups) -> Self {
        Self {
            organisation,
            templates,
            groups,
            found: GroupFindings::default(),
            teams: RosterTeams::default(),
            handsets: RosterHandsets::default(),
            users: None,
        }
    }
}

impl Planner<'_> {
    pub async fn import_roster(
        &mut self,
        table: &Table<'_>,
        context: &mut RosterContext,
        report: &mut Report,
    ) -> Result<()> {
        let mut entries = table.entries();
        let mut done = 0;
        while let Some(entry) = entries.next(report) {
            (self.progress)(done, table.row_count());
            done += 1;
            let id_place = entry.key_place;
            let created = context.found.created.len();
            let new_user = self.import_row(entry, context, report).await?;
            for group in context.found.created.iter().skip(created) {
                context.groups.add(&group.id, group.title());
            }
            if let Some(user) = new_user {
                self.note_case_twin(user, id_place, context, report).await?;
            }
        }
        self.give_roster_handsets(&context.organisation.id(), std::mem::take(&mut context.handsets), report).await
    }

    /// Returns the user, if the row makes a new profile.
    async fn import_row(
        &mut self,
        entry: Entry,
        context: &mut RosterContext,
        report: &mut Report,
    ) -> Result<Option<String>> {
        let RosterContext { organisation, templates, groups, found, teams, handsets, .. } = context;
        let domain = &organisation.id();
        let usage = organisation.release.profile();
        let mut row = RosterRow::new(organisation.release, domain, groups, entry);
        if let Err(error) = row.check_size() {
            report.refuse(Place::row(row.number()), EditError::from(error).to_string());
            return Ok(None);
        }
        let mut address = row.address(report);
        if let Some(repeated) = address.take_if(|address| self.has_proposal_for(address)) {
            report.refuse(row.id_place(), format!("{} is given more than once.", quoted(repeated.owner())));
        }
        let named = row.template().and_then(|typed| {
            templates.find(&typed.cell.text).map_err(|message| report.refuse(typed.place, message)).ok()
        });
        let user = address.as_ref().map(|address| address.owner().to_owned());
        // A row with a bad ID is still checked against a stand-in, so that one report names all of its faults.
        let stand_in = || usage.address(domain, Some(&format!("sip:stand-in-{}@{domain}", self.proposal_count())), "");
        let address = address.unwrap_or_else(stand_in);
        let slot = match self.slot_at(usage, domain, address).await {
            Err(Error::Refused(reason)) => {
                report.refuse(row.id_place(), with_id_quoted(&reason, &user.unwrap_or_default()));
                return Ok(None);
            }
            Err(Error::Forbidden) => {
                report.refuse(row.id_place(), "The user is in another team, which is not yours to change.");
                return Ok(None);
            }
            slot => slot?,
        };

        if let Some((handset, user)) = row.handset().zip(user.as_ref()).filter(|_| slot.address.is_of_a_user()) {
            handsets.add(handset, user, report);
        }
        let original = slot.document()?;
        if original.is_none() {
            row.refuse_word_as_number(report);
        }
        row.read_fields(original.as_ref(), report);
        self.check_named_groups(&slot, &row, groups, found, report).await?;
        let team = if user.is_some() { self.team_of_row(&slot, &row, teams, report).await } else { Ok(None) };
        if let Err(Error::Refused(reason)) = &team {
            report.refuse(row.team().map_or(row.id_place(), |cell| cell.place), reason);
        }
        let team = if matches!(team, Err(Error::Refused(_))) { None } else { team? };
        let template_name = match &original {
            Some(profile) => {
                self.keep_given_groups(&slot, &mut row, &ProfileGroups::of(usage, profile).listed).await?;
                named.or_else(|| slot.template())
            }
            None => named.or_else(|| templates.for_new_user(team.as_ref(), &row, report)),
        };
        let start =
            self.starting_profile(&slot, &row, original.clone(), template_name.as_deref(), team.as_ref()).await?;
        let edited = match start {
            Ok(start) => {
                self.with_row(&slot, &mut row, start, original.as_ref(), template_name.as_deref(), report).await?
            }
            Err(error) => Err(error.to_string()),
        };
        match edited {
            Ok(mut profile) => {
                if let Some(team) = team.as_ref().filter(|_| original.is_none()) {
                    profile = self.with_groups_of(&slot, profile, team).await?;
                }
                for problem in self.propose_meant(&slot, profile, template_name, Addresses::LookedUp).await? {
                    row.report_problem(problem, report);
                }
            }
            Err(message) => report.refuse(Place::row(row.number()), message),
        }
        Ok(user.filter(|_| original.is_none()))
    }

    /// Returns the profile as it is before the row's cells go into it.
    async fn starting_profile(
        &mut self,
        slot: &DocumentSlot,
        row: &RosterRow<'_>,
        original: Option<Document>,
        template_name: Option<&str>,
        team: Option<&Team>,
    ) -> Result<EditOutcome> {
        let Some(profile) = original else {
            let listed = row.listed_groups();
            let emergency_group = row.named_groups.iter().find(|group| group.purpose == Some(Purpose::EmergencyGroup));
            let chosen = ChosenGroups {
                emergency_group: emergency_group.map(|group| &*group.id),
                listed: listed.as_deref(),
                team,
            };
            return self.new_profile(slot, template_name, chosen).await;
        };
        let template = match template_name.filter(|_| template_name != slot.template().as_deref()) {
            Some(name) => self.template(&slot.domain(), name).await?,
            None => None,
        };
        match template {
            Some(new) => self.moved_to(slot, profile, &new).await,
            None => Ok(Ok(profile)),
        }
    }

    /// Case counts in a SIP address, so Engine-7 is not engine-7. Nobody would guess that.
    async fn note_case_twin(
        &self,
        user: String,
        place: Place,
        context: &mut RosterContext,
        report: &mut Report,
    ) -> Result<()> {
        if context.users.is_none() {
            let select = sqlx::query_scalar("SELECT mcptt_id FROM users WHERE organisation = $1 AND deleted = 0");
            let stored: Vec<String> =
                select.bind(&context.organisation.domain).fetch_all(&self.access.cms.pool).await?;
            let users = context.users.insert(HashMap::new());
            for id in stored {
                users.entry(id.to_lowercase()).or_default().push(id);
            }
        }
        let alike = context.users.get_or_insert_default().entry(user.to_lowercase()).or_default();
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
