//! The texts that a plan is to write. A short row makes a long profile, nearly all of which is its template.

use std::sync::Arc;

use lz4_flex::block::{compress_with_dict, decompress_with_dict};

use crate::error::{Error, Result};

/// LZ4 looks back 64 KiB, which must cover a text and its model.
const LARGEST_MODEL: usize = 32 * 1024;

/// A text, compressed against another.
pub struct Body {
    model: Arc<[u8]>,
    packed: Box<[u8]>,
    length: usize,
}

impl Body {
    /// `earlier` is a text that is probably much like it.
    pub fn new(text: &str, earlier: Option<&Self>) -> Self {
        let against = |model: Arc<[u8]>| Self {
            // Copied, since shrinking the compressor's buffer would leave a hole in the heap for each text.
            packed: compress_with_dict(text.as_bytes(), &model).as_slice().into(),
            length: text.len(),
            model,
        };
        let alike =
            earlier.map(|earlier| against(earlier.model.clone())).filter(|body| body.packed.len() < text.len() / 4);
        alike.unwrap_or_else(|| {
            against(if text.len() <= LARGEST_MODEL { text.as_bytes().into() } else { Arc::default() })
        })
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        decompress_with_dict(&self.packed, self.length, &self.model).map_err(Error::internal)
    }
}
