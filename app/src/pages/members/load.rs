//! A group's members, and the matrix of users by groups.

use cms::Access;
use common::address::Address;
use common::usage::{GROUP, USER_PROFILE};
use common::wire::records::{DocumentInfo, ListQuery};

use crate::calls::{Parameters, Reply};
use crate::links;
use crate::pages::members::Members;
use crate::pages::status;
use crate::report::controls::{chosen_organisation, pager};
use crate::report::{Block, Cell, Filter, Matrix, Pair, Report};
use crate::widgets::List;

pub async fn members(access: &Access, id: &str, query: ListQuery) -> Reply<Members> {
    let group = access.document(&Address::of_group(id)).await?.info;
    let list = List { listing: access.members(id, &query).await?, query, organisations: Vec::new() };
    Ok(Members { status: status::of_document(access, &group.address).await?, group, list })
}

pub async fn matrix(access: &Access, parameters: &Parameters) -> Reply<Report> {
    let (domain, choice) = chosen_organisation(access, parameters).await?;
    let query = |search: &str, page: &str| ListQuery {
        search: parameters.get(search).into(),
        organisation: Some(domain.clone()),
        page: parameters.page(page),
        ..ListQuery::default()
    };
    let users = access.documents(&USER_PROFILE, &query("q", "page")).await?;
    let groups = access.documents(&GROUP, &query("groups", "columns")).await?;
    let column = |info: &DocumentInfo| {
        (
            info.address.owner().to_owned(),
            Cell::link(&info.title, links::members(info.address.owner())).with(&info.detail),
        )
    };
    let mut matrix = Matrix { groups: groups.rows.iter().map(column).collect(), users: Vec::new() };
    for profile in users.rows.iter().filter(|profile| profile.address.is_of_a_user()) {
        let user = profile.address.owner();
        if matrix.users.iter().all(|(shown, ..)| shown != user) {
            let own = access.memberships(&domain, user).await?;
            let pair = |(group, _): &(String, Cell)| Pair {
                is_member: own.member_of.contains(group),
                is_listed: own.listed.as_ref().is_some_and(|listed| listed.contains(group)),
            };
            matrix.users.push((
                user.to_owned(),
                Cell::link(&profile.title, links::user(user)),
                matrix.groups.iter().map(pair).collect(),
            ));
        }
    }

    let filters =
        [Filter::text("q", "Users", parameters.get("q")), Filter::text("groups", "Groups", parameters.get("groups"))];
    let mut blocks = vec![Block::Filters(choice.into_iter().chain(filters).collect())];
    if matrix.groups.is_empty() || matrix.users.is_empty() {
        let (what, usage) = if matrix.groups.is_empty() { ("groups", &GROUP) } else { ("users", &USER_PROFILE) };
        blocks.push(Block::Empty(
            Cell::link(format!("No {what} match"), links::documents_of(usage, &domain))
                .with("Try fewer words, or add some."),
        ));
    } else {
        let pagers = [
            ("Users", pager("/membership", parameters, &users)),
            ("Groups", crate::report::controls::pager_by("columns", "/membership", parameters, &groups)),
        ];
        let named = |(what, pager)| match pager {
            Block::Pager(range, links) => Block::Pager(format!("{what} {range}"), links),
            other => other,
        };
        blocks.extend([Block::SideBySide(pagers.map(named).into()), Block::Matrix(matrix)]);
    }
    let lead = "Tick who is in which group. Saving changes the groups and the users' profiles together.".into();
    Ok(Report { title: "Membership".into(), lead, section: "/membership".into(), actions: Vec::new(), blocks })
}
