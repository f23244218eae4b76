//! Keeps profiles in step with their templates. A template is a profile that belongs to no user, and a departure is
//! whatever in a profile differs from it.

use std::collections::BTreeSet;

use crate::address::Address;
use crate::change::blank::{self, Seed};
use crate::change::edit::EditError;
use crate::change::merge::{Clash, Merge};
use crate::change::targets;
use crate::model::{Path, Start};
use crate::release::Release;
use crate::xml::Document;

/// An organisation starts with this template, and new users get it unless another is chosen.
pub const DEFAULT: &str = "Default";

/// Returns a template's address in V13.0.1. [`Release::template_address`] does so for either release.
pub fn address(domain: &str, name: &str) -> Address {
    Release::Ts24384.template_address(domain, name)
}

/// Returns the profile that the template gives the user whom `seed` stands for.
pub fn instance(template: &Document, seed: &Seed) -> Result<Document, EditError> {
    blank::copy(Release::of_profile(template).profile(), template, &Seed::default(), seed)
}

/// Returns the profile after its template changed from `old` to `new`. Its departures stay.
pub fn follow(profile: &Document, old: &Document, new: &Document, seed: &Seed) -> Result<Document, EditError> {
    let base = instance(old, seed)?;
    let theirs = instance(new, seed)?;
    let usage = Release::of_profile(profile).profile();
    let merge = Merge { usage, seed, base: Some(&base), ours: profile, theirs: &theirs };
    let (followed, _) = merge.run(&BTreeSet::new())?;
    Ok(followed)
}

/// Returns the profile with the departures at the paths in `reset` taken back, and all its departures from `instance`.
pub fn departures(
    profile: &Document,
    instance: &Document,
    seed: &Seed,
    reset: &BTreeSet<Path>,
) -> Result<(Document, Vec<Clash>), EditError> {
    let usage = Release::of_profile(profile).profile();
    let (document, mut departures) = Merge { usage, seed, base: None, ours: profile, theirs: instance }.run(reset)?;
    departures.retain(|departure| {
        let Some(field) = usage.field(&departure.path) else { return false };
        // A template that names no group or recipient leaves that to each profile.
        let is_left_open = departure.theirs.is_none() && field.needs_someone();
        let is_withheld = departure.ours.is_none() && targets::is_unheard_alert(profile, field);
        !field.identifies_owner && field.start != Start::Numbered("") && !is_left_open && !is_withheld
    });
    Ok((document, departures))
}

/// Returns the profile with every departure taken back. The fields that name its owner stay.
pub fn conform(profile: &Document, template: &Document, seed: &Seed) -> Result<Document, EditError> {
    let instance = instance(template, seed)?;
    let (_, found) = departures(profile, &instance, seed, &BTreeSet::new())?;
    let paths = found.into_iter().map(|departure| departure.path).collect();
    let (conformed, _) = departures(profile, &instance, seed, &paths)?;
    Ok(conformed)
}
