//! Turns a document of V13.0.1 into one of TS 24.484, and says what that takes.
//!
//! A field goes to the one of the same name in the same place, unless `mappings` says otherwise.

mod mappings;
mod tree;

use std::collections::{BTreeMap, BTreeSet};

use crate::address::Address;
use crate::change::blank::Seed;
use crate::change::bulk::stored_value;
use crate::model::{Field, Item, Need, Node, Path, Start};
use crate::release::Release;
use crate::usage::{Naming, TEMPLATE, USER_PROFILE, Usage};
use crate::xml::{Document, is_space};
use tree::DraftNode;

/// Holds the values that people typed for the wanted fields, by [`Wanted::key`].
pub type Answers = BTreeMap<String, String>;

/// Says what converting one document does to it. Fields are named by their labels, without row numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    /// This pairs each field that has a counterpart with that counterpart.
    pub mapped: BTreeSet<(String, String)>,
    pub wanted: BTreeSet<Wanted>,
    pub dropped: BTreeSet<String>,
    /// These would change which handsets get the document, and so must be mended first.
    pub obstacles: Vec<String>,
}

/// Describes a field that TS 24.484 needs, and that V13.0.1 had no fitting value for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wanted {
    pub key: String,
    pub label: String,
    /// This is the value that the field gets, as people read it.
    pub value: String,
}

struct Conversion<'c> {
    from: &'static Usage,
    to: &'static Usage,
    seed: &'c Seed,
    answers: &'c Answers,
    root: DraftNode,
    findings: Findings,
}

/// Returns the converted text and the findings. `seed` is made from the document's new address.
pub fn to_ts24484(from: &'static Usage, document: &Document, seed: &Seed, answers: &Answers) -> (String, Findings) {
    let to = from.in_release(Release::Ts24484);
    let mut conversion =
        Conversion { from, to, seed, answers, root: DraftNode::new(&to.root), findings: Findings::default() };
    if let Some(root) = Item::root(from, document) {
        conversion.convert_children(&root, &[]);
        // In V13.0.1 everyone takes private calls. In TS 24.484 that needs a rule which always applies.
        let rules = root.all("ruleset/rule");
        if root.field().child("ruleset").is_some()
            && rules.iter().all(|rule| rule.first("conditions/identity").is_some())
        {
            conversion.root.put(&[], "ruleset/rule", rules.len(), None);
        }
    }
    let mut root = std::mem::replace(&mut conversion.root, DraftNode::new(&to.root));
    conversion.complete(&mut root, &Path::default());
    if document.surroundings().iter().any(|text| !text.chars().all(is_space)) {
        conversion.findings.dropped.insert(COMMENTS.into());
    }
    (root.to_element(to.namespace).to_document(), conversion.findings)
}

/// Returns the address in TS 24.484 for the document of V13.0.1 that has this XUI and name.
pub fn new_address(from: &'static Usage, domain: &str, xui: Option<&str>, name: &str) -> Address {
    from.in_release(Release::Ts24484).address(domain, xui, &new_short_name(from, name))
}

/// Returns the part of a document's name that it keeps in TS 24.484: a profile's index, or the name without its folder.
pub fn new_short_name(from: &'static Usage, name: &str) -> String {
    let to = from.in_release(Release::Ts24484);
    match from.naming {
        Naming::Indexed(_) => from.naming.index(name).unwrap_or_default().to_owned(),
        naming if to.naming == Naming::Master => naming.short(name).replace('/', "-"),
        naming => naming.short(name).to_owned(),
    }
}

const COMMENTS: &str = "Comments";

/// Joins the labels that lead to a field, without row numbers.
fn label(usage: &'static Usage, path: &Path) -> String {
    let fields = std::iter::successors(Some(path.clone()), Path::parent)
        .filter(|path| path.parent().is_some())
        .filter_map(|path| usage.field(&path));
    let mut labels: Vec<_> = fields.map(|field| field.label).filter(|label| !label.is_empty()).collect();
    labels.reverse();
    labels.join(" › ")
}

fn keys_of(path: &Path) -> String {
    path.steps().map(|step| format!("/{}", step.key)).collect()
}

/// Tells whether the field only numbers or tags its element, so that nobody needs to hear what becomes of it.
fn is_bookkeeping(field: &Field) -> bool {
    matches!(field.key, "@index" | "@xml:lang" | "@user-profile-index")
}

