//! Holds the converted document as a tree of fields, until it is complete and can be written as XML.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Field, Path, Start};
use crate::xml::{Namespace, NewElement};

/// A node is one element or attribute, with all below it. A list of child indexes leads to a node further down.
pub struct DraftNode {
    pub field: &'static Field,
    pub value: Option<String>,
    pub children: Vec<DraftNode>,
}

impl DraftNode {
    pub fn new(field: &'static Field) -> Self {
        Self { field, value: None, children: Vec::new() }
    }

    fn at(&mut self, steps: &[usize]) -> Option<&mut Self> {
        steps.iter().try_fold(self, |node, &step| node.children.get_mut(step))
    }

    pub fn path_of(&self, steps: &[usize]) -> Path {
        let mut node = self;
        let mut path = Path::default();
        for &step in steps {
            let Some(child) = node.children.get(step) else { break };
            path = path.child(child.field, 0);
            node = child;
        }
        path
    }

    /// Returns the node that `place` starts from, and the fields that it names from there. `place` names an attribute
    /// without its `@`.
    fn resolve<'a>(&mut self, at: &'a [usize], place: &str) -> Option<(&'a [usize], Vec<&'static Field>)> {
        let start = if place.starts_with('/') { &[] } else { at };
        let mut field = self.at(start)?.field;
        let mut fields = Vec::new();
        for name in place.split('/').filter(|name| !name.is_empty()) {
            field = field.children.iter().find(|child| child.name() == name)?;
            fields.push(field);
        }
        Some((start, fields))
    }

    pub fn could_hold(&mut self, at: &[usize], place: &str) -> bool {
        self.resolve(at, place).is_some()
    }

    /// Finds or makes the node at `place`, and returns the way to it. A row is always a new one.
    ///
    /// Returns `None` if there is no such field, if it may not occur again, or if it cannot hold this value.
    pub fn put(&mut self, at: &[usize], place: &str, index: usize, value: Option<String>) -> Option<Vec<usize>> {
        let (start, fields) = self.resolve(at, place)?;
        let Some(last) = fields.last() else { return Some(start.to_vec()) };
        let fits = match (last.value, &value) {
            (Some(value_type), Some(value)) => value_type.check(value).is_ok(),
            (value_type, value) => value_type.is_none() && value.is_none(),
        };
        if !fits || (index > 0 && !last.is_list()) {
            return None;
        }
        let mut way = start.to_vec();
        for (count, field) in (1..).zip(&fields) {
            let children = &mut self.at(&way)?.children;
            let is_last = count == fields.len();
            let mut same =
                (0..).zip(children.iter()).filter(|(_, child)| child.field.key == field.key).map(|(place, _)| place);
            let found = if is_last && field.is_rows() { None } else { same.nth(if is_last { index } else { 0 }) };
            way.push(found.unwrap_or_else(|| {
                children.push(Self::new(field));
                children.len() - 1
            }));
        }
        let node = self.at(&way)?;
        node.value = node.value.take().or_else(|| value.clone());
        (node.value == value).then_some(way)
    }

    /// Gives rows that lack a number, or share one, the next that is free.
    pub fn number_rows(&mut self) {
        let mut lists = BTreeMap::<_, (BTreeSet<String>, usize)>::new();
        for row in &mut self.children {
            let (used, last) = lists.entry(row.field.key).or_default();
            for number in &mut row.children {
                let Start::Numbered(prefix) = number.field.start else { continue };
                let value = number.value.get_or_insert_default();
                while value.is_empty() || !used.insert(value.clone()) {
                    *last += 1;
                    *value = format!("{prefix}{last}");
                }
            }
        }
    }

    pub fn to_element(&self, namespace: &'static Namespace) -> NewElement {
        let namespace = self.field.namespace.unwrap_or(namespace);
        let mut element = NewElement::with_text(namespace, self.field.name(), self.value.clone().unwrap_or_default());
        for field in self.field.children {
            for child in self.children.iter().filter(|child| child.field.key == field.key) {
                if child.field.is_attribute() {
                    element.attributes.push((child.field.name(), child.value.clone().unwrap_or_default()));
                } else {
                    element.children.push(child.to_element(namespace));
                }
            }
        }
        element
    }
}
