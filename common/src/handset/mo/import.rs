//! Turns the management object into a UE configuration.

use std::collections::{BTreeMap, BTreeSet};

use super::export::standard_leaves;
use super::{COUNTS, DOCUMENT_NAME, KEPT, Leaf, OUR_EXT, PRIORITY_NODES, SOURCE, reversed, syncml, tree};
use crate::change::blank::Seed;
use crate::change::convert;
use crate::change::merge::Merge;
use crate::model::{Field, Item};
use crate::usage::{UE_CONFIG, ts24484};
use crate::value::{ValueType, integer};
use crate::xml::{Document, MAX_DEPTH, NewElement};

pub struct Imported {
    pub document: Document,
    /// This is what the document was called, if we wrote the object.
    pub name: Option<String>,
    pub warnings: Vec<String>,
}

pub fn is_management_object(text: &str) -> bool {
    let root = match Document::parse(without_doctype(text)) {
        Ok(document) => Some(document.root().local_name().to_owned()),
        Err(error) => error.root,
    };
    matches!(root.as_deref(), Some("MgmtTree" | "SyncML"))
}

/// Reads a `MgmtTree` or a SyncML message. A value that the document cannot hold is refused by name.
pub fn import(text: &str, domain: &str) -> Result<Imported, String> {
    let file = Document::parse(without_doctype(text)).map_err(|error| error.to_string())?;
    let leaves = match file.root().local_name() {
        "MgmtTree" => tree::read(file.root())?,
        "SyncML" => syncml::read(file.root())?,
        other => return Err(format!("The root element is <{other}>, and must be MgmtTree or SyncML.")),
    };
    from_leaves(leaves, domain)
}

/// Blanks out a DOCTYPE that only names the DTD, as OMA DM tools write one in every file. One that declares anything
/// stays, for the parser to refuse.
fn without_doctype(text: &str) -> String {
    let declaration = ["<!DOCTYPE MgmtTree", "<!DOCTYPE SyncML"]
        .iter()
        .find_map(|start| text.get(text.find(start)?..)?.split_inclusive('>').next());
    match declaration.filter(|declaration| !declaration.contains('[')) {
        Some(declaration) => text.replacen(declaration, &declaration.replace(|c| c != '\n', " "), 1),
        None => text.to_owned(),
    }
}

pub(super) fn from_leaves(leaves: Vec<Leaf>, domain: &str) -> Result<Imported, String> {
    let mut importer = Importer { unused: BTreeMap::new(), warnings: Vec::new() };
    for (place, leaf) in leaves.into_iter().enumerate() {
        if leaf.path.split('/').count() >= MAX_DEPTH {
            return Err(format!("A node is deeper than the limit of {MAX_DEPTH} levels."));
        }
        if let Some((_, twin)) = importer.unused.insert(leaf.path.clone(), (place, leaf)) {
            return Err(format!("{} is given more than once.", twin.path));
        }
    }
    let name = importer.take(DOCUMENT_NAME);
    let source = importer.take(SOURCE);
    if name.is_some() && importer.unused.get("Name").map(|(_, leaf)| &leaf.value) == name.as_ref() {
        importer.take("Name");
    }
    if let Some(other) = importer.take(&format!("{OUR_EXT}/domain")).filter(|other| !other.eq_ignore_ascii_case(domain))
    {
        importer.warnings.push(format!("The object was made for {other}, and becomes one of {domain}."));
    }

    let common = importer.common()?;
    let mut root = importer.extension(&UE_CONFIG.root, OUR_EXT).attribute("domain", domain);
    let place = root.children.iter().position(|child| child.name == "on-network").unwrap_or(root.children.len());
    root.children.splice(place..place, common);
    let rebuilt = Document::parse(root.to_document()).map_err(|error| error.kind.to_string())?;
    let document = match source {
        Some(source) => merge_into_source(&rebuilt, source, domain)?,
        None => rebuilt,
    };
    let document = importer.keep_the_rest_in(&document)?;
    super::valid_usage(&document).map(|_| Imported { document, name, warnings: importer.warnings })
}

