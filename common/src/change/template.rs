//! Profiles and their templates. A template is a profile of nobody, and a departure is whatever differs from it.

use std::collections::BTreeSet;

use crate::address::Address;
use crate::change::blank::{self, Seed};
use crate::change::edit::EditError;
use crate::change::merge::{Clash, Merge};
use crate::model::{Path, Start};
use crate::release::Release;
use crate::xml::Document;

/// The template that an organisation starts with, and that new users get unless told otherwise.
pub const DEFAULT: &str = "Default";

/// In V13.0.1. [`Release::template_address`] is for either release.
pub fn address(domain: &str, name: &str) -> Address {
    Release::Ts24384.template_address(domain, name)
}

/// The profile that the template gives the user whom `seed` stands for.
pub fn instance(template: &Document, seed: &Seed) -> Result<Document, EditError> {
    blank::copy(Release::of_profile(template).profile(), template, &Seed::default(), seed)
}

/// The profile after its template changed from `old` to `new`. Its departures stay.
pub fn follow(profile: &Document, old: &Document, new: &Document, seed: &Seed) -> Result<Document, EditError> {
    let base = instance(old, seed)?;
    let theirs = instance(new, seed)?;
    let usage = Release::of_profile(profile).profile();
    Ok(Merge { usage, seed, base: Some(&base), ours: profile, theirs: &theirs }.run(&BTreeSet::new())?.0)
}

/// Where a profile departs from `instance`, and the profile with the departures at the paths `reset` taken back.
pub fn departures(
    profile: &Document,
    instance: &Document,
    seed: &Seed,
    reset: &BTreeSet<Path>,
) -> Result<(Document, Vec<Clash>), EditError> {
    let usage = Release::of_profile(profile).profile();
    let (document, mut departures) = Merge { usage, seed, base: None, ours: profile, theirs: instance }.run(reset)?;
    let is_a_setting = |path: &Path| {
        usage.field(path).is_some_and(|field| !field.identifies_owner && field.start != Start::Numbered(""))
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
