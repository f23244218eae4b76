//! Describes an import with all of its options, and how its lists were understood.

use serde::{Deserialize, Serialize};

use crate::wire::task::{File, Task};

/// A column that is mapped to this is left out without a note.
pub const LEAVE_OUT: &str = "ignore";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Import {
    pub organisation: String,
    /// New users get this template if their row names none.
    pub template: Option<String>,
    pub files: Vec<File>,
    /// Puts each XML document's elements in their schema's order first.
    pub put_in_order: bool,
    /// Makes each group that a roster names and the organisation lacks.
    #[serde(default)]
    pub create_groups: bool,
    pub reading: Reading,
}

/// Holds what the user says about how a list is to be read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    /// This applies to text files that have no byte order mark.
    pub encoding: Option<String>,
    /// Each pair has a heading or a column's letter, and then the column that it means or [`LEAVE_OUT`].
    pub map: Vec<(String, String)>,
    /// Refuses the list if there would be any note on it.
    pub strict: bool,
}

/// Says how one file's list was understood.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Layout {
    pub file: String,
    /// The file's encoding was guessed or given by the user, or cannot be told.
    pub needs_encoding: bool,
    /// These sentences say where in the file the list was found.
    pub remarks: Vec<String>,
    pub columns: Vec<FileColumn>,
    /// This names the headings that are not our own, with what they mean. It is empty if there are none.
    pub renamed: String,
    /// Each pair has the name and the label of a column that the file's columns can be mapped to.
    pub choices: Vec<(String, String)>,
    /// These are the left sides of the mappings that fit this file.
    pub used_mappings: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FileColumn {
    pub letter: String,
    pub heading: String,
    /// This is the column's first value.
    pub sample: String,
    /// The column is read as the one with this name, unless this is [`LEAVE_OUT`].
    pub meaning: String,
    /// A mapping for this column would have this on its left side.
    pub key: String,
}

impl Import {
    pub fn new(organisation: String, template: Option<String>, files: Vec<File>) -> Self {
        Self { organisation, template, files, ..Self::default() }
    }

    /// Returns the task itself as the error if it is no import.
    pub fn of_task(task: Task) -> Result<Self, Box<Task>> {
        match task {
            Task::Import { organisation, template, files } => Ok(Self::new(organisation, template, files)),
            Task::ImportInOrder { organisation, template, files } => {
                Ok(Self { put_in_order: true, ..Self::new(organisation, template, files) })
            }
            other => Err(Box::new(other)),
        }
    }
}

impl Reading {
    /// Returns a refusal for each mapping that fits no column of these lists, as it is probably misspelt.
    pub fn unused_mappings(&self, layouts: &[Layout]) -> Vec<String> {
        // A list that could not be opened has its own fault, and may well have the heading.
        let is_used =
            |key: &String| layouts.iter().any(|layout| layout.columns.is_empty() || layout.used_mappings.contains(key));
        let unused = self.map.iter().filter(|(key, _)| !is_used(key));
        unused.map(|(key, _)| format!("No column has the heading or the letter “{key}”.")).collect()
    }
}

impl Layout {
    /// Returns the sentences that are worth showing beside the notes.
    pub fn summary(&self) -> Vec<String> {
        let renamed = (!self.renamed.is_empty()).then(|| format!("{}.", self.renamed));
        self.remarks.iter().cloned().chain(renamed).collect()
    }
}
