//! Reads request bodies within a limit.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::{HeaderMap, header};
use http_body_util::{BodyExt, Limited};

/// How much of an unwanted body is read and thrown away, and for how long.
const DISCARD_BYTES: usize = 64 * 1024 * 1024;
const DISCARD_TIME: Duration = Duration::from_secs(10);

pub enum BodyError {
    TooLarge,
    Broken,
}

/// A body that is discarded politely if it is not read to its end.
pub struct RequestBody {
    body: Body,
    /// False while a client that sent `Expect: 100-continue` waits to be asked.
    is_flowing: bool,
}

impl RequestBody {
    pub fn new(body: Body, headers: &HeaderMap) -> Self {
        Self { body, is_flowing: !headers.contains_key(header::EXPECT) }
    }

    pub async fn read(mut self, limit: usize) -> Result<Vec<u8>, BodyError> {
        if self.body.size_hint().lower() > limit as u64 {
            return Err(BodyError::TooLarge);
        }
        self.is_flowing = true;
        let mut bytes = Vec::new();
        while let Some(frame) = self.body.frame().await {
            bytes.extend_from_slice(&frame.map_err(|_| BodyError::Broken)?.into_data().unwrap_or_default());
            if bytes.len() > limit {
                return Err(BodyError::TooLarge);
            }
        }
        self.is_flowing = false;
        Ok(bytes)
    }
}

/// Closing a connection with unread data resets it, and a client that is still sending never sees the refusal.
impl Drop for RequestBody {
    fn drop(&mut self) {
        if self.is_flowing && !self.body.is_end_stream() {
            let mut body = Limited::new(std::mem::take(&mut self.body), DISCARD_BYTES);
            tokio::spawn(tokio::time::timeout(
                DISCARD_TIME,
                async move { while let Some(Ok(_)) = body.frame().await {} },
            ));
        }
    }
}
