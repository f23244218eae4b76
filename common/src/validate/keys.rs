//! Finds what looks like key material. V13.0.1 has no field for it, so extensions are judged by name and content.

use crate::model::Node;
use crate::xml::Document;

pub fn holds_key(document: &Document) -> bool {
    find(document).next().is_some()
}

pub(super) fn find(document: &Document) -> impl Iterator<Item = Node<'_>> {
    document.elements().flat_map(|element| {
        let name = element.local_name();
        let has_structure = element.children().next().is_some() || element.attributes().next().is_some();
        let looks_like_key = is_key(name, &element.text()) || (has_structure && is_name_of_key(name));
        let own = looks_like_key.then_some(Node::Element(element));
        let attributes = element.attributes().filter(|attribute| is_key(attribute.local_name(), &attribute.value()));
        own.into_iter().chain(attributes.map(Node::Attribute))
    })
}

fn is_key(name: &str, value: &str) -> bool {
    value.contains("PRIVATE KEY-----") || (!value.trim().is_empty() && is_name_of_key(name))
}

fn is_name_of_key(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["key", "keys", "secret", "password", "passphrase", "psk", "x509"].iter().any(|word| name.ends_with(word))
}
