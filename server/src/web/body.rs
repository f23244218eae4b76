//! Reads request bodies within limits of size and time.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::{HeaderMap, StatusCode, header};
use http_body_util::{BodyExt, Limited};
use tokio::time::{Instant, timeout, timeout_at};

use super::Server;

/// At most this much of an unwanted body is read and thrown away.
const DISCARD_BYTES: usize = 128 * 1024 * 1024;
/// A body must keep up 1,000 bytes a second, which the poorest radio link manages and a trickle does not.
const TIME_FOR_A_BYTE: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BodyError {
    TooLarge,
    TooSlow,
    Broken,
}

impl BodyError {
    pub fn status(self) -> StatusCode {
        match self {
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::Broken => StatusCode::BAD_REQUEST,
        }
    }

    /// Returns the message for the client. `too_large` names the limit that the body was read with.
    pub fn message_or(self, too_large: impl ToString) -> String {
        match self {
            Self::TooLarge => too_large.to_string(),
            Self::TooSlow => "The request arrived more slowly than the limit of 1,000 bytes a second.".into(),
            Self::Broken => "The request did not arrive whole.".into(),
        }
    }
}

/// Wraps a body so that, if it is not read to its end, the rest is received and thrown away.
pub struct RequestBody {
    body: Body,
    /// The client is sending bytes that nobody has read. This is false while a client that sent `Expect: 100-continue`
    /// waits to be asked.
    is_flowing: bool,
    client_timeout: Duration,
}

impl RequestBody {
    pub fn new(server: &Server, body: Body, headers: &HeaderMap) -> Self {
        Self { body, is_flowing: !headers.contains_key(header::EXPECT), client_timeout: server.client_timeout }
    }

    /// Returns the most bytes that [`Self::read`] will hold in memory.
    pub fn size_within(&self, limit: usize) -> usize {
        match self.body.size_hint().exact().map(usize::try_from) {
            Some(Ok(size)) if size <= limit => size,
            Some(_) => 0,
            None => limit,
        }
    }

    pub async fn read(mut self, limit: usize) -> Result<Vec<u8>, BodyError> {
        if self.body.size_hint().lower() > limit as u64 {
            return Err(BodyError::TooLarge);
        }
        self.is_flowing = false;
        let mut bytes = Vec::new();
        let mut deadline = Instant::now() + self.client_timeout;
        while let Some(frame) = timeout_at(deadline, self.body.frame()).await.map_err(|_| BodyError::TooSlow)? {
            let data = frame.map_err(|_| BodyError::Broken)?.into_data().unwrap_or_default();
            bytes.extend_from_slice(&data);
            if bytes.len() > limit {
                self.is_flowing = true;
                return Err(BodyError::TooLarge);
            }
            let earned = TIME_FOR_A_BYTE.saturating_mul(data.len().try_into().unwrap_or(u32::MAX));
            deadline = (deadline + earned).min(Instant::now() + self.client_timeout);
        }
        Ok(bytes)
    }
}

/// Closing a connection with unread data resets it, and a client that is still sending never sees the refusal.
impl Drop for RequestBody {
    fn drop(&mut self) {
        if self.is_flowing && !self.body.is_end_stream() {
            let mut body = Limited::new(std::mem::take(&mut self.body), DISCARD_BYTES);
            tokio::spawn(timeout(self.client_timeout, async move { while let Some(Ok(_)) = body.frame().await {} }));
        }
    }
}
