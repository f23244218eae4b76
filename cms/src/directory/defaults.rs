//! Keeps an organisation's default emergency group and its dispatcher.

use common::wire::fleet::Defaults;

use super::value_changes::{ValueChange, ValueTopic};
use crate::error::{Error, Result};
use crate::{Access, Batch};

impl Access {
    /// Returns the IDs as they are stored. A raw deletion may have left one naming nobody.
    pub async fn defaults(&self, domain: &str) -> Result<Defaults> {
        let organisation = self.organisation(domain).await?;
        let select = sqlx::query_as("SELECT emergency_group, dispatcher FROM organisations WHERE domain = $1");
        let (group, dispatcher): (String, String) = select.bind(organisation.domain).fetch_one(&self.cms.pool).await?;
        let unless_empty = |id: String| (!id.is_empty()).then_some(id);
        Ok(Defaults::new(unless_empty(group), unless_empty(dispatcher)))
    }
}

impl Batch<'_> {
    /// Refuses if the default no longer has its old value. The caller has checked the role.
    pub(crate) async fn change_default(&mut self, change: &ValueChange) -> Result<()> {
        let domain = self.visible_organisation(&change.domain).await?;
        let sql = if change.topic == ValueTopic::Dispatcher {
            "UPDATE organisations SET dispatcher = $1 WHERE domain = $2 AND dispatcher = $3"
        } else {
            "UPDATE organisations SET emergency_group = $1 WHERE domain = $2 AND emergency_group = $3"
        };
        let update = sqlx::query(sql).bind(&change.new).bind(domain.as_str()).bind(&change.old);
        if update.execute(&mut *self.transaction).await?.rows_affected() == 0 {
            return Err(Error::overtaken("changed the organisation's defaults"));
        }
        self.remember(change).await?;
        self.record_organisation("defaults changed", &domain).await
    }
}
