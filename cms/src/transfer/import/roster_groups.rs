//! Makes a roster's users members of the groups that their rows name, and deals with groups that do not exist.

use std::collections::{BTreeSet, HashMap, HashSet};

use common::address::{Address, typed_group};
use common::change::rewrite::Named;
use common::text::{counted, some_of};
use common::usage::references::Purpose;
use common::value::Referent;
use common::xml::Document;
use tables::{Report, quoted};

use super::roster::RosterContext;
use crate::documents::facts::FactTopic;
use crate::documents::index::members_in;
use crate::documents::info_at;
use crate::error::{Error, Result};
use crate::fleet::checks::rule::is_local;
use crate::fleet::operations::ProfileGroups;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;
use crate::transfer::addresses::KnownGroups;
use crate::transfer::roster::{NamedGroup, RosterRow};

const GROUPS_NAMED: usize = 8;

/// Holds what the rows of an import have shown about their groups.
#[derive(Default)]
pub struct GroupFindings {
    pub created: Vec<Named>,
    /// These groups belong to other organisations.
    foreign: BTreeSet<String>,
    /// This counts the groups that exported rows list, and whose users are no members of them.
    unconfirmed: usize,
    stored_members: HashMap<String, HashSet<String>>,
}

impl Planner<'_> {
    /// Makes each group of the row that is missing, or else reports it. Queues the user to be a member of the rest.
    pub(super) async fn check_named_groups(
        &mut self,
        slot: &DocumentSlot,
        row: &RosterRow<'_>,
        known: &KnownGroups,
        found: &mut GroupFindings,
        report: &mut Report,
    ) -> Result<()> {
        let domain = &slot.domain();
        for NamedGroup { id, typed, place, purpose, repeats_stored } in &row.named_groups {
            let mut is_new = found.created.iter().rev().take(row.named_groups.len()).any(|group| group.id == *id);
            if !known.has_id(id) && !is_new {
                if !is_local(FactTopic::Group, id, domain) {
                    found.foreign.extend((!repeats_stored).then(|| id.clone()));
                    continue;
                }
                self.consequences.offers_new_groups = true;
                if !known.creates_missing {
                    let reading = if typed == id { String::new() } else { format!(", and is read as {}", quoted(id)) };
                    let advice = "Nobody becomes its member. Check the spelling, or have the group created.";
                    report.note(*place, format!("{} is no group's name or ID{reading}. {advice}", quoted(typed)));
                    continue;
                }
                let is_a_name = !typed_group(typed, domain).is_ok_and(|address| address.owner() == id);
                match self.create_group(domain, id, is_a_name.then_some(typed)).await {
                    Ok(group) => found.created.push(group),
                    Err(Error::Refused(reason)) => report.refuse(*place, reason),
                    Err(other) => return Err(other),
                }
                is_new = true;
            }
            if !slot.address.is_of_a_user() || !matches!(purpose, Some(Purpose::Listed | Purpose::EmergencyGroup)) {
                continue;
            }
            let user = slot.address.owner();
            let is_made_here = is_new || self.draft(&Address::of_group(id)).is_some_and(|draft| draft.is_creation());
            // An export says what the profile lists, and importing it again must let nobody in.
            if *repeats_stored && !(is_made_here && known.creates_missing) {
                found.unconfirmed += usize::from(!self.stored_members(id, found).await?.contains(user));
            } else if *purpose == Some(Purpose::Listed) {
                self.add_member(domain, id, user).await?;
            }
        }
        Ok(())
    }

    async fn stored_members<'f>(&self, group: &str, found: &'f mut GroupFindings) -> Result<&'f HashSet<String>> {
        if !found.stored_members.contains_key(group) {
            let connection = &mut *self.access.cms.pool.acquire().await?;
            if let Some(info) = info_at(connection, &Address::of_group(group)).await? {
                found.stored_members.insert(group.to_owned(), members_in(connection, info.revision).await?);
            }
        }
        Ok(found.stored_members.entry(group.to_owned()).or_default())
    }

    /// Returns the profile with the row's cells in it, or why they cannot be put there.
    ///
    /// A list of groups that leaves out the user's emergency group does not say what is to become of that. If it was
    /// only their first group, the calls move on with them. If someone chose it, they stay in it.
    pub(super) async fn with_row(
        &mut self,
        slot: &DocumentSlot,
        row: &mut RosterRow<'_>,
        start: Document,
        stored: Option<&Document>,
        template: Option<&str>,
        report: &mut Report,
    ) -> Result<std::result::Result<Document, String>> {
        let Some(listed) = row.listed_groups() else {
            return Ok(row.apply(&start, stored, &slot.seed()).map_err(|error| error.to_string()));
        };
        let domain = &slot.domain();
        let before = ProfileGroups::of(slot.usage, &start);
        let stated = row.named_groups.iter().filter(|group| group.purpose == Some(Purpose::EmergencyGroup));
        let stated = Vec::from_iter(stated.map(|group| group.id.clone()));
        let default = self.defaults(domain).await?.group;
        for group in before.emergency.iter().filter(|group| before.listed.contains(group) && !listed.contains(group)) {
            let given = match template {
                Some(name) => self.template(domain, name).await?,
                None => None,
            };
            let is_given = default.as_ref().is_some_and(|default| default.id == *group)
                || given.is_some_and(|template| ProfileGroups::of(slot.usage, &template).emergency.contains(group));
            let was_first = before.listed.first() == Some(group);
            if was_first && !is_given && !stated.contains(group) && !listed.is_empty() {
                continue;
            }
            row.keep_group(group);
            if !is_given && (was_first || !stated.contains(group)) {
                let name = quoted(&self.title(domain, Referent::Group, group).await?);
                report.note(row.id_place(), format!("The user stays in {name}, as their emergency calls go there."));
            }
        }

        let profile = match row.apply(&start, stored, &slot.seed()) {
            Ok(profile) => profile,
            Err(error) => return Ok(Err(error.to_string())),
        };
        let still_listed = ProfileGroups::of(slot.usage, &profile).listed;
        let dropped = BTreeSet::from_iter(before.listed.into_iter().filter(|group| !still_listed.contains(group)));
        if dropped.is_empty() {
            return Ok(Ok(profile));
        }
        let replacement = match (stated.first(), default) {
            (Some(group), _) => Some(self.named(domain, Referent::Group, group).await?),
            (None, Some(default)) => Some(default),
            (None, None) => self.first_group(domain, &listed).await?,
        };
        Ok(self.with_emergency_group_replaced(slot, profile, &dropped, replacement).map_err(|problem| problem.message))
    }

    pub(super) fn tell_of_roster(&mut self, context: &RosterContext) {
        let GroupFindings { created, foreign, unconfirmed, .. } = &context.found;
        if !created.is_empty() {
            let names = Vec::from_iter(created.iter().take(GROUPS_NAMED).map(|group| group.title().to_owned()));
            self.tell(format!("New groups: {}.", some_of(&names, created.len())));
        }
        if !foreign.is_empty() {
            let ids = some_of(&Vec::from_iter(foreign.iter().take(GROUPS_NAMED).cloned()), foreign.len());
            self.tell(format!(
                "Profiles name groups from outside the organisation, whose members stay as they are: {ids}."
            ));
        }
        if *unconfirmed > 0 {
            self.tell(format!(
                "The file repeats what the profiles say, so it lets nobody in. In {} a profile names a group that does \
                 not have its user. The checks offer the repair.",
                counted(*unconfirmed, "place")
            ));
        }
    }
}
