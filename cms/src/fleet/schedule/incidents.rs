//! Plans incident groups, which supervisors make and which end by themselves.

use std::collections::BTreeSet;

use common::address::{Address, typed_group};
use common::change::incident;
use common::change::live_state::LiveState;
use common::ids::Domain;
use common::text::fold;
use common::usage::GROUP;
use common::value::Referent;
use common::wire::schedule::IncidentGroup;
use sqlx::AnyConnection;

use super::written;
use crate::access::require;
use crate::directory::entities::{self, Wanted};
use crate::directory::schedule::{Entry, Incident, Step};
use crate::documents::parse;
use crate::error::{Error, Result, one_line, refuse};
use crate::fleet::plan::planner::Planner;

/// An ID that is made from a name has at most this many of its characters.
const LONGEST_MADE_ID: usize = 40;

/// Returns a sentence if the MCPTT server has reported an emergency or an imminent peril in the group.
pub(crate) async fn emergency_in(connection: &mut AnyConnection, group: &str) -> Result<Option<String>> {
    let Address { auid, name, .. } = Address::of_group(group);
    let select = sqlx::query_as(
        "SELECT d.title, l.body FROM documents d JOIN live_states l ON l.revision = d.revision
         WHERE d.xui = '' AND d.auid = $1 AND d.name = $2",
    );
    let Some::<(String, String)>((title, body)) = select.bind(auid).bind(name).fetch_optional(connection).await? else {
        return Ok(None);
    };
    let status = LiveState::of(&parse(&body)?).emergency;
    let state = status.map(|status| if status == "emergency" { "an emergency" } else { "imminent peril" });
    Ok(state.map(|state| format!("{title} is in {state}, and does not end until the MCPTT server reports it over.")))
}

