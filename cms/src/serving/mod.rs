//! This layer has what XCAP and SIP need to answer quickly and to stay current.
//!
//! - `feed` follows the change log, and notices outages.
//! - `cache` keeps credentials and documents in memory for XCAP.
//! - `sightings` notes which handsets ask, and what they fetch.
//! - `subscriptions` stores SIP subscriptions, and tells which versions their subscribers may see.

pub mod cache;
pub mod feed;
pub mod sightings;
pub mod subscriptions;
