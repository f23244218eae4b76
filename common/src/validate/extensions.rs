//! Tells a vendor's extension, which is fine, from a slip of the keyboard, which loses a setting unnoticed.

use crate::model::{Item, Node};
use crate::usage::Usage;

/// No known name is near a name longer than this.
const LONGEST_NAME: usize = 64;

pub(super) fn warning(usage: &Usage, parent: &Item<'_>, node: Node<'_>) -> Option<String> {
    let is_attribute = matches!(node, Node::Attribute(_));
    let siblings = parent.field().children.iter().filter(|field| field.is_attribute() == is_attribute);
    let (name, shown) = match node {
        Node::Attribute(attribute) if attribute.qualified_name().contains(':') => return None,
        Node::Attribute(attribute) => {
            (attribute.qualified_name(), format!("The attribute “{}”", node.qualified_name()))
        }
        Node::Element(element) => {
            let name = element.local_name();
            let is_ours = ["", usage.namespace.uri].contains(&element.namespace())
                || parent.element().is_some_and(|parent| parent.namespace() == element.namespace());
            if let Some(field) = siblings.clone().find(|field| is_ours && field.is_spelt(name)) {
                let namespace = parent.namespace_of(field).uri;
                return Some(format!("<{name}> is ignored here, as it belongs in the namespace {namespace}."));
            }
            if element.namespace() != usage.namespace.uri {
                return None;
            }
            (name, format!("<{name}>"))
        }
    };

    let distance = |known: &str| strsim::osa_distance(&name.to_lowercase(), &known.to_lowercase());
    let nearest = (name.len() <= LONGEST_NAME).then(|| siblings.min_by_key(|field| distance(field.name())));
    let hint = nearest.flatten().map(|field| format!(" Did you mean {}?", field.name())).unwrap_or_default();
    Some(format!("{shown} is not known here. It is kept, and ignored.{hint}"))
}
