//! Gives each way in which a request can fail its status, headers and body.

use axum::http::{StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use common::validate::{Fault, Problem};
use common::xcap::node::SelectorError;
use common::xml::XmlErrorKind;

use super::conflict;
use super::identity_server::Scope;
use crate::web::{BodyError, unavailable};

pub enum XcapRefusal {
    NoToken,
    BadToken { reason: &'static str },
    WrongScope { needed: Scope },
    LostHandset,
    BadRequest(String),
    NotFound(String),
    Method { allowed: &'static str },
    MediaType { accepted: Vec<&'static str> },
    Body(BodyError),
    Backend(cms::Error),
}

impl From<cms::Error> for XcapRefusal {
    fn from(error: cms::Error) -> Self {
        Self::Backend(error)
    }
}

impl From<BodyError> for XcapRefusal {
    fn from(error: BodyError) -> Self {
        Self::Body(error)
    }
}

impl From<Problem> for XcapRefusal {
    fn from(problem: Problem) -> Self {
        Self::Backend(problem.into())
    }
}

impl From<SelectorError> for XcapRefusal {
    fn from(error: SelectorError) -> Self {
        match error {
            SelectorError::Extension(_) => Self::NotFound(error.to_string()),
            SelectorError::EmptyStep | SelectorError::UnboundPrefix(_) => Self::BadRequest(error.to_string()),
        }
    }
}

impl XcapRefusal {
    pub fn not_found(message: &str) -> Self {
        Self::NotFound(message.to_owned())
    }

    /// `document_url` is the URL of the document that the request was for.
    pub fn into_response(self, document_url: &str) -> Response {
        let extra_header = match &self {
            Self::NoToken => Some((header::WWW_AUTHENTICATE, r#"Bearer realm="xcap""#.to_owned())),
            Self::WrongScope { needed } => Some((
                header::WWW_AUTHENTICATE,
                format!(r#"Bearer realm="xcap", error="insufficient_scope", scope="{}""#, needed.names()[0]),
            )),
            Self::BadToken { .. } => {
                Some((header::WWW_AUTHENTICATE, r#"Bearer realm="xcap", error="invalid_token""#.to_owned()))
            }
            Self::Method { allowed } => Some((header::ALLOW, (*allowed).to_owned())),
            _ => None,
        };
        let (status, message) = match self {
            Self::NoToken => (StatusCode::UNAUTHORIZED, "Send a token, as Authorization: Bearer <token>.".into()),
            Self::BadToken { reason } => (StatusCode::UNAUTHORIZED, reason.into()),
            Self::WrongScope { needed } => {
                (StatusCode::FORBIDDEN, format!("The token's scope must have {}.", needed.names()[0]))
            }
            Self::LostHandset => (StatusCode::FORBIDDEN, "This handset is reported lost.".into()),
            Self::BadRequest(message) => (StatusCode::BAD_REQUEST, message),
            Self::NotFound(message) => (StatusCode::NOT_FOUND, message),
            Self::Method { allowed } => {
                (StatusCode::METHOD_NOT_ALLOWED, format!("The method must be one of {allowed}."))
            }
            Self::MediaType { accepted } => {
                (StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("The Content-Type must be {}.", accepted.join(" or ")))
            }
            Self::Body(error) => (error.status(), error.message_or(XmlErrorKind::TooLarge)),
            Self::Backend(cms::Error::Invalid(problems)) => match problems.as_slice() {
                [problem] if problem.fault() == Some(Fault::TooLarge) => {
                    (StatusCode::PAYLOAD_TOO_LARGE, problem.message.clone())
                }
                _ => return conflict::report(&problems, document_url),
            },
            Self::Backend(error) => status_and_message(&error),
        };
        (status, AppendHeaders(extra_header), message + "\n").into_response()
    }
}

fn status_and_message(error: &cms::Error) -> (StatusCode, String) {
    use cms::Error;
    let status = match error {
        Error::Forbidden | Error::WrongPassword | Error::Throttled => StatusCode::FORBIDDEN,
        Error::NotFound(_) => StatusCode::NOT_FOUND,
        Error::PreconditionFailed => StatusCode::PRECONDITION_FAILED,
        Error::Refused(_) | Error::Invalid(_) => StatusCode::CONFLICT,
        Error::Database(_) | Error::Internal(_) => {
            let (status, message) = unavailable(error);
            return (status, message.trim_end().into());
        }
    };
    (status, error.to_string())
}
