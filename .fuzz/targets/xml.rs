//! Any bytes as a document: through the parser, and then through all that a stored document meets.
#![no_main]

use common::address::Address;
use common::change::{diff, live_state, order};
use common::handset::mo;
use common::model::Item;
use common::usage;
use common::validate::{self, Context};
use common::xcap::patch;
use common::xml::Document;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = mo::import(&String::from_utf8_lossy(bytes), "fire.example.org");
    let document = match Document::from_bytes(bytes) {
        Ok(document) => document,
        Err(error) => return drop(validate::unreadable(validate::Fault::Schema, &error)),
    };
    assert_eq!(document.text().as_bytes(), bytes);
    for element in document.elements().take(8) {
        let alone = Document::parse(element.standalone()).expect("an element with its namespaces is a document");
        assert_eq!((alone.root().namespace(), alone.root().text()), (element.namespace(), element.text()));
    }
    for usage in usage::served().filter(|usage| Item::root(usage, &document).is_some()) {
        let context = Context::default();
        let address = Address::new(usage.auid, Some("sip:a@a.org"), "name");
        let problems = validate::validate(usage, &document, &context);
        let has_errors = problems.iter().any(validate::Problem::is_error);
        assert_eq!(has_errors, !validate::errors(usage, &document, &context).is_empty());
        assert!(diff::diff(usage, Some(&document), &document).changes.is_empty());
        usage.summary(&address, &document);
        let _ = live_state::configuration(&document);
        order::put_in_order(usage, &document).and_then(|ordered| patch::between(&document, &ordered));
    }
});
