//! Loads a list of documents, and the templates and teams that lists and forms offer.

use std::collections::{BTreeMap, BTreeSet};

use cms::Access;
use common::usage::{GROUP, TEMPLATE, USER_PROFILE, Usage};
use common::wire::records::{DocumentInfo, ListQuery};
use common::wire::task::Selection;

use super::{DocumentsPage, Kind, Remarks};
use crate::calls::{Failure, Reply};
use crate::context::Rights;
use crate::pages::schedule::incidents::{incident_ends, new_incident_group};
use crate::pages::teams::forms::move_users;
use crate::report::controls::team_names;
use crate::tasks::Form;
use crate::widgets::{List, counted};

pub async fn documents(access: &Access, usage: &'static Usage, query: ListQuery) -> Reply<DocumentsPage> {
    let list = List::load(access, access.documents(usage, &query).await?, query).await?;
    let mut page = DocumentsPage::plain(Kind(usage), list, template_names(access, usage).await?);
    page.remarks = remarks(access, &page.list.listing.rows).await?;
    if usage.is(&USER_PROFILE) {
        page.teams = team_names(access, None).await?;
    }
    if usage.is(&GROUP) {
        page.commands.extend(new_incident_group(access, None).await?);
    }
    Ok(page)
}

pub async fn remarks(access: &Access, rows: &[DocumentInfo]) -> Reply<Remarks> {
    let mut remarks = Remarks::default();
    for domain in BTreeSet::from_iter(rows.iter().map(|info| &info.organisation)) {
        let own = || rows.iter().filter(|info| info.organisation == *domain);
        let users: Vec<_> = own().filter(|info| info.is(&USER_PROFILE)).map(|info| info.address.owner()).collect();
        if !users.is_empty() {
            remarks.teams.extend(access.team_names_of(domain, &users).await?);
        }
        if own().any(|info| info.is(&GROUP)) {
            remarks.ends.extend(incident_ends(access, domain).await?);
        }
    }
    Ok(remarks)
}

/// Returns the form that moves the users of the selected profiles to a team.
pub async fn move_form(access: &Access, selection: Selection) -> Reply<Form> {
    if !Rights::of(access).supervises() {
        return Err(Failure::Forbidden);
    }
    let mut profiles = Vec::new();
    match selection {
        Selection::Matching(query) => profiles = access.all_documents(&USER_PROFILE, &query).await?,
        Selection::These(addresses) => {
            for address in addresses {
                profiles.push(access.document(&address).await?.info);
            }
        }
    }
    profiles.retain(|info| info.address.is_of_a_user());
    let refuse = |reason: &str| Err(Failure::Refused(reason.into()));
    let Some(first) = profiles.first() else { return refuse("Select a user. The default profile is nobody's.") };
    let domain = &first.organisation;
    if profiles.iter().any(|info| info.organisation != *domain) {
        return refuse("These users belong to several organisations. Show one organisation, and select them there.");
    }
    let teams = access.teams(domain).await?;
    if teams.is_empty() {
        return refuse(&format!("{domain} has no teams yet. Add one under Teams."));
    }
    let users = Vec::from_iter(BTreeSet::from_iter(profiles.iter().map(|info| info.address.owner().to_owned())));
    let (who, homes) = match users.as_slice() {
        [user] => (first.title.clone(), access.team_names_of(domain, &[user.as_str()]).await?),
        _ => (counted(users.len(), "user"), BTreeMap::new()),
    };
    Ok(move_users(domain, &who, users, &teams, homes.values().next().map(String::as_str)))
}

/// Returns each template as its organisation's domain and its name.
pub async fn templates(access: &Access) -> Reply<Vec<(String, String)>> {
    let all = access.all_documents(&TEMPLATE, &ListQuery::default()).await?;
    Ok(all.into_iter().map(|info| (info.organisation, TEMPLATE.naming.short(&info.address.name).to_owned())).collect())
}

/// Returns the templates' names, or an empty list for a kind that has no templates.
pub async fn template_names(access: &Access, usage: &Usage) -> Reply<Vec<String>> {
    let all = if usage.is(&USER_PROFILE) { templates(access).await? } else { Vec::new() };
    let mut names: Vec<_> = all.into_iter().map(|(_, name)| name).collect();
    names.dedup();
    Ok(names)
}
