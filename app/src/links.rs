//! Builds the console's own URLs.

use common::address::Address;
#[cfg(feature = "ssr")]
use common::model::Path;
use common::usage::Usage;
use common::wire::records::{ListQuery, Sort};
use leptos::prelude::*;
use leptos::wasm_bindgen::JsValue;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::context::Site;

const QUERY_VALUE: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b':').remove(b'@').remove(b'/');

/// Pairs each value of the `sort` parameter with the order that it asks for.
pub const SORTS: [(&str, Sort); 3] = [("", Sort::Name), ("organisation", Sort::Organisation), ("time", Sort::Time)];

/// A browser's page has one site. It is kept here too, as what runs after an answer has come has no context.
#[cfg(feature = "hydrate")]
pub static PAGE_SITE: std::sync::OnceLock<Site> = std::sync::OnceLock::new();

pub fn site() -> Site {
    #[cfg(feature = "hydrate")]
    if let Some(site) = PAGE_SITE.get() {
        return site.clone();
    }
    use_context().unwrap_or_default()
}

/// Puts the console's base before `path`, which begins with a slash.
///
/// Outside rendering there is no base. That suits a report, whose links get the base when they are shown.
pub fn to(path: &str) -> String {
    format!("{}{path}", site().base)
}

/// Adds the names and values to the URL's query, and leaves out those whose value is empty.
pub fn with_query(url: &str, pairs: &[(&str, &str)]) -> String {
    let mut url = url.to_owned();
    for (name, value) in pairs.iter().filter(|(_, value)| !value.is_empty()) {
        let separator = if url.contains('?') { '&' } else { '?' };
        url += &format!("{separator}{name}={}", utf8_percent_encode(value, QUERY_VALUE));
    }
    url
}

pub fn sort_name(sort: Sort) -> &'static str {
    SORTS.iter().find(|(_, known)| *known == sort).map_or("", |(name, _)| name)
}

/// Returns the URL of the list at `url` with this search, order and page.
pub fn list(url: &str, query: &ListQuery) -> String {
    let page = if query.page == 0 { String::new() } else { query.page.saturating_add(1).to_string() };
    let (words, team) = query.words_and_team();
    with_query(
        url,
        &[
            ("q", &words),
            ("team", team.as_deref().unwrap_or_default()),
            ("organisation", query.organisation.as_deref().unwrap_or_default()),
            ("template", query.template.as_deref().unwrap_or_default()),
            ("permission", query.permission.as_deref().unwrap_or_default()),
            ("sort", sort_name(query.sort)),
            ("order", if query.descending { "descending" } else { "" }),
            ("page", &page),
        ],
    )
}

pub fn documents(usage: &Usage) -> String {
    to(&format!("/documents/{}", usage.family))
}

#[cfg(feature = "ssr")]
pub fn documents_of(usage: &Usage, domain: &str) -> String {
    with_query(&documents(usage), &[("organisation", domain)])
}

pub fn new_document(usage: &Usage, domain: &str) -> String {
    with_query(&format!("{}/new", documents(usage)), &[("organisation", domain)])
}

/// Returns the URL of a page about a document, under the kind of the release that the address belongs to.
fn page_at(usage: &Usage, page: &str, address: &Address) -> String {
    let usage = Usage::at(address).filter(|own| own.is(usage)).unwrap_or(usage);
    to(&format!("/documents/{}/{page}", usage.kind))
}

fn of_document(usage: &Usage, page: &str, address: &Address, extra_parameter: (&str, &str)) -> String {
    with_query(
        &page_at(usage, page, address),
        &[("xui", address.xui.as_deref().unwrap_or_default()), ("name", &address.name), extra_parameter],
    )
}

pub fn document(usage: &Usage, address: &Address) -> String {
    of_document(usage, "edit", address, ("", ""))
}

pub fn history(usage: &Usage, address: &Address) -> String {
    of_document(usage, "history", address, ("", ""))
}

#[cfg(feature = "ssr")]
pub fn field(usage: &Usage, address: &Address, path: &Path) -> String {
    of_document(usage, "edit", address, ("field", path.as_str()))
}

#[cfg(feature = "ssr")]
pub fn restore(usage: &Usage, address: &Address, revision: i64) -> String {
    of_document(usage, "edit", address, ("revision", &revision.to_string()))
}

#[cfg(feature = "ssr")]
pub fn change_set(id: common::ids::ChangeSetId) -> String {
    to(&format!("/changes/{id}"))
}

pub fn user(mcptt_id: &str) -> String {
    with_query(&to("/user"), &[("id", mcptt_id)])
}

pub fn team(domain: &str, name: &str) -> String {
    with_query(&to("/team"), &[("organisation", domain), ("name", name)])
}

#[cfg(feature = "ssr")]
pub fn handset(domain: &str, id: &str) -> String {
    with_query(&within("/handsets/one", domain), &[("id", id)])
}

/// Returns the URL of one organisation's list at `path`.
#[cfg(feature = "ssr")]
pub fn within(path: &str, domain: &str) -> String {
    with_query(&to(path), &[("organisation", domain)])
}

pub fn members(group: &str) -> String {
    with_query(&to("/members"), &[("group", group)])
}

/// Returns the URL of one of a document's exports. `file` names the export, such as `mo.xml`.
pub fn download(file: &str, address: &Address) -> String {
    let kind = Usage::at(address).map_or("", |usage| usage.kind);
    with_query(&to(&format!("/export/{file}")), &[("kind", kind), ("xui", address.owner()), ("name", &address.name)])
}

pub fn events(address: &Address) -> String {
    about(&to("/events"), address)
}

/// Adds the parameters that name a document to `url`.
pub fn about(url: &str, address: &Address) -> String {
    with_query(
        url,
        &[("auid", &address.auid), ("xui", address.xui.as_deref().unwrap_or_default()), ("name", &address.name)],
    )
}

pub fn copy(usage: &Usage, address: &Address) -> String {
    let xui = address.xui.as_deref().unwrap_or_default();
    with_query(&page_at(usage, "new", address), &[("from-xui", xui), ("from-name", &address.name)])
}

/// Shows another URL for this page, without loading it.
pub fn replace_url(url: &str) {
    if let Ok(history) = window().history() {
        let _ = history.replace_state_with_url(&JsValue::NULL, "", Some(url));
    }
}

pub fn go_to(url: &str) {
    let _ = window().location().assign(url);
}
