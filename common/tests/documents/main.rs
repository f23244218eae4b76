#![cfg(test)]

mod blank;
mod diff;
mod edits;
mod merge;
mod model;
mod nodes;
mod own_rows;
mod rules;
mod schema;
mod support;
mod values;
mod well_formed;
