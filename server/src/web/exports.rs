//! Files to download.

use app::api::{Failure, Reply};
use app::load::{Parameters, audit_filter};
use axum::extract::Path;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use cms::Access;
use common::records::Event;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::pages::Visit;

const CSV: &str = "text/csv; charset=utf-8";

pub async fn download(visit: Visit, Path(file): Path<String>, uri: Uri) -> Response {
    let Some(access) = &visit.access else { return visit.redirect("/sign-in") };
    visit.answer(export(access, &file, &Parameters::parse(uri.query().unwrap_or_default())).await)
}

async fn export(access: &Access, file: &str, parameters: &Parameters) -> Reply<Response> {
    let (media_type, bytes) = match file {
        "roster.csv" => (CSV, access.export_roster(&parameters.list_query()).await?),
        "documents.zip" => ("application/zip", access.export_archive(parameters.get("organisation")).await?),
        "audit.csv" => {
            let header = [
                "id",
                "change_set",
                "time",
                "actor",
                "channel",
                "topic",
                "action",
                "subject",
                "organisation",
                "reason",
            ];
            let events = access.all_events(&audit_filter(parameters)?, &parameters.list_query()).await?;
            (
                CSV,
                cms::transfer::csv_of(
                    [header.map(String::from).to_vec()].into_iter().chain(events.into_iter().map(audit_row)),
                )?,
            )
        }
        _ => return Err(Failure::NotFound("There is no such export.".into())),
    };
    Ok((
        [
            (header::CONTENT_TYPE, media_type),
            (header::CONTENT_DISPOSITION, &format!("attachment; filename=\"{file}\"")),
        ],
        bytes,
    )
        .into_response())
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
