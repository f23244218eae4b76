//! What XCAP and SIP need to answer quickly and to stay current: the feed of changes, the cache and subscriptions.

pub mod cache;
pub mod feed;
pub mod subscriptions;
