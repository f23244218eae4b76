//! Holds a document as the cache keeps it. Most of a profile is its template, so each document is compressed against a
//! similar one, its model.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use common::address::Address;
use common::usage::Usage;
use common::wire::records::StoredDocument;
use lz4_flex::block::{compress_with_dict, decompress_with_dict};

use crate::documents::usage_of;
use crate::error::{Error, Result};

/// LZ4 looks back 64 KiB, which must cover the document and its model.
const LARGEST_COMPRESSED: usize = 32 * 1024;

/// Holds what XCAP answers for an address.
pub struct Served {
    pub usage: &'static Usage,
    pub etag: Box<str>,
    pub(super) organisation: Box<str>,
    pub(crate) revision: i64,
    is_matched: bool,
    /// No other `Served` has this number. An ETag would not do, as all the filled-in copies of one master share theirs.
    pub(super) serial: u64,
    length: usize,
    bytes: Box<[u8]>,
    /// If `bytes` are compressed, they are compressed against this.
    model: Option<Arc<[u8]>>,
}

impl Served {
    pub fn body(&self) -> Result<Vec<u8>> {
        match &self.model {
            Some(model) => decompress_with_dict(&self.bytes, self.length, model).map_err(Error::internal),
            None => Ok(self.bytes.to_vec()),
        }
    }

    /// Returns the body without a copy, unless it is kept compressed. Only a small one is.
    pub fn plain_body(&self) -> Option<&[u8]> {
        self.model.is_none().then_some(&self.bytes)
    }

    /// Tells whether the document is stored at another address than the one that was asked for.
    pub fn is_matched(&self) -> bool {
        self.is_matched
    }

    /// Returns the length of the body, in bytes.
    pub fn size(&self) -> usize {
        self.length
    }

    pub(super) fn weight(&self) -> usize {
        size_of::<Self>() + self.etag.len() + self.organisation.len() + self.bytes.len()
    }
}

/// Documents that agree in all of these are alike enough to share a model.
#[derive(PartialEq, Eq, Hash)]
struct ModelKey {
    organisation: String,
    kind: String,
    template: Option<String>,
}

#[derive(Default)]
pub struct Compressor {
    /// The first document that was seen with a key becomes the model for it.
    models: Mutex<HashMap<ModelKey, Arc<[u8]>>>,
    serials: AtomicU64,
}

impl Compressor {
    /// `asked` is the address that led to the document, if that may be another than its own.
    pub fn compress(
        &self,
        StoredDocument { info, body }: StoredDocument,
        asked: Option<&Address>,
    ) -> Result<Arc<Served>> {
        let usage = usage_of(&info.kind)?;
        let organisation = info.organisation.as_str().into();
        let body = body.as_bytes();
        let model = (body.len() <= LARGEST_COMPRESSED).then(|| {
            let key = ModelKey { organisation: info.organisation, kind: info.kind, template: info.template };
            let mut models = self.models.lock().unwrap_or_else(PoisonError::into_inner);
            models.entry(key).or_insert_with(|| body.into()).clone()
        });
        let bytes = match &model {
            // The bytes are copied, since shrinking the compressor's buffer would leave a hole in the heap each time.
            Some(model) => compress_with_dict(body, model).as_slice().into(),
            None => body.into(),
        };
        Ok(Arc::new(Served {
            usage,
            etag: info.etag.into(),
            revision: info.revision,
            is_matched: asked.is_some_and(|asked| *asked != info.address),
            organisation,
            serial: self.serials.fetch_add(1, Ordering::Relaxed),
            length: body.len(),
            bytes,
            model,
        }))
    }

    pub fn forget_models(&self) {
        self.models.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}
