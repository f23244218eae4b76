//! Makes the profile that a new user starts with. It names only groups and users that someone has chosen.

use std::sync::Arc;

use common::address::Address;
use common::change::blank::{self, Seed};
use common::change::edit::EditError;
use common::change::rewrite::Named;
use common::change::targets::{self, Filling, Targets};
use common::change::template;
use common::ids::{Domain, McpttId};
use common::text::counted;
use common::usage::USER_PROFILE;
use common::value::Referent;
use common::wire::fleet::Choices;
use common::xml::Document;

use super::settle::ProfileGroups;
use crate::Access;
use crate::access::require;
use crate::directory::teams::{Offer, Team};
use crate::documents::parse;
use crate::error::{Error, Result};
use crate::fleet::plan::edit::EditOutcome;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;

/// Filling in a profile takes longer than the rest of a roster's row, so this many results are kept for the next rows.
const MOST_KEPT: usize = 2000;

/// Holds what a new profile depends on, besides whose it is.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct StartingPoint {
    domain: Domain,
    template: Option<String>,
    group: Option<Named>,
}

/// Holds the groups that a person has named for a new user.
#[derive(Default)]
pub struct ChosenGroups<'g> {
    pub emergency_group: Option<&'g str>,
    /// With `None`, the user gets their template's groups.
    pub listed: Option<&'g [String]>,
    /// The user is about to be put in this team.
    pub team: Option<&'g Team>,
}

impl Access {
    /// Returns a profile that is about to be edited for the first time, with the organisation's defaults in its gaps.
    pub async fn with_defaults(&self, domain: &str, address: &Address, profile: &Document) -> Result<Document> {
        require(self.principal.role.writes(&USER_PROFILE))?;
        let organisation = self.organisation(domain).await?;
        let usage = organisation.release.profile();
        let mut planner = Planner::new(self, &|_, _| (), Choices::default());
        let mut groups = ProfileGroups::of(usage, profile);
        // A further profile of a user in a team starts with the team's emergency group.
        if let Some(placement) = planner.placement(&organisation.id(), address.owner()).await?
            && self.principal.has_team(&placement.team)
            && planner.is_registered(&McpttId::trusted(&placement.user)).await?
        {
            groups.emergency.extend(placement.gifts.offer.emergency_group);
        }
        let targets = planner.targets_for(&organisation.id(), &groups).await?;
        let seed = Seed::new(usage, &organisation.domain, address);
        let (filled, _) = with_targets(profile, &targets, &seed).map_err(|error| Error::Refused(error.to_string()))?;
        Ok(filled)
    }
}

impl Planner<'_> {
    /// Returns the template's profile for the slot, with its emergency targets. It does not list the chosen groups yet.
    pub async fn new_profile(
        &mut self,
        slot: &DocumentSlot,
        template_name: Option<&str>,
        chosen: ChosenGroups<'_>,
    ) -> Result<EditOutcome> {
        let domain = slot.domain();
        let template = match template_name {
            Some(name) => self.template(&domain, name).await?,
            None => None,
        };
        let mut groups = template.as_ref().map(|template| ProfileGroups::of(slot.usage, template)).unwrap_or_default();
        if let Some(listed) = chosen.listed {
            groups.listed = listed.to_vec();
        }
        let offer = match chosen.team {
            Some(team) => self.offer_of(&domain, team).await?,
            None => Offer::default(),
        };
        groups.listed.extend(offer.groups);
        if chosen.team.is_some() {
            groups.listed = self.lasting_groups(&domain, slot.address.owner(), groups.listed).await?;
        }
        let mut targets = self.targets_for(&domain, &groups).await?;
        if let Some(group) = chosen.emergency_group.or(offer.emergency_group.as_deref()) {
            targets.group = Some(self.named(&domain, Referent::Group, group).await?);
        }

        let point = StartingPoint { domain, template: template_name.map(str::to_owned), group: targets.group.clone() };
        let (model, has_no_alerts) = match self.pending.starting_profiles.get(&point) {
            Some(kept) => kept.clone(),
            None => {
                let start = match template {
                    Some(template) => template,
                    None => Arc::new(parse(&blank::document(slot.usage, &slot.seed()))?),
                };
                let made = match with_targets(&start, &targets, &slot.seed()) {
                    Ok((model, has_no_alerts)) => (Arc::new(model), has_no_alerts),
                    Err(error) => return Ok(Err(error)),
                };
                if self.pending.starting_profiles.len() < MOST_KEPT {
                    self.pending.starting_profiles.insert(point, made.clone());
                }
                made
            }
        };
        self.pending.users_without_alerts += usize::from(has_no_alerts);
        Ok(template::instance(&model, &slot.seed()))
    }

    pub(super) fn tell_of_withheld_alerts(&mut self) {
        let count = std::mem::take(&mut self.pending.users_without_alerts);
        if count > 0 {
            self.tell(format!(
                "{} cannot raise emergency alerts yet, as nobody would get them. Choosing the organisation's \
                 dispatcher turns them on.",
                counted(count, "new user")
            ));
        }
    }
}

/// Returns the profile with its gaps filled, and whether its alerts had to be turned off.
fn with_targets(
    profile: &Document,
    targets: &Targets,
    seed: &Seed,
) -> std::result::Result<(Document, bool), EditError> {
    let filled = targets::filled(profile, targets, Filling::Usual, seed)?;
    Ok(match targets::without_unheard_alerts(&filled, seed)? {
        Some(silent) => (silent, true),
        None => (filled, false),
    })
}
