//! Holds what all server functions and loaders share. Each of them hands its request to the caller's [`cms::Access`],
//! which does the authorising.
//!
//! Endpoints have fixed names, so that a tab that is open during an upgrade can still save.

mod client;
pub(crate) mod documents;
#[cfg(feature = "ssr")]
mod parameters;
pub(crate) mod teams;

pub use client::ConsoleClient;
#[cfg(feature = "ssr")]
pub use parameters::Parameters;

use leptos::server_fn::codec::JsonEncoding;
use leptos::server_fn::error::{FromServerFnError, ServerFnErrorErr};
use serde::{Deserialize, Serialize};

pub type Reply<T> = Result<T, Failure>;

/// Says why a call failed, in words for the person who made it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Failure {
    #[error("Your sign-in has ended. Sign in again in another tab, then try again here.")]
    SignedOut,
    #[error("Your role does not allow this.")]
    Forbidden,
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Refused(String),
    #[error("Someone else has changed this document meanwhile.")]
    Stale,
    #[error("The server could not do this just now. Try again. ({0})")]
    Unavailable(String),
}

impl FromServerFnError for Failure {
    type Encoder = JsonEncoding;

    fn from_server_fn_error(error: ServerFnErrorErr) -> Self {
        match error {
            ServerFnErrorErr::Request(_) => Self::Unavailable("no connection".into()),
            // The server has been upgraded under an open page, or a proxy has answered in its place.
            ServerFnErrorErr::Args(_) | ServerFnErrorErr::Deserialization(_) => {
                Self::Unavailable("this page and the server do not understand each other, so reload it".into())
            }
            other => Self::Unavailable(other.to_string()),
        }
    }
}

#[cfg(feature = "ssr")]
impl Failure {
    pub fn status(&self) -> http::StatusCode {
        match self {
            Self::SignedOut => http::StatusCode::UNAUTHORIZED,
            Self::Forbidden => http::StatusCode::FORBIDDEN,
            Self::NotFound(_) => http::StatusCode::NOT_FOUND,
            Self::Refused(_) | Self::Stale => http::StatusCode::CONFLICT,
            Self::Unavailable(_) => http::StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

#[cfg(feature = "ssr")]
impl From<cms::Error> for Failure {
    fn from(error: cms::Error) -> Self {
        use cms::Error;
        match error {
            Error::Forbidden => Self::Forbidden,
            Error::NotFound(_) => Self::NotFound(error.to_string()),
            Error::PreconditionFailed => Self::Stale,
            Error::Refused(_) | Error::Invalid(_) | Error::WrongPassword | Error::Throttled => {
                Self::Refused(error.to_string())
            }
            Error::Database(_) | Error::Internal(_) => {
                error.log();
                Self::Unavailable(error.public_cause().into())
            }
        }
    }
}

/// Runs `work` as the signed-in caller, and gives a failure its status code.
#[cfg(feature = "ssr")]
pub(crate) async fn as_caller<T, F: Future<Output = Reply<T>>>(work: impl FnOnce(cms::Access) -> F) -> Reply<T> {
    use leptos::prelude::use_context;
    let response = use_context::<leptos_axum::ResponseOptions>();
    let reply = match use_context::<cms::Access>() {
        Some(access) => work(access).await,
        None => Err(Failure::SignedOut),
    };
    if let (Err(failure), Some(response)) = (&reply, response) {
        response.set_status(failure.status());
    }
    reply
}

/// Runs `work` as the signed-in caller in a batch of its own, which is committed if the work succeeds.
#[cfg(feature = "ssr")]
pub(crate) async fn write_as_caller<T>(
    work: impl AsyncFnOnce(&mut cms::Batch<'_>) -> Result<T, cms::Error>,
) -> Reply<T> {
    as_caller(|access| async move { Ok(access.in_batch(work).await?) }).await
}

/// Parses JSON from bytes, as server functions do. Parsing from text too would put each type's code in the bundle
/// twice.
pub(crate) fn from_json<T: serde::de::DeserializeOwned>(json: &str) -> serde_json::Result<T> {
    serde_json::from_slice(json.as_bytes())
}
