//! The object's device description (DDF).

use super::IDENTIFIER;
use super::tree::{choice, document, element, text};
use crate::xml::NewElement;

pub fn ddf() -> String {
    let count = |name, title| node(name, "One", "int", title, Vec::new());
    let priority = vec![
        node("MCPTTGroup", "One", "chr", "The group's SIP or TEL URI", Vec::new()),
        node("MCPTTGroupPriority", "One", "int", "Its priority; the lowest value wins", Vec::new()),
    ];
    let priorities = vec![node("", "OneOrMore", "node", "One group", priority)];
    let group_calls = vec![
        count("MaxCall", "The most group calls at once, 0 to 255"),
        count("MaxTransmission", "The most transmissions at once in a group, 0 to 255"),
        node("PrioritizedMCPTTGroup", "ZeroOrOne", "node", "How groups rank", priorities),
    ];
    let common = vec![
        node(
            "PrivateCall",
            "One",
            "node",
            "Private calls",
            vec![count("MaxCall", "The most private calls at once, 0 to 255")],
        ),
        node("MCPTTGroupCall", "One", "node", "Group calls", group_calls),
    ];
    let name =
        described("Name", &["Get"], "ZeroOrOne", "chr", "What the user sees the settings called", "", Vec::new());
    let nodes = vec![
        name,
        node("Ext", "ZeroOrOne", "node", "Vendors' own nodes", Vec::new()),
        node("Common", "ZeroOrOne", "node", "Settings for use on and off the network", common),
    ];
    document(described("", &["Get"], "OneOrMore", "node", "MCPTT UE configuration", IDENTIFIER, nodes))
}

fn node(name: &str, occurrence: &'static str, format: &'static str, title: &str, below: Vec<NewElement>) -> NewElement {
    described(name, &["Get", "Replace"], occurrence, format, title, "", below)
}

/// A node with no name is one that gets its name on the handset.
fn described(
    name: &str,
    access: &[&'static str],
    occurrence: &'static str,
    format: &'static str,
    title: &str,
    identifier: &str,
    below: Vec<NewElement>,
) -> NewElement {
    let properties = vec![
        element("AccessType", access.iter().map(|command| element(command, Vec::new())).collect()),
        choice("DFFormat", format),
        choice("Occurrence", occurrence),
        text("DFTitle", title),
        element(
            "DFType",
            vec![if format == "node" { text("DDFName", identifier) } else { text("MIME", "text/plain") }],
        ),
    ];
    element("Node", [vec![text("NodeName", name), element("DFProperties", properties)], below].concat())
}
