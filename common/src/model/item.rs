//! Lays a description over a document, so that its elements and attributes can be reached by field.

use std::borrow::Cow;
use std::rc::Rc;

use super::{Field, Need, Path};
use crate::usage::Usage;
use crate::xml::{Attribute, Document, Element, Namespace, NewElement};

/// An item is one occurrence of a field in a document.
#[derive(Clone)]
pub struct Item<'d>(Rc<Occurrence<'d>>);

struct Occurrence<'d> {
    field: &'static Field,
    namespace: &'static Namespace,
    node: Node<'d>,
    index: usize,
    parent: Option<Item<'d>>,
}

#[derive(Clone, Copy)]
pub enum Node<'d> {
    Element(Element<'d>),
    Attribute(Attribute<'d>),
}

impl<'d> Node<'d> {
    pub fn offset(self) -> usize {
        match self {
            Self::Element(element) => element.span().start,
            Self::Attribute(attribute) => attribute.span().start,
        }
    }

    pub fn qualified_name(self) -> &'d str {
        match self {
            Self::Element(element) => element.qualified_name(),
            Self::Attribute(attribute) => attribute.qualified_name(),
        }
    }

    pub fn source(self) -> &'d str {
        match self {
            Self::Element(element) => element.source(),
            Self::Attribute(attribute) => attribute.source(),
        }
    }
}

impl<'d> Item<'d> {
    /// Returns `None` if the document is of another kind.
    pub fn root(usage: &'static Usage, document: &'d Document) -> Option<Self> {
        let field = &usage.root;
        let namespace = usage.namespace;
        let root = document.root();
        (field.is_spelt(root.local_name()) && root.namespace() == namespace.uri)
            .then(|| Self(Rc::new(Occurrence { field, namespace, node: Node::Element(root), index: 0, parent: None })))
    }

