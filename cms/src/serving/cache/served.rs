//! A document as the cache keeps it. Most of a profile is its template, so each is compressed against one of its like.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use common::usage::Usage;
use common::wire::records::StoredDocument;
use lz4_flex::block::{compress_with_dict, decompress_with_dict};

use crate::documents::usage_of;
use crate::error::{Error, Result};

/// LZ4 looks back 64 KiB, which must cover the document and its model.
const LARGEST_COMPRESSED: usize = 32 * 1024;

/// What XCAP answers for an address.
pub struct Served {
    pub usage: &'static Usage,
    pub etag: Box<str>,
    pub(super) organisation: Box<str>,
    pub(super) revision: i64,
    /// No other has it. An ETag would not do, as all handsets that get one master filled in share that.
    pub(super) serial: u64,
    length: usize,
    bytes: Box<[u8]>,
    /// What `bytes` are compressed against, if they are.
    model: Option<Arc<[u8]>>,
}

impl Served {
    pub fn body(&self) -> Result<Vec<u8>> {
        match &self.model {
            Some(model) => decompress_with_dict(&self.bytes, self.length, model).map_err(Error::internal),
            None => Ok(self.bytes.to_vec()),
        }
    }

    /// The body without a copy, unless it is kept compressed, which only a small one is.
    pub fn plain_body(&self) -> Option<&[u8]> {
        self.model.is_none().then_some(&self.bytes)
    }

    /// Of the body, in bytes.
    pub fn size(&self) -> usize {
        self.length
    }

    pub(super) fn weight(&self) -> usize {
        size_of::<Self>() + self.etag.len() + self.organisation.len() + self.bytes.len()
    }
}

/// An organisation, a kind and a template.
type Likeness = (String, String, Option<String>);

#[derive(Default)]
pub struct Packer {
    /// The first document that was seen of each.
    models: Mutex<HashMap<Likeness, Arc<[u8]>>>,
    serials: AtomicU64,
}

impl Packer {
    pub fn pack(&self, StoredDocument { info, body }: StoredDocument) -> Result<Arc<Served>> {
        let usage = usage_of(&info.kind)?;
        let organisation = info.organisation.as_str().into();
        let body = body.as_bytes();
        let model = (body.len() <= LARGEST_COMPRESSED).then(|| {
            let mut models = self.models.lock().unwrap_or_else(PoisonError::into_inner);
            models.entry((info.organisation, info.kind, info.template)).or_insert_with(|| body.into()).clone()
        });
        Ok(Arc::new(Served {
            usage,
            etag: info.etag.into(),
            revision: info.revision,
            organisation,
            serial: self.serials.fetch_add(1, Ordering::Relaxed),
            length: body.len(),
            // Copied, since shrinking the compressor's buffer would leave a hole in the heap for each document.
            bytes: model
                .as_ref()
                .map_or_else(|| body.into(), |model| compress_with_dict(body, model).as_slice().into()),
            model,
        }))
    }

    pub fn forget_models(&self) {
        self.models.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}
