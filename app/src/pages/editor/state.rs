//! Holds the document that is being edited. The form and the XML tab both read and change this one text.

use std::sync::Arc;

use common::address::Address;
use common::change::blank::Seed;
use common::change::edit::{self, Edit, EditError};
use common::change::membership::{PLACEHOLDER, has_placeholder};
use common::model::{Field, Item, Path};
use common::usage::{TEMPLATE, Usage};
use common::validate::{self, Context, Home, Problem};
use common::wire::records::{DocumentInfo, Organisation};
use common::xml::Document;
use leptos::prelude::*;

use super::watchers::Watchers;
use crate::widgets::{Picker, not_ready, rights};

const UNDO_STEPS: usize = 50;

#[derive(Clone, Copy)]
pub struct Editor {
    pub usage: &'static Usage,
    pub address: StoredValue<Address>,
    pub domain: StoredValue<String>,
    pub seed: StoredValue<Seed>,
    pub writable: bool,
    /// This is true when the text has a placeholder for a large group's members.
    pub is_abridged: bool,
    /// This is the latest text that the form can show.
    pub document: RwSignal<Arc<Document>>,
    /// This holds a later text from the XML tab that the form cannot show, and the problem with it.
    pub unreadable: RwSignal<Option<(String, Problem)>>,
    /// This is `None` while nothing is stored.
    pub saved: RwSignal<Option<Saved>>,
    /// This says what someone else has done to the stored document since `saved`.
    pub their_change: RwSignal<Option<TheirChange>>,
    pub problems: Memo<Vec<Problem>>,
    /// This is true while the form's controls are disabled.
    pub locked: Signal<bool>,
    pub show_details: RwSignal<bool>,
    pub show_xml: RwSignal<bool>,
    /// The user last went to this field, and a long list turns to the page that has it.
    pub wanted_field: RwSignal<Path>,
    /// This says why the last edit was not made.
    pub refusal: RwSignal<Option<String>>,
    pub picker: Picker,
    /// Each field registers here what it derives from the document, its problems and `show_details`.
    pub watchers: Watchers,
    undo_stack: RwSignal<Vec<Arc<Document>>>,
}

#[derive(Clone)]
pub struct Saved {
    pub etag: String,
    pub document: Arc<Document>,
}

#[derive(Clone)]
pub enum TheirChange {
    Saved(Box<DocumentInfo>, Arc<Document>),
    Deleted,
}

impl Editor {
    pub fn new(
        usage: &'static Usage,
        address: Address,
        organisation: Organisation,
        document: Document,
        etag: Option<String>,
    ) -> Self {
        let Organisation { domain, allow_all_sections, anonymous_reads, .. } = organisation;
        let home =
            Home { address: address.clone(), organisation: Some(domain.clone()), known_domains: vec![domain.clone()] };
        let context =
            Context { home: Some(home), allow_all_sections, is_public: anonymous_reads && usage.is_open_at(&address) };

        let is_abridged = address.group_id().is_some() && document.text().contains(PLACEHOLDER);
        let document = Arc::new(document);
        let saved = RwSignal::new(etag.map(|etag| Saved { etag, document: document.clone() }));
        let document = RwSignal::new(document);
        let unreadable = RwSignal::new(None::<(String, Problem)>);
        let problems = Memo::new(move |_| match &*unreadable.read() {
            Some((_, problem)) => vec![problem.clone()],
            None if is_abridged && !has_placeholder(&document.read()) => {
                let message = format!("Saving would lose the members. Keep this inside <list>: {PLACEHOLDER}");
                vec![Problem::of_document(validate::Fault::Schema, message)]
            }
            None => validate::validate(usage, &document.read(), &context),
        });
        let writable = rights().writes_at(usage, &address);
        let not_ready = not_ready();
        let watchers = Watchers::default();
        let show_details = RwSignal::new(false);
        watchers.follow(move || drop((document.read(), problems.read(), show_details.get())));
        Self {
            usage,
            seed: StoredValue::new(Seed::new(usage, &domain, &address)),
            address: StoredValue::new(address),
            picker: Picker::new(Signal::stored(Some(domain.clone()))),
            domain: StoredValue::new(domain),
            writable,
            is_abridged,
            document,
            unreadable,
            saved,
            their_change: RwSignal::new(None),
            problems,
            locked: Memo::new(move |_| !writable || not_ready.get() || unreadable.read().is_some()).into(),
            show_details,
            watchers,
            show_xml: RwSignal::new(false),
            wanted_field: RwSignal::default(),
            refusal: RwSignal::new(None),
            undo_stack: RwSignal::default(),
        }
    }

    /// Returns whether the form leaves the field out: live state, an abridged group's members, and in a template, which
    /// is nobody's profile, the fields that say whose it is.
    pub fn never_shows(self, field: &Field) -> bool {
        field.is_live
            || (self.is_abridged && field.key == "list")
            || (self.usage.is(&TEMPLATE) && field.is_about_owner())
    }

