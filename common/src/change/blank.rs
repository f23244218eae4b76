//! Makes new content: whole documents, copies, and the rows that a form adds.

use crate::address::{Address, Holder};
use crate::change::edit::{self, Edit, EditError};
use crate::model::{Field, Item, Need, Order, Start};
use crate::usage::Usage;
use crate::value::integer;
use crate::xml::{Document, Namespace, NewElement};

/// Says whose document it is, to fill the placeholders `{domain}`, `{xui}`, `{user}` and `{index}` in starting values.
/// For a group's document, the group takes the place of the user.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Seed {
    domain: String,
    xui: String,
    user: String,
    index: String,
}

impl Seed {
    pub fn new(usage: &Usage, domain: &str, address: &Address) -> Self {
        let user = match Holder::parse(address.owner()) {
            Some(Holder::User(identity)) => identity.user,
            _ => None,
        };
        Self {
            domain: domain.to_owned(),
            xui: address.owner().to_owned(),
            user: user.unwrap_or_else(|| "default".to_owned()),
            index: usage.naming.index(&address.name).unwrap_or(usage.naming.first_index()).to_owned(),
        }
    }

    pub fn domain(&self) -> &str {
        &self.domain
    }

    /// Returns the field's default or example, with its placeholders filled in.
    pub fn fill(&self, field: &Field) -> String {
        let (Start::Default(text) | Start::Example(text)) = field.start else { return String::new() };
        let values =
            [("{domain}", &self.domain), ("{xui}", &self.xui), ("{user}", &self.user), ("{index}", &self.index)];
        values.into_iter().fold(text.to_owned(), |text, (placeholder, value)| text.replace(placeholder, value))
    }
}

/// Returns the text of a new, valid document. It names no user or group but its owner. Servers have their examples.
pub fn document(usage: &Usage, seed: &Seed) -> String {
    text_with(Examples::OfAllButPeople, usage, seed)
}

/// Works like [`document`], but leaves the servers' addresses empty for a person to fill in. So it may not be valid.
pub fn draft(usage: &Usage, seed: &Seed) -> String {
    text_with(Examples::OfAllButAddresses, usage, seed)
}

fn text_with(examples: Examples, usage: &Usage, seed: &Seed) -> String {
    let root = ElementBuilder { seed, examples }.element(&usage.root, usage.namespace, &[]);
    root.to_document_declaring(usage.other_namespaces)
}

/// Copies a document for another address. Fields that named the old owner name the new one, and the rest stay.
pub fn copy(usage: &'static Usage, document: &Document, from: &Seed, to: &Seed) -> Result<Document, EditError> {
    let mut edits = Vec::new();
    Item::root(usage, document).ok_or(EditError::WrongKind)?.walk(&mut |item| {
        let field = item.field();
        if field.identifies_owner && (from.fill(field) != to.fill(field) || from.xui != to.xui) {
            let path = item.path();
            let value = to.fill(field);
            let is_refilled = item.index() == 0 && field.start != Start::Empty;
            edits.push(if is_refilled { Edit::Set { path, value } } else { Edit::Remove { path } });
        }
    });
    // The edits run backwards, so that a removal does not shift the paths still to come.
    edits.reverse();
    edit::apply_all(usage, document, &edits, to)
}

/// Returns the number in a numbered attribute's value, unless it is too large to count on from.
pub(crate) fn row_number(value: &str, prefix: &str) -> Option<i64> {
    integer(value.strip_prefix(prefix)?).filter(|&number| number < i64::MAX - 1)
}

/// Says which fields start with their example. No user or group is ever made up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Examples {
    /// In a row that is added later, an example could go unnoticed.
    None,
    OfAllButAddresses,
    OfAllButPeople,
}

/// Builds new elements with their starting values.
pub(crate) struct ElementBuilder<'s> {
    seed: &'s Seed,
    examples: Examples,
}

impl<'s> ElementBuilder<'s> {
    /// Makes the builder for what is added to an existing document.
    pub fn new(seed: &'s Seed) -> Self {
        Self { seed, examples: Examples::None }
    }

    /// Builds the element with all the children that it needs. `siblings` are the other rows of its list.
    pub fn element(&self, field: &Field, namespace: &'static Namespace, siblings: &[Item<'_>]) -> NewElement {
        // Whoever adds a list or a choice wants its first entry too, and is about to fill that in.
        let is_entry = |child: &Field| child.is_rows() || child.label.is_empty() || field.order == Order::OneOf;
        self.build(field, namespace, siblings, &|child| self.examples == Examples::None && is_entry(child))
    }

    /// An optional child that needs a user or a group is left out, unless `is_wanted_empty` holds for it.
    fn build(
        &self,
        field: &Field,
        namespace: &'static Namespace,
        siblings: &[Item<'_>],
        is_wanted_empty: &dyn Fn(&Field) -> bool,
    ) -> NewElement {
        let text = self.value(field, &[]);
        let mut element = NewElement { namespace, name: field.name(), attributes: vec![], text, children: vec![] };
        for child in field.children.iter().filter(|child| self.includes(field, child)) {
            if child.is_attribute() {
                element.attributes.push((child.name(), self.value(child, siblings)));
            } else if child.need == Need::Required || !child.needs_someone() {
                element.children.push(self.build(child, child.namespace.unwrap_or(namespace), &[], &|_| false));
            } else if is_wanted_empty(child) {
                element.children.push(self.element(child, child.namespace.unwrap_or(namespace), &[]));
            }
        }
        element
    }

    /// A wrapper that is added to hold one value must not bring others along.
    fn includes(&self, parent: &Field, child: &Field) -> bool {
        let is_whole_document = self.examples != Examples::None;
        child.need != Need::Optional || (child.in_new_documents && (is_whole_document || !parent.is_wrapper()))
    }

    fn gives_example(&self, field: &Field) -> bool {
        match self.examples {
            Examples::None => false,
            Examples::OfAllButAddresses => !field.has_example_address(),
            Examples::OfAllButPeople => !field.needs_someone(),
        }
    }

    /// Returns the field's starting value. A numbered field gets a number above all that it has in `rows`.
    pub fn value(&self, field: &Field, rows: &[Item<'_>]) -> String {
        match field.start {
            Start::Example(_) if !self.gives_example(field) => String::new(),
            Start::Numbered(prefix) => {
                let highest = rows.iter().filter_map(|row| row_number(&row.first(field.key)?.value(), prefix)).max();
                format!("{prefix}{}", highest.unwrap_or(0).max(0) + 1)
            }
            _ => self.seed.fill(field),
        }
    }
}
