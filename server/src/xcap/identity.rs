//! Finds out who sent a request.

use std::sync::Arc;

use axum::http::{HeaderMap, header};
use cms::{Access, Fresh};

use super::identity_server::{Claims, Scope};
use super::{Exchange, Refusal};
use crate::web::{Server, header_text};

const ASSERTED_IDENTITY: &str = "x-3gpp-asserted-identity";
const UNKNOWN_TOKEN: Refusal = Refusal::BadToken("The token is unknown or revoked.");

/// `None` if the request has no credential. A token, good or bad, outranks what a proxy asserts.
pub async fn authenticate(
    Exchange { server, client, request }: Exchange<'_>,
    cache: Fresh<'_>,
    scope: Scope,
) -> Result<Option<Arc<Access>>, Refusal> {
    match header_text(&request.headers, header::AUTHORIZATION).and_then(bearer_token) {
        Some(token) => match claims_of(server, token).await? {
            Some(claims) => {
                let access = cache.by_identity(&claims.mcptt_id).await?;
                claims.scopes.contains(&scope).then_some(Some(access)).ok_or(Refusal::WrongScope(scope))
            }
            None => cache.by_token(token).await?.map(Some).ok_or(UNKNOWN_TOKEN),
        },
        None if client.via_trusted_proxy => asserted(cache, &request.headers).await,
        None => Ok(None),
    }
}

/// From the value of an Authorization header.
pub fn bearer_token(credentials: &str) -> Option<&str> {
    credentials
        .split_once(' ')
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("Bearer"))
        .map(|(_, token)| token.trim())
}

/// With its claims, if the token is an identity management server's. The caller checks their scope.
pub async fn by_token(server: &Server, token: &str) -> Result<(Access, Option<Claims>), Refusal> {
    match claims_of(server, token).await? {
        Some(claims) => Ok((server.cms.by_identity(&claims.mcptt_id).await?, Some(claims))),
        None => Ok((server.cms.by_token(token).await?.ok_or(UNKNOWN_TOKEN)?, None)),
    }
}

/// `None` if the token is not an identity management server's. Our own have no dots.
async fn claims_of(server: &Server, token: &str) -> Result<Option<Claims>, Refusal> {
    match &server.identity_server {
        Some(identity_server) if token.contains('.') => Box::pin(identity_server.verify(token)).await.map(Some),
        _ => Ok(None),
    }
}

/// The header lists one user's identities. The first that belongs to an organisation counts.
async fn asserted(cache: Fresh<'_>, headers: &HeaderMap) -> Result<Option<Arc<Access>>, Refusal> {
    let mut lines = headers.get_all(ASSERTED_IDENTITY).iter();
    let line = match (lines.next(), lines.next()) {
        (None, _) => return Ok(None),
        (Some(line), None) => line.to_str().unwrap_or_default(),
        // A proxy that adds its own line without removing the client's would let the client choose.
        (Some(_), Some(_)) => {
            return Err(Refusal::BadRequest("X-3GPP-Asserted-Identity is given more than once.".into()));
        }
    };
    for identity in super::conditions::list_members(line).take(8) {
        match cache.by_identity(identity.trim_matches(['"', '<', '>'])).await {
            Err(cms::Error::Forbidden) => {}
            access => return Ok(Some(access?)),
        }
    }
    Err(cms::Error::Forbidden.into())
}
