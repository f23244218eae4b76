//! Sets an organisation's default emergency group and dispatcher, and gives them to the profiles that lack one.

use common::address::Address;
use common::change::rewrite::Named;
use common::change::targets::{self, Filling, Targets};
use common::ids::Domain;
use common::text::counted;
use common::usage::USER_PROFILE;
use common::usage::references::Purpose;
use common::value::Referent;
use common::wire::fleet::Defaults;

use super::settle::{ProfileGroups, problem};
use crate::access::require;
use crate::directory::value_changes::{ValueChange, ValueTopic};
use crate::documents::facts::FactTopic;
use crate::documents::read_address;
use crate::error::{Result, refuse};
use crate::fleet::checks::rule::is_local;
use crate::fleet::plan::directory_change::DirectoryChange;
use crate::fleet::plan::planner::{OPENED_AT_ONCE, Planner};

impl Planner<'_> {
    /// Returns the organisation's defaults, without one that names a user or group who no longer exists.
    pub async fn defaults(&mut self, domain: &Domain) -> Result<Targets> {
        if let Some(known) = self.pending.defaults.get(domain) {
            return Ok(known.clone());
        }
        let stored = self.access.defaults(domain).await?;
        let mut targets = Targets::default();
        if let Some(id) = &stored.emergency_group {
            targets.group = Some(self.named(domain, Referent::Group, id).await?).filter(|group| group.name.is_some());
        }
        if let Some(id) = &stored.dispatcher {
            let exists = |user: &Named| user.name.is_some() || !is_local(FactTopic::User, id, domain);
            targets.dispatcher = Some(self.named(domain, Referent::User, id).await?).filter(exists);
        }
        self.pending.defaults.insert(domain.clone(), targets.clone());
        Ok(targets)
    }

    pub async fn set_defaults(&mut self, domain: &Domain, typed: &Defaults) -> Result<()> {
        require(self.access.principal.role.administers())?;
        let stored = self.access.defaults(domain).await?;
        // A default that is only repeated is not looked up again. If it names nobody any more, it is dropped.
        let mut targets = self.defaults(domain).await?;
        if typed.emergency_group != stored.emergency_group {
            targets.group = match unless_blank(&typed.emergency_group) {
                Some(group) => Some(self.access.find_group(domain, group).await?),
                None => None,
            };
        }
        if typed.dispatcher != stored.dispatcher {
            targets.dispatcher = match unless_blank(&typed.dispatcher) {
                Some(user) => Some(self.possible_recipient(domain, user).await?),
                None => None,
            };
        }
        self.pending.defaults.insert(domain.clone(), targets.clone());
        let has_new_group = self.set_default(domain, Referent::Group, targets.group.as_ref()).await?;
        let has_new_dispatcher = self.set_default(domain, Referent::User, targets.dispatcher.as_ref()).await?;
        if has_new_group || has_new_dispatcher {
            self.preview.notes.push("Profiles that have an emergency group or a recipient already keep theirs.".into());
            let lacking = self.profiles_lacking_a_target(domain).await?;
            self.fill_targets(domain, &lacking).await?;
        }
        Ok(())
    }

    /// Returns someone whom emergency calls can go to: a user with a profile, or anyone outside the organisation.
    pub(super) async fn possible_recipient(&mut self, domain: &Domain, typed: &str) -> Result<Named> {
        let id = self.possible_member(domain, typed).await?;
        let user = self.named(domain, Referent::User, &id).await?;
        if user.name.is_none() && is_local(FactTopic::User, &id, domain) {
            return refuse(format!("{id} has no profile, so no call would reach them. Add one first."));
        }
        Ok(user)
    }

    /// Keeps a default in step with a user or group that gets another ID, or is removed.
    pub(super) async fn replace_default(
        &mut self,
        domain: &Domain,
        referent: Referent,
        old: &str,
        new: Option<&str>,
    ) -> Result<()> {
        if self.stored_default(domain, referent).await? == old {
            let new = match new {
                Some(id) => Some(self.named(domain, referent, id).await?),
                None => None,
            };
            self.set_default(domain, referent, new.as_ref()).await?;
            let mut targets = self.defaults(domain).await?;
            *(if referent == Referent::Group { &mut targets.group } else { &mut targets.dispatcher }) = new;
            self.pending.defaults.insert(domain.clone(), targets);
        }
        Ok(())
    }

    /// Returns the ID, or an empty text.
    pub async fn stored_default(&self, domain: &Domain, referent: Referent) -> Result<String> {
        let stored = self.access.defaults(domain).await?;
        Ok(if referent == Referent::Group { stored.emergency_group } else { stored.dispatcher }.unwrap_or_default())
    }

    /// Returns whether that gives the organisation another default than it had.
    pub async fn set_default(&mut self, domain: &Domain, referent: Referent, new: Option<&Named>) -> Result<bool> {
        let old = self.stored_default(domain, referent).await?;
        let id = new.map(|new| new.id.clone()).unwrap_or_default();
        if id == old {
            return Ok(false);
        }
        let (topic, what) = match referent {
            Referent::Group => (ValueTopic::EmergencyGroup, "default emergency group"),
            Referent::User => (ValueTopic::Dispatcher, "dispatcher"),
        };
        self.tell(match new {
            Some(new) => format!("The organisation's {what} will be {}.", new.title()),
            None => format!("The organisation will have no {what}."),
        });
        self.directory_changes.push(DirectoryChange::Value(ValueChange {
            domain: domain.clone(),
            topic,
            old,
            new: id,
        }));
        Ok(new.is_some())
    }

    async fn profiles_lacking_a_target(&self, domain: &Domain) -> Result<Vec<Address>> {
        let select = sqlx::query(
            "SELECT auid, xui, name FROM documents d WHERE organisation = $1 AND auid = $2 AND (
                 NOT EXISTS (SELECT 1 FROM facts WHERE revision = d.revision AND (topic || '') = 'recipient')
                 OR EXISTS (SELECT 1 FROM facts WHERE revision = d.revision AND (topic || '') = 'finding'))
             ORDER BY xui, name",
        );
        let rows = select.bind(domain.as_str()).bind(USER_PROFILE.auid).fetch_all(&self.access.cms.pool).await?;
        rows.iter().map(read_address).collect()
    }

    /// Gives each profile the targets that it lacks. What it names already stays.
    pub(super) async fn fill_targets(&mut self, domain: &Domain, profiles: &[Address]) -> Result<()> {
        let mut with_dispatcher = 0;
        for (chunk_number, chunk) in profiles.chunks(OPENED_AT_ONCE).enumerate() {
            (self.progress)(chunk_number * OPENED_AT_ONCE, profiles.len());
            for slot in self.open(chunk).await? {
                let Some(before) = self.current(&slot)? else { continue };
                let seed = &slot.seed();
                let targets = self.targets_for(domain, &ProfileGroups::of(slot.usage, &before)).await?;
                let mut filled = targets::filled(&before, &targets, Filling::Needed, seed);
                if targets.dispatcher.is_some() && targets::named_for(&before, Purpose::Recipient).is_empty() {
                    with_dispatcher += 1;
                    let only_dispatcher = Targets::new(None, targets.dispatcher);
                    filled =
                        filled.and_then(|profile| targets::filled(&profile, &only_dispatcher, Filling::Usual, seed));
                    if let Some(name) = self.current_template(&slot)
                        && let Some(template) = self.template(domain, &name).await?
                    {
                        filled = filled.and_then(|profile| targets::with_alerts_of(&profile, &template, seed));
                    }
                }
                self.amend_profile(&slot, &before, filled.map_err(problem)).await?;
            }
        }
        if let Some(dispatcher) = self.defaults(domain).await?.dispatcher.filter(|_| with_dispatcher > 0) {
            let profiles = counted(with_dispatcher, "profile");
            self.tell(format!("{} becomes the recipient of alerts in {profiles}.", dispatcher.title()));
        }
        Ok(())
    }
}

fn unless_blank(typed: &Option<String>) -> Option<&str> {
    typed.as_deref().filter(|typed| !typed.trim().is_empty())
}
