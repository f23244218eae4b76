//! Tells whether a request comes from one of our own pages.

use axum::http::{HeaderMap, header};
use url::Url;

use super::{Client, Server, header_text};

/// Holds the parts that are the same for every spelling of an origin.
#[derive(PartialEq, Eq)]
struct Origin {
    scheme: String,
    host: String,
    port: Option<u16>,
}

impl Origin {
    fn parse(text: &str) -> Option<Self> {
        let url = Url::parse(text).ok()?;
        let host = url.host_str()?.trim_end_matches('.').to_owned();
        Some(Self { scheme: url.scheme().to_owned(), host, port: url.port_or_known_default() })
    }
}

/// Accepts a request from our own pages. An error says why any other is refused.
pub fn check(server: &Server, client: &Client, headers: &HeaderMap) -> Result<(), String> {
    // No page can set this header, but browsers send it only to HTTPS and to the machine that they run on.
    let site = header_text(headers, "sec-fetch-site").map(str::to_ascii_lowercase);
    let is_vouched_for = site.as_deref() == Some("same-origin");
    let given = headers.get(header::ORIGIN).map(|origin| String::from_utf8_lossy(origin.as_bytes()));
    match given.as_deref() {
        // Browsers send `Origin` with every POST. A client that sends neither header is no browser, and has no cookie
        // to abuse.
        None if matches!(site.as_deref(), None | Some("none")) => Ok(()),
        // A referrer policy can make a browser withhold the origin.
        None | Some("null") if is_vouched_for => Ok(()),
        None | Some("null") => {
            Err("This request does not show that it came from the console's own pages. Reload the page, and try again."
                .into())
        }
        Some(given) => {
            let is_ours = Origin::parse(given).zip(Origin::parse(&client.origin)).is_some_and(|(theirs, ours)| {
                // Without a public URL, ours is a guess from headers, in which a proxy may have lost the port or
                // scheme.
                theirs == ours || (is_vouched_for && server.public_url.is_none() && theirs.host == ours.host)
            });
            if is_ours {
                return Ok(());
            }
            Err(format!(
                "This request came from {given}, and the console is at {}. If it is behind a proxy, start it with \
                 --public-url set to the address in the browser.",
                client.origin
            ))
        }
    }
}
