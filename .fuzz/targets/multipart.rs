//! A Content-Type on the first line, and a body after it.
#![no_main]

use common::xcap::multipart;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some((content_type, body)) = text.split_once('\n') else { return };
    let Ok(parts) = multipart::parts(content_type, body) else { return };
    // The parts are pieces of the body, in its order, and do not overlap.
    parts.iter().fold(body, |rest, part| rest.split_once(part.body).expect("a part is in the body").1);
});
