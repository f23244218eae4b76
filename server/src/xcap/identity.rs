//! Finds out who sent a request.

use axum::http::header;
use axum::http::request::Parts;
use cms::Access;

use super::Refusal;
use crate::web::{Server, header_text};

pub async fn authenticate(server: &Server, request: &Parts) -> Result<Access, Refusal> {
    let credentials = header_text(&request.headers, header::AUTHORIZATION).and_then(|value| value.split_once(' '));
    let (_, token) = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("Bearer")).ok_or(Refusal::NoToken)?;
    server.cms.by_token(token.trim()).await?.ok_or(Refusal::BadToken)
}
