//! The controls that many reports have: the choice of an organisation, and links to a list's other pages.

use cms::Access;
use common::wire::records::{Listing, PAGE_SIZE};

use super::{Block, Cell, Filter};
use crate::calls::{Failure, Parameters, Reply};

/// For a page that is about one organisation: its domain, and the input to choose it by if there are several.
pub async fn chosen_organisation(access: &Access, parameters: &Parameters) -> Reply<(String, Option<Filter>)> {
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

pub fn pager<T>(url: &str, parameters: &Parameters, listing: &Listing<T>) -> Block {
    pager_by("page", url, parameters, listing)
}

pub fn pager_by<T>(name: &str, url: &str, parameters: &Parameters, &Listing { total, page, .. }: &Listing<T>) -> Block {
    let last = total.min((page + 1) * PAGE_SIZE);
    let link = |label: &str, number: u32| Cell::link(label, parameters.link(url, (name, &number.to_string())));
    let links = [(page > 0).then(|| link("Previous", page)), (last < total).then(|| link("Next", page + 2))];
    Block::Pager(
        format!("{} to {last} of {total}", last.min(page * PAGE_SIZE + 1)),
        links.into_iter().flatten().collect(),
    )
}
