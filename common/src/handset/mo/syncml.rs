//! Reads and writes the management object as a SyncML message that replaces each of its values.

use std::collections::BTreeSet;

use percent_encoding::{percent_decode_str, utf8_percent_encode};

use super::{Leaf, ROOT, children, descend};
use crate::address::SEGMENT;
use crate::xml::{Element, Namespace, NewElement};

static SYNCML: Namespace = Namespace { uri: "SYNCML:SYNCML1.2", prefix: "" };
static META: Namespace = Namespace { uri: "syncml:metinf", prefix: "" };

/// `target` and `source` name the handset and the sender.
pub fn write(leaves: &[Leaf], target: &str, source: &str) -> String {
    let element = |name, children| NewElement::new(&SYNCML, name, children);
    let text = |name, text: &str| NewElement::with_text(&SYNCML, name, text);
    let place = |name, uri: &str| element(name, vec![text("LocURI", uri)]);
    let item = |Leaf { path, format, value }: &Leaf| {
        let path: String = path.split('/').map(|name| format!("/{}", utf8_percent_encode(name, SEGMENT))).collect();
        let meta = element("Meta", vec![NewElement::with_text(&META, "Format", format)]);
        let mut children = vec![place("Target", &format!("./{ROOT}{path}")), meta];
        if format != "node" {
            children.push(text("Data", value));
        }
        element("Item", children)
    };
    let header = vec![
        text("VerDTD", "1.2"),
        text("VerProto", "DM/1.2"),
        text("SessionID", "1"),
        text("MsgID", "1"),
        place("Target", target),
        place("Source", source),
    ];
    let replace = element("Replace", [text("CmdID", "1")].into_iter().chain(leaves.iter().map(item)).collect());
    element(
        "SyncML",
        vec![element("SyncHdr", header), element("SyncBody", vec![replace, element("Final", Vec::new())])],
    )
    .to_document()
}

pub fn read(message: Element<'_>) -> Result<Vec<Leaf>, String> {
    let mut commands = Vec::new();
    if let Some(body) = descend(message, &["SyncBody"]) {
        collect_commands(body, &mut commands);
    }
    let mut leaves = Vec::new();
    let mut root = None;
    let items = commands.into_iter().flat_map(|command| children(command, "Item").map(move |item| (command, item)));
    for (command, item) in items {
        let uri = descend(item, &["Target", "LocURI"]).ok_or("An item has no Target with a LocURI.")?.text();
        let names: Vec<_> = uri
            .trim()
            .split('/')
            .filter(|name| !name.is_empty())
            .map(|name| percent_decode_str(name).decode_utf8_lossy())
            .collect();
        let data = descend(item, &["Data"]);
        let format = descend(item, &["Meta", "Format"]).or(descend(command, &["Meta", "Format"]));
        let format =
            format.map_or(if data.is_some() { "chr" } else { "node" }.into(), |format| format.text().trim().to_owned());
        let start = names.iter().position(|name| ["Name", "Common", "Ext"].contains(&name.as_ref()));
        // A node that the object does not define is recognised by having the same root as the nodes before it.
        let start = start.or_else(|| {
            (0..names.len()).take(64).find(|&count| names.get(..count).map(|above| above.join("/")) == root)
        });
        let Some((above, below)) = start.and_then(|start| names.split_at_checked(start)) else {
            if format == "node" {
                continue;
            }
            return Err(format!("{uri} is no node of a UE configuration."));
        };
        if *root.get_or_insert_with(|| above.join("/")) != above.join("/") {
            return Err("The message is for several objects. Put each in a file of its own.".into());
        }
        if data.is_some_and(|data| data.children().next().is_some()) {
            return Err(format!("The data of {uri} must be text."));
        }
        leaves.push(Leaf::new(below.join("/"), &format, data.map(Element::text).unwrap_or_default()));
    }
    // A message may add an interior node before what goes in it.
    let parents: BTreeSet<_> = leaves
        .iter()
        .flat_map(|leaf| leaf.path.match_indices('/').take(64).filter_map(|(end, _)| leaf.path.get(..end)))
        .map(str::to_owned)
        .collect();
    leaves.retain(|leaf| leaf.format != "node" || !parents.contains(&leaf.path));
    if leaves.is_empty() { Err("The message adds or replaces no value.".into()) } else { Ok(leaves) }
}

fn collect_commands<'d>(parent: Element<'d>, found: &mut Vec<Element<'d>>) {
    for command in parent.children() {
        match command.local_name() {
            "Replace" | "Add" => found.push(command),
            "Atomic" | "Sequence" => collect_commands(command, found),
            _ => {}
        }
    }
}
