//! Describes one element or attribute of a kind of document: its name, type, label and rules.

use crate::validate::{Checker, Fault, phrase};
use crate::value::ValueType;
use crate::xml::Namespace;

use super::Item;

/// A rule is a check that looks beyond one value. On a field with a value, it runs only if the value is of the right
/// type.
pub type Rule = fn(&Item<'_>, &mut Checker<'_>);

/// A field is one element or attribute of a kind of document. It is built in a `static`, with the methods below.
#[derive(Clone, Copy)]
pub struct Field {
    /// The key is the name that we write, with `@` before an attribute's. It is unique among its siblings.
    pub key: &'static str,
    /// We also read the field under these names.
    pub other_spellings: &'static [&'static str],
    /// `None` means the parent's namespace.
    pub namespace: Option<&'static Namespace>,
    /// The label is empty for a required element that only wraps the rest, and that people need not know of.
    pub label: &'static str,
    pub help: &'static str,
    /// An empty clause means the parent's.
    pub clause: &'static str,
    /// This is `None` for an element that only holds other fields.
    pub value: Option<ValueType>,
    pub unit: &'static str,
    /// Clients assume this value when the field is absent.
    pub absent_means: &'static str,
    pub need: Need,
    pub repeat: Repeat,
    /// No two rows of a list may have the same value in this field.
    pub unique: bool,
    /// In a strict usage, its rows and those of the field before it may come in any order.
    pub mixes_with_previous: bool,
    /// In a strict usage, this says how its child elements must be arranged.
    pub order: Order,
    /// In a strict usage, these two say what it accepts besides its children.
    pub other_attributes: Others,
    pub other_elements: Others,
    pub start: Start,
    pub in_new_documents: bool,
    /// The value says whose document this is, so a copy for someone else gets its own.
    pub identifies_owner: bool,
    pub prominence: Prominence,
    /// The form shows it when the document has it, and otherwise on request.
    pub is_rare: bool,
    /// An MCPTT server writes it as calls come and go. It is no part of the configuration, so forms leave it out.
    pub is_live: bool,
    /// A top-level value goes under this heading of the form, where the XML has no element to group it by.
    pub heading: &'static str,
    /// The form suggests these values, though the type accepts others too.
    pub offers: &'static [&'static str],
    pub on_missing: Fault,
    /// `None` means the usage's fault for a repeat.
    pub on_repeat: Option<Fault>,
    pub on_bad_shape: Fault,
    pub on_bad_range: Fault,
    pub rule: Option<Rule>,
    /// Attributes and elements stand in the specification's order. A list may refer back to itself.
    pub children: &'static [Field],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Optional,
    /// Only the prose asks for it: its absence is a warning.
    Expected,
    Required,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    Never,
    /// The prose asks for one and the schema allows more: a second is a warning.
    Tolerated,
    List,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Sequence,
    /// Children may come in any order, and any number of times. A second of a field that is no list is a warning.
    Any,
    /// Only one of its fields may be there at a time.
    OneOf,
}

/// Says which attributes or elements a field accepts besides those that it describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Others {
    None,
    /// It accepts those of other namespaces.
    Foreign,
    /// It even accepts unknown names of its own namespace, with a warning.
    Any,
}