    pub fn field(&self) -> &'static Field {
        self.0.field
    }

    pub fn node(&self) -> Node<'d> {
        self.0.node
    }

    /// Returns its place among the occurrences of its field, counted from 0.
    pub fn index(&self) -> usize {
        self.0.index
    }

    pub fn parent(&self) -> Option<&Self> {
        self.0.parent.as_ref()
    }

    pub fn element(&self) -> Option<Element<'d>> {
        match self.0.node {
            Node::Element(element) => Some(element),
            Node::Attribute(_) => None,
        }
    }

    pub fn path(&self) -> Path {
        self.parent().map(|parent| parent.path().child(self.0.field, self.0.index)).unwrap_or_default()
    }

    /// Returns the text as the document has it, white space included.
    pub fn text(&self) -> Cow<'d, str> {
        match self.0.node {
            Node::Element(element) => element.text(),
            Node::Attribute(attribute) => attribute.value(),
        }
    }

    /// Returns the text without the white space that its type ignores.
    pub fn value(&self) -> String {
        self.0.field.value.map(|value_type| value_type.trim(&self.text()).to_owned()).unwrap_or_default()
    }

    /// Returns the value as people read it, which is empty for an item that only holds others.
    pub fn shown(&self) -> String {
        self.0.field.value.map(|value_type| value_type.display(&self.text())).unwrap_or_default()
    }

    /// Returns a text that is equal for two items if they agree in every field for which `counts` is true.
    pub fn signature(&self, counts: fn(&Field) -> bool) -> String {
        let mut signature = self.shown();
        let counted = self.0.field.children.iter().filter(|field| counts(field));
        for child in counted.flat_map(|field| self.occurrences(field)) {
            // XML cannot hold these separators.
            signature += &format!("\u{1}{}\u{2}{}\u{3}", child.field().key, child.signature(counts));
        }
        signature
    }

    /// Returns what tells a row from the others: its own value, or else its first required value, or else its unique
    /// one.
    pub fn row_key(&self) -> String {
        let children = || self.0.field.children.iter().filter(|child| child.value.is_some());
        let key = children().find(|child| child.need == Need::Required).or(children().find(|child| child.unique));
        match key.filter(|_| self.0.field.value.is_none()) {
            Some(key) => self.occurrences(key).next().map(|item| item.value()).unwrap_or_default(),
            None => self.value(),
        }
    }

    /// Copies the fields of this element, for another document. Comments and extensions stay behind.
    pub fn to_new_element(&self) -> NewElement {
        let children = self.0.field.children.iter().flat_map(|field| self.occurrences(field));
        let (attributes, children): (Vec<_>, Vec<_>) = children.partition(|child| child.field().is_attribute());
        NewElement {
            namespace: self.0.namespace,
            name: self.0.field.name(),
            attributes: attributes
                .iter()
                .map(|attribute| (attribute.field().name(), attribute.text().into_owned()))
                .collect(),
            text: self.0.field.value.map(|_| self.text().into_owned()).unwrap_or_default(),
            children: children.iter().map(Self::to_new_element).collect(),
        }
    }

    pub fn namespace_of(&self, child: &Field) -> &'static Namespace {
        child.namespace.unwrap_or(self.0.namespace)
    }

    fn is_occurrence(&self, child: &Field, element: Element<'_>) -> bool {
        !child.is_attribute()
            && child.is_spelt(element.local_name())
            && element.namespace() == self.namespace_of(child).uri
    }

    /// Returns where a child element belongs in the order of this field's children. Extensions come last. If the last
    /// fields are of other namespaces and may come in any order, extensions may stand among them.
    pub fn rank_of(&self, child: Element<'_>) -> usize {
        let mut rank = 0;
        for field in self.0.field.children {
            rank += usize::from(!field.mixes_with_previous);
            if self.is_occurrence(field, child) {
                return rank;
            }
        }
        let has_open_end =
            self.0.field.children.last().is_some_and(|last| last.mixes_with_previous && last.namespace.is_some());
        if has_open_end { rank } else { usize::MAX }
    }

    /// Returns the child elements that have a place in the order, each with its rank. A misspelt one has none.
    pub fn ordered_children(&self) -> Vec<(usize, Element<'d>)> {
        let children = self.element().into_iter().flat_map(Element::children);
        let has_place = |child: &Element<'_>| {
            !["", self.0.namespace.uri].contains(&child.namespace())
                || self.0.field.children.iter().any(|field| self.is_occurrence(field, *child))
        };
        children.filter(has_place).map(|child| (self.rank_of(child), child)).collect()
    }

    /// Returns the occurrences of one of this field's children, in document order.
    pub fn occurrences(&self, field: &'static Field) -> impl Iterator<Item = Self> + use<'d> {
        let parent = self.clone();
        self.nodes(field).enumerate().map(move |(index, node)| parent.child_at(field, index, node))
    }

    pub fn count(&self, field: &'static Field) -> usize {
        self.nodes(field).count()
    }

    fn nodes(&self, field: &'static Field) -> impl Iterator<Item = Node<'d>> + use<'d> {
        let namespace = self.namespace_of(field).uri;
        let attribute = self.element().filter(|_| field.is_attribute()).and_then(|own| own.attribute(field.name()));
        let children = self.element().filter(|_| !field.is_attribute()).into_iter().flat_map(Element::children);
        let elements =
            children.filter(move |element| field.is_spelt(element.local_name()) && element.namespace() == namespace);
        attribute.map(Node::Attribute).into_iter().chain(elements.map(Node::Element))
    }

    fn child_at(&self, field: &'static Field, index: usize, node: Node<'d>) -> Self {
        Self(Rc::new(Occurrence {
            field,
            namespace: self.namespace_of(field),
            node,
            index,
            parent: Some(self.clone()),
        }))
    }

    /// Returns every item below this one that `keys`, such as `UserAlias/alias-entry`, leads to.
    pub fn all(&self, keys: &str) -> Vec<Self> {
        keys.split('/').fold(vec![self.clone()], |items, key| {
            let children = |item: &Self| item.field().child(key).map(|field| item.occurrences(field));
            items.iter().filter_map(children).flatten().collect()
        })
    }

    pub fn first(&self, keys: &str) -> Option<Self> {
        self.find(&keys.into())
    }

    pub fn find(&self, path: &Path) -> Option<Self> {
        path.steps().try_fold(self.clone(), |item, step| {
            let field = item.field().child(step.key)?;
            Some(item.child_at(field, step.index, item.nodes(field).nth(step.index)?))
        })
    }

    /// Returns the attributes and elements directly inside that the model does not describe.
    pub fn extensions(&self) -> Vec<Node<'d>> {
        let Some(element) = self.element() else { return Vec::new() };
        let fields = self.0.field.children;
        let attributes = element.attributes().filter(|attribute| {
            !fields.iter().any(|field| field.is_attribute() && field.name() == attribute.qualified_name())
        });
        let elements = element.children().filter(|&child| !fields.iter().any(|field| self.is_occurrence(field, child)));
        attributes.map(Node::Attribute).chain(elements.map(Node::Element)).collect()
    }

    /// Calls `visit` for this item and every item below it, in the model's order.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        for child in self.0.field.children.iter().flat_map(|field| self.occurrences(field)) {
            child.walk(visit);
        }
    }
}
