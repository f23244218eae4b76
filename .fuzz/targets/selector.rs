//! Three lines: a node selector, its query, and a body to put there. RFC 4825 says what a GET must then give.
#![no_main]

use std::sync::LazyLock;

use common::usage::{GROUP, RESOURCE_LISTS, Usage};
use common::xcap::node::{self, Selector, Target};
use common::xml::Document;

static DOCUMENTS: LazyLock<[(&Usage, Document); 2]> = LazyLock::new(|| {
    [
        (&RESOURCE_LISTS, include_str!("../../examples/resource-lists.xml")),
        (&GROUP, include_str!("../../examples/group.xml")),
    ]
    .map(|(usage, text)| (usage, Document::parse(text).expect("an example is well-formed")))
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let [selector, query, body] = text.splitn(3, '\n').collect::<Vec<_>>()[..] else { return };
    let Ok(selector) = Selector::parse(selector, query) else { return };
    for (usage, document) in &*DOCUMENTS {
        let namespace = usage.namespace.uri;
        let before = node::get(document, &selector, namespace);
        node::content(document, &selector, namespace);
        if selector.target() == Target::Namespaces {
            continue;
        }
        if let Ok((changed, is_new)) = node::put(document, &selector, namespace, usage.on_repeat, body.as_bytes()) {
            let after = node::get(&changed, &selector, namespace).expect("what was put can be fetched");
            assert!(is_new == before.is_none() && (selector.target() == Target::Attribute || body.contains(&after)));
        }
        if let Some(Ok(changed)) = node::delete(document, &selector, namespace) {
            assert!(before.is_some() && node::get(&changed, &selector, namespace).is_none());
        }
    }
});