impl Planner<'_> {
    pub async fn incident_groups(&mut self, domain: &Domain) -> Result<BTreeSet<String>> {
        Ok(self.loans(domain).await?.incident_groups.keys().cloned().collect())
    }

    /// Looks up all that a new incident group names.
    pub(super) async fn incident(
        &mut self,
        domain: &Domain,
        new: IncidentGroup,
        until: Option<i64>,
    ) -> Result<Incident> {
        let Some(until) = until else { return refuse("An incident group needs an end.") };
        let name = Some(one_line("name", new.name.as_deref().unwrap_or_default())?).filter(|name| !name.is_empty());
        let group = match (new.id.as_deref().filter(|id| !id.trim().is_empty()), &name) {
            (Some(id), _) => typed_group(id, domain).map_err(Error::Refused)?.owner().to_owned(),
            (None, Some(name)) => self.free_group_id(domain, name).await?,
            (None, None) => return refuse("An incident group needs a name."),
        };
        let mut incident = Incident { group, name, teams: BTreeSet::new(), users: BTreeSet::new(), like: None, until };
        for typed in &new.teams {
            let team = self.find_team(domain, typed).await?;
            let own_group = team.emergency_group.or(team.groups.into_iter().next());
            incident.like = incident.like.or(own_group);
            incident.teams.insert(team.id);
        }
        for typed in &new.users {
            incident.users.insert(self.possible_member(domain, typed).await?);
        }
        if let Some(typed) = new.like.as_deref().filter(|typed| !typed.trim().is_empty()) {
            incident.like = Some(self.access.find_group(domain, typed).await?.id);
        } else if incident.like.is_none() {
            incident.like = self.defaults(domain).await?.group.map(|group| group.id);
        }
        Ok(incident)
    }

    async fn free_group_id(&mut self, domain: &Domain, name: &str) -> Result<String> {
        let folded = String::from_iter(fold(name).chars().take(LONGEST_MADE_ID));
        let words = Vec::from_iter(folded.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()));
        let has_letter = folded.contains(|c: char| c.is_ascii_alphabetic());
        let stem = if has_letter { words.join("-") } else { [&["incident"], words.as_slice()].concat().join("-") };
        let scheduled = self.entries(domain).await?;
        let mut id = format!("sip:{stem}@{domain}");
        for number in 2.. {
            let is_scheduled = scheduled.iter().any(|entry| entry.step.group() == Some(&id));
            if !is_scheduled && self.name(domain, Referent::Group, &id).await?.is_none() {
                break;
            }
            id = format!("sip:{stem}-{number}@{domain}");
        }
        Ok(id)
    }

    pub(super) async fn start_incident(&mut self, domain: &Domain, new: &Incident, entry: Option<i64>) -> Result<()> {
        require(new.teams.iter().all(|team| self.asker.principal.has_team(team)))?;
        let mut model = None;
        for slot in self.open(Vec::from_iter(new.like.as_deref().map(Address::of_group)).as_slice()).await? {
            model = slot.document()?.map(|document| (slot.title(), document));
        }
        let settings = model.as_ref().map(|(_, model)| incident::settings_of(model)).transpose();
        let group =
            self.create_group_from(domain, &new.group, new.name.as_deref(), settings.map_err(Error::internal)?).await?;
        self.note_namesake(domain, &group.id, group.title()).await?;
        self.tell(format!("The incident group {} is added, until {}.", group.title(), written(new.until)));
        if let Some((title, _)) = model {
            self.tell(format!(
                "It starts from the settings of {title}, without its off-network and broadcast addresses."
            ));
        }
        let ending = Step::EndIncident { group: group.id.clone(), teams: new.teams.clone() };
        self.add_entry(domain, entry, new.until, ending).await?;
        // Those who are named come first, so that they stay if they move out of a team.
        self.join_known(domain, &group, &Vec::from_iter(new.users.iter().cloned())).await?;
        for team in &new.teams {
            self.reach_users_of(domain, team).await?;
        }
        Ok(())
    }

    /// Checks that the principal may rename or remove a group. A supervisor may if it is an incident group.
    pub async fn require_right_to_group(&mut self, domain: &Domain, group: &str) -> Result<()> {
        if self.asker.principal.role.writes(&GROUP) {
            return Ok(());
        }
        self.own_incident(domain, group).await?.map(drop).ok_or(Error::Forbidden)
    }

    /// Returns the ending of an incident group, and fails if the principal may not change it.
    async fn own_incident(&mut self, domain: &Domain, group: &str) -> Result<Option<Entry>> {
        let mut entries = self.entries(domain).await?.into_iter();
        let ending = entries.find(|entry| entry.step.incident_group().is_some_and(|own| own == group));
        if let Some(ending) = &ending {
            self.require_right_to_entry(ending).await?;
        }
        Ok(ending)
    }

    pub(super) async fn extend_incident(&mut self, domain: &Domain, typed: &str, until: Option<i64>) -> Result<()> {
        let Some(until) = until else { return refuse("Say when the incident group is to end.") };
        let group = self.access.find_group(domain, typed).await?;
        let Some(ending) = self.own_incident(domain, &group.id).await? else {
            return refuse(format!("{} is no incident group, and has no end.", group.title()));
        };
        self.tell(format!("{} will end at {}, and not at {}.", group.title(), written(until), written(ending.due_at)));
        self.put_entity(domain, &Entry { due_at: until, hold: None, ..ending }).await
    }

    pub async fn end_incident(&mut self, domain: &Domain, group: &str) -> Result<()> {
        let group = self.named(domain, Referent::Group, group).await?;
        self.remove_known_group(domain, &group).await
    }

    /// Returns the incident groups that the plan deletes. One that is in an emergency is an obstacle.
    pub async fn ending_incident_groups(&mut self) -> Result<Vec<String>> {
        let deleted = self.drafts().filter(|(_, draft)| draft.title.is_none());
        let deleted =
            Vec::from_iter(deleted.filter_map(|(address, draft)| Some((address.group()?, draft.domain().clone()))));
        let mut ending = Vec::new();
        let pool = &self.access.cms.pool;
        for (group, domain) in deleted {
            let stored = entities::read::<Entry>(pool, &domain, Wanted::All).await?;
            if stored.iter().any(|entry| entry.step.incident_group().is_some_and(|own| own == group.as_str())) {
                if let Some(sentence) = emergency_in(&mut *pool.acquire().await?, &group).await? {
                    self.add_obstacle_at("Emergency", sentence);
                }
                ending.push(group.into());
            }
        }
        Ok(ending)
    }
}
