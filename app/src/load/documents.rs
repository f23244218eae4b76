//! What the editor opens with: a stored document, a new one or a copy.

use cms::Access;
use common::address::{Address, Holder, organisation_xui};
use common::blank::{self, Seed};
use common::records::StoredDocument;
use common::usage::{Naming, Usage};
use common::xml::Document;

use super::Parameters;
use crate::api::{Failure, Reply};
use crate::view::{Draft, Kind, NewDocument, Page};

pub async fn stored(access: &Access, usage: &'static Usage, parameters: &Parameters) -> Reply<Page> {
    let StoredDocument { info, body } = read(access, usage, parameters.get("xui"), parameters.get("name")).await?;
    Ok(Page::Editor(Box::new(Draft {
        kind: Kind(usage),
        title: info.title.clone(),
        address: info.address.clone(),
        organisation: access.organisation(&info.organisation).await?,
        alias_grant: match &info.address.xui {
            Some(user) if usage.own_rows.is_some() && info.address.is_of_a_user() => {
                Some(access.has_alias_grant(user).await?)
            }
            _ => None,
        },
        stored: Some(info),
        body,
    })))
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
        user: parameters.get("user").trim().to_owned(),
        name: parameters.get("name").trim().to_owned(),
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
    if document.info.kind == usage.kind {
        Ok(document)
    } else {
        Err(Failure::NotFound("There is no such document.".into()))
    }
}

async fn draft(access: &Access, answers: &NewDocument, source: Option<StoredDocument>) -> Reply<Draft> {
    let Kind(usage) = answers.kind;
    let organisation = access.organisation(&answers.organisation).await?;
    let address = address(usage, &organisation.domain, answers).map_err(Failure::Refused)?;
    match access.document(&address).await {
        Ok(_) => return Err(Failure::Refused(taken(usage.naming).to_owned())),
        // A telephone number that is nobody's yet is forbidden to read. Saving finds out whether it is free.
        Err(cms::Error::NotFound(_) | cms::Error::Forbidden) => {}
        Err(other) => return Err(other.into()),
    }

    let seed = Seed::new(usage, &organisation.domain, &address);
    let body = match source {
        None => blank::document(usage, &seed),
        Some(StoredDocument { info, body }) => {
            let from = Seed::new(usage, &info.organisation, &info.address);
            let copy =
                Document::parse(body).map_err(Into::into).and_then(|source| blank::copy(usage, source, &from, &seed));
            copy.map_err(|error| Failure::Refused(error.to_string()))?.text().to_owned()
        }
    };
    Ok(Draft {
        kind: answers.kind,
        title: usage.title_at(&address),
        address,
        organisation,
        stored: None,
        body,
        alias_grant: None,
    })
}

fn address(usage: &Usage, domain: &str, answers: &NewDocument) -> Result<Address, String> {
    let xui = match usage.naming {
        Naming::Indexed(_) | Naming::PerUser(_) => user_id(&answers.user, domain)?,
        Naming::Single(_) | Naming::Folder(_) => organisation_xui(domain),
    };
    let address = Address::new(usage.auid, Some(&xui), &usage.naming.name(&answers.name));
    match usage.naming {
        _ if address.has_usable_name() && usage.naming.gave(&address.name) => Ok(address),
        Naming::Indexed(_) => Err("The profile number must be a number, such as 2.".into()),
        _ => Err("Give a short name, such as vehicle-radios.".into()),
    }
}

/// Completes what people type: `unit-11`, `unit-11@fire.example.org` or `+15555550100`. Nothing at all
/// stands for the organisation itself.
fn user_id(typed: &str, domain: &str) -> Result<String, String> {
    let id = match typed {
        "" => organisation_xui(domain),
        _ if typed.contains(':') => typed.to_owned(),
        _ if typed.contains('@') => format!("sip:{typed}"),
        _ if typed.starts_with('+') => format!("tel:{}", typed.replace(' ', "")),
        _ => format!("sip:{typed}@{domain}"),
    };
    match Holder::parse(&id) {
        Some(Holder::User(user)) if user.host.as_ref().is_none_or(|host| host == domain) => Ok(id),
        Some(Holder::Organisation(own)) if own == domain => Ok(id),
        Some(_) => Err(format!("The MCPTT ID must end in @{domain} to belong to this organisation.")),
        None => Err(format!("The MCPTT ID must look like unit-11, sip:unit-11@{domain} or tel:+15555550100.")),
    }
}

fn taken(naming: Naming) -> &'static str {
    match naming {
        Naming::Single(_) => "This organisation has one already. Edit that, or choose another organisation.",
        Naming::PerUser(_) => "This user has one already. Edit that, or choose another user.",
        Naming::Folder(_) => "This name is taken. Choose another.",
        Naming::Indexed(_) => "This user has a profile with that number already. Choose another number.",
    }
}
