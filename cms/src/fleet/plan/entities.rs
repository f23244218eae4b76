//! Holds the entities that a plan has read, and what it makes of them. Each step sees what the earlier ones have done.

use std::collections::{BTreeMap, BTreeSet};

use common::ids::Domain;

use super::planner::Planner;
use crate::directory::entities::{self, Entity, EntityChange, EntityKind, LogLine, Wanted, decode};
use crate::error::{Error, Result};

/// After this many reads of a few entities, it pays to read all of a kind.
const MOST_TRIPS: usize = 500;

/// Holds one entity as JSON. It is `None` where the entity does not exist.
#[derive(Default)]
struct Versions {
    stored: Option<String>,
    planned: Option<String>,
    log_line: Option<LogLine>,
}

#[derive(Default)]
pub(super) struct EntityDrafts {
    known: BTreeMap<(EntityKind, Domain), BTreeMap<String, Versions>>,
    /// All of the organisation's entities of this kind have been read, so any other key has none.
    complete: BTreeSet<(EntityKind, Domain)>,
    trips: usize,
}

impl EntityDrafts {
    fn of(&mut self, kind: EntityKind, domain: &Domain) -> &mut BTreeMap<String, Versions> {
        self.known.entry((kind, domain.clone())).or_default()
    }

    /// Returns what the plan changes so far, kind by kind.
    pub fn changes(&self) -> Vec<EntityChange> {
        let mut changes = Vec::new();
        for ((kind, domain), all) in &self.known {
            for (key, Versions { stored, planned, log_line }) in all.iter().filter(|(_, own)| own.stored != own.planned)
            {
                changes.push(EntityChange {
                    kind: *kind,
                    domain: domain.clone(),
                    key: key.clone(),
                    old: stored.clone(),
                    new: planned.clone(),
                    log_line: log_line.clone(),
                });
            }
        }
        changes
    }
}

impl Planner<'_> {
    /// Reads these entities in few trips, unless they are known already.
    pub async fn read_entities(&mut self, kind: EntityKind, domain: &Domain, wanted: Wanted<'_>) -> Result<()> {
        let scope = (kind, domain.clone());
        let known = self.entity_drafts.of(kind, domain);
        let is_known = matches!(wanted, Wanted::Keys(keys) if keys.iter().all(|key| known.contains_key(*key)));
        if is_known || self.entity_drafts.complete.contains(&scope) {
            return Ok(());
        }
        self.entity_drafts.trips += 1;
        let wanted = if self.entity_drafts.trips > MOST_TRIPS { Wanted::All } else { wanted };
        let known = self.entity_drafts.of(kind, domain);
        let keys = if let Wanted::Keys(keys) = wanted { keys } else { &[] };
        let unknown = Vec::from_iter(keys.iter().copied().filter(|key| !known.contains_key(*key)));
        let wanted = if keys.is_empty() { wanted } else { Wanted::Keys(&unknown) };
        for (key, details) in entities::read_details(&self.access.cms.pool, kind, domain, wanted).await? {
            known.entry(key).or_insert(Versions {
                stored: Some(details.clone()),
                planned: Some(details),
                log_line: None,
            });
        }
        for key in &unknown {
            known.entry((*key).to_owned()).or_default();
        }
        if matches!(wanted, Wanted::All) {
            self.entity_drafts.complete.insert(scope);
        }
        Ok(())
    }

    /// Returns the entity as the plan leaves it so far.
    pub async fn entity<E: Entity>(&mut self, domain: &Domain, key: &str) -> Result<Option<E>> {
        self.read_entities(E::KIND, domain, Wanted::Keys(&[key])).await?;
        let versions = self.entity_drafts.of(E::KIND, domain).get(key);
        versions.and_then(|versions| versions.planned.as_deref()).map(decode).transpose()
    }

    /// Returns the wanted entities as the plan leaves them so far, with all others of the kind that it has read.
    pub async fn entities<E: Entity>(&mut self, domain: &Domain, wanted: Wanted<'_>) -> Result<Vec<E>> {
        self.read_entities(E::KIND, domain, wanted).await?;
        let known = self.entity_drafts.of(E::KIND, domain).values();
        known.filter_map(|versions| versions.planned.as_deref()).map(decode).collect()
    }

    /// Tells whether the organisation has a team, or had one when the planning began.
    pub async fn has_ever_had_teams(&mut self, domain: &Domain) -> Result<bool> {
        self.read_entities(EntityKind::Team, domain, Wanted::All).await?;
        let mut known = self.entity_drafts.of(EntityKind::Team, domain).values();
        Ok(known.any(|versions| versions.stored.is_some() || versions.planned.is_some()))
    }

    pub fn entity_changes(&self) -> Vec<EntityChange> {
        self.entity_drafts.changes()
    }

    pub async fn put_entity<E: Entity>(&mut self, domain: &Domain, entity: &E) -> Result<()> {
        self.set_entity(domain, &entity.key(), Some(entity)).await
    }

    /// Plans to store the entity under this key, or with `None` to delete what is there.
    pub async fn set_entity<E: Entity>(&mut self, domain: &Domain, key: &str, entity: Option<&E>) -> Result<()> {
        self.read_entities(E::KIND, domain, Wanted::Keys(&[key])).await?;
        if E::KIND == EntityKind::Entry {
            self.pending.loans.remove(domain);
        }
        let versions = self.entity_drafts.of(E::KIND, domain).entry(key.to_owned()).or_default();
        let stored = versions.stored.as_deref().map(decode::<E>).transpose()?;
        versions.log_line = E::log_line(stored.as_ref(), entity);
        versions.planned = entity.map(serde_json::to_string).transpose().map_err(Error::internal)?;
        Ok(())
    }

    /// Returns a number that no entity of this kind has had in the organisation.
    pub async fn next_number(&mut self, kind: EntityKind, domain: &Domain) -> Result<i64> {
        let given_out = entities::last_number(&self.access.cms.pool, kind, domain).await?;
        let planned = self.entity_drafts.of(kind, domain).iter().filter(|(_, versions)| versions.planned.is_some());
        Ok(planned.filter_map(|(key, _)| key.parse().ok()).fold(given_out, i64::max) + 1)
    }

    /// Takes back a change of an entity, unless it has changed since. Returns whether it did so.
    pub async fn restore_entity<E: Entity>(&mut self, change: &EntityChange) -> Result<bool> {
        let EntityChange { kind, domain, key, new, .. } = change;
        self.read_entities(*kind, domain, Wanted::Keys(&[key])).await?;
        if self.entity_drafts.of(*kind, domain).get(key).and_then(|versions| versions.planned.as_ref()) != new.as_ref()
        {
            return Ok(false);
        }
        let [old, _] = change.versions::<E>()?;
        self.set_entity(domain, key, old.as_ref()).await.map(|()| true)
    }
}
