//! What the editor opens with: a stored document, a new one or a copy.

use cms::Access;
use common::address::{Address, organisation_xui, typed_group, typed_xui};
use common::change::blank::{self, Seed};
use common::usage::{Naming, TEMPLATE, USER_PROFILE, Usage};
use common::wire::records::{ListQuery, StoredDocument};
use common::xml::Document;

use super::Parameters;
use crate::api::{Failure, Reply};
use crate::view::{Draft, Kind, NewDocument, Page};

/// The form checks its whole text at each keystroke, which must not lag.
const MOST_MEMBERS_IN_A_FORM: usize = 100;

/// With `revision`, that version is proposed in place of the stored one, which need not exist any more.
pub async fn stored(access: &Access, usage: &'static Usage, parameters: &Parameters) -> Reply<Page> {
    let mut draft = match parameters.get("revision").parse() {
        Ok(id) => restored(access, id).await?,
        Err(_) => {
            let stored = read(access, usage, parameters.get("xui"), parameters.get("name")).await?;
            Draft::new(
                Kind(stored.info.usage().unwrap_or(usage)),
                stored.info.address.clone(),
                access.organisation(&stored.info.organisation).await?,
                Some(stored),
            )
        }
    };
    if let Some(info) = &draft.stored {
        draft.template = template(access, &info.organisation, info.template.as_deref()).await?;
        if let Some(user) =
            info.address.xui.as_ref().filter(|_| draft.kind.0.own_rows.is_some() && info.address.is_of_a_user())
        {
            draft.alias_grant = Some(access.has_alias_grant(user).await?);
        }
    }
    if draft.proposed.is_none() && draft.address.group_id().is_some() {
        draft.body = common::change::membership::abridged(&draft.body, MOST_MEMBERS_IN_A_FORM).unwrap_or(draft.body);
    }
    draft.status = super::status::of_document(access, &draft.address).await?;
    draft.field = Some(parameters.get("field")).filter(|path| !path.is_empty()).map(Into::into);
    Ok(Page::Editor(Box::new(draft)))
}

async fn restored(access: &Access, id: i64) -> Reply<Draft> {
    let revision = access.revision(id).await?;
    let organisation = access.organisation(&revision.organisation).await?;
    let draft = Draft::new(
        Kind(revision.usage),
        revision.address.clone(),
        organisation,
        occupant(access, &revision.address).await?,
    );
    let template = template(access, &revision.organisation, revision.template.as_deref()).await?;
    let body = revision
        .body
        .ok_or_else(|| Failure::NotFound("That revision is a deletion. Restore the one before it.".into()))?;
    Ok(Draft { proposed: Some(body), template, reason: "Restored an earlier version".into(), ..draft })
}

/// A telephone number that is nobody's yet is forbidden to read. Saving finds out whether it is free.
async fn occupant(access: &Access, address: &Address) -> Reply<Option<StoredDocument>> {
    match access.document_if_any(address).await {
        Err(cms::Error::Forbidden) => Ok(None),
        found => Ok(found?),
    }
}

/// The name and the text.
async fn template(access: &Access, domain: &str, name: Option<&str>) -> Reply<Option<(String, String)>> {
    let Some(name) = name else { return Ok(None) };
    let address = access.organisation(domain).await?.release.template_address(domain, name);
    Ok(access.document_if_any(&address).await?.map(|stored| (name.to_owned(), stored.body)))
}

/// Each as its organisation's domain and its name.
pub async fn templates(access: &Access) -> Reply<Vec<(String, String)>> {
    let all = access.all_documents(&TEMPLATE, &ListQuery::default()).await?;
    Ok(all.into_iter().map(|info| (info.organisation, TEMPLATE.naming.short(&info.address.name).to_owned())).collect())
}

/// None unless the kind has templates.
pub async fn template_names(access: &Access, usage: &Usage) -> Reply<Vec<String>> {
    let all = if usage.is(&USER_PROFILE) { templates(access).await? } else { Vec::new() };
    let mut names: Vec<_> = all.into_iter().map(|(_, name)| name).collect();
    names.dedup();
    Ok(names)
}

