//! Profiles and their templates. A template is a profile of nobody, and a departure is whatever differs from it.

use std::collections::BTreeSet;

use crate::address::{Address, organisation_xui};
use crate::blank::{self, Seed};
use crate::edit::EditError;
use crate::merge::{Clash, Merge};
use crate::model::{Path, Start};
use crate::usage::{TEMPLATE, USER_PROFILE};
use crate::xml::Document;

/// The template that an organisation starts with, and that new users get unless told otherwise.
pub const DEFAULT: &str = "Default";

pub fn address(domain: &str, name: &str) -> Address {
    Address::new(TEMPLATE.auid, Some(&organisation_xui(domain)), &TEMPLATE.naming.name(name))
}

/// The profile that the template gives the user whom `seed` stands for.
pub fn instance(template: &Document, seed: &Seed) -> Result<Document, EditError> {
    blank::copy(&USER_PROFILE, template, &Seed::default(), seed)
}

/// The profile after its template changed from `old` to `new`. Its departures stay.
pub fn follow(profile: &Document, old: &Document, new: &Document, seed: &Seed) -> Result<Document, EditError> {
    let (base, theirs) = (instance(old, seed)?, instance(new, seed)?);
    Ok(Merge { usage: &USER_PROFILE, seed, base: Some(&base), ours: profile, theirs: &theirs }.run(&BTreeSet::new())?.0)
}

/// Where a profile departs from `instance`, and the profile with the departures at the paths `reset` taken back.
pub fn departures(
    profile: &Document,
    instance: &Document,
    seed: &Seed,
    reset: &BTreeSet<Path>,
) -> Result<(Document, Vec<Clash>), EditError> {
    let (document, mut departures) =
        Merge { usage: &USER_PROFILE, seed, base: None, ours: profile, theirs: instance }.run(reset)?;
    let is_a_setting = |path: &Path| {
        USER_PROFILE.field(path).is_some_and(|field| !field.identifies_owner && field.start != Start::Numbered(""))
    };
    departures.retain(|departure| is_a_setting(&departure.path));
    Ok((document, departures))
}

/// The profile with every departure taken back. Whose it is stays.
pub fn conform(profile: &Document, template: &Document, seed: &Seed) -> Result<Document, EditError> {
    let instance = instance(template, seed)?;
    let all =
        departures(profile, &instance, seed, &BTreeSet::new())?.1.into_iter().map(|departure| departure.path).collect();
    Ok(departures(profile, &instance, seed, &all)?.0)
}
