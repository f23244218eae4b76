//! Finds users and groups, and the documents that name them, as the plan leaves them so far.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use common::address::{Address, complete_id, typed_xui};
use common::change::rewrite::Named;
use common::ids::{Domain, McpttId};
use common::text::{name_key, some_of};
use common::usage::{GROUP, USER_PROFILE};
use common::value::{Referent, uri};
use common::wire::records::ListQuery;
use sqlx::Row;

use crate::Access;
use crate::documents::facts::FactTopic;
use crate::documents::{documents_of, info_at, read_address, truncate_for_index};
use crate::error::{Error, Result, refuse};
use crate::fleet::plan::planner::Planner;
use crate::store::statements::select_where_in;

const IDS_AT_ONCE: usize = 64;
const NAMESAKES_SHOWN: usize = 5;
const USERS_NAMED: usize = 3;

impl Access {
    /// Finds one of the organisation's groups by its ID, which may be short, or else by its name.
    pub async fn find_group(&self, domain: &str, typed: &str) -> Result<Named> {
        let domain = &self.organisation(domain).await?.id();
        let address = Address::of_group(&complete_id(typed, domain));
        if address.has_usable_name() && typed.is_ascii() {
            let found = info_at(&mut *self.cms.pool.acquire().await?, &address).await?;
            if let Some(group) = found.filter(|group| group.domain() == *domain) {
                return Ok(Named::new(address.owner(), Some(group.title)));
            }
        }
        let query = ListQuery { organisation: Some(domain.to_string()), search: typed.into(), ..ListQuery::default() };
        let mut named = self.all_documents(&GROUP, &query).await?;
        named.retain(|group| name_key(&group.title) == name_key(typed));
        match named.as_slice() {
            [] => Err(Error::NotFound(format!("group “{typed}” in {domain}"))),
            [only] => Ok(Named::new(only.address.owner(), Some(only.title.clone()))),
            several => {
                let ids =
                    Vec::from_iter(several.iter().take(NAMESAKES_SHOWN).map(|group| group.address.owner().to_owned()));
                refuse(format!("“{typed}” is the name of {}. Give the ID instead.", some_of(&ids, several.len())))
            }
        }
    }

    /// Finds one of the organisation's users by their ID, which may be short.
    pub async fn find_user(&self, domain: &str, typed: &str) -> Result<McpttId> {
        let domain = &self.organisation(domain).await?.id();
        let id: McpttId = typed_xui(typed, domain).map_err(Error::Refused)?.parse()?;
        self.require_reach(&id).await?;
        // A user who is both deleted and disabled is still found, so that they can be enabled.
        let select =
            sqlx::query("SELECT 1 FROM users WHERE mcptt_id = $1 AND organisation = $2 AND deleted <= disabled");
        match select.bind(id.as_str()).bind(domain.as_str()).fetch_optional(&self.cms.pool).await? {
            Some(_) => Ok(id),
            None => Err(Error::NotFound(format!("user {id}"))),
        }
    }
}

