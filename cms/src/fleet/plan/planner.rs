//! Collects what a task would write, and what stands in its way.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::address::Address;
use common::change::convert::Findings;
use common::change::diff::{Change, diff};
use common::ids::{Domain, McpttId};
use common::release::Release;
use common::usage::Usage;
use common::validate::{self, Context, Fault, Home, Problem};
use common::wire::import::Layout;
use common::wire::records::{Organisation, StoredDocument};
use common::wire::task::{Obstacle, Preview, Sample};
use common::xml::Document;
use sha2::{Digest, Sha256};

use super::{Body, Conversion, Plan, PlannedWrite, Progress, UserAction, UserChange};
use crate::Access;
use crate::documents::{Lookups, parse};
use crate::error::Result;

const MOST_SAMPLES: usize = 25;
const MOST_CHANGES_IN_A_SAMPLE: usize = 20;
/// A few megabytes can hold millions. Those after this many are only counted.
const MOST_OBSTACLES: usize = 1000;

pub(crate) struct Planner<'p> {
    pub access: &'p Access,
    pub progress: Progress<'p>,
    pub preview: Preview,
    pub findings: Findings,
    pub layouts: Vec<Layout>,
    conversion: Option<Conversion>,
    writes: Vec<PlannedWrite>,
    /// Of all that is to be written.
    hash: Sha256,
    unlisted_obstacles: usize,
    user_change: Option<UserChange>,
    seen: BTreeSet<Address>,
    lookups: Lookups,
    organisations: BTreeMap<Domain, Arc<Organisation>>,
    templates: BTreeMap<Address, Option<Arc<Document>>>,
}

/// A place for a document, and what is stored there.
pub(crate) struct Target {
    pub usage: &'static Usage,
    pub address: Address,
    pub organisation: Arc<Organisation>,
    pub stored: Option<StoredDocument>,
}

impl Target {
    pub fn seed(&self) -> common::change::blank::Seed {
        common::change::blank::Seed::new(self.usage, &self.organisation.domain, &self.address)
    }

    pub fn template(&self) -> Option<String> {
        self.stored.as_ref().and_then(|stored| stored.info.template.clone())
    }

    pub fn document(&self) -> Result<Option<Document>> {
        self.stored.as_ref().map(|stored| parse(&stored.body)).transpose()
    }

    pub fn title(&self) -> String {
        self.stored.as_ref().map_or_else(|| self.usage.title_at(&self.address), |stored| stored.info.title.clone())
    }
}

impl<'p> Planner<'p> {
    pub fn new(access: &'p Access, progress: Progress<'p>) -> Self {
        Self {
            access,
            progress,
            preview: Preview::default(),
            findings: Findings::default(),
            layouts: Vec::new(),
            conversion: None,
            writes: Vec::new(),
            hash: Sha256::new(),
            unlisted_obstacles: 0,
            user_change: None,
            seen: BTreeSet::new(),
            lookups: Lookups::default(),
            organisations: BTreeMap::new(),
            templates: BTreeMap::new(),
        }
    }

    pub async fn organisation(&mut self, domain: &Domain) -> Result<Arc<Organisation>> {
        if let Some(known) = self.organisations.get(domain) {
            return Ok(known.clone());
        }
        let organisation = Arc::new(self.access.organisation(domain).await?);
        self.organisations.insert(domain.clone(), organisation.clone());
        Ok(organisation)
    }

    /// From here on, only documents of this release can be proposed for the organisation.
    pub fn change_release(&mut self, organisation: &Organisation, release: Release) {
        self.organisations.insert(organisation.id(), Arc::new(Organisation { release, ..organisation.clone() }));
        self.conversion = Some(Conversion { domain: organisation.id(), release });
    }

    pub fn has_proposal_for(&self, address: &Address) -> bool {
        self.seen.contains(address)
    }

    /// The number of addresses for which something has been proposed.
    pub fn proposals(&self) -> usize {
        self.seen.len()
    }

    pub fn deletions(&self) -> BTreeSet<Address> {
        self.writes.iter().filter(|write| write.body.is_none()).map(|write| write.address.clone()).collect()
    }

