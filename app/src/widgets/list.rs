//! Shows a list that the server pages, sorts and searches. Its state is in the URL, so it works as plain links and a
//! form.

use std::pin::Pin;
use std::sync::Arc;

use common::wire::records::{ListQuery, Listing, Organisation, PAGE_SIZE, Sort};
use common::wire::teams::NO_TEAM;
use leptos::html;
use leptos::prelude::*;
use leptos::task::spawn_local;
use serde::{Deserialize, Serialize};

use super::{RequestState, options};
use crate::calls::Reply;
use crate::links;

/// Holds the page of a list that the console opens with.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct List<T> {
    pub query: ListQuery,
    pub listing: Listing<T>,
    /// The viewer sees these organisations, and can filter by them or add to them.
    pub organisations: Vec<Organisation>,
}

#[cfg(feature = "ssr")]
impl<T> List<T> {
    pub(crate) async fn load(access: &cms::Access, listing: Listing<T>, query: ListQuery) -> Reply<Self> {
        Ok(Self { query, listing, organisations: access.all_organisations().await? })
    }
}

impl<T> List<T> {
    pub(crate) fn map<U>(self, row: impl FnMut(T) -> U) -> List<U> {
        let Listing { rows, total, page } = self.listing;
        let listing = Listing { rows: rows.into_iter().map(row).collect(), total, page };
        List { query: self.query, listing, organisations: self.organisations }
    }
}

type Fetch<T> = Arc<dyn Fn(ListQuery) -> Pin<Box<dyn Future<Output = Reply<Listing<T>>>>> + Send + Sync>;

pub struct TableColumn {
    label: &'static str,
    sort: Option<Sort>,
}

impl TableColumn {
    pub const fn plain(label: &'static str) -> Self {
        Self { label, sort: None }
    }

    pub const fn sortable(label: &'static str, sort: Sort) -> Self {
        Self { label, sort: Some(sort) }
    }
}

/// Describes a filter whose value is chosen from a list. The empty option means "any".
pub struct SelectFilter {
    /// The URL has the filter under this name.
    pub name: &'static str,
    pub label: &'static str,
    pub options: Vec<(String, String)>,
    /// Returns the part of the query that the filter sets.
    pub field: fn(&mut ListQuery) -> &mut Option<String>,
}

/// Holds a list's query and its current page, and fetches the page again when asked to.
pub struct PagedTable<T: 'static> {
    pub organisations: StoredValue<Vec<Organisation>>,
    pub query: RwSignal<ListQuery>,
    url: StoredValue<String>,
    pub listing: RwSignal<Listing<T>>,
    fetch: StoredValue<Fetch<T>>,
    request: RequestState,
    fetch_count: StoredValue<u32>,
}

impl<T> Clone for PagedTable<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for PagedTable<T> {}

