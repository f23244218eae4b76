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

/// Remembers the latest model.
#[derive(Default)]
pub struct Compressor {
    model: Arc<[u8]>,
}

impl Compressor {
    /// Uses the latest model if that shrinks the text to less than a quarter. Otherwise the text becomes the model.
    pub fn compress(&mut self, text: &str) -> CompressedText {
        let candidate = CompressedText::new(text, &self.model);
        if candidate.compressed.len() < text.len() / 4 || text.len() > LARGEST_MODEL {
            return candidate;
        }
        self.model = text.as_bytes().into();
        CompressedText::new(text, &self.model)
    }
}

impl CompressedText {
    fn new(text: &str, model: &Arc<[u8]>) -> Self {
        // The bytes are copied, since shrinking the compressor's buffer would leave a hole in the heap for each text.
        let compressed = compress_with_dict(text.as_bytes(), model).as_slice().into();
        Self { model: model.clone(), compressed, length: text.len() }
    }

    /// Returns how many bytes the text has.
    pub fn length(&self) -> usize {
        self.length
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        decompress_with_dict(&self.compressed, self.length, &self.model).map_err(Error::internal)
    }
}