    pub async fn template(&mut self, domain: &Domain, name: &str) -> Result<Option<Arc<Document>>> {
        let address = self.organisation(domain).await?.release.template_address(domain, name);
        if let Some(known) = self.templates.get(&address) {
            return Ok(known.clone());
        }
        let template =
            self.access.document_if_any(&address).await?.map(|stored| parse(&stored.body)).transpose()?.map(Arc::new);
        self.templates.insert(address, template.clone());
        Ok(template)
    }

    /// Refused for a telephone number that is another organisation's.
    pub async fn target(&mut self, usage: &'static Usage, domain: &Domain, address: Address) -> Result<Target> {
        // A long run of new users asks the database nothing, and would keep a thread from serving requests.
        tokio::task::yield_now().await;
        let organisation = self.organisation(domain).await?;
        let (owner, stored) = self.lookups.owner_and_document(&self.access.cms, &address).await?;
        if owner.is_some_and(|owner| owner != organisation.domain) {
            return crate::error::refuse(format!("{} belongs to another organisation.", address.owner()));
        }
        Ok(Target { usage, address, organisation, stored })
    }

    /// Plans to store `document` at the target, or with `None` to delete what is there. Returns why it cannot be done.
    pub fn propose(
        &mut self,
        target: &Target,
        document: Option<&Document>,
        template: Option<String>,
    ) -> Result<Vec<Problem>> {
        let Target { usage, address, organisation, stored } = target;
        let obstacle = |message: String| Ok(vec![Problem::of_document(Fault::Schema, message)]);
        if !self.seen.insert(address.clone()) {
            return obstacle(format!("{} is given more than once.", target.title()));
        }
        if stored.as_ref().map(|stored| stored.body.as_str()) == document.map(Document::text)
            && (document.is_none() || template == target.template())
        {
            self.preview.unchanged += 1;
            return Ok(Vec::new());
        }
        if !self.access.principal.role.writes(usage) {
            return obstacle(format!("Your role does not allow changing {}.", usage.plural));
        }
        if stored.as_ref().is_some_and(|stored| stored.info.kind != usage.kind) {
            return obstacle(format!("A document of another kind is stored at {address}."));
        }
        if let Some(document) = document {
            let domain = &organisation.domain;
            if let Some(other) = usage.release.filter(|release| *release != organisation.release) {
                let own = organisation.release.label();
                let other = other.label();
                return obstacle(format!("This is a document of {other}, and {domain} follows {own}."));
            }
            let home = Home {
                address: address.clone(),
                organisation: Some(domain.clone()),
                known_domains: vec![domain.clone()],
            };
            let context =
                Context { home: Some(home), allow_all_sections: organisation.allow_all_sections, ..Context::default() };
            let errors: Vec<_> = validate::errors(usage, document, &context)
                .into_iter()
                .chain(crate::documents::check_storable(usage, address, document).err())
                .collect();
            if !errors.is_empty() {
                return Ok(errors);
            }
        }
        self.count(target, document, template.as_ref())?;
        let etag = stored.as_ref().map(|stored| stored.info.version());
        self.hash.update(format!("\0{address} {etag:?} {template:?}\0"));
        self.hash.update(document.map(Document::text).unwrap_or_default());
        let earlier = self.writes.iter().rev().take(2).find_map(|write| write.body.as_ref());
        let body = document.map(|document| Body::new(document.text(), earlier));
        self.writes.push(PlannedWrite {
            usage,
            address: address.clone(),
            domain: organisation.id(),
            etag,
            body,
            template,
        });
        Ok(Vec::new())
    }

    /// Like [`Self::propose`], with each obstacle put down to the document and its field.
    pub fn propose_or_object(
        &mut self,
        target: &Target,
        document: Option<&Document>,
        template: Option<String>,
    ) -> Result<()> {
        for problem in self.propose(target, document, template)? {
            self.object(format!("{}: {}", target.title(), target.usage.label_of(&problem.path)), problem.message);
        }
        Ok(())
    }

    pub fn object(&mut self, place: impl Into<String>, message: impl Into<String>) {
        self.add_obstacle(Obstacle { place: place.into(), message: message.into(), mendable: None });
    }

    pub fn add_obstacle(&mut self, obstacle: Obstacle) {
        match self.preview.obstacles.len() < MOST_OBSTACLES {
            true => self.preview.obstacles.push(obstacle),
            false => self.unlisted_obstacles += 1,
        }
    }

