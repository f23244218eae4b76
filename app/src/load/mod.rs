//! Loads the page that a URL names, as a signed-in viewer may see it.

mod conversion;
mod documents;
mod groups;
mod handset;
mod history;
mod overview;
pub mod status;
mod subscriptions;
mod users;

pub use history::audit_filter;
pub use overview::references;

use std::collections::BTreeMap;

use cms::Access;
use common::address::Address;
use common::usage::Usage;
use common::wire::records::{ListQuery, Listing, PAGE_SIZE};

use crate::api::{Failure, Reply};
use crate::links::{self, SORTS};
use crate::report::{Block, Cell, Filter};
use crate::view::{List, Page, Password, Transfer, Viewer};

/// A URL's query string.
pub struct Parameters(BTreeMap<String, String>);

impl Parameters {
    pub fn parse(query: &str) -> Self {
        Self(url::form_urlencoded::parse(query.as_bytes()).into_owned().collect())
    }

    /// Empty if it is not given.
    pub fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    /// Of the document that `auid`, `xui` and `name` stand for.
    pub fn address(&self) -> Option<Address> {
        Some(Address::new(self.get("auid"), Some(self.get("xui")), self.get("name")))
            .filter(|address| !address.auid.is_empty())
    }

    /// Counts from 0.
    fn page(&self, name: &str) -> u32 {
        self.get(name).parse::<u32>().unwrap_or(1).saturating_sub(1)
    }

    /// `url` with these parameters, one of them changed.
    fn link(&self, url: &str, changed: (&str, &str)) -> String {
        let others =
            self.0.iter().filter(|(name, _)| *name != changed.0 && name.chars().all(|c| c.is_ascii_lowercase()));
        links::with_query(
            url,
            &others.map(|(name, value)| (name.as_str(), value.as_str())).chain([changed]).collect::<Vec<_>>(),
        )
    }

    pub fn list_query(&self) -> ListQuery {
        let given = |name: &str| Some(self.get(name).to_owned()).filter(|value| !value.is_empty());
        ListQuery {
            search: self.get("q").to_owned(),
            organisation: Some(self.get("organisation").to_ascii_lowercase()).filter(|domain| !domain.is_empty()),
            template: given("template"),
            permission: given("permission"),
            sort: SORTS.into_iter().find(|(name, _)| *name == self.get("sort")).unwrap_or_default().1,
            descending: self.get("order") == "descending",
            page: self.page("page"),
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
        Failure::Refused(_) | Failure::Stale => "Not possible",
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
        [] => Page::Report(overview::overview(access).await?),
        ["checks"] => Page::Report(overview::check(access, parameters).await?),
        ["search"] => Page::Report(users::search(access, parameters.get("q")).await?),
        ["user"] => Page::Report(users::user(access, parameters.get("id")).await?),
        ["members"] => Page::Members(Box::new(groups::members(access, parameters.get("group"), query).await?)),
        ["membership"] => Page::Report(groups::matrix(access, parameters).await?),
        ["handset"] => Page::Report(handset::page(access, parameters).await?),
        ["subscriptions"] => Page::Report(subscriptions::page(access, parameters).await?),
        ["references"] => Page::Report(overview::all_references(access, parameters).await?),
        ["audit"] => Page::Report(history::audit(access, parameters).await?),
        ["changes", id] => {
            Page::Report(history::change_set(access, id.parse().map_err(|_| no_such_page())?, parameters).await?)
        }
        ["transfer"] => Page::Transfer(Transfer {
            organisations: access.all_organisations().await?,
            templates: documents::templates(access).await?,
        }),
        ["documents", kind, "history"] => Page::Report(history::of_document(access, usage(kind)?, parameters).await?),
        ["password"] => Page::Password(Password { changed: parameters.get("changed") == "yes", error: None }),
        ["organisations"] => Page::Organisations(list(access, access.organisations(&query).await?, query).await?),
        ["organisations", domain] => {
            let organisation = access.organisation(domain).await?;
            let with_keys = access.exposed_keys(&organisation.domain).await?;
            Page::Organisation(organisation, with_keys)
        }
        ["organisations", domain, "convert"] => Page::Report(conversion::page(access, domain, parameters).await?),
        ["accounts"] => Page::Accounts(list(access, access.accounts(&query).await?, query).await?),
        ["tokens"] => Page::Tokens(list(access, access.tokens(&query).await?, query).await?),
        ["documents", kind] => {
            let usage = usage(kind)?;
            let list = list(access, access.documents(usage, &query).await?, query).await?;
            Page::Documents(crate::view::Kind(usage), list, documents::template_names(access, usage).await?)
        }
        ["documents", kind, "edit"] => documents::stored(access, usage(kind)?, parameters).await?,
        ["documents", kind, "new"] => documents::new(access, usage(kind)?, parameters).await?,
        _ => return Err(no_such_page()),
    })
}

async fn list<T>(access: &Access, listing: Listing<T>, query: ListQuery) -> Reply<List<T>> {
    Ok(List { query, listing, organisations: access.all_organisations().await? })
}

/// For a page that is about one organisation: its domain, and the input to choose it by if there are several.
async fn chosen_organisation(access: &Access, parameters: &Parameters) -> Reply<(String, Option<Filter>)> {
    let all = access.all_organisations().await?;
    let domain = match (parameters.get("organisation"), all.first()) {
        ("", Some(first)) => first.domain.clone(),
        ("", None) => return Err(Failure::Refused("Every document belongs to an organisation. Add one first.".into())),
        (given, _) => access.organisation(given).await?.domain,
    };
    let options: Vec<_> = all.into_iter().map(|organisation| (organisation.domain, organisation.name)).collect();
    let choice =
        (options.len() > 1).then(|| Filter { options, ..Filter::text("organisation", "Organisation", &domain) });
    Ok((domain, choice))
}

fn pager<T>(url: &str, parameters: &Parameters, listing: &Listing<T>) -> Block {
    pager_by("page", url, parameters, listing)
}

fn pager_by<T>(name: &str, url: &str, parameters: &Parameters, &Listing { total, page, .. }: &Listing<T>) -> Block {
    let last = total.min((page + 1) * PAGE_SIZE);
    let link = |label: &str, number: u32| Cell::link(label, parameters.link(url, (name, &number.to_string())));
    let links = [(page > 0).then(|| link("Previous", page)), (last < total).then(|| link("Next", page + 2))];
    Block::Pager(
        format!("{} to {last} of {total}", last.min(page * PAGE_SIZE + 1)),
        links.into_iter().flatten().collect(),
    )
}

/// The date in UTC, as 2030-12-31.
fn day(seconds: i64) -> String {
    time::OffsetDateTime::from_unix_timestamp(seconds).map(|time| time.date().to_string()).unwrap_or_default()
}
