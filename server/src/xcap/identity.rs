//! Finds out who sent a request.

use std::sync::Arc;

use axum::http::{HeaderMap, header};
use cms::{Access, Fresh};

use super::conditions::list_members;
use super::identity_server::{Claims, Scope};
use super::{Exchange, XcapRefusal};
use crate::web::{Server, header_text};

const ASSERTED_IDENTITY: &str = "x-3gpp-asserted-identity";
const UNKNOWN_TOKEN: XcapRefusal = XcapRefusal::BadToken { reason: "The token is unknown or revoked." };

/// Returns `None` if the request has no credential. A token, good or bad, outranks what a proxy asserts.
pub async fn authenticate(
    Exchange { server, client, request }: Exchange<'_>,
    cache: Fresh<'_>,
    scope: Scope,
) -> Result<Option<Arc<Access>>, XcapRefusal> {
    match header_text(&request.headers, header::AUTHORIZATION).and_then(bearer_token) {
        Some(token) => match claims_of(server, token).await? {
            Some(claims) => {
                let access = cache.by_identity(&claims.mcptt_id).await?;
                if claims.scopes.contains(&scope) {
                    Ok(Some(access))
                } else {
                    Err(XcapRefusal::WrongScope { needed: scope })
                }
            }
            None => cache.by_token(token).await?.map(Some).ok_or(UNKNOWN_TOKEN),
        },
        None if client.via_trusted_proxy => asserted(cache, &request.headers).await,
        None => Ok(None),
    }
}

/// Returns the token in the value of an Authorization header.
pub fn bearer_token(credentials: &str) -> Option<&str> {
    let (scheme, token) = credentials.split_once(' ')?;
    scheme.eq_ignore_ascii_case("Bearer").then(|| token.trim())
}

/// Returns the token's access, and its claims if it is an identity management server's. The caller checks their scope.
pub async fn by_token(server: &Server, token: &str) -> Result<(Access, Option<Claims>), XcapRefusal> {
    match claims_of(server, token).await? {
        Some(claims) => Ok((server.cms.by_identity(&claims.mcptt_id).await?, Some(claims))),
        None => Ok((server.cms.by_token(token).await?.ok_or(UNKNOWN_TOKEN)?, None)),
    }
}

/// Returns `None` if the token is not an identity management server's. Our own tokens have no dots.
async fn claims_of(server: &Server, token: &str) -> Result<Option<Claims>, XcapRefusal> {
    match &server.identity_server {
        Some(identity_server) if token.contains('.') => Box::pin(identity_server.verify(token)).await.map(Some),
        _ => Ok(None),
    }
}

/// Reads the asserted identity. The header lists one user's identities, and the first that belongs to an organisation
/// counts.
async fn asserted(cache: Fresh<'_>, headers: &HeaderMap) -> Result<Option<Arc<Access>>, XcapRefusal> {
    let mut lines = headers.get_all(ASSERTED_IDENTITY).iter();
    let line = match (lines.next(), lines.next()) {
        (None, _) => return Ok(None),
        (Some(line), None) => line.to_str().unwrap_or_default(),
        // A proxy that adds its own line without removing the client's would let the client choose.
        (Some(_), Some(_)) => {
            return Err(XcapRefusal::BadRequest("X-3GPP-Asserted-Identity is given more than once.".into()));
        }
    };
    for identity in list_members(line).take(8) {
        match cache.by_identity(identity.trim_matches(['"', '<', '>'])).await {
            Err(cms::Error::Forbidden) => {}
            access => return Ok(Some(access?)),
        }
    }
    Err(cms::Error::Forbidden.into())
}
