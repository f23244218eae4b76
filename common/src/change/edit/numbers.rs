//! Numbers the rows that are added to a list.

use std::collections::BTreeSet;

use crate::change::blank::row_number;
use crate::model::{Field, Item, Start};
use crate::xml::NewElement;

/// The numbers that a list's rows have in each of their numbered attributes.
pub struct RowNumbers(Vec<Numbered>);

struct Numbered {
    attribute: &'static str,
    prefix: &'static str,
    used: BTreeSet<String>,
    highest: i64,
}

impl Numbered {
    fn note(&mut self, value: String) {
        self.highest = self.highest.max(row_number(&value, self.prefix).unwrap_or(0));
        self.used.insert(value);
    }
}

impl RowNumbers {
    pub fn of(list: &'static Field, rows: &[Item<'_>]) -> Self {
        let numbered = |field: &'static Field| {
            let Start::Numbered(prefix) = field.start else { return None };
            let mut numbered = Numbered { attribute: field.name(), prefix, used: BTreeSet::new(), highest: 0 };
            for item in rows.iter().filter_map(|row| row.occurrences(field).next()) {
                numbered.note(item.value());
            }
            Some(numbered)
        };
        Self(list.children.iter().filter_map(numbered).collect())
    }

    /// The row keeps a number that no other has. Otherwise it gets the next.
    pub fn keep_or_renumber(&mut self, row: &mut NewElement) {
        self.number(row, true);
    }

    pub fn renumber(&mut self, row: &mut NewElement) {
        self.number(row, false);
    }

    fn number(&mut self, row: &mut NewElement, may_keep: bool) {
        for (name, value) in &mut row.attributes {
            let Some(numbered) = self.0.iter_mut().find(|numbered| numbered.attribute == *name) else { continue };
            if !may_keep || numbered.used.contains(value) {
                *value = format!("{}{}", numbered.prefix, numbered.highest + 1);
            }
            numbered.note(value.clone());
        }
    }
}
