//! Serves the files that the console offers for download.

use app::calls::{Failure, Parameters, Reply};
use app::pages::audit::audit_filter;
use app::pages::handsets::list::handset_filter;
use axum::extract::Path;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use cms::Access;
use cms::transfer::csv_of;
use common::address::Address;
use common::handset::mo;
use common::usage::{UE_CONFIG, Usage};
use common::wire::records::Event;
use common::xml::Document;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::visit::Visit;

const LONGEST_PASTED_LIST: usize = 64 * 1024;
const CSV: &str = "text/csv; charset=utf-8";
const AUDIT_HEADINGS: [&str; 10] =
    ["id", "change_set", "time", "actor", "channel", "topic", "action", "subject", "organisation", "reason"];

/// Serves one file. A posted form adds to the query, for input that is too long for a URL.
pub async fn download(visit: Visit, Path(file): Path<String>, uri: Uri, form: String) -> Response {
    let Some(access) = &visit.access else { return visit.redirect("/sign-in") };
    let parameters = Parameters::parse(&format!("{}&{form}", uri.query().unwrap_or_default()));
    visit.answer(export(access, &file, &parameters).await)
}

async fn export(access: &Access, file: &str, parameters: &Parameters) -> Reply<Response> {
    let (media_type, bytes) = match file {
        "roster.csv" => (CSV, access.export_roster(&parameters.list_query()).await?),
        "handsets.csv" => (CSV, access.export_handsets(handset_filter(parameters), &parameters.list_query()).await?),
        "documents.zip" => ("application/zip", access.export_archive(parameters.get("organisation")).await?),
        "package.zip" if parameters.get("handsets").len() > LONGEST_PASTED_LIST => {
            return Err(Failure::Refused(format!(
                "The list is longer than the limit of {} KiB. Make several packages, or use the package command.",
                LONGEST_PASTED_LIST / 1024
            )));
        }
        "package.zip" => {
            let package = access.package(parameters.get("organisation"), parameters.get("handsets")).await?;
            ("application/zip", package.bytes)
        }
        "mo.xml" => ("application/vnd.syncml.dmtnds+xml", management_object(access, parameters).await?.tree().into()),
        "syncml.xml" => {
            ("application/vnd.syncml.dm+xml", management_object(access, parameters).await?.syncml(None).into())
        }
        "ddf.xml" => ("application/vnd.syncml.dmddf+xml", mo::ddf().into()),
        "audit.csv" => {
            let events = access.all_events(&audit_filter(parameters)?, &parameters.list_query()).await?;
            let headings = AUDIT_HEADINGS.map(String::from).to_vec();
            let rows = events.into_iter().map(audit_row);
            (CSV, csv_of([headings].into_iter().chain(rows))?)
        }
        _ => return Err(Failure::NotFound("There is no such export.".into())),
    };
    let disposition = format!("attachment; filename=\"{file}\"");
    let headers = [(header::CONTENT_TYPE, media_type), (header::CONTENT_DISPOSITION, &disposition)];
    Ok((headers, bytes).into_response())
}

async fn management_object(access: &Access, parameters: &Parameters) -> Reply<mo::Object> {
    let usage = Usage::by_kind(parameters.get("kind")).filter(|usage| usage.is(&UE_CONFIG)).unwrap_or(&UE_CONFIG);
    let address = Address::new(usage.auid, Some(parameters.get("xui")), parameters.get("name"));
    let stored = access.document(&address).await?;
    let document = Document::parse(stored.body).map_err(|error| Failure::Unavailable(error.to_string()))?;
    mo::Object::new(&document, &stored.info.title).map_err(Failure::Refused)
}

fn audit_row(
    Event { id, change_set, at, actor, channel, topic, action, subject, organisation, reason }: Event,
) -> Vec<String> {
    let time =
        OffsetDateTime::from_unix_timestamp(at).ok().and_then(|time| time.format(&Rfc3339).ok()).unwrap_or_default();
    vec![
        id.to_string(),
        change_set.to_string(),
        time,
        actor,
        channel,
        topic,
        action,
        subject,
        organisation.unwrap_or_default(),
        reason,
    ]
}