impl<T: Clone + Send + Sync> PagedTable<T> {
    pub fn new<F>(url: String, list: List<T>, fetch: impl Fn(ListQuery) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Reply<Listing<T>>> + 'static,
    {
        Self {
            organisations: StoredValue::new(list.organisations),
            query: RwSignal::new(list.query),
            url: StoredValue::new(url),
            listing: RwSignal::new(list.listing),
            fetch: StoredValue::new(Arc::new(move |query| Box::pin(fetch(query)))),
            request: RequestState::new(),
            fetch_count: StoredValue::new(0),
        }
    }

    pub fn refresh(self) {
        let query = self.query.get_untracked();
        let this_fetch = self.fetch_count.get_value().wrapping_add(1);
        self.fetch_count.set_value(this_fetch);
        links::replace_url(&links::list(&self.url.get_value(), &query));
        let reply = self.fetch.get_value()(query);
        spawn_local(async move {
            let reply = reply.await;
            // An answer that a later one has overtaken must not replace it.
            if self.fetch_count.try_get_value() == Some(this_fetch) {
                self.request.failure.set(reply.map(|listing| self.listing.set(listing)).err());
            }
        });
    }

    pub fn view(
        self,
        columns: &'static [TableColumn],
        when_empty: String,
        cells: impl Fn(T) -> AnyView + Send + Sync + 'static,
    ) -> AnyView {
        (self.filters(Vec::new(), Vec::new()), self.rows(columns, when_empty, cells)).into_any()
    }

    /// Shows the search box and the filters. With any `teams`, one of those chooses a team.
    pub fn filters(self, mut select_filters: Vec<SelectFilter>, teams: Vec<String>) -> AnyView {
        let organisations = self.organisations.get_value();
        if organisations.len() > 1 {
            let mut options = vec![(String::new(), "All organisations".to_owned())];
            options.extend(organisations.into_iter().map(|organisation| (organisation.domain, organisation.name)));
            let by_organisation = SelectFilter {
                name: "organisation",
                label: "Show organisation",
                options,
                field: |query| &mut query.organisation,
            };
            select_filters.insert(0, by_organisation);
        }
        filters(self.url.get_value(), self.query, select_filters, teams, Callback::new(move |()| self.refresh()))
    }

    /// Shows the table and its pager. `cells` gives a row's `<td>` elements, and `when_empty` says what to do about a
    /// list with nothing in it.
    pub fn rows(
        self,
        columns: &'static [TableColumn],
        when_empty: String,
        cells: impl Fn(T) -> AnyView + Send + Sync + 'static,
    ) -> AnyView {
        let page = move || {
            let Listing { rows, total, page } = self.listing.get();
            Listing { rows: rows.into_iter().map(&cells).collect(), total, page }
        };
        (self.request.notice(), table(self.url, self.query, columns, when_empty, Box::new(page))).into_any()
    }
}

/// Shows the rows, or says that there are none. It is not generic, so that the bundle has it once.
fn table(
    url: StoredValue<String>,
    query: RwSignal<ListQuery>,
    columns: &'static [TableColumn],
    when_empty: String,
    listing: Box<dyn Fn() -> Listing<AnyView> + Send + Sync>,
) -> AnyView {
    let table = move || {
        let Listing { rows, total, page } = listing();
        let query = ListQuery { page, ..query.get_untracked() };
        if rows.is_empty() {
            let message = if query.search.is_empty() && query.template.is_none() && query.permission.is_none() {
                when_empty.clone()
            } else {
                "Nothing matches. Try fewer words or filters.".into()
            };
            return view! { <p class="empty">{message}</p> }.into_any();
        }
        let rows = rows.into_iter().map(|cells| view! { <tr>{cells}</tr> }.into_any()).collect();
        paged_table(&url.get_value(), &query, columns, rows, total)
    };
    table.into_any()
}

fn filters(
    url: String,
    query: RwSignal<ListQuery>,
    select_filters: Vec<SelectFilter>,
    teams: Vec<String>,
    refresh: Callback<()>,
) -> AnyView {
    let mut initial = query.get_untracked();
    let search = NodeRef::<html::Input>::new();
    let team = NodeRef::<html::Select>::new();
    let (words, chosen_team) = if teams.is_empty() { (initial.search.clone(), None) } else { initial.words_and_team() };
    let selects = StoredValue::new(
        select_filters.iter().map(|filter| (NodeRef::<html::Select>::new(), filter.field)).collect::<Vec<_>>(),
    );
    let apply = move || {
        let mut wanted = query.get_untracked();
        wanted.search = search.get_untracked().map_or(wanted.search, |input| input.value());
        for (select, field) in selects.get_value() {
            *field(&mut wanted) = select.get_untracked().map(|select| select.value()).filter(|value| !value.is_empty());
        }
        if let Some(team) = team.get_untracked().map(|select| select.value()).filter(|team| !team.is_empty()) {
            wanted = wanted.with_team(Some(&team));
        }
        if wanted != query.get_untracked() {
            query.set(ListQuery { page: 0, ..wanted });
            refresh.run(());
        }
    };
    // The effect applies what was typed before the page hydrated.
    Effect::new(apply);
    let select = |(filter, (select, _)): (SelectFilter, (NodeRef<html::Select>, _))| {
        let SelectFilter { name, label, options: all, field } = filter;
        view! {
            <select name=name aria-label=label node_ref=select on:change=move |_| apply()>
                {options(all, field(&mut initial).as_deref().unwrap_or_default())}
            </select>
        }
    };
    let selects = select_filters.into_iter().zip(selects.get_value()).map(select).collect_view();
    let by_team = (!teams.is_empty()).then(|| {
        let chosen = chosen_team.unwrap_or_default();
        view! {
            <select name="team" aria-label="Show team" node_ref=team on:change=move |_| apply()>
                {options(team_choices(teams, &chosen), &chosen)}
            </select>
        }
    });
    // The URL's query says whose list this is. A form drops its action's query, so a hidden input repeats it.
    let owner_parameter = url.split_once('?').and_then(|(_, pair)| pair.split_once('=')).map(|(name, value)| {
        view! {
            <input
                type="hidden"
                name=name.to_owned()
                value=percent_encoding::percent_decode_str(value).decode_utf8_lossy().into_owned()
            />
        }
    });
    view! {
        <form class="filters" role="search" method="get" action=url>
            {owner_parameter}
            <input
                type="search"
                name="q"
                aria-label="Search"
                placeholder="Search"
                autocomplete="off"
                value=words
                node_ref=search
                on:input=move |_| apply()
            />
            {selects}
            {by_team}
            <input type="hidden" name="sort" value=links::sort_name(initial.sort) />
            <input type="hidden" name="order" value=if initial.descending { "descending" } else { "" } />
            <button>"Search"</button>
        </form>
    }
    .into_any()
}

/// Returns the options of a filter by team. They include the chosen team even if the URL spells it differently.
pub fn team_choices(mut teams: Vec<String>, chosen: &str) -> Vec<(String, String)> {
    if !["", NO_TEAM].contains(&chosen) && teams.iter().all(|team| team != chosen) {
        teams.push(chosen.to_owned());
    }
    let mut choices = vec![(String::new(), "Any team".to_owned())];
    choices.extend(teams.into_iter().map(|team| (team.clone(), team)));
    choices.push((NO_TEAM.to_owned(), "No team".to_owned()));
    choices
}

fn paged_table(
    url: &str,
    query: &ListQuery,
    columns: &'static [TableColumn],
    rows: Vec<AnyView>,
    total: u32,
) -> AnyView {
    let heading = |&TableColumn { label, sort }: &TableColumn| {
        let Some(sort) = sort else { return view! { <th scope="col">{label}</th> }.into_any() };
        let active = sort == query.sort;
        let descending = if active { !query.descending } else { sort == Sort::Time };
        let href = links::list(url, &ListQuery { sort, descending, page: 0, ..query.clone() });
        let order = active.then_some(if query.descending { "descending" } else { "ascending" });
        view! {
            <th scope="col" aria-sort=order>
                <a href=href>{label}</a>
            </th>
        }
        .into_any()
    };
    let page_link = |label: &'static str, page: Option<u32>| {
        page.map(|page| {
            view! {
                <a class="button" href=links::list(url, &ListQuery { page, ..query.clone() })>
                    {label}
                </a>
            }
        })
    };
    let first = query.page * PAGE_SIZE;
    let last = total.min(first + PAGE_SIZE);
    view! {
        <div class="table">
            <table>
                <thead>
                    <tr>{columns.iter().map(heading).collect_view()}</tr>
                </thead>
                <tbody>{rows}</tbody>
            </table>
        </div>
        <nav class="pager" aria-label="Pages">
            <span role="status">{format!("{} to {last} of {total}", first + 1)}</span>
            {page_link("Previous", query.page.checked_sub(1))}
            {page_link("Next", (last < total).then_some(query.page + 1))}
        </nav>
    }
    .into_any()
}
