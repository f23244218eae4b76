//! Reads and writes a UE configuration as an OMA DM 1.2 management object (MO), for handsets without a network.
//!
//! Both of its file forms come to a flat list of `Leaf`s, which `export` and `import` map to and from a document.

mod ddf;
mod export;
mod import;
mod syncml;
mod tree;

pub use ddf::ddf;
pub use export::Object;
pub use import::{Imported, import, is_management_object};

use crate::usage::{UE_CONFIG, Usage};
use crate::validate::{self, Context};
use crate::xml::{Document, Element, Namespace};

pub const IDENTIFIER: &str = "urn:oma:mo:ext-3gpp-MCPTT-UE-configuration:1.0";
/// The proposal's clause 4.2.2 gives this one instead.
const OTHER_IDENTIFIER: &str = "urn:oma:mo:oma-dm-mcptt-ue-configuration:1.0";

/// This is our name for the object's own node, which is `<x>` in the specification.
const ROOT: &str = "MCPTT-UE-configuration";
/// Holds what the object has no node for.
const OUR_EXT: &str = "Ext/mcptt-console";
const DOCUMENT_NAME: &str = "Ext/mcptt-console/DocumentName";
/// Holds the document's text, where that says more than its fields do.
const SOURCE: &str = "Ext/mcptt-console/Source";

/// A document keeps the nodes that it has no field for in an extension of this namespace.
static KEPT: Namespace = Namespace { uri: "urn:mcptt-console:management-object:1.0", prefix: "mo" };

/// Pairs each count's node with its field.
const COUNTS: [(&str, &str); 3] = [
    ("Common/PrivateCall/MaxCall", "common/private-call/Max-Simul-Call-N10"),
    ("Common/MCPTTGroupCall/MaxCall", "common/MCPTT-Group-Call/Max-Simul-Call-N4"),
    ("Common/MCPTTGroupCall/MaxTransmission", "common/MCPTT-Group-Call/Max-Simul-Trans-N5"),
];
const LARGEST_COUNT: i64 = 255;

const PRIORITY_NODES: &str = "Common/MCPTTGroupCall/PrioritizedMCPTTGroup";
const PRIORITY_ROWS: &str = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority";

/// In the object the lowest value wins, and in the document the highest. Converts either way.
fn reversed(priority: i64) -> i64 {
    9 - priority
}

/// Returns the kind of UE configuration that the document is, or else the first thing that is wrong with it.
fn valid_usage(document: &Document) -> Result<&'static Usage, String> {
    let usage = Usage::of(document).filter(|usage| usage.is(&UE_CONFIG)).unwrap_or(&UE_CONFIG);
    match validate::decisive(&validate::errors(usage, document, &Context::default())) {
        Some(problem) => Err(format!("{}: {}", usage.label_of(&problem.path), problem.message)),
        None => Ok(usage),
    }
}

/// A leaf is a node with nothing below it.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Leaf {
    /// The path starts below the object's own node, and has a slash between names.
    path: String,
    /// The format is `chr`, `int` or any other of OMA DM's. An interior node that is empty has `node`.
    format: String,
    value: String,
}

impl Leaf {
    fn new(path: impl Into<String>, format: &str, value: impl ToString) -> Self {
        Self { path: path.into(), format: format.to_owned(), value: value.to_string() }
    }
}

/// Names are compared without their namespace, as files in the wild have any or none.
fn children<'d>(parent: Element<'d>, name: &'static str) -> impl Iterator<Item = Element<'d>> {
    parent.children().filter(move |child| child.local_name() == name)
}

fn descend<'d>(from: Element<'d>, names: &[&'static str]) -> Option<Element<'d>> {
    names.iter().try_fold(from, |parent, name| children(parent, name).next())
}
