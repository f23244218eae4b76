//! Writes the management object's device description (DDF).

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
    let name = Description {
        name: "Name",
        access: &["Get"],
        occurrence: "ZeroOrOne",
        format: "chr",
        title: "What the user sees the settings called",
        identifier: "",
    };
    let nodes = vec![
        name.to_node(Vec::new()),
        node("Ext", "ZeroOrOne", "node", "Vendors' own nodes", Vec::new()),
        node("Common", "ZeroOrOne", "node", "Settings for use on and off the network", common),
    ];
    let root = Description {
        name: "",
        access: &["Get"],
        occurrence: "OneOrMore",
        format: "node",
        title: "MCPTT UE configuration",
        identifier: IDENTIFIER,
    };
    document(root.to_node(nodes))
}

fn node(name: &str, occurrence: &'static str, format: &'static str, title: &str, below: Vec<NewElement>) -> NewElement {
    Description { name, access: &["Get", "Replace"], occurrence, format, title, identifier: "" }.to_node(below)
}

struct Description<'d> {
    /// A node with an empty name gets its name on the handset.
    name: &'d str,
    access: &'d [&'static str],
    occurrence: &'static str,
    format: &'static str,
    title: &'d str,
    identifier: &'d str,
}

impl Description<'_> {
    fn to_node(&self, below: Vec<NewElement>) -> NewElement {
        let node_type =
            if self.format == "node" { text("DDFName", self.identifier) } else { text("MIME", "text/plain") };
        let properties = vec![
            element("AccessType", self.access.iter().map(|command| element(command, Vec::new())).collect()),
            choice("DFFormat", self.format),
            choice("Occurrence", self.occurrence),
            text("DFTitle", self.title),
            element("DFType", vec![node_type]),
        ];
        element("Node", [vec![text("NodeName", self.name), element("DFProperties", properties)], below].concat())
    }
}
