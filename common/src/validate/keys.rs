//! Finds what looks like key material. V13.0.1 has no field for it, so extensions are judged by name and content.

use crate::model::Node;
use crate::xml::Document;

pub fn holds_key(document: &Document) -> bool {
    find(document).next().is_some()
}

pub(super) fn find(document: &Document) -> impl Iterator<Item = Node<'_>> {
    document.elements().flat_map(|element| {
        let has_content = element.children().next().is_some() || element.attributes().next().is_some();
        let own = is_key(element.local_name(), &element.text(), has_content).then_some(Node::Element(element));
        let attributes =
            element.attributes().filter(|attribute| is_key(attribute.local_name(), &attribute.value(), false));
        own.into_iter().chain(attributes.map(Node::Attribute))
    })
}

fn is_key(name: &str, value: &str, has_content: bool) -> bool {
    let name = name.to_ascii_lowercase();
    let is_named_so =
        ["key", "keys", "secret", "password", "passphrase", "psk", "x509"].iter().any(|word| name.ends_with(word));
    value.contains("PRIVATE KEY-----") || (is_named_so && (has_content || !value.trim().is_empty()))
}
