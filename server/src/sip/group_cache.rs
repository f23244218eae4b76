//! A changed group's version and members, read once for all of them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use cms::Access;
use cms::subscriptions::{Readership, Version};
use common::address::Address;
use tokio::sync::OnceCell;

use super::lock;

#[derive(Default)]
pub struct Members(Mutex<HashMap<Address, Arc<OnceCell<Option<Readership>>>>>);

impl Members {
    /// To be called before any subscriber is woken, so that none finds what is older than their news.
    pub fn forget(&self) {
        lock(&self.0).clear();
    }

    /// Like [`Access::version`], but it may lag as the change log does.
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
