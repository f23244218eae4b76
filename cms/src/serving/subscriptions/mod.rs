//! What a notifier needs of the store: the feed of changes, the versions that a subscriber may see, and its own state.

mod endings;
mod nodes;
mod overview;
mod store;
mod versions;

pub use endings::Ending;
pub use nodes::{Node, Pulse};
pub use overview::Acknowledgements;
pub use store::{Acknowledged, Stored, Subscription, SubscriptionUpdate};
pub use versions::{Collection, Readership, Source, Version};

pub use crate::store::change_log::Signal;