/// Asks where the document goes, then opens it unsaved: handsets get nothing that nobody has looked at.
pub async fn new(access: &Access, usage: &'static Usage, parameters: &Parameters) -> Reply<Page> {
    if !access.principal().role.writes(usage) {
        return Err(Failure::Forbidden);
    }
    let source = match parameters.get("from-name") {
        "" => None,
        name => Some(read(access, usage, parameters.get("from-xui"), name).await?),
    };
    let mut answers = NewDocument {
        kind: Kind(usage),
        organisations: access.all_organisations().await?,
        source: source.as_ref().map(|source| source.info.clone()),
        organisation: match (parameters.get("organisation"), &source) {
            ("", Some(source)) => source.info.organisation.clone(),
            (given, _) => given.to_owned(),
        },
        templates: template_names(access, usage).await?,
        template: parameters.get("template").to_owned(),
        user: parameters.get("user").trim().to_owned(),
        name: common::text::clean(common::text::trim(parameters.get("name"))),
        error: None,
    };
    if parameters.get("open") == "yes" {
        match draft(access, &answers, source).await {
            Ok(draft) => return Ok(Page::Editor(Box::new(draft))),
            Err(Failure::Refused(reason) | Failure::NotFound(reason)) => answers.error = Some(reason),
            Err(other) => return Err(other),
        }
    }
    Ok(Page::NewDocument(Box::new(answers)))
}

async fn read(access: &Access, usage: &Usage, xui: &str, name: &str) -> Reply<StoredDocument> {
    let document = access.document(&Address::new(usage.auid, Some(xui), name)).await?;
    if document.info.is(usage) { Ok(document) } else { Err(Failure::NotFound("There is no such document.".into())) }
}

async fn draft(access: &Access, answers: &NewDocument, source: Option<StoredDocument>) -> Reply<Draft> {
    let organisation = access.organisation(&answers.organisation).await?;
    let usage = answers.kind.0.in_release(organisation.release);
    if source.as_ref().is_some_and(|source| source.info.kind != usage.kind) {
        let name = &organisation.name;
        let release = organisation.release.label();
        return Err(Failure::Refused(format!("{name} follows {release}, and this document does not.")));
    }
    let address = address(usage, &organisation.domain, answers).map_err(Failure::Refused)?;
    if occupant(access, &address).await?.is_some() {
        return Err(Failure::Refused(taken(usage.naming).to_owned()));
    }

    let seed = Seed::new(usage, &organisation.domain, &address);
    let named = source
        .as_ref()
        .map_or(Some(answers.template.clone()).filter(|name| !name.is_empty()), |source| source.info.template.clone());
    let template = template(access, &organisation.domain, named.as_deref().filter(|_| usage.is(&USER_PROFILE))).await?;
    let origin = match (source, &template, named) {
        (Some(StoredDocument { info, body }), ..) => Some((body, Seed::new(usage, &info.organisation, &info.address))),
        (None, Some((_, text)), _) => Some((text.clone(), Seed::default())),
        (None, None, Some(name)) => {
            return Err(Failure::Refused(format!("{} has no template “{name}”.", organisation.name)));
        }
        (None, None, None) => None,
    };
    let mut draft = Draft { template, ..Draft::new(Kind(usage), address, organisation, None) };
    if let Some((text, from)) = origin {
        let copy =
            Document::parse(text).map_err(Into::into).and_then(|origin| blank::copy(usage, &origin, &from, &seed));
        draft.body = copy.map_err(|error| Failure::Refused(error.to_string()))?.text().to_owned();
    }
    Ok(draft)
}

fn address(usage: &Usage, domain: &str, answers: &NewDocument) -> Result<Address, String> {
    let xui = match usage.naming {
        Naming::ById(_) => return typed_group(&answers.name, domain),
        Naming::Indexed(_) | Naming::Numbered(_) | Naming::PerUser(_) if !answers.user.is_empty() => {
            typed_xui(&answers.user, domain)?
        }
        _ => organisation_xui(domain),
    };
    let address = usage.address(domain, Some(&xui), &answers.name);
    match usage.naming {
        _ if address.has_usable_name() && usage.naming.gave(&address.name) => Ok(address),
        Naming::Indexed(_) | Naming::Numbered(_) => Err("The profile number must be a number, such as 2.".into()),
        _ => Err("Give a short name, such as vehicle-radios.".into()),
    }
}

fn taken(naming: Naming) -> &'static str {
    match naming {
        Naming::Single(_) | Naming::Global(_) => {
            "This organisation has one already. Edit that, or choose another organisation."
        }
        Naming::PerUser(_) => "This user has one already. Edit that, or choose another user.",
        Naming::ById(_) => "There is a group with this ID already. Choose another.",
        Naming::Folder(_) | Naming::Master => "This name is taken. Choose another.",
        Naming::Indexed(_) | Naming::Numbered(_) => {
            "This user has a profile with that number already. Choose another number."
        }
    }
}
