//! Tells who has given a user an emergency group.
//!
//! A profile does not say so. A value that equals what the team, the template or the defaults would give is taken to be
//! theirs, and any other to be the user's own.

use common::wire::teams::Source;

use crate::directory::teams::Gifts;
use crate::fleet::operations::ProfileGroups;

/// Holds all that could have given one profile its emergency group.
pub(super) struct Givers<'g> {
    pub gifts: &'g Gifts,
    pub template: &'g ProfileGroups,
    pub default_group: Option<&'g str>,
    pub first_group: Option<&'g String>,
}

impl Givers<'_> {
    pub fn source_of(&self, group: &String) -> Source {
        let is_default = self.default_group == Some(group)
            || self.first_group == Some(group)
            || self.gifts.groups.contains(group)
            || self.gifts.stand_in.as_ref() == Some(group)
            || self.gifts.emergency_group_before.as_ref() == Some(group);
        match &self.gifts.offer.emergency_group {
            _ if self.gifts.own_emergency_groups.contains(group) => Source::Own,
            Some(teams) if teams == group => Source::Team,
            // The team gave its group to every setting, so someone has changed this one since.
            Some(_) => Source::Own,
            None if self.template.emergency.contains(group) => Source::Template,
            None if is_default => Source::Default,
            None => Source::Own,
        }
    }
}