    /// Returns whether the field is a rarely used one that the document lacks, and that nobody has asked for.
    pub fn is_hidden_as_rare(self, parent: &Path, field: &'static Field) -> bool {
        field.is_rare && !self.show_details.get() && self.count(parent, field) == 0
    }

    /// Looks at one item of the current document, and tracks it.
    pub fn with_item<T>(self, path: &Path, look: impl FnOnce(Item<'_>) -> T) -> Option<T> {
        self.find(&self.document.get(), path).map(look)
    }

    pub fn find<'d>(self, document: &'d Document, path: &Path) -> Option<Item<'d>> {
        Item::root(self.usage, document)?.find(path)
    }

    pub fn count(self, parent: &Path, field: &'static Field) -> usize {
        self.with_item(parent, |parent| parent.count(field)).unwrap_or(0)
    }

    pub fn problems_where(self, wanted: impl Fn(&Path) -> bool) -> Vec<Problem> {
        self.problems.with(|problems| problems.iter().filter(|problem| wanted(&problem.path)).cloned().collect())
    }

    pub fn text(self) -> String {
        self.unreadable.get().map_or_else(|| self.document.read().text().to_owned(), |(text, _)| text)
    }

    pub fn is_changed(self) -> bool {
        self.unreadable.read().is_some()
            || self.saved.read().as_ref().is_none_or(|saved| saved.document.text() != self.document.read().text())
    }

    /// Marks the point that "Undo" returns to, and returns the document as it is there.
    pub fn begin_undo_step(self) -> Arc<Document> {
        let document = self.document.get_untracked();
        self.undo_stack.update(|stack| {
            stack.drain(..(stack.len() + 1).saturating_sub(UNDO_STEPS));
            stack.push(document.clone());
        });
        document
    }

    pub fn can_undo(self) -> bool {
        self.unreadable.read().is_some() || !self.undo_stack.read().is_empty()
    }

    pub fn undo(self) {
        if self.unreadable.read_untracked().is_some() {
            self.unreadable.set(None);
        } else if let Some(document) = self.undo_stack.try_update(Vec::pop).flatten() {
            self.show(document);
        }
    }

    pub fn show(self, document: Arc<Document>) {
        self.refusal.set(None);
        self.unreadable.set(None);
        self.document.set(document);
    }

    pub fn edit(self, edit: &Edit) {
        self.finish(self.apply(&self.begin_undo_step(), edit));
    }

    /// Shows `base` with one field set, or removed if `value` is `None`.
    ///
    /// All the keystrokes in one control start from the same base, so emptying it on the way to a new value does not
    /// cost the element its place or its comments.
    pub fn set(self, base: &Document, path: &Path, value: Option<String>) {
        self.finish(match value {
            Some(value) => self.apply(base, &Edit::Set { path: path.clone(), value: self.saved_spelling(path, value) }),
            None => self.without(base, path),
        });
    }

    pub fn set_text(self, text: String) {
        match Document::parse(text.as_str()) {
            Ok(document) if Item::root(self.usage, &document).is_some() => self.show(Arc::new(document)),
            Ok(other_kind) => {
                let problem = validate::errors(self.usage, &other_kind, &Context::default()).pop();
                self.unreadable.set(problem.map(|problem| (text, problem)));
            }
            Err(error) => self.unreadable.set(Some((text, validate::unreadable(self.usage.on_repeat, &error)))),
        }
    }

    fn apply(self, base: &Document, edit: &Edit) -> Result<Document, EditError> {
        edit::apply(self.usage, base, edit, &self.seed.read_value())
    }

    fn finish(self, edited: Result<Document, EditError>) {
        match edited {
            Ok(document) => self.show(Arc::new(document)),
            Err(error) => self.refusal.set(Some(format!("That change was not made. {error}"))),
        }
    }

    /// Returns the saved spelling of `value` if that means the same, so that changing a value back is no change.
    fn saved_spelling(self, path: &Path, value: String) -> String {
        let saved = self.saved.get_untracked();
        let spelling = saved.as_ref().and_then(|saved| self.find(&saved.document, path)).and_then(|item| {
            let value_type = item.field().value?;
            let same =
                value_type.check(&value).is_ok() && value_type.display(&item.text()) == value_type.display(&value);
            same.then(|| item.text().into_owned())
        });
        spelling.unwrap_or(value)
    }

    /// Removes the field, and the wrappers that were added only to hold it.
    fn without(self, base: &Document, path: &Path) -> Result<Document, EditError> {
        let document = self.apply(base, &Edit::Remove { path: path.clone() })?;
        let is_leftover = |parent: &Path| {
            let wrapper = self.find(&document, parent).filter(|item| item.field().is_wrapper());
            let is_bare = wrapper.and_then(|item| item.element()).is_some_and(|element| {
                element.children().count() + element.attributes().count() + element.remarks().count() == 0
            });
            is_bare && self.saved.get_untracked().is_none_or(|saved| self.find(&saved.document, parent).is_none())
        };
        match path.parent().filter(is_leftover) {
            Some(parent) => self.without(&document, &parent),
            None => Ok(document),
        }
    }
}
