//! Serves HTTP: the console's pages and server functions, and the route to XCAP.
//!
//! `listen` accepts connections, and `routes` hands each request to `crate::xcap` or to the console's router. Only the
//! console's requests pass through the guards and have a session. [`Server`] holds what all requests share.
//!
//! | Job | Files |
//! |---|---|
//! | Accept and route requests | `listen`, `tls`, `routes`, `body` |
//! | Know our own address and the client's | `server`, `public_url`, `client` |
//! | Keep other sites out | `guards`, `origin` |
//! | Know who is signed in | `sign_in`, `session`, `session_store`, `visit` |
//! | Serve the console | `pages`, `api`, `events`, `exports`, `assets` |

mod api;
mod assets;
mod body;
mod client;
mod events;
mod exports;
mod guards;
mod listen;
mod origin;
mod pages;
mod public_url;
mod routes;
mod server;
mod session;
mod session_store;
mod sign_in;
mod style_sheet;
pub mod tls;
mod visit;

use axum::http::{HeaderMap, StatusCode, header};

pub use assets::has_bundle;
pub use body::{BodyError, RequestBody};
pub use client::Client;
pub use listen::{accept, serve};
pub use public_url::PublicUrl;
pub use server::{BYTES_IN_TRANSIT, Server};

pub const XCAP_ROOT: &str = "/xcap-root";

/// Logs the error, and returns the answer to a request that failed through no fault of its own.
pub fn unavailable(error: &cms::Error) -> (StatusCode, String) {
    error.log();
    let message = format!("The server cannot answer just now: {}. Try again.\n", error.public_cause());
    (StatusCode::SERVICE_UNAVAILABLE, message)
}

pub fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
