//! Gives a SIP notifier what it needs of the store.
//!
//! - `versions` tells which versions of documents a subscriber may see, and `collection` names a folder of them.
//! - `store` keeps subscriptions across restarts, and `nodes` decides which process serves each.
//! - `overview` and `endings` show current and ended subscriptions to the console.

mod collection;
mod endings;
mod nodes;
mod overview;
mod store;
mod versions;

pub use collection::Collection;
pub use endings::Ending;
pub use nodes::{Node, Pulse};
pub use overview::Acknowledgements;
pub use store::{Acknowledged, Stored, Subscription, SubscriptionUpdate};
pub use versions::{Readership, Source, Version};

pub use crate::store::change_log::Signal;
