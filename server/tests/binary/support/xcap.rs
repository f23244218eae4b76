//! An XCAP client with a token.

use common::usage::{RESOURCE_LISTS, Usage};
use common::xml::Document;

use super::{LISTS_PATH, assert_valid_against, counter, example};
use crate::http::{Request, Response};

#[derive(Clone)]
pub struct Client {
    pub(super) address: String,
    pub token: String,
}

impl Client {
    pub fn request(&self, method: &str, path: &str) -> Request {
        Request::new(&self.address, method, &format!("/xcap-root/{path}"))
            .header("Authorization", &format!("Bearer {}", self.token))
    }

    pub fn get(&self, path: &str) -> Response {
        self.request("GET", path).send()
    }

    pub fn put(&self, path: &str, media_type: &str, body: impl AsRef<[u8]>) -> Response {
        self.request("PUT", path).body(media_type, body).send()
    }

    /// Stores the example of a kind.
    #[track_caller]
    pub fn store(&self, path: &str, usage: &Usage) -> Response {
        let response = self.put(path, usage.media_type, example(usage));
        assert!(matches!(response.status, 200 | 201), "{}", response.text());
        response
    }

    pub fn delete(&self, path: &str) -> Response {
        self.request("DELETE", path).send()
    }
}

pub fn set_counter(client: &Client, value: u32) -> Response {
    client.put(LISTS_PATH, RESOURCE_LISTS.media_type, counter(value))
}

/// Checks that the response is a valid XCAP error report, and returns the name of its error element.
/// For a constraint failure it returns the phrase instead.
#[track_caller]
pub fn conflict(response: &Response) -> String {
    assert_eq!(
        (response.status, response.header("content-type")),
        (409, "application/xcap-error+xml"),
        "{}",
        response.text()
    );
    assert_valid_against("schemas/ietf/xcap-error.xsd", response.text());
    let report = Document::parse(response.text()).unwrap();
    let error = report.root().children().next().unwrap();
    match error.local_name() {
        "constraint-failure" => error.attribute("phrase").unwrap().value().into_owned(),
        other => other.to_owned(),
    }
}
