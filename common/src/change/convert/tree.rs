//! A document in the making, as a tree of fields.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Field, Path, Start};
use crate::xml::{Namespace, NewElement};

pub struct Node {
    pub field: &'static Field,
    pub value: Option<String>,
    pub children: Vec<Node>,
}

impl Node {
    pub fn new(field: &'static Field) -> Self {
        Self { field, value: None, children: Vec::new() }
    }

    fn at(&mut self, steps: &[usize]) -> Option<&mut Self> {
        steps.iter().try_fold(self, |node, &step| node.children.get_mut(step))
    }

    pub fn path_of(&self, steps: &[usize]) -> Path {
        let nodes = steps.iter().scan(self, |node, &step| node.children.get(step).inspect(|child| *node = child));
        nodes.fold(Path::default(), |path, node| path.child(node.field, 0))
    }

    /// Where `place` starts from, and the fields that it names from there. An attribute goes by its bare name.
    fn resolve<'a>(&mut self, at: &'a [usize], place: &str) -> Option<(&'a [usize], Vec<&'static Field>)> {
        let start = if place.starts_with('/') { &[] } else { at };
        let mut field = self.at(start)?.field;
        let mut next =
            |name: &str| field.children.iter().find(|child| child.name() == name).inspect(|child| field = child);
        Some((start, place.split('/').filter(|name| !name.is_empty()).map(&mut next).collect::<Option<_>>()?))
    }

    pub fn could_hold(&mut self, at: &[usize], place: &str) -> bool {
        self.resolve(at, place).is_some()
    }

    /// Finds or makes the node at `place`, and returns the way to it. A row is always a new one.
    ///
    /// `None` if there is no such field, or it has room for no other occurrence, or not for this value.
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
        for child in self
            .field
            .children
            .iter()
            .flat_map(|field| self.children.iter().filter(|child| child.field.key == field.key))
        {
            match child.field.is_attribute() {
                true => element.attributes.push((child.field.name(), child.value.clone().unwrap_or_default())),
                false => element.children.push(child.to_element(namespace)),
            }
        }
        element
    }
}