/// Takes the values from the nodes, as they are what a handset or a tool changes, and the rest from the source text.
fn merge_into_source(rebuilt: &Document, source: String, domain: &str) -> Result<Document, String> {
    let failure = |error: &dyn std::fmt::Display| format!("{SOURCE}: {error}");
    let source = Document::parse(source).map_err(|error| failure(&error))?;
    let seed = &Seed::default();
    let merge = |usage, base: &Document, theirs: &Document| {
        let merged = Merge { usage, seed, base: Some(base), ours: &source, theirs }.run(&BTreeSet::new());
        merged.map(|(document, _)| document).map_err(|error| failure(&error))
    };
    let Some(root) = Item::root(&ts24484::UE_CONFIG, &source) else { return merge(&UE_CONFIG, &source, rebuilt) };
    // Only what the standard nodes say can have changed, so both sides are cut down to that.
    let own_domain = root.first("@domain").map_or_else(|| domain.to_owned(), |own| own.value());
    let exported = from_leaves(standard_leaves(&root)?, &own_domain)?.document;
    let converted = |document| {
        let (text, _) = convert::to_ts24484(&UE_CONFIG, document, seed, &Default::default());
        Document::parse(text).map_err(|error| failure(&error))
    };
    merge(&ts24484::UE_CONFIG, &converted(&exported)?, &converted(rebuilt)?)
}

struct Importer {
    /// This holds the leaves that are not used yet, by path, each with its place in the file.
    unused: BTreeMap<String, (usize, Leaf)>,
    warnings: Vec<String>,
}

fn element(name: &'static str, children: Vec<NewElement>) -> NewElement {
    NewElement::new(UE_CONFIG.namespace, name, children)
}

impl Importer {
    fn take(&mut self, path: &str) -> Option<String> {
        self.unused.remove(path).map(|(_, leaf)| leaf.value)
    }

    fn required(&mut self, path: &str) -> Result<String, String> {
        self.take(path).map(|value| value.trim().to_owned()).ok_or_else(|| format!("{path} is missing."))
    }

    /// Returns the paths of the nodes directly below one, in the file's order.
    fn below(&self, path: &str) -> Vec<String> {
        let prefix = format!("{path}/");
        let inside = self
            .unused
            .range(prefix.clone()..)
            .map_while(|(path, (place, _))| Some((*place, path.strip_prefix(&prefix)?)));
        let inside = BTreeMap::from_iter(inside);
        let mut seen = BTreeSet::new();
        let names = inside.into_values().filter_map(|rest| rest.split('/').next()).filter(|name| seen.insert(*name));
        names.map(|name| format!("{prefix}{name}")).collect()
    }

    fn common(&mut self) -> Result<Option<NewElement>, String> {
        if self.below("Common").is_empty() {
            return Ok(None);
        }
        let [private, calls, transmissions] = COUNTS.map(|(node, keys)| self.count(node, keys));
        let group_calls = vec![calls?, transmissions?, element("Prioritized-MCPTT-Group", self.priorities()?)];
        Ok(Some(element(
            "common",
            vec![element("private-call", vec![private?]), element("MCPTT-Group-Call", group_calls)],
        )))
    }

    fn count(&mut self, node: &str, keys: &str) -> Result<NewElement, String> {
        let value = self.required(node)?;
        let field = UE_CONFIG.field(&keys.into()).unwrap_or(&UE_CONFIG.root);
        let wanted = field.value.unwrap_or(ValueType::Text);
        if ValueType::between(0, 255).check(&value).is_err() {
            return Err(format!("{node} is “{value}”, and must be 0 to 255."));
        }
        wanted.check(&value).map_err(|_| {
            format!("{node} is {value}, but {} ({}) must be {}.", field.label, field.key, wanted.expected())
        })?;
        Ok(NewElement::with_text(UE_CONFIG.namespace, field.name(), value))
    }

