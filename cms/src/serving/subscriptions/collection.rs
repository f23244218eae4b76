//! Names a folder under the XCAP root that a subscriber can subscribe to as a whole.

use common::address::encode_segment;
use common::usage::{self, Naming, Usage};
use common::value::uri::canonical;

/// Stands for the documents whose paths begin with these decoded segments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Collection(Vec<String>);

impl Collection {
    pub fn new(mut segments: Vec<String>) -> Self {
        if let [_, tree, xui, ..] = segments.as_mut_slice()
            && tree == "users"
        {
            *xui = canonical(xui);
        }
        Self(segments)
    }

    /// Returns the start of a path as [`common::address::Address`] writes it, with the closing slash.
    pub fn path(&self) -> String {
        self.0.iter().map(|segment| encode_segment(segment) + "/").collect()
    }

    pub(super) fn xui(&self) -> Option<&str> {
        match self.0.as_slice() {
            [_, tree, xui, ..] if tree == "users" => Some(xui),
            _ => None,
        }
    }

    /// Returns the kinds of document that can be in the collection.
    pub fn usages(&self) -> impl Iterator<Item = &'static Usage> {
        usage::served().filter(move |usage| {
            let tree = if is_global(usage) { "global" } else { "users" };
            self.0.iter().zip([usage.auid, tree]).all(|(given, expected)| given == expected)
        })
    }
}

/// Tells whether documents of this kind are in the global tree, and not under an XUI.
pub(super) fn is_global(usage: &Usage) -> bool {
    matches!(usage.naming, Naming::ById(_) | Naming::Global(_))
}
