//! An import with all of its options, and how its lists were understood.

use serde::{Deserialize, Serialize};

use crate::wire::task::{File, Task};

/// What to map a column to so that it is left out without a note.
pub const LEAVE_OUT: &str = "ignore";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Import {
    pub organisation: String,
    /// For new users whose row names none.
    pub template: Option<String>,
    pub files: Vec<File>,
    /// Puts each XML document's elements in their schema's order first.
    pub put_in_order: bool,
    pub reading: Reading,
}

/// What the user says about how a list is to be read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    /// Of text files that have no byte order mark.
    pub encoding: Option<String>,
    /// A heading or a column's letter, and the column that it means or [`LEAVE_OUT`].
    pub map: Vec<(String, String)>,
    /// Refuses where there would be a note.
    pub strict: bool,
}

/// How one file's list was understood.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Layout {
    pub file: String,
    /// Its encoding is guessed, given by the user, or not to be told.
    pub needs_encoding: bool,
    /// Sentences on where in the file the list was found.
    pub remarks: Vec<String>,
    pub columns: Vec<FileColumn>,
    /// In words, the headings that are not our own, with what they mean. Empty if there are none.
    pub renamed: String,
    /// The name and label of each column that one can be mapped to.
    pub choices: Vec<(String, String)>,
    /// The left sides of the mappings that fit this file.
    pub used_mappings: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FileColumn {
    pub letter: String,
    pub heading: String,
    /// Its first value.
    pub sample: String,
    /// The name of the column that it is read as, or [`LEAVE_OUT`].
    pub meaning: String,
    /// The left side of a mapping for it.
    pub key: String,
}

impl Import {
    pub fn new(organisation: String, template: Option<String>, files: Vec<File>) -> Self {
        Self { organisation, template, files, ..Self::default() }
    }

    /// Gives back a task that is no import.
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
    /// A refusal for each mapping that fits no column of these lists, as it is probably misspelt.
    pub fn unused_mappings(&self, layouts: &[Layout]) -> Vec<String> {
        // A list that could not be opened has its own fault, and may well have the heading.
        let is_used =
            |key: &String| layouts.iter().any(|layout| layout.columns.is_empty() || layout.used_mappings.contains(key));
        let unused = self.map.iter().filter(|(key, _)| !is_used(key));
        unused.map(|(key, _)| format!("No column has the heading or the letter “{key}”.")).collect()
    }
}

impl Layout {
    /// What is worth telling beside the notes, in sentences.
    pub fn summary(&self) -> Vec<String> {
        let renamed = (!self.renamed.is_empty()).then(|| format!("{}.", self.renamed));
        self.remarks.iter().cloned().chain(renamed).collect()
    }
}
