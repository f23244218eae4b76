//! Reads and writes the management object as a `MgmtTree` of nested nodes.

use std::collections::BTreeMap;

use super::{IDENTIFIER, Leaf, OTHER_IDENTIFIER, ROOT, children, descend};
use crate::xml::{Element, Namespace, NewElement};

static DDF: Namespace = Namespace { uri: "syncml:dmddf1.2", prefix: "" };

/// These are the formats of OMA DM 1.2. A tree writes each as an element.
pub const FORMATS: [&str; 11] = ["chr", "int", "bool", "node", "b64", "bin", "null", "xml", "date", "time", "float"];

pub fn element(name: &'static str, children: Vec<NewElement>) -> NewElement {
    NewElement::new(&DDF, name, children)
}

pub fn text(name: &'static str, text: &str) -> NewElement {
    NewElement::with_text(&DDF, name, text)
}

/// Makes an element that holds one empty element, as in `<Format><int/></Format>`.
pub fn choice(name: &'static str, chosen: &'static str) -> NewElement {
    element(name, vec![element(chosen, Vec::new())])
}

pub fn document(root: NewElement) -> String {
    element("MgmtTree", vec![text("VerDTD", "1.2"), root]).to_document()
}

pub fn write(leaves: &[Leaf]) -> String {
    let properties =
        element("RTProperties", vec![choice("Format", "node"), element("Type", vec![text("DDFName", IDENTIFIER)])]);
    let below = nodes(leaves.iter().map(|leaf| (leaf.path.as_str(), leaf)).collect());
    document(element("Node", [vec![text("NodeName", ROOT), properties], below].concat()))
}

/// Each leaf comes with what is left of its path.
fn nodes(leaves: Vec<(&str, &Leaf)>) -> Vec<NewElement> {
    let mut names = Vec::new();
    let mut below = BTreeMap::<_, Vec<_>>::new();
    for (path, leaf) in leaves {
        let (name, rest) = path.split_once('/').unwrap_or((path, ""));
        let with_this_name = below.entry(name).or_default();
        if with_this_name.is_empty() {
            names.push(name);
        }
        with_this_name.push((rest, leaf));
    }
    let node = |name: &str| {
        let mut below = below.remove(name).unwrap_or_default();
        let (format, content) = match below.as_slice() {
            [("", leaf)] => {
                let format = FORMATS.into_iter().find(|format| *format == leaf.format).unwrap_or("chr");
                (format, Vec::from_iter((format != "node").then(|| text("Value", &leaf.value))))
            }
            _ => {
                below.retain(|(rest, _)| !rest.is_empty());
                ("node", nodes(below))
            }
        };
        element(
            "Node",
            [vec![text("NodeName", name), element("RTProperties", vec![choice("Format", format)])], content].concat(),
        )
    };
    names.into_iter().map(node).collect()
}

pub fn read(tree: Element<'_>) -> Result<Vec<Leaf>, String> {
    let mut objects = Vec::new();
    find_objects(tree, &mut objects);
    match objects.as_slice() {
        [object] => {
            let mut leaves = Vec::new();
            collect(*object, "", &mut leaves).map(|()| leaves)
        }
        [] => Err(format!("The tree has no node of the type {IDENTIFIER}.")),
        several => Err(format!("The tree has {} UE configurations. Put each in a file of its own.", several.len())),
    }
}

fn name_of(node: Element<'_>) -> String {
    descend(node, &["NodeName"]).map(|name| name.text().trim().to_owned()).unwrap_or_default()
}

/// Recognises an object by its type or, if it gives none, by its nodes.
fn find_objects<'d>(parent: Element<'d>, found: &mut Vec<Element<'d>>) {
    for node in children(parent, "Node") {
        let given = descend(node, &["RTProperties", "Type", "DDFName"])
            .or(descend(node, &["DFProperties", "DFType", "DDFName"]));
        let is_object = match given.map(|name| name.text().trim().to_owned()).filter(|name| !name.is_empty()) {
            Some(name) => [IDENTIFIER, OTHER_IDENTIFIER].iter().any(|known| known.eq_ignore_ascii_case(&name)),
            None => children(node, "Node").any(|child| name_of(child) == "Common"),
        };
        if is_object { found.push(node) } else { find_objects(node, found) }
    }
}

fn collect(parent: Element<'_>, prefix: &str, leaves: &mut Vec<Leaf>) -> Result<(), String> {
    for node in children(parent, "Node") {
        let name = name_of(node);
        if name.is_empty() || name.contains('/') {
            return Err(format!("A node below /{prefix} has no NodeName, or one with a slash in it."));
        }
        let path = format!("{prefix}{name}");
        let value = descend(node, &["Value"]);
        if children(node, "Node").next().is_some() {
            collect(node, &format!("{path}/"), leaves)?;
        } else if value.is_some_and(|value| value.children().next().is_some()) {
            return Err(format!("The value of {path} must be text."));
        } else {
            let format = descend(node, &["RTProperties", "Format"]).and_then(|format| format.children().next());
            let format = format.map_or(if value.is_some() { "chr" } else { "node" }, Element::local_name);
            leaves.push(Leaf::new(path, format, value.map(Element::text).unwrap_or_default()));
        }
    }
    Ok(())
}
