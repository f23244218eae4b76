//! Keeps the texts of a plan small. A short row of a roster makes a long profile, nearly all of which is its template.

use std::sync::Arc;

use lz4_flex::block::{compress_with_dict, decompress_with_dict};

use crate::error::{Error, Result};

/// LZ4 looks back 64 KiB, which must cover a text and its model.
const LARGEST_MODEL: usize = 32 * 1024;

/// Holds a text that is compressed against a similar one, its model.
pub struct CompressedText {
    model: Arc<[u8]>,
    compressed: Box<[u8]>,
    length: usize,
}

impl CompressedText {
    /// Uses the model of `earlier` if that shrinks the text to less than a quarter. Otherwise the text becomes a new
    /// model.
    pub fn new(text: &str, earlier: Option<&Self>) -> Self {
        let against = |model: Arc<[u8]>| Self {
            // The bytes are copied, since shrinking the compressor's buffer would leave a hole in the heap for each
            // text.
            compressed: compress_with_dict(text.as_bytes(), &model).as_slice().into(),
            length: text.len(),
            model,
        };
        if let Some(earlier) = earlier {
            let candidate = against(earlier.model.clone());
            if candidate.compressed.len() < text.len() / 4 {
                return candidate;
            }
        }
        against(if text.len() <= LARGEST_MODEL { text.as_bytes().into() } else { Arc::default() })
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        decompress_with_dict(&self.compressed, self.length, &self.model).map_err(Error::internal)
    }
}