    fn count(&mut self, target: &Target, document: Option<&Document>, template: Option<&String>) -> Result<()> {
        let (action, count) = match (&target.stored, document) {
            (None, _) => ("create", &mut self.preview.created),
            (Some(_), Some(_)) => ("change", &mut self.preview.changed),
            (Some(_), None) => ("delete", &mut self.preview.deleted),
        };
        *count += 1;
        if self.preview.samples.len() < MOST_SAMPLES {
            let before = target.document()?;
            let mut changes = before
                .as_ref()
                .zip(document)
                .map(|(before, after)| diff(target.usage, Some(before), after).changes)
                .unwrap_or_default();
            if document.is_some() && template != target.template().as_ref() {
                changes.insert(
                    0,
                    Change {
                        path: Default::default(),
                        label: "Template".into(),
                        before: target.template(),
                        after: template.cloned(),
                    },
                );
            }
            let more = changes.split_off(changes.len().min(MOST_CHANGES_IN_A_SAMPLE)).len();
            let title = document
                .map_or_else(|| target.title(), |document| target.usage.summary(&target.address, document).title);
            let more = if more > 0 { format!(", with {more} more changes than are shown") } else { String::new() };
            self.preview.samples.push(Sample {
                title: format!("{title} ({}){more}", target.usage.label),
                action: action.into(),
                changes,
            });
        }
        Ok(())
    }

    pub async fn change_user(&mut self, user: &McpttId, action: UserAction) -> Result<()> {
        let user = self.access.user(user).await?;
        let note = match action {
            UserAction::Disable => "Their handsets get no documents until they are enabled again. Nothing is deleted.",
            UserAction::Enable => "Their handsets get documents again.",
            UserAction::Delete => {
                self.preview.deleted = user.documents.len();
                let sample = |info: &common::wire::records::DocumentInfo| Sample {
                    title: format!("{} ({})", info.title, info.address.name),
                    action: "delete".into(),
                    changes: vec![],
                };
                self.preview.samples = user.documents.iter().take(MOST_SAMPLES).map(sample).collect();
                let references = self.access.references(&user.organisation.domain, &user.mcptt_id, 0).await?;
                self.preview
                    .notes
                    .extend(references.rows.iter().map(|place| format!("Still named in {}", place.describe())));
                let more = (references.total as usize).saturating_sub(references.rows.len());
                self.preview.notes.extend((more > 0).then(|| format!("Still named in {more} more places.")));
                "Their tokens are revoked for good, and no handset can sign in as them. Their documents can be brought back \
                 from the history."
            }
        };
        self.preview.notes.push(note.into());
        self.user_change = Some(UserChange { user: McpttId::trusted(user.mcptt_id), action });
        Ok(())
    }

    /// A user who was disabled and then deleted comes back disabled, which nobody would guess.
    pub async fn note_disabled_users(&mut self) -> Result<()> {
        if self.preview.created == 0 {
            return Ok(());
        }
        let mut disabled =
            crate::directory::users::deleted_while_disabled(&mut *self.access.cms.pool.acquire().await?).await?;
        let users = self.writes.iter().filter_map(|write| disabled.take(&write.address.user()?));
        self.preview.notes.extend(users.map(|user| {
            format!(
                "{user} was disabled before they were deleted, and still is. Enable them on their page in the console."
            )
        }));
        Ok(())
    }

    pub fn finish(self) -> Plan {
        let Self {
            mut preview,
            findings,
            layouts,
            conversion,
            mut writes,
            user_change,
            mut hash,
            unlisted_obstacles,
            ..
        } = self;
        if unlisted_obstacles > 0 {
            let message = format!("Only the first {MOST_OBSTACLES} problems are listed.");
            preview.obstacles.push(Obstacle { place: format!("{unlisted_obstacles} more"), message, mendable: None });
        }
        if conversion.is_some() {
            // Writes are sent together, and each deletion between them would cut that short.
            writes.sort_by_key(|write| write.body.is_some());
        }
        hash.update(format!("{user_change:?} {}", preview.deleted));
        preview.fingerprint = hex::encode(hash.finalize());
        preview.can_apply =
            preview.obstacles.is_empty() && !(writes.is_empty() && user_change.is_none() && conversion.is_none());
        Plan { preview, findings, layouts, conversion, writes, user_change }
    }
}
