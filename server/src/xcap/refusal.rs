//! Every answer but success: its status, and its body.

use axum::http::{StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use common::validate::{Fault, Problem, decisive};
use common::xml::{XmlErrorKind, escape_attribute, is_xml_char};

use crate::web::BodyError;

/// A report lists this many problems at most.
const MOST_PROBLEMS: usize = 50;

pub enum Refusal {
    NoToken,
    BadToken,
    BadRequest(String),
    NotFound(&'static str),
    /// With the methods that are allowed.
    Method(&'static str),
    /// With the media types that are accepted.
    MediaType(Vec<&'static str>),
    Body(BodyError),
    Backend(cms::Error),
}

impl From<cms::Error> for Refusal {
    fn from(error: cms::Error) -> Self {
        Self::Backend(error)
    }
}

impl From<BodyError> for Refusal {
    fn from(error: BodyError) -> Self {
        Self::Body(error)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let extra = match &self {
            Self::NoToken => Some((header::WWW_AUTHENTICATE, r#"Bearer realm="xcap""#)),
            Self::BadToken => Some((header::WWW_AUTHENTICATE, r#"Bearer realm="xcap", error="invalid_token""#)),
            Self::Method(allowed) => Some((header::ALLOW, *allowed)),
            _ => None,
        };
        let (status, message) = match self {
            Self::NoToken => (StatusCode::UNAUTHORIZED, "Send a token, as Authorization: Bearer <token>.".into()),
            Self::BadToken => (StatusCode::UNAUTHORIZED, "The token is unknown or revoked.".into()),
            Self::BadRequest(message) => (StatusCode::BAD_REQUEST, message),
            Self::NotFound(message) => (StatusCode::NOT_FOUND, message.into()),
            Self::Method(allowed) => (StatusCode::METHOD_NOT_ALLOWED, format!("The method must be one of {allowed}.")),
            Self::MediaType(types) => {
                (StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("The Content-Type must be {}.", types.join(" or ")))
            }
            Self::Body(BodyError::TooLarge) => (StatusCode::PAYLOAD_TOO_LARGE, XmlErrorKind::TooLarge.to_string()),
            Self::Body(BodyError::Broken) => (StatusCode::BAD_REQUEST, "The body did not arrive whole.".into()),
            Self::Backend(cms::Error::Invalid(problems)) => return conflict(&problems),
            Self::Backend(error) => backend(&error),
        };
        (status, AppendHeaders(extra), message + "\n").into_response()
    }
}

fn backend(error: &cms::Error) -> (StatusCode, String) {
    use cms::Error;
    let status = match error {
        Error::Forbidden | Error::WrongPassword | Error::Throttled => StatusCode::FORBIDDEN,
        Error::NotFound(_) => StatusCode::NOT_FOUND,
        Error::PreconditionFailed => StatusCode::PRECONDITION_FAILED,
        Error::Refused(_) | Error::Invalid(_) => StatusCode::CONFLICT,
        Error::Database(_) | Error::Internal(_) => {
            tracing::error!("{error}");
            return (StatusCode::SERVICE_UNAVAILABLE, "The store is not available just now. Try again.".into());
        }
    };
    (status, error.to_string())
}

/// The report of RFC 4825 section 11. It can name one error, so comments spell out all of them.
fn conflict(problems: &[Problem]) -> Response {
    let Some((problem, fault)) = decisive(problems).and_then(|problem| Some((problem, problem.fault()?))) else {
        return StatusCode::CONFLICT.into_response();
    };
    let phrase = match fault {
        Fault::Constraint(phrase) => phrase.to_owned(),
        _ => describe(problem),
    };
    let duplicates = problems.iter().filter(|problem| fault == Fault::Uniqueness && problem.fault() == Some(fault));
    let inside: String = duplicates
        .take(MOST_PROBLEMS)
        .map(|problem| format!("<exists field=\"{}\"/>", escape_attribute(&problem.selector)))
        .collect();
    let (name, phrase) = (fault.element(), escape_attribute(&phrase));
    let element = match inside.as_str() {
        "" => format!("<{name} phrase=\"{phrase}\"/>"),
        _ => format!("<{name} phrase=\"{phrase}\">{inside}</{name}>"),
    };
    let comment = |problem| format!("<!-- {} -->\n", describe(problem).replace("--", "- - "));
    let comments: String = problems.iter().take(MOST_PROBLEMS).map(comment).collect();
    let body = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <xcap-error xmlns=\"urn:ietf:params:xml:ns:xcap-error\">{element}</xcap-error>\n{comments}"
    );
    (StatusCode::CONFLICT, [(header::CONTENT_TYPE, "application/xcap-error+xml")], body).into_response()
}

fn describe(Problem { position, path, message, .. }: &Problem) -> String {
    let field = if path.as_str().is_empty() { String::new() } else { format!(", {path}") };
    let text = format!("Line {}, column {}{field}: {message}", position.line, position.column);
    text.chars().filter(|&character| is_xml_char(character)).take(1000).collect()
}
