//! Reads the files that a person has chosen for an import.

use common::wire::task::File;
use wasm_bindgen_futures::JsFuture;
use web_sys::js_sys::Uint8Array;

use super::api::{MAX_UPLOAD, upload_too_large};
use crate::calls::{Failure, Reply};

pub async fn read_files(list: Option<web_sys::FileList>) -> Reply<Vec<File>> {
    let chosen: Vec<_> = list.iter().flat_map(|list| (0..list.length()).filter_map(|index| list.get(index))).collect();
    if chosen.iter().map(|file| file.size()).sum::<f64>() > MAX_UPLOAD as f64 {
        return Err(upload_too_large());
    }
    let mut files = Vec::new();
    for file in chosen {
        let read = JsFuture::from(file.array_buffer()).await;
        let buffer = read.map_err(|_| {
            Failure::Refused(format!("{} has changed or gone since it was chosen. Choose it again.", file.name()))
        })?;
        files.push(File { name: file.name(), bytes: Uint8Array::new(&buffer).to_vec() });
    }
    Ok(files)
}
