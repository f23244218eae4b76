//! Numbers the rows that are added to a list.

use std::collections::BTreeSet;

use crate::change::blank::row_number;
use crate::model::{Field, Item, Start};
use crate::xml::NewElement;

/// Tracks the numbers that a list's rows have in each of their numbered attributes.
pub struct RowNumbers(Vec<NumberedAttribute>);

struct NumberedAttribute {
    attribute: &'static str,
    prefix: &'static str,
    used: BTreeSet<String>,
    highest: i64,
}

impl NumberedAttribute {
    fn note(&mut self, value: String) {
        self.highest = self.highest.max(row_number(&value, self.prefix).unwrap_or(0));
        self.used.insert(value);
    }
}

impl RowNumbers {
    pub fn of(list: &'static Field, rows: &[Item<'_>]) -> Self {
        let numbered = |field: &'static Field| {
            let Start::Numbered(prefix) = field.start else { return None };
            let mut numbered = NumberedAttribute { attribute: field.name(), prefix, used: BTreeSet::new(), highest: 0 };
            for item in rows.iter().filter_map(|row| row.occurrences(field).next()) {
                numbered.note(item.value());
            }
            Some(numbered)
        };
        Self(list.children.iter().filter_map(numbered).collect())
    }

    /// Lets the row keep a number that no other row has, and otherwise gives it the next.
    pub fn keep_or_renumber(&mut self, row: &mut NewElement) {
        self.renumber_if(row, |used, value| used.contains(value));
    }

    pub fn renumber(&mut self, row: &mut NewElement) {
        self.renumber_if(row, |_, _| true);
    }

    fn renumber_if(&mut self, row: &mut NewElement, needs_new_number: impl Fn(&BTreeSet<String>, &str) -> bool) {
        for (name, value) in &mut row.attributes {
            let Some(numbered) = self.0.iter_mut().find(|numbered| numbered.attribute == *name) else { continue };
            if needs_new_number(&numbered.used, value) {
                *value = format!("{}{}", numbered.prefix, numbered.highest + 1);
            }
            numbered.note(value.clone());
        }
    }
}