    fn priorities(&mut self) -> Result<Vec<NewElement>, String> {
        self.unused.retain(|path, (_, leaf)| path != PRIORITY_NODES || leaf.format != "node");
        let mut rows = Vec::new();
        for node in self.below(PRIORITY_NODES) {
            let path = format!("{node}/MCPTTGroupPriority");
            let value = self.required(&path)?;
            let priority =
                integer(&value).ok_or_else(|| format!("{path} is “{value}”, and must be a whole number."))?;
            rows.push((self.required(&format!("{node}/MCPTTGroup"))?, priority));
        }
        let levels = Vec::from_iter(rows.iter().map(|(_, priority)| *priority).collect::<BTreeSet<_>>());
        if levels.iter().any(|level| !(1..=8).contains(level)) {
            if levels.len() > 8 {
                return Err(format!(
                    "MCPTTGroupPriority has {} different values, and a UE configuration has only 8 levels.",
                    levels.len()
                ));
            }
            let renumbered = || levels.iter().copied().zip(1..);
            for (_, priority) in &mut rows {
                *priority = renumbered().find(|(level, _)| level == priority).map_or(*priority, |(_, rank)| rank);
            }
            let changes: Vec<_> =
                renumbered().map(|(level, rank)| format!("{level} becomes {}", reversed(rank))).collect();
            self.warnings.push(format!(
                "MCPTTGroupPriority has values outside 1 to 8. Their order is kept, with 8 highest: {}.",
                changes.join(", ")
            ));
        }
        let row = |(group, priority): (String, i64)| {
            element("MCPTT-Group-Priority", Vec::new())
                .attribute("MCPTT-Group-ID", group)
                .attribute("group-priority-hierarchy", reversed(priority).to_string())
        };
        Ok(rows.into_iter().map(row).collect())
    }

    /// Builds the element from the nodes that an export puts at `path`.
    fn extension(&mut self, field: &'static Field, path: &str) -> NewElement {
        let mut made = NewElement::with_text(
            UE_CONFIG.namespace,
            field.name(),
            field.value.and_then(|_| self.take(path)).unwrap_or_default(),
        );
        for child in field.children.iter().filter(|child| child.key != "common") {
            let path = format!("{path}/{}", child.name());
            if child.is_attribute() {
                made.attributes.extend(self.take(&path).map(|value| (child.name(), value)));
            } else if child.is_list() {
                made.children.extend(self.below(&path).iter().map(|row| self.extension(child, row)));
            } else if self.unused.contains_key(&path) || !self.below(&path).is_empty() {
                made.children.push(self.extension(child, &path));
            }
        }
        made
    }

    fn keep_the_rest_in(&mut self, document: &Document) -> Result<Document, String> {
        let mut rest: Vec<_> = std::mem::take(&mut self.unused).into_values().collect();
        // An export puts these beside our own nodes, so this order is the one that stays.
        rest.sort_by_key(|(place, leaf)| (leaf.path != "Name", !leaf.path.starts_with("Ext/"), *place));
        let mut kept = Vec::new();
        for (_, Leaf { path, format, value }) in rest {
            if format == "node" && !path.contains('/') {
                continue;
            }
            if path != "Name" && !path.starts_with("Ext/") {
                self.warnings.push(format!("{path} is no node of this object. It is kept, and ignored."));
            }
            kept.push(NewElement::with_text(&KEPT, "node", value).attribute("path", path).attribute("format", format));
        }
        let root = document.root();
        let insertion = (!kept.is_empty())
            .then(|| root.insert(&NewElement::new(&KEPT, "management-object", kept), root.children().next_back()));
        document.spliced(insertion).map_err(|error| error.kind.to_string())
    }
}
