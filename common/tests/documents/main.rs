#![cfg(test)]

mod blank;
mod conversion;
mod diff;
mod edits;
mod groups;
mod growth;
mod ids;
mod matching;
mod merge;
mod mo;
mod model;
mod multipart;
mod nodes;
mod own_rows;
mod patches;
mod published_schemas;
mod references;
mod rules;
mod schema;
mod support;
mod text;
mod values;
mod well_formed;
