//! Who is in which group, by the groups' word and by the profiles'.

use std::collections::BTreeSet;

use common::address::Address;
use common::change::live_state::{self, LiveState};
use common::change::membership::{self, Member};
use common::usage::USER_PROFILE;
use common::wire::records::{ListQuery, Listing};

use crate::Access;
use crate::access::paging::page_of;
use crate::documents::{parse, truncate_for_index};
use crate::error::Result;
use crate::store::search::{search_text, sort_name};

/// One user's groups in one organisation, by their IDs.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Memberships {
    /// Those whose documents have the user as a member. Only these let the user in.
    pub member_of: BTreeSet<String>,
    /// Those that the user's profiles list. `None` if there is no profile.
    pub listed: Option<BTreeSet<String>>,
}

impl Access {
    pub async fn memberships(&self, domain: &str, user: &str) -> Result<Memberships> {
        let scope = self.principal.list_scope(Some(domain))?;
        let user = truncate_for_index(user);
        let pool = &self.cms.pool;
        let member_of =
            sqlx::query_scalar("SELECT xui FROM facts WHERE organisation = $1 AND topic = 'member' AND value = $2");
        let listed = sqlx::query_scalar(
            "SELECT f.value FROM documents d LEFT JOIN facts f ON f.revision = d.revision AND (f.topic || '') = 'listed'
             WHERE (d.organisation || '') = $1 AND d.xui = $2 AND d.auid = $3",
        );
        let listed: Vec<Option<String>> =
            listed.bind(&scope).bind(user).bind(USER_PROFILE.auid).fetch_all(pool).await?;
        Ok(Memberships {
            member_of: member_of.bind(&scope).bind(user).fetch_all(pool).await?.into_iter().collect(),
            listed: (!listed.is_empty()).then(|| listed.into_iter().flatten().collect()),
        })
    }

    /// A page of a group's members, by name. The search looks at all that is shown of them.
    pub async fn members(&self, group: &str, query: &ListQuery) -> Result<Listing<Member>> {
        let address = Address::of_group(group);
        let search = common::text::fold(&query.search);
        let served = self.served(&address).await?;
        self.principal.list_scope(Some(&served.info.organisation))?;
        let (mut affiliations, mut members) = {
            let document = parse(&served.body)?;
            (live_state::affiliations(&document), membership::members(&document))
        };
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

    /// With the ETag of the group as XCAP serves it.
    pub async fn live_state(&self, group: &str) -> Result<(String, LiveState)> {
        let served = self.served(&Address::of_group(group)).await?;
        Ok((served.info.etag, LiveState::of(&parse(&served.body)?)))
    }
}
