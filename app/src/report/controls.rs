//! Builds the controls that many reports have: the choice of an organisation or a team, and the pager.

use cms::Access;
use common::wire::records::{Listing, PAGE_SIZE};

use super::{Block, Cell, Filter};
use crate::calls::{Failure, Parameters, Reply};
use crate::widgets::team_choices;

/// Returns the domain of the organisation that a page is about and, if there are several, the input to choose it by.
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

/// Returns the names of the teams whose users the viewer sees, in one organisation or in all.
pub async fn team_names(access: &Access, domain: Option<&str>) -> Reply<Vec<String>> {
    let mut names = Vec::new();
    for organisation in access.all_organisations().await? {
        if domain.is_none_or(|domain| domain == organisation.domain) {
            let teams = access.teams(&organisation.domain).await?;
            names.extend(teams.into_iter().filter(|team| team.user_count.is_some()).map(|team| team.name));
        }
    }
    names.sort_by_cached_key(|name| (common::text::fold(name), name.clone()));
    names.dedup();
    Ok(names)
}

/// Returns the input that narrows a list down to one team, if there are any.
pub async fn team_filter(access: &Access, domain: Option<&str>, parameters: &Parameters) -> Reply<Option<Filter>> {
    let teams = team_names(access, domain).await?;
    let chosen = parameters.get("team");
    Ok((!teams.is_empty())
        .then(|| Filter { options: team_choices(teams, chosen), ..Filter::text("team", "Team", chosen) }))
}

/// Returns the page that the URL asks for, of a list that was read whole.
pub fn page_of<T>(all: Vec<T>, parameters: &Parameters) -> Listing<T> {
    let total = u32::try_from(all.len()).unwrap_or(u32::MAX);
    let page = parameters.page("page").min(total.saturating_sub(1) / PAGE_SIZE);
    Listing { rows: all.into_iter().skip((page * PAGE_SIZE) as usize).take(PAGE_SIZE as usize).collect(), total, page }
}

pub fn pager<T>(url: &str, parameters: &Parameters, listing: &Listing<T>) -> Block {
    pager_by("page", url, parameters, listing)
}

/// Returns a pager that keeps its page number in the parameter `name`, for a page with more than one list.
pub fn pager_by<T>(name: &str, url: &str, parameters: &Parameters, &Listing { total, page, .. }: &Listing<T>) -> Block {
    let last = total.min((page + 1) * PAGE_SIZE);
    let link = |label: &str, number: u32| Cell::link(label, parameters.link(url, name, &number.to_string()));
    let links = [(page > 0).then(|| link("Previous", page)), (last < total).then(|| link("Next", page + 2))];
    let first = last.min(page * PAGE_SIZE + 1);
    Block::Pager(format!("{first} to {last} of {total}"), links.into_iter().flatten().collect())
}
