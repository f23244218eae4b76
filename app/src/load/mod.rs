//! Loads the page that a URL names, as a signed-in viewer may see it.

mod documents;

use std::collections::HashMap;

use cms::Access;
use common::records::{ListQuery, Listing};
use common::usage::Usage;

use crate::api::{Failure, Reply};
use crate::links::SORTS;
use crate::view::{List, Overview, Page, Password, Viewer};

const RECENT_CHANGES: u32 = 10;

/// A URL's query string.
pub struct Parameters(HashMap<String, String>);

impl Parameters {
    pub fn parse(query: &str) -> Self {
        Self(url::form_urlencoded::parse(query.as_bytes()).into_owned().collect())
    }

    /// Empty if it is not given.
    pub fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    fn list_query(&self) -> ListQuery {
        ListQuery {
            search: self.get("q").to_owned(),
            organisation: Some(self.get("organisation").to_ascii_lowercase()).filter(|domain| !domain.is_empty()),
            sort: SORTS.into_iter().find(|(name, _)| *name == self.get("sort")).unwrap_or_default().1,
            descending: self.get("order") == "descending",
            page: self.get("page").parse::<u32>().unwrap_or(1).saturating_sub(1),
        }
    }
}

pub fn viewer(access: &Access) -> Viewer {
    let principal = access.principal();
    Viewer { name: principal.name.clone(), role: principal.role, organisation: principal.organisation.clone() }
}

pub fn failure_page(failure: &Failure) -> Page {
    let title = match failure {
        Failure::SignedOut | Failure::Forbidden => "Not allowed",
        Failure::NotFound(_) => "Not found",
        Failure::Refused(_) | Failure::Stale(_) => "Not possible",
        Failure::Unavailable(_) => "Not available",
    };
    Page::Failure { title: title.to_owned(), message: failure.to_string() }
}

/// `path` is below the console's base.
pub async fn page(access: &Access, path: &str, parameters: &Parameters) -> Reply<Page> {
    let no_such_page = || Failure::NotFound("There is no such page.".into());
    let usage = |kind| Usage::by_kind(kind).ok_or_else(no_such_page);
    let query = parameters.list_query();
    Ok(match *path.split('/').filter(|segment| !segment.is_empty()).collect::<Vec<_>>() {
        [] => Page::Overview(Overview {
            organisations: access.all_organisations().await?,
            counts: access.document_counts().await?,
            changes: access.recent_changes(RECENT_CHANGES).await?,
        }),
        ["password"] => Page::Password(Password { changed: parameters.get("changed") == "yes", error: None }),
        ["organisations"] => Page::Organisations(list(access, access.organisations(&query).await?, query).await?),
        ["organisations", domain] => {
            let organisation = access.organisation(domain).await?;
            let with_keys = access.exposed_keys(&organisation.domain).await?;
            Page::Organisation(organisation, with_keys)
        }
        ["accounts"] => Page::Accounts(list(access, access.accounts(&query).await?, query).await?),
        ["tokens"] => Page::Tokens(list(access, access.tokens(&query).await?, query).await?),
        ["documents", kind] => {
            let usage = usage(kind)?;
            Page::Documents(
                crate::view::Kind(usage),
                list(access, access.documents(usage, &query).await?, query).await?,
            )
        }
        ["documents", kind, "edit"] => documents::stored(access, usage(kind)?, parameters).await?,
        ["documents", kind, "new"] => documents::new(access, usage(kind)?, parameters).await?,
        _ => return Err(no_such_page()),
    })
}

async fn list<T>(access: &Access, listing: Listing<T>, query: ListQuery) -> Reply<List<T>> {
    Ok(List { query, listing, organisations: access.all_organisations().await? })
}