/// Says which value a field begins with. Texts may hold the placeholders of [`crate::change::blank::Seed`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Empty,
    Default(&'static str),
    /// Fills a new document. In a row added later it is only a hint, as a guess there could go unnoticed.
    Example(&'static str),
    /// The value is this prefix, followed by the next number that the list does not use.
    Numbered(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prominence {
    Normal,
    /// Whether it is there at all matters, so the form adds and removes it only when told to.
    Section,
    /// The field is bookkeeping, which the form shows on request or when it has a problem.
    Detail,
    /// The field is tolerated rather than wanted. The form treats it as a detail, but also shows it when the document
    /// has it.
    Legacy,
}

impl Field {
    /// Describes an element that holds other fields.
    pub const fn group(name: &'static str, label: &'static str, children: &'static [Field]) -> Self {
        Self {
            key: name,
            other_spellings: &[],
            namespace: None,
            label,
            help: "",
            clause: "",
            value: None,
            unit: "",
            absent_means: "",
            need: Need::Optional,
            repeat: Repeat::Never,
            unique: false,
            mixes_with_previous: false,
            order: Order::Sequence,
            other_attributes: Others::Foreign,
            other_elements: Others::Foreign,
            start: Start::Empty,
            in_new_documents: false,
            identifies_owner: false,
            prominence: Prominence::Normal,
            is_rare: false,
            is_live: false,
            heading: "",
            offers: &[],
            on_missing: Fault::Constraint(phrase::MISSING),
            on_repeat: None,
            on_bad_shape: Fault::Schema,
            on_bad_range: Fault::Schema,
            rule: None,
            children,
        }
    }

    /// Describes an element with a value, or an attribute if `key` begins with `@`.
    pub const fn value(key: &'static str, label: &'static str, value: ValueType) -> Self {
        Self { value: Some(value), ..Self::group(key, label, &[]) }
    }

    pub const fn help(self, help: &'static str) -> Self {
        Self { help, ..self }
    }

    pub const fn clause(self, clause: &'static str) -> Self {
        Self { clause, ..self }
    }

    pub const fn unit(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    pub const fn absent_means(self, absent_means: &'static str) -> Self {
        Self { absent_means, ..self }
    }

    pub const fn also_spelt(self, other_spellings: &'static [&'static str]) -> Self {
        Self { other_spellings, ..self }
    }

    pub const fn in_namespace(self, namespace: &'static Namespace) -> Self {
        Self { namespace: Some(namespace), ..self }
    }

    /// Gives attributes to an element that has a value.
    pub const fn with(self, children: &'static [Field]) -> Self {
        Self { children, ..self }
    }

    pub const fn required(self) -> Self {
        Self { need: Need::Required, ..self }
    }

    pub const fn expected(self) -> Self {
        Self { need: Need::Expected, ..self }
    }

    pub const fn list(self) -> Self {
        Self { repeat: Repeat::List, ..self }
    }

    pub const fn repeat_tolerated(self) -> Self {
        Self { repeat: Repeat::Tolerated, ..self }
    }

    pub const fn unique(self) -> Self {
        Self { unique: true, ..self }
    }

    pub const fn mixes_with_previous(self) -> Self {
        Self { mixes_with_previous: true, ..self }
    }

    /// Refuses all attributes and elements that the field does not describe.
    pub const fn sealed(self) -> Self {
        Self { other_attributes: Others::None, ..self.no_other_elements() }
    }

    pub const fn no_other_elements(self) -> Self {
        Self { other_elements: Others::None, ..self }
    }

    pub const fn default(self, value: &'static str) -> Self {
        Self { start: Start::Default(value), ..self }
    }

    pub const fn example(self, value: &'static str) -> Self {
        Self { start: Start::Example(value), ..self }
    }

    pub const fn numbered(self, prefix: &'static str) -> Self {
        Self { start: Start::Numbered(prefix), ..self }
    }

    /// Puts an optional field into new documents.
    pub const fn starter(self) -> Self {
        Self { in_new_documents: true, ..self }
    }

    pub const fn identifies_owner(self) -> Self {
        Self { identifies_owner: true, ..self }
    }

    pub const fn section(self) -> Self {
        Self { prominence: Prominence::Section, ..self }
    }

    pub const fn detail(self) -> Self {
        Self { prominence: Prominence::Detail, ..self }
    }

    pub const fn legacy(self) -> Self {
        Self { prominence: Prominence::Legacy, ..self }
    }

    pub const fn rare(self) -> Self {
        Self { is_rare: true, ..self }
    }

    pub const fn live(self) -> Self {
        Self { is_live: true, ..self }
    }

    pub const fn under(self, heading: &'static str) -> Self {
        Self { heading, ..self }
    }

    pub const fn offers(self, offers: &'static [&'static str]) -> Self {
        Self { offers, ..self }
    }

    /// Sets the phrase for any wrong value.
    pub const fn phrase(self, phrase: &'static str) -> Self {
        Self { on_bad_shape: Fault::Constraint(phrase), ..self.range_phrase(phrase) }
    }

    /// Sets the phrase for a value of the right shape that is out of bounds.
    pub const fn range_phrase(self, phrase: &'static str) -> Self {
        Self { on_bad_range: Fault::Constraint(phrase), ..self }
    }

    /// Sets the phrase for having too few or too many of the field.
    pub const fn count_phrase(self, phrase: &'static str) -> Self {
        Self { on_missing: Fault::Constraint(phrase), on_repeat: Some(Fault::Constraint(phrase)), ..self }
    }

    /// Reports the field's absence as a schema error, for a usage that has no phrase for it.
    pub const fn missing_fails_schema(self) -> Self {
        Self { on_missing: Fault::Schema, ..self }
    }

    pub const fn rule(self, rule: Rule) -> Self {
        Self { rule: Some(rule), ..self }
    }

    pub fn is_attribute(&self) -> bool {
        self.key.starts_with('@')
    }

    pub fn is_list(&self) -> bool {
        self.repeat == Repeat::List
    }

    /// Returns whether it is a list of compact rows, rather than a section that may repeat.
    pub fn is_rows(&self) -> bool {
        self.is_list() && self.prominence != Prominence::Section
    }

    /// Returns whether everything that it usually shows names the document's owner. A template has no use for such a
    /// field.
    pub fn is_about_owner(&self) -> bool {
        let mut shown = self.children.iter().filter(|child| child.prominence != Prominence::Detail).peekable();
        self.identifies_owner
            || (self.value.is_none() && shown.peek().is_some() && shown.all(|child| child.identifies_owner))
    }

    /// Returns whether its example is an address that is made up from the organisation's domain.
    pub fn has_example_address(&self) -> bool {
        matches!(self.start, Start::Example(text) if text.contains("@{domain}") || text.contains(".{domain}"))
    }

    /// Returns whether it means nothing until someone has chosen a user or a group for it.
    pub fn needs_someone(&self) -> bool {
        let names_someone = self.value.and_then(ValueType::referent).is_some() && !self.identifies_owner;
        let is_essential = |child: &&Field| child.need == Need::Required || self.order == Order::OneOf;
        names_someone || self.children.iter().filter(is_essential).any(Field::needs_someone)
    }

    pub fn name(&self) -> &'static str {
        self.key.strip_prefix('@').unwrap_or(self.key)
    }

    /// Returns the label of one occurrence. The first of a list of sections has no number, as it is mostly alone.
    pub fn row_label(&self, index: usize) -> String {
        let numbered = index > 0 || (self.is_list() && self.prominence != Prominence::Section);
        if numbered { format!("{} {}", self.label, index + 1) } else { self.label.to_owned() }
    }

    pub fn is_spelt(&self, name: &str) -> bool {
        self.name() == name || self.other_spellings.contains(&name)
    }

    pub fn child(&self, key: &str) -> Option<&'static Field> {
        self.children.iter().find(|child| child.key == key)
    }

    /// Returns whether the element is a mere wrapper, which can come and go with the values inside it.
    pub fn is_wrapper(&self) -> bool {
        self.value.is_none()
            && self.need == Need::Optional
            && self.prominence == Prominence::Normal
            && !self.is_list()
            && self.children.iter().all(|child| child.need == Need::Optional)
    }
}
