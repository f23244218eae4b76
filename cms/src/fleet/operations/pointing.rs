//! Completes each address that an edit has set, and puts the right name beside it.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use common::address::complete_id;
use common::change::rewrite::{Named, Rewrite, rewritten};
use common::ids::Domain;
use common::model::Path;
use common::usage::Usage;
use common::usage::references::{Purpose, references};
use common::validate::Problem;
use common::value::{Referent, uri};
use common::xml::Document;

use super::settle::{Settled, problem};
use crate::error::{Error, Result};
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;

/// Says where the new addresses in an edited document come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Addresses {
    /// They were completed without a look at the groups, so `sip:North@…` may stand for the group that is called North.
    AsTyped,
    LookedUp,
}

/// Describes a reference that an edit has pointed at someone else.
struct NewReference {
    path: Path,
    referent: Referent,
    typed: String,
    is_bare: bool,
    /// A name that the person gave along with the address stays.
    chosen_name: Option<String>,
}

impl Planner<'_> {
    pub(super) async fn with_names(
        &mut self,
        slot: &DocumentSlot,
        before: Option<&Document>,
        edited: Document,
        addresses: Addresses,
    ) -> Result<Settled> {
        let domain = &slot.domain();
        let mut rewrites = BTreeMap::new();
        for NewReference { path, referent, typed, is_bare, chosen_name } in new_references(slot.usage, before, &edited)
        {
            let short = short_form(&typed, domain);
            let may_be_a_name = addresses == Addresses::AsTyped
                && referent == Referent::Group
                && self.name(domain, referent, &typed).await?.is_none();
            let id = if is_bare || may_be_a_name {
                self.address_for(domain, referent, short).await?
            } else {
                Some(typed.clone())
            };
            let Some(id) = id.or_else(|| (!is_bare).then(|| typed.clone())) else {
                let message = format!("“{short}” is no address, and not the name of exactly one group.");
                return Ok(Err(Problem { path, ..problem(message) }));
            };
            let name = match chosen_name {
                Some(name) => Some(name),
                None => self.name(domain, referent, &id).await?,
            };
            // An address that was typed in full keeps its spelling.
            rewrites
                .insert(path, if id == typed { Rewrite::Name(name) } else { Rewrite::PointAt(Named::new(id, name)) });
        }
        if rewrites.is_empty() {
            return Ok(Ok(edited));
        }
        let named = rewritten(slot.usage, &edited, &slot.seed(), |found| rewrites.remove(&found.item.path()));
        Ok(named.map(|named| named.unwrap_or(edited)).map_err(problem))
    }

    /// Returns the address that a short ID, or a group's name, stands for.
    pub(super) async fn address_for(
        &mut self,
        domain: &Domain,
        referent: Referent,
        typed: &str,
    ) -> Result<Option<String>> {
        let id = complete_id(typed, domain);
        let completed = uri::is_group_id(&id).then(|| uri::canonical(&id));
        if referent == Referent::User || typed.contains(':') {
            return Ok(completed.or_else(|| uri::is_uri(typed).then(|| typed.to_owned())));
        }
        let key = (domain.clone(), typed.to_owned());
        if !self.pending.typed_groups.contains_key(&key) {
            let found = match self.access.find_group(domain, typed).await {
                Ok(group) => Some(group.id),
                Err(Error::NotFound(_)) => completed,
                Err(Error::Refused(_)) => None,
                Err(other) => return Err(other),
            };
            self.pending.typed_groups.insert(key.clone(), found);
        }
        Ok(self.pending.typed_groups.get(&key).cloned().flatten())
    }
}

/// Returns what was typed, if the address was completed with the organisation's domain.
fn short_form<'a>(address: &'a str, domain: &Domain) -> &'a str {
    let user = || address.strip_prefix("sip:")?.strip_suffix(domain.as_str())?.strip_suffix('@');
    user().filter(|user| !user.contains([':', '@']) && !user.starts_with('+')).unwrap_or(address)
}

fn new_references(usage: &'static Usage, before: Option<&Document>, edited: &Document) -> Vec<NewReference> {
    let old = before.map(|before| references(usage, before)).unwrap_or_default();
    let known = BTreeSet::from_iter(old.iter().map(|old| (old.purpose, old.id.as_str(), old.name())));
    let old_by_path = LazyCell::new(|| HashMap::<_, _>::from_iter(old.iter().map(|old| (old.item.path(), old))));
    let mut found = Vec::new();
    for reference in references(usage, edited) {
        let name = reference.name();
        let is_kept = known.contains(&(reference.purpose, reference.id.as_str(), name.clone()));
        if is_kept || reference.id.is_empty() || reference.purpose == Purpose::Owner {
            continue;
        }
        let path = reference.item.path();
        let replaced = old_by_path.get(&path);
        if replaced.is_some_and(|replaced| replaced.id == reference.id) {
            continue;
        }
        let is_left_over = |name: &String| replaced.and_then(|replaced| replaced.name()).as_ref() == Some(name);
        found.push(NewReference {
            path,
            referent: reference.referent,
            is_bare: reference.is_bare(),
            chosen_name: name.filter(|name| !name.is_empty() && !is_left_over(name)),
            typed: reference.id,
        });
    }
    found
}