impl Conversion<'_> {
    /// Converts the children of `source`. `at` leads to the node of the draft that stands for `source`.
    fn convert_children(&mut self, source: &Item<'_>, at: &[usize]) {
        let extensions = source.extensions().into_iter().map(|node| format!("The extension {}", node.qualified_name()));
        let comments = source.element().and_then(|element| element.remarks().next()).map(|_| COMMENTS.to_owned());
        self.findings.dropped.extend(extensions.chain(comments));
        if source.path().steps().any(|step| step.key == "conditions") {
            let unknown = source.extensions().into_iter().filter(|node| matches!(node, Node::Element(_)));
            self.findings.obstacles.extend(unknown.map(|node| {
                let place = self.from.label_of(&source.path());
                let name = node.qualified_name();
                format!(
                    "{place}: <{name}> cannot be converted, and without it the rule would allow more. \
                     Remove it or the rule."
                )
            }));
        }
        for item in source.field().children.iter().flat_map(|field| source.occurrences(field)) {
            // If an entry's address is dropped, so is the rest of the entry, or its name would stand beside another's
            // address.
            if !self.convert_item(&item, at) && item.field().key == "uri-entry" {
                return;
            }
        }
    }

    /// Converts one item, and returns whether it was carried over.
    fn convert_item(&mut self, item: &Item<'_>, at: &[usize]) -> bool {
        let path = item.path();
        let field = item.field();
        match field.key {
            "mcptt-UE-id" => {
                self.convert_handset(item);
                return true;
            }
            // The caller stores a copy under each of these users, and the new address gives the number.
            "uri" => {
                self.findings.mapped.insert((label(self.from, &path), "A copy for each user".into()));
                return true;
            }
            "@user-profile-index" => return true,
            "Relay-MCPTT-Group-ID" => {
                self.root.put(&[], "/on-network/Relay-Service", 0, Some("true".into()));
            }
            _ => {}
        }
        let keys = keys_of(&path);
        let place = mappings::PLACES.iter().find(|(from, _)| keys.ends_with(from)).map_or(field.name(), |(_, to)| to);
        let value = field.value.map(|_| mappings::value(field, item.value()));
        let put = if mappings::has_lower_limit_elsewhere(item) {
            None
        } else {
            self.root.put(at, place, item.index(), value)
        };
        match &put {
            Some(inside) => {
                if field.value.is_some() && !is_bookkeeping(field) {
                    self.findings.mapped.insert((label(self.from, &path), label(self.to, &self.root.path_of(inside))));
                }
                self.convert_children(item, inside);
            }
            None if is_bookkeeping(field) => {}
            None => {
                let further = if item.index() > 0 { ", after the first" } else { "" };
                let value = if field.value.is_some() && self.root.could_hold(at, place) {
                    format!(", where it is {}", item.shown())
                } else {
                    String::new()
                };
                self.findings.dropped.insert(format!("{}{further}{value}", label(self.from, &path)));
            }
        }
        put.is_some()
    }

    fn convert_handset(&mut self, id: &Item<'_>) {
        match mappings::handset(id) {
            Some(values) => {
                let mut at = self.root.put(&[], "mcptt-UE-id", 0, None).unwrap_or_default();
                for (place, value) in values {
                    let holds_the_next = value.is_none();
                    if let Some(inside) = self.root.put(&at, place, 0, value)
                        && holds_the_next
                    {
                        at = inside;
                    }
                }
                self.findings.mapped.insert((label(self.from, &id.path()), "Handsets".into()));
            }
            None => self.findings.obstacles.push(format!(
                "{}: TS 24.484 can name a handset, a model, or a range of one model's serial numbers, \
                 and this mask is none of them.",
                self.from.label_of(&id.path())
            )),
        }
    }

    /// Adds what the schema requires and what handsets expect, and numbers the rows.
    fn complete(&mut self, node: &mut DraftNode, path: &Path) {
        for field in node.field.children {
            let is_needed = field.need == Need::Required
                || mappings::EXPECTED.contains(&field.key)
                || (is_bookkeeping(field) && field.in_new_documents);
            if is_needed && node.children.iter().all(|child| child.field.key != field.key) {
                let mut child = DraftNode::new(field);
                child.value = field.value.map(|_| self.starting_value(field, &path.child(field, 0)));
                node.children.push(child);
            }
        }
        for child in &mut node.children {
            self.complete(child, &path.child(child.field, 0));
        }
        node.number_rows();
    }

    fn starting_value(&mut self, field: &'static Field, path: &Path) -> String {
        if is_bookkeeping(field) || field.identifies_owner || matches!(field.start, Start::Numbered(_)) {
            return self.seed.fill(field);
        }
        // Profiles and templates share their answers, so that no profile comes to depart from its template.
        let shared = mappings::SHARED.iter().find(|(_, names)| names.contains(&field.key));
        let owner = if self.to.is(&TEMPLATE) { USER_PROFILE.label } else { self.to.label };
        let key = match shared {
            Some((key, _)) => (*key).to_owned(),
            None => format!("{}{}", self.to.root.key, keys_of(path)),
        };
        let label = match shared {
            Some(_) => format!("Handsets and servers: {}", field.label),
            None => format!("{owner}: {}", label(self.to, path)),
        };
        let value = match self.answers.get(&key) {
            Some(typed) => stored_value(field, typed, self.seed),
            // A radio would call an address that was made up. An empty one is found by the checks.
            None if field.has_example_address() => String::new(),
            None => self.seed.fill(field),
        };
        let shown = field.value.map(|value_type| value_type.display(&value)).unwrap_or_default();
        self.findings.wanted.insert(Wanted { key, label, value: shown });
        value
    }
}
