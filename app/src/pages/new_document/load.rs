//! Works out where a new document or a copy goes, and what it starts with.

use cms::Access;
use common::address::{Address, organisation_xui, typed_group, typed_xui};
use common::change::blank::{self, Seed};
use common::text;
use common::usage::{Naming, USER_PROFILE, Usage};
use common::wire::records::StoredDocument;
use common::xml::Document;

use super::NewDocument;
use crate::calls::{Failure, Parameters, Reply};
use crate::context::Rights;
use crate::pages::documents::Kind;
use crate::pages::documents::load::template_names;
use crate::pages::editor::Draft;
use crate::pages::editor::load::{occupant, read, template};

/// Says what the page for a new document shows.
pub enum Opening {
    Questions(Box<NewDocument>),
    /// The questions are answered, so the editor opens.
    Editor(Box<Draft>),
}

/// Asks where the document goes, then opens it unsaved, so that handsets get nothing that nobody has looked at.
pub async fn new(access: &Access, usage: &'static Usage, parameters: &Parameters) -> Reply<Opening> {
    if !Rights::of(access).writes(usage) {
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
        name: text::clean(text::trim(parameters.get("name"))),
        error: None,
    };
    if parameters.get("open") == "yes" {
        match draft(access, &answers, source).await {
            Ok(draft) => return Ok(Opening::Editor(Box::new(draft))),
            Err(Failure::Refused(reason) | Failure::NotFound(reason)) => answers.error = Some(reason),
            Err(other) => return Err(other),
        }
    }
    Ok(Opening::Questions(Box::new(answers)))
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
        return Err(Failure::Refused(address_taken_message(usage.naming).to_owned()));
    }

    let seed = Seed::new(usage, &organisation.domain, &address);
    let template_name = match &source {
        Some(source) => source.info.template.clone(),
        None => Some(answers.template.clone()).filter(|name| !name.is_empty()),
    };
    let template =
        template(access, &organisation.domain, template_name.as_deref().filter(|_| usage.is(&USER_PROFILE))).await?;
    let origin = match (source, &template, template_name) {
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
    } else {
        draft.body = blank::draft(usage, &seed);
    }
    if usage.is(&USER_PROFILE) && answers.source.is_none() {
        let start = Document::parse(draft.body).map_err(|error| Failure::Refused(error.to_string()))?;
        draft.body = access.with_defaults(&draft.organisation.domain, &draft.address, &start).await?.text().to_owned();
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

fn address_taken_message(naming: Naming) -> &'static str {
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
