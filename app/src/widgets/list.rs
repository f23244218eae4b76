//! A list that the server pages, sorts and searches. Its state is in the URL, so it works as plain links and a form.

use std::pin::Pin;
use std::sync::Arc;

use common::records::{ListQuery, Listing, Organisation, PAGE_SIZE, Sort};
use leptos::prelude::*;

use super::{Request, organisation_options};
use crate::api::Reply;
use crate::links;
use crate::view::List;

type Fetch<T> = Arc<dyn Fn(ListQuery) -> Pin<Box<dyn Future<Output = Reply<Listing<T>>>>> + Send + Sync>;

pub struct Column(pub &'static str, pub Option<Sort>);

pub struct Table<T: 'static> {
    pub organisations: StoredValue<Vec<Organisation>>,
    pub query: RwSignal<ListQuery>,
    url: StoredValue<String>,
    listing: RwSignal<Listing<T>>,
    fetch: StoredValue<Fetch<T>>,
    request: Request,
    fetches: StoredValue<u32>,
}

impl<T> Clone for Table<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Table<T> {}

impl<T: Clone + Send + Sync> Table<T> {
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
            request: Request::new(),
            fetches: StoredValue::new(0),
        }
    }

    pub fn refresh(self) {
        let (query, this_fetch) = (self.query.get_untracked(), self.fetches.get_value().wrapping_add(1));
        self.fetches.set_value(this_fetch);
        links::replace_url(&links::list(&self.url.get_value(), &query));
        let reply = self.fetch.get_value()(query);
        leptos::task::spawn_local(async move {
            let reply = reply.await;
            // An answer that a later one has overtaken must not replace it.
            if self.fetches.try_get_value() == Some(this_fetch) {
                self.request.failure.set(reply.map(|listing| self.listing.set(listing)).err());
            }
        });
    }

    /// `cells` gives a row's `<td>` elements. `when_empty` says what to do about a list with nothing in it.
    pub fn view(
        self,
        columns: &'static [Column],
        when_empty: String,
        cells: impl Fn(T) -> AnyView + Send + Sync + 'static,
    ) -> AnyView {
        let table = move || {
            let Listing { rows, total, page } = self.listing.get();
            let query = ListQuery { page, ..self.query.get_untracked() };
            if rows.is_empty() {
                let message = if query.search.is_empty() {
                    when_empty.clone()
                } else {
                    "Nothing matches. Try fewer words.".into()
                };
                return view! { <p class="empty">{message}</p> }.into_any();
            }
            let rows = rows.into_iter().map(|row| view! { <tr>{cells(row)}</tr> }.into_any()).collect();
            paged_table(&self.url.get_value(), &query, columns, rows, total)
        };
        let filters = filters(
            self.url.get_value(),
            self.query,
            &self.organisations.get_value(),
            Callback::new(move |()| self.refresh()),
        );
        (filters, self.request.notice(), table).into_any()
    }
}

fn filters(url: String, query: RwSignal<ListQuery>, organisations: &[Organisation], refresh: Callback<()>) -> AnyView {
    let initial = query.get_untracked();
    let (search, organisation) = (NodeRef::<leptos::html::Input>::new(), NodeRef::<leptos::html::Select>::new());
    let apply = move || {
        let mut wanted = query.get_untracked();
        wanted.search = search.get_untracked().map_or(wanted.search, |input| input.value());
        if let Some(select) = organisation.get_untracked() {
            wanted.organisation = Some(select.value()).filter(|domain| !domain.is_empty());
        }
        if wanted != query.get_untracked() {
            query.set(ListQuery { page: 0, ..wanted });
            refresh.run(());
        }
    };
    // Takes up what was typed before the page hydrated.
    Effect::new(apply);
    let by_organisation = (organisations.len() > 1).then(|| {
        view! {
            <select name="organisation" aria-label="Show organisation" node_ref=organisation on:change=move |_| apply()>
                <option value="">"All organisations"</option>
                {organisation_options(organisations, initial.organisation.as_deref().unwrap_or_default())}
            </select>
        }
    });
    view! {
        <form class="filters" role="search" method="get" action=url>
            <input type="search" name="q" aria-label="Search" placeholder="Search" autocomplete="off" value=initial.search node_ref=search on:input=move |_| apply() />
            {by_organisation}
            <input type="hidden" name="sort" value=links::sort_name(initial.sort) />
            <input type="hidden" name="order" value=if initial.descending { "descending" } else { "" } />
            <button>"Search"</button>
        </form>
    }
    .into_any()
}

fn paged_table(url: &str, query: &ListQuery, columns: &'static [Column], rows: Vec<AnyView>, total: u32) -> AnyView {
    let heading = |&Column(label, sort): &Column| {
        let Some(sort) = sort else { return view! { <th scope="col">{label}</th> }.into_any() };
        let active = sort == query.sort;
        let descending = if active { !query.descending } else { sort == Sort::Time };
        let href = links::list(url, &ListQuery { sort, descending, page: 0, ..query.clone() });
        let order = active.then_some(if query.descending { "descending" } else { "ascending" });
        view! { <th scope="col" aria-sort=order><a href=href>{label}</a></th> }.into_any()
    };
    let page_link = |label: &'static str, page: Option<u32>| {
        page.map(
            |page| view! { <a class="button" href=links::list(url, &ListQuery { page, ..query.clone() })>{label}</a> },
        )
    };
    let first = query.page * PAGE_SIZE;
    let last = total.min(first + PAGE_SIZE);
    view! {
        <div class="table">
            <table>
                <thead><tr>{columns.iter().map(heading).collect_view()}</tr></thead>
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
