//! Tells a vendor's extension, which is fine, from a slip of the keyboard, which loses a setting unnoticed.

use super::{Fault, Severity};
use crate::model::{Item, Node, Others};
use crate::usage::{Usage, served};

/// A name longer than this gets no suggestion, as no known name is anything like it.
const LONGEST_NAME: usize = 64;
/// A namespace that we borrow has names that we do not model. Only one this close to ours is taken for a slip.
const SLIP_DISTANCE: usize = 2;
/// Its attributes, such as `schemaLocation`, are allowed on any element.
const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// Returns what is wrong with an attribute or element that the model does not describe, if anything.
pub(super) fn objection(usage: &Usage, parent: &Item<'_>, node: Node<'_>) -> Option<(Severity, String)> {
    let is_attribute = matches!(node, Node::Attribute(_));
    let (name, namespace) = match node {
        Node::Attribute(attribute) => (attribute.local_name(), attribute.namespace()),
        Node::Element(element) => (element.local_name(), element.namespace()),
    };
    // A profile of TS 24.484 may hold a partner's initial configuration.
    let is_embedded = usage.release.is_some()
        && parent.element().is_some_and(|parent| parent.namespace() == namespace)
        && served().any(|other| other.namespace.uri == namespace);
    let is_own = namespace == usage.namespace.uri || namespace.is_empty() || is_embedded;
    let is_borrowed = !is_own
        && (parent.element().is_some_and(|parent| parent.namespace() == namespace)
            || usage.other_namespaces.iter().any(|other| other.uri == namespace));
    let others = if is_attribute { parent.field().other_attributes } else { parent.field().other_elements };
    let is_sealed = others == Others::None && !(is_attribute && namespace == SCHEMA_INSTANCE);
    if !(is_own || is_borrowed || is_sealed) {
        return None;
    }

    let siblings = parent.field().children.iter().filter(|field| field.is_attribute() == is_attribute);
    let distance = |known: &str| strsim::osa_distance(&name.to_lowercase(), &known.to_lowercase());
    let nearest = siblings.filter(|_| name.len() <= LONGEST_NAME).min_by_key(|field| distance(field.name()));
    let hint = match nearest {
        Some(field) if !is_attribute && field.is_spelt(name) => {
            format!(" It belongs in the namespace {}.", parent.namespace_of(field).uri)
        }
        _ if is_borrowed && !is_sealed && nearest.is_none_or(|field| distance(field.name()) > SLIP_DISTANCE) => {
            return None;
        }
        Some(field) => format!(" Did you mean {}?", field.name()),
        None => String::new(),
    };
    let written = node.qualified_name();
    let shown = if is_attribute { format!("The attribute “{written}”") } else { format!("<{written}>") };
    if usage.is_strict && others != Others::Any && (is_own || is_sealed) {
        Some((Severity::Error(Fault::Schema), format!("{shown} is not allowed here.{hint}")))
    } else {
        Some((Severity::Warning, format!("{shown} is not known here. It is kept, and ignored.{hint}")))
    }
}
