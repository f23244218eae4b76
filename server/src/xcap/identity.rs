//! Finds out who sent a request.

use axum::http::{HeaderMap, header};
use cms::Access;

use super::identity_server::{Claims, Scope};
use super::{Exchange, Refusal};
use crate::web::{Server, header_text};

const ASSERTED_IDENTITY: &str = "x-3gpp-asserted-identity";

/// `None` if the request has no credential. A token, good or bad, outranks what a proxy asserts.
pub async fn authenticate(
    Exchange { server, client, request }: Exchange<'_>,
    scope: Scope,
) -> Result<Option<Access>, Refusal> {
    match header_text(&request.headers, header::AUTHORIZATION).and_then(bearer_token) {
        Some(token) => match by_token(server, token).await? {
            (_, Some(claims)) if !claims.scopes.contains(&scope) => Err(Refusal::WrongScope(scope)),
            (access, _) => Ok(Some(access)),
        },
        None if client.via_trusted_proxy => asserted(&server.cms, &request.headers).await,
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
    match &server.identity_server {
        // Our own tokens have no dots.
        Some(identity_server) if token.contains('.') => {
            let claims = identity_server.verify(token).await?;
            Ok((server.cms.by_identity(&claims.mcptt_id).await?, Some(claims)))
        }
        _ => {
            Ok((server.cms.by_token(token).await?.ok_or(Refusal::BadToken("The token is unknown or revoked."))?, None))
        }
    }
}

/// The header lists one user's identities. The first that belongs to an organisation counts.
async fn asserted(cms: &cms::Cms, headers: &HeaderMap) -> Result<Option<Access>, Refusal> {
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
        match cms.by_identity(identity.trim_matches(['"', '<', '>'])).await {
            Err(cms::Error::Forbidden) => {}
            access => return Ok(Some(access?)),
        }
    }
    Err(cms::Error::Forbidden.into())
}
