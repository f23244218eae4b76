//! Keeps the inventory of handsets, and tells how far changes have reached them.
//!
//! `directory/handsets.rs` stores the inventory, and `serving/sightings` fills it from requests.
//!
//! - `lookup` finds a handset by what was typed, and `records` describes handsets for lists.
//! - `progress` compares what radios have fetched with what they should have, which `needs` and `fetches` read. `reach`
//!   adds that up.
//! - `operations`, `lost` and `undo` plan the changes, and `effects` makes the part of them that lies outside the
//!   handsets' own records.
//! - `tokens` issues a token for one handset.

pub mod effects;
mod fetches;
pub mod lookup;
mod lost;
mod needs;
mod operations;
mod progress;
mod reach;
mod records;
mod tokens;
mod undo;
