//! Reads the query string of a page's URL.

use std::collections::BTreeMap;

use common::address::Address;
use common::wire::records::ListQuery;

use crate::links::{self, SORTS};

/// Holds the decoded values of a query string by name.
pub struct Parameters(pub(crate) BTreeMap<String, String>);

impl Parameters {
    pub fn parse(query: &str) -> Self {
        Self(url::form_urlencoded::parse(query.as_bytes()).into_owned().collect())
    }

    /// Returns the value, which is empty if the parameter is not given.
    pub fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    /// Returns the address of the document that `auid`, `xui` and `name` stand for.
    pub fn address(&self) -> Option<Address> {
        Some(Address::new(self.get("auid"), Some(self.get("xui")), self.get("name")))
            .filter(|address| !address.auid.is_empty())
    }

    /// Returns the page number in the parameter `name`. The URL counts from 1, and the result from 0.
    pub(crate) fn page(&self, name: &str) -> u32 {
        self.get(name).parse::<u32>().unwrap_or(1).saturating_sub(1)
    }

    /// Returns `url` with these parameters, of which `name` is set to `value`.
    pub(crate) fn link(&self, url: &str, name: &str, value: &str) -> String {
        let is_kept = |other: &str| other != name && other.chars().all(|c| c.is_ascii_lowercase());
        let all = self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        let mut pairs: Vec<_> = all.filter(|(other, _)| is_kept(other)).collect();
        pairs.push((name, value));
        links::with_query(url, &pairs)
    }

    pub fn list_query(&self) -> ListQuery {
        let given = |name: &str| Some(self.get(name).to_owned()).filter(|value| !value.is_empty());
        let query = ListQuery {
            search: self.get("q").to_owned(),
            organisation: Some(self.get("organisation").to_ascii_lowercase()).filter(|domain| !domain.is_empty()),
            template: given("template"),
            permission: given("permission"),
            sort: SORTS.into_iter().find(|(name, _)| *name == self.get("sort")).unwrap_or_default().1,
            descending: self.get("order") == "descending",
            page: self.page("page"),
        };
        match given("team") {
            Some(team) => query.with_team(Some(&team)),
            None => query,
        }
    }
}
