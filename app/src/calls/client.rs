//! Sends the server functions' requests, and explains a failure that is not one of their own.

use futures_util::{Sink, Stream};
use leptos::server_fn::Bytes;
use leptos::server_fn::client::Client;
use leptos::server_fn::client::browser::BrowserClient;
use leptos::server_fn::request::browser::BrowserRequest;
use leptos::server_fn::response::ClientRes;
use leptos::server_fn::response::browser::BrowserResponse;

use super::{Failure, from_json};

/// A body of more bytes than this is taken for an error page rather than a sentence.
const LONGEST_EXPLANATION: usize = 500;

#[non_exhaustive]
pub struct ConsoleClient;

impl Client<Failure> for ConsoleClient {
    type Request = BrowserRequest;
    type Response = BrowserResponse;

    async fn send(request: BrowserRequest) -> Result<BrowserResponse, Failure> {
        let response = <BrowserClient as Client<Failure>>::send(request).await?;
        match ClientRes::<Failure>::status(&response) {
            ..400 => Ok(response),
            status => Err(explain(status, &ClientRes::<Failure>::try_into_string(response).await?)),
        }
    }

    fn open_websocket(
        path: &str,
    ) -> impl Future<
        Output = Result<
            (impl Stream<Item = Result<Bytes, Bytes>> + Send + 'static, impl Sink<Bytes> + Send + 'static),
            Failure,
        >,
    > + Send {
        <BrowserClient as Client<Failure>>::open_websocket(path)
    }

    fn spawn(future: impl Future<Output = ()> + Send + 'static) {
        <BrowserClient as Client<Failure>>::spawn(future);
    }
}

/// Turns an error response into a failure. The body is a server function's own failure, a sentence from the HTTP server
/// around it, or a proxy's error page.
fn explain(status: u16, body: &str) -> Failure {
    let is_sentence = body.len() <= LONGEST_EXPLANATION && body.ends_with(".\n");
    from_json(body).unwrap_or_else(|_| match status {
        _ if is_sentence => Failure::Refused(body.to_owned()),
        413 => Failure::Refused(
            "A proxy in front of the server has refused this as too large. Ask its operator to allow 73 MiB.".into(),
        ),
        502 | 503 => Failure::Unavailable(format!("a proxy cannot reach it, and answered {status}")),
        504 => Failure::Unavailable(
            "a proxy has stopped waiting for it, so look at the history before you repeat a change".into(),
        ),
        _ => Failure::Unavailable(format!("the answer was {status}, probably from a proxy")),
    })
}