impl Planner<'_> {
    /// Returns the name of one of the organisation's groups, or of a user who has a profile in it.
    pub async fn name(&mut self, domain: &Domain, referent: Referent, id: &str) -> Result<Option<String>> {
        let release = self.organisation(domain).await?.release;
        let address = match referent {
            Referent::Group => Address::of_group(id),
            Referent::User => release.profile().address(domain, Some(id), ""),
        };
        if !address.has_usable_name() || (referent == Referent::User && !address.is_of_a_user()) {
            return Ok(None);
        }
        let planned = self.draft(&address).filter(|draft| draft.domain() == domain).map(|draft| draft.title.clone());
        match (referent, planned) {
            (Referent::Group, Some(title)) | (Referent::User, Some(title @ Some(_))) => Ok(title),
            (Referent::User, _) if self.drafts_of(USER_PROFILE.auid, id).next().is_some() => {
                Ok(self.profiles_of(domain, id).await?.into_values().next())
            }
            _ => self.stored_name(domain, referent, id).await,
        }
    }

    async fn stored_name(&mut self, domain: &Domain, referent: Referent, id: &str) -> Result<Option<String>> {
        let key = (domain.clone(), referent, id.to_owned());
        if let Some(known) = self.pending.stored_names.get(&key) {
            return Ok(known.clone());
        }
        let pool = &self.access.cms.pool;
        let stored = match referent {
            Referent::Group => info_at(&mut *pool.acquire().await?, &Address::of_group(id)).await?,
            Referent::User => documents_of(pool, domain, id, &USER_PROFILE).await?.into_iter().next(),
        };
        let name = stored.filter(|info| info.domain() == *domain).map(|info| info.title);
        self.pending.stored_names.insert(key, name.clone());
        Ok(name)
    }

    pub async fn named(&mut self, domain: &Domain, referent: Referent, id: &str) -> Result<Named> {
        Ok(Named::new(id, self.name(domain, referent, id).await?))
    }

    /// Returns what to call a user or group in a sentence, even one that the plan removes.
    pub async fn title(&mut self, domain: &Domain, referent: Referent, id: &str) -> Result<String> {
        let name = match self.name(domain, referent, id).await? {
            None if uri::is_group_id(id) => self.stored_name(domain, referent, id).await?,
            name => name,
        };
        Ok(name.unwrap_or_else(|| id.to_owned()))
    }

    /// Names a few of these users for a sentence, and counts the rest.
    pub async fn some_users(&mut self, domain: &Domain, users: &BTreeSet<String>) -> Result<String> {
        let mut names = Vec::new();
        for user in users.iter().take(USERS_NAMED) {
            names.push(self.title(domain, Referent::User, user).await?);
        }
        Ok(some_of(&names, users.len()))
    }

    /// Returns the addresses of a user's profiles, with their titles. The first profile gives the user's name.
    pub async fn profiles_of(&self, domain: &Domain, user: &str) -> Result<BTreeMap<Address, String>> {
        let stored = documents_of(&self.access.cms.pool, domain, user, &USER_PROFILE).await?;
        let mut profiles = BTreeMap::from_iter(stored.into_iter().map(|info| (info.address, info.title)));
        for (address, draft) in self.drafts_of(USER_PROFILE.auid, user).filter(|(_, draft)| draft.domain() == domain) {
            match &draft.title {
                Some(title) => profiles.insert(address.clone(), title.clone()),
                None => profiles.remove(address),
            };
        }
        Ok(profiles)
    }

    /// Finds the documents that name any of these users or groups, in all organisations that the principal sees.
    pub async fn documents_naming(&mut self, referent: Referent, ids: &[&str]) -> Result<BTreeSet<Address>> {
        let topics = FactTopic::naming(referent);
        // The index begins with the organisation, so it is searched for each of them.
        let select = format!(
            "SELECT d.auid, d.xui, d.name, d.organisation FROM facts f CROSS JOIN documents d
             WHERE d.revision = f.revision AND f.organisation IN (SELECT domain FROM organisations)
             AND f.topic IN {} AND f.value",
            FactTopic::sql_list(&topics)
        );
        let mut addresses = BTreeSet::new();
        for chunk in ids.chunks(IDS_AT_ONCE) {
            let keys = chunk.iter().map(|id| vec![truncate_for_index(id)]).collect();
            for row in select_where_in(&mut *self.access.cms.pool.acquire().await?, &select, keys).await? {
                if self.access.principal.sees(Some(row.try_get("organisation")?)) {
                    addresses.insert(read_address(&row)?);
                } else {
                    self.note_once(
                        "Another organisation's documents name them too, and stay as they are. Tell its administrator.",
                    );
                }
            }
        }
        let symbols = HashSet::<_>::from_iter(ids.iter().map(|id| self.texts.symbol(id)));
        for (address, draft) in self.drafts() {
            if draft.facts.iter().any(|fact| topics.contains(&fact.topic) && symbols.contains(&fact.value)) {
                addresses.insert(address.clone());
            }
        }
        Ok(addresses)
    }

    pub fn note_once(&mut self, note: &str) {
        if !self.preview.notes.iter().any(|earlier| earlier == note) {
            self.preview.notes.push(note.to_owned());
        }
    }
}
