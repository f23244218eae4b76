//! Loads a group's members, and the matrix of users by groups.

use cms::Access;
use common::address::Address;
use common::usage::{GROUP, USER_PROFILE};
use common::wire::records::{DocumentInfo, ListQuery};

use super::{GroupPage, Members};
use crate::calls::{Parameters, Reply};
use crate::links;
use crate::pages::schedule::incidents::ending_of;
use crate::pages::status;
use crate::report::controls::{chosen_organisation, pager, pager_by, team_filter};
use crate::report::{Block, Cell, Filter, Matrix, Pair, Report};
use crate::widgets::List;

pub async fn group_page(access: &Access, id: &str, query: ListQuery) -> Reply<GroupPage> {
    let group = access.document(&Address::of_group(id)).await?.info;
    let list = List { listing: access.members(id, &query).await?, query, organisations: Vec::new() };
    let ending = ending_of(access, &group).await?;
    let members = Members { status: status::of_document(access, &group.address).await?, group, list };
    Ok(GroupPage { members: Box::new(members), ending })
}

pub async fn matrix(access: &Access, parameters: &Parameters) -> Reply<Report> {
    let (domain, choice) = chosen_organisation(access, parameters).await?;
    let query = |search: &str, page: &str| ListQuery {
        search: parameters.get(search).into(),
        organisation: Some(domain.clone()),
        page: parameters.page(page),
        ..ListQuery::default()
    };
    let of_users = ListQuery { search: parameters.list_query().search, ..query("q", "page") };
    let users = access.documents(&USER_PROFILE, &of_users).await?;
    let groups = access.documents(&GROUP, &query("groups", "columns")).await?;
    let matrix = users_by_groups(access, &domain, &users.rows, &groups.rows).await?;

    let filters =
        [Filter::text("q", "Users", parameters.get("q")), Filter::text("groups", "Groups", parameters.get("groups"))];
    let team = team_filter(access, Some(&domain), parameters).await?;
    let mut blocks = vec![Block::Filters(choice.into_iter().chain(team).chain(filters).collect())];
    if matrix.groups.is_empty() || matrix.users.is_empty() {
        let (what, usage) = if matrix.groups.is_empty() { ("groups", &GROUP) } else { ("users", &USER_PROFILE) };
        blocks.push(Block::Empty(
            Cell::link(format!("No {what} match"), links::documents_of(usage, &domain))
                .with("Try fewer words, or add some."),
        ));
    } else {
        let pagers = [
            ("Users", pager("/membership", parameters, &users)),
            ("Groups", pager_by("columns", "/membership", parameters, &groups)),
        ];
        let named = |(what, pager)| match pager {
            Block::Pager(range, links) => Block::Pager(format!("{what} {range}"), links),
            other => other,
        };
        blocks.extend([Block::SideBySide(pagers.map(named).into()), Block::Matrix(matrix)]);
    }
    let lead = "Tick who is in which group, on as many pages as you like. Saving changes groups and profiles together.";
    Ok(Report {
        title: "Membership".into(),
        lead: lead.into(),
        section: "/membership".into(),
        actions: Vec::new(),
        blocks,
    })
}

async fn users_by_groups(
    access: &Access,
    domain: &str,
    profiles: &[DocumentInfo],
    groups: &[DocumentInfo],
) -> Reply<Matrix> {
    let column = |group: &DocumentInfo| {
        let id = group.address.owner();
        (id.to_owned(), Cell::link(&group.title, links::members(id)).with(&group.detail))
    };
    let mut matrix = Matrix { groups: groups.iter().map(column).collect(), users: Vec::new() };
    for profile in profiles.iter().filter(|profile| profile.address.is_of_a_user()) {
        let user = profile.address.owner();
        // A user with several profiles gets one row.
        if matrix.users.iter().any(|(shown, ..)| shown == user) {
            continue;
        }
        let own = access.memberships(domain, user).await?;
        let pair = |(group, _): &(String, Cell)| Pair {
            is_member: own.member_of.contains(group),
            is_listed: own.listed.as_ref().is_some_and(|listed| listed.contains(group)),
        };
        let pairs = matrix.groups.iter().map(pair).collect();
        matrix.users.push((user.to_owned(), Cell::link(&profile.title, links::user(user)), pairs));
    }
    Ok(matrix)
}
