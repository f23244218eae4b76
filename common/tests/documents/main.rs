#![cfg(test)]

mod blank;
mod diff;
mod edits;
mod groups;
mod matching;
mod merge;
mod mo;
mod model;
mod nodes;
mod own_rows;
mod rules;
mod schema;
mod support;
mod values;
mod well_formed;
