//! Lists the fields that fail a check, or that name a user or a group.

use cms::{Access, Check, Offence};
use common::address::Address;
use common::usage::{USER_PROFILE, Usage};
use common::wire::records::{DocumentInfo, Listing};

use crate::calls::{Failure, Parameters, Reply};
use crate::links;
use crate::report::controls::pager;
use crate::report::{Block, Cell, Report};
use crate::widgets::counted;

const REFERENCES_SHOWN: usize = 8;

fn offence(Offence { document, path, value }: &Offence) -> Option<Cell> {
    let usage = Usage::by_kind(&document.kind)?;
    Some(
        Cell::link(&document.title, links::field(usage, &document.address, path))
            .with(value.clone().unwrap_or_else(|| usage.label_of(path))),
    )
}

pub async fn check(access: &Access, parameters: &Parameters) -> Reply<Report> {
    let domain = access.organisation(parameters.get("organisation")).await?.id();
    if let Some(check) = Check::by_id(parameters.get("check")) {
        let subject = parameters.get("subject");
        let fields = access.fields_failing(&domain, check.id, subject, parameters.page("page")).await?;
        let title = if subject.is_empty() && check.sentence.contains("{}") {
            format!("All findings of the check {}", check.id)
        } else {
            check.sentence.replace("{}", subject)
        };
        return Ok(list_of_fields(title, &domain, "/checks", parameters, &fields));
    }
    // Earlier releases' links name a check by its sentence.
    let checks = access.checks(&domain).await?;
    let check = checks.into_iter().find(|known| known.as_str() == parameters.get("check"));
    let check = check.ok_or_else(|| Failure::NotFound("No document fails this check.".into()))?;
    let offences = access.offences(&domain, &check, parameters.list_query().page).await?;
    Ok(list_of_fields(check, &domain, "/checks", parameters, &offences))
}

fn list_of_fields(
    title: String,
    domain: &str,
    url: &str,
    parameters: &Parameters,
    fields: &Listing<Offence>,
) -> Report {
    let rows = fields
        .rows
        .iter()
        .filter_map(|one| Some(vec![offence(one)?, Cell::text(one.document.address.owner())]))
        .collect();
    let blocks = if fields.total == 0 {
        vec![Block::Empty(Cell::link("Back to the overview", "/".into()).with("There is no such field now."))]
    } else {
        vec![Block::Table(vec!["Document".into(), "Of".into()], rows), pager(url, parameters, fields)]
    };
    Report { title, lead: domain.into(), section: "/".into(), actions: Vec::new(), blocks }
}

pub async fn is_only_profile(access: &Access, info: &DocumentInfo) -> Reply<bool> {
    if !info.is(&USER_PROFILE) || !info.address.is_of_a_user() {
        return Ok(false);
    }
    Ok(access.directory(&info.address).await?.iter().filter(|own| own.is(&USER_PROFILE)).count() == 1)
}

/// Returns a warning, with the first few fields, if a group or a user's only profile is named elsewhere.
pub async fn references(access: &Access, address: &Address) -> Reply<Vec<Block>> {
    let info = access.document(address).await?.info;
    let id = address.owner();
    if address.group_id().is_none() && !is_only_profile(access, &info).await? {
        return Ok(Vec::new());
    }
    let found = access.references(&info.organisation, id, 0).await?;
    let all = links::with_query("/references", &[("organisation", &info.organisation), ("id", id)]);
    let what = format!("It will still be named in {}.", counted(found.total as usize, "other place"));
    Ok(Vec::from_iter(warning(what, &found, REFERENCES_SHOWN, all)))
}

pub async fn all_references(access: &Access, parameters: &Parameters) -> Reply<Report> {
    let domain = parameters.get("organisation");
    let id = parameters.get("id");
    let found = access.references(domain, id, parameters.page("page")).await?;
    Ok(list_of_fields(format!("What refers to {id}"), domain, "/references", parameters, &found))
}

/// Returns a warning that lists the first `shown` fields, or `None` if there are none. `all` links to the whole list.
fn warning(what: String, fields: &Listing<Offence>, shown: usize, all: String) -> Option<Block> {
    let mut places: Vec<_> = fields.rows.iter().take(shown).filter_map(offence).collect();
    if fields.total as usize > places.len() {
        places.push(Cell::link(format!("All {}", fields.total), all));
    }
    (fields.total > 0).then(|| Block::Warning(Cell::text(what), places))
}
