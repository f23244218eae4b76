//! Caches a changed group's version and members, so that one read serves all the members who subscribe to it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use cms::Access;
use cms::subscriptions::{Readership, Version};
use common::address::Address;
use tokio::sync::OnceCell;

use super::lock;

#[derive(Default)]
pub struct GroupCache(Mutex<HashMap<Address, Arc<OnceCell<Option<Readership>>>>>);

impl GroupCache {
    /// Call this before waking any subscriber, so that none reads a version older than the change that woke them.
    pub fn clear(&self) {
        lock(&self.0).clear();
    }

    /// Works like [`Access::version`], but may lag as far behind as the change log does.
    pub async fn version(&self, access: &Access, address: &Address) -> cms::Result<Option<Version>> {
        if address.group_id().is_some() && access.principal().user.is_some() {
            let cell = lock(&self.0).entry(address.clone()).or_default().clone();
            let readership = cell.get_or_try_init(|| access.readership(address)).await?;
            if let Some(version) = readership.as_ref().and_then(|readership| readership.version_for(access)) {
                return Ok(Some(version));
            }
        }
        access.version(address).await
    }
}
