//! GET and HEAD.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use cms::Access;
use common::node;
use common::records::StoredDocument;
use common::usage::Usage;
use common::xml::Document;

use super::{Exchange, Refusal, Resource, conditions, generated};

/// A whole document, stored or generated.
pub struct Representation {
    pub media_type: &'static str,
    /// The one that unprefixed names in a node selector are in.
    pub namespace: &'static str,
    pub etag: String,
    pub body: String,
}

impl TryFrom<StoredDocument> for Representation {
    type Error = Refusal;

    fn try_from(StoredDocument { info, body }: StoredDocument) -> Result<Self, Refusal> {
        let usage =
            Usage::by_kind(&info.kind).ok_or_else(|| cms::Error::Internal(format!("unknown kind {}", info.kind)))?;
        Ok(Self { media_type: usage.media_type, namespace: usage.namespace.uri, etag: info.etag, body })
    }
}

pub async fn get(exchange: Exchange<'_>, access: &Access, resource: &Resource) -> Result<Response, Refusal> {
    let document = match generated::has_auid(&resource.address.auid) {
        true => generated::document(exchange, access, &resource.address).await?,
        false => access.served(&resource.address).await?.try_into()?,
    };
    respond(exchange, resource, document)
}

pub async fn anonymously(exchange: Exchange<'_>, resource: &Resource) -> Result<Response, Refusal> {
    let Exchange { server, request, .. } = exchange;
    let host = request.uri.host().or(crate::web::header_text(&request.headers, header::HOST)).unwrap_or_default();
    match server.cms.public_document_at(&resource.address, host).await {
        Err(cms::Error::Forbidden) => Err(Refusal::NoToken),
        document => respond(exchange, resource, document?.try_into()?),
    }
}

fn respond(exchange: Exchange<'_>, resource: &Resource, document: Representation) -> Result<Response, Refusal> {
    let Representation { media_type, namespace, etag, body } = document;
    let precondition = conditions::parse(&exchange.request.headers);
    // Before the conditions: a node that is not there is 404 whatever they say.
    let (media_type, body) = match &resource.selector {
        None => (media_type, body),
        Some(selector) => {
            let document = Document::parse(body).map_err(|error| cms::Error::Internal(error.to_string()))?;
            let node = node::get(&document, selector, namespace);
            (
                selector.target().media_type(),
                node.ok_or_else(|| Refusal::not_found("The node selector does not pick exactly one node."))?,
            )
        }
    };
    if !precondition.if_match_holds(Some(&etag)) {
        return Err(cms::Error::PreconditionFailed.into());
    }
    Ok(match precondition.if_none_match_holds(Some(&etag)) {
        true => (conditions::etag_header(&etag), [(header::CONTENT_TYPE, media_type)], body).into_response(),
        false => (StatusCode::NOT_MODIFIED, conditions::etag_header(&etag)).into_response(),
    })
}
