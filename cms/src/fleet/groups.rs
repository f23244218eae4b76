//! Tells who is in which group, both according to the groups and according to the profiles.

use std::collections::BTreeSet;

use common::address::{Address, organisation_xui};
use common::change::live_state::{self, LiveState};
use common::change::membership::{self, Member};
use common::text::fold;
use common::usage::USER_PROFILE;
use common::wire::records::{ListQuery, Listing};

use crate::Access;
use crate::access::paging::page_of;
use crate::documents::{parse, truncate_for_index};
use crate::error::Result;
use crate::store::search::{search_text, sort_name};

/// Holds the IDs of one user's groups in one organisation.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Memberships {
    /// The documents of these groups have the user as a member. Only these let the user in.
    pub member_of: BTreeSet<String>,
    /// The user's profiles list these groups. It is `None` if there is no profile.
    pub listed: Option<BTreeSet<String>>,
}

impl Access {
    pub async fn memberships(&self, domain: &str, user: &str) -> Result<Memberships> {
        let scope = self.principal.list_scope(Some(domain))?;
        if user != organisation_xui(domain) {
            self.require_reach(user).await?;
        }
        let user = truncate_for_index(user);
        let pool = &self.cms.pool;
        let select_listed = sqlx::query_scalar(
            "SELECT f.value FROM documents d
             LEFT JOIN facts f ON f.revision = d.revision AND (f.topic || '') = 'listed'
             WHERE (d.organisation || '') = $1 AND d.xui = $2 AND d.auid = $3",
        );
        // A profile that lists no group still gives one row, with a null.
        let rows: Vec<Option<String>> =
            select_listed.bind(&scope).bind(user).bind(USER_PROFILE.auid).fetch_all(pool).await?;
        let listed = if rows.is_empty() { None } else { Some(rows.into_iter().flatten().collect()) };

        let select_groups =
            sqlx::query_scalar("SELECT xui FROM facts WHERE organisation = $1 AND topic = 'member' AND value = $2");
        let member_of = select_groups.bind(&scope).bind(user).fetch_all(pool).await?.into_iter().collect();
        Ok(Memberships { member_of, listed })
    }

    /// Returns a page of a group's members, sorted by name. The search looks at all that is shown of them.
    pub async fn members(&self, group: &str, query: &ListQuery) -> Result<Listing<Member>> {
        let address = Address::of_group(group);
        let search = fold(&query.search);
        let served = self.served(&address).await?;
        self.principal.list_scope(Some(&served.info.organisation))?;
        let document = parse(&served.body)?;
        let mut affiliations = live_state::affiliations(&document);
        let mut members = membership::members(&document);
        drop(document);
        members.retain_mut(|member| {
            member.affiliation = affiliations.remove(&member.mcptt_id);
            let shown = member.details.values().chain([&member.mcptt_id]).chain(&member.affiliation);
            let text = search_text(&shown.map(String::as_str).collect::<Vec<_>>());
            search.split_whitespace().all(|word| text.contains(word))
        });
        members.sort_by_cached_key(|member| sort_name(member.details.get("display-name").unwrap_or(&member.mcptt_id)));
        if query.descending {
            members.reverse();
        }
        let mut listing = page_of(members, query.page);
        for member in &mut listing.rows {
            let listed = self.memberships(&served.info.organisation, &member.mcptt_id).await?.listed;
            member.in_profile = listed.map(|listed| listed.contains(address.owner()));
        }
        Ok(listing)
    }

    /// Returns the ETag of the group as XCAP serves it, and the group's live state.
    pub async fn live_state(&self, group: &str) -> Result<(String, LiveState)> {
        let served = self.served(&Address::of_group(group)).await?;
        Ok((served.info.etag, LiveState::of(&parse(&served.body)?)))
    }
}
