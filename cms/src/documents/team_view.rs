//! Shows a group to a principal who is limited to some teams, with only their own users in it.

use std::collections::HashMap;

use common::address::Address;
use common::change::membership;
use common::text::counted;
use common::wire::records::{DocumentInfo, StoredDocument};
use sqlx::AssertSqlSafe;

use super::{etag_of, parse};
use crate::Access;
use crate::error::{Error, Result};
use crate::store::hashes::digest;

impl Access {
    /// Returns the text as the principal may see it.
    pub(crate) async fn visible_text(&self, address: &Address, text: String) -> Result<String> {
        if address.group_id().is_none() {
            return Ok(text);
        }
        let Some(reach) = self.users_within_limit().await? else { return Ok(text) };
        let group = membership::with_only(&parse(&text)?, |user| reach.contains(user)).map_err(Error::internal)?;
        Ok(group.text().to_owned())
    }

    pub(super) async fn visible_document(
        &self,
        StoredDocument { mut info, body }: StoredDocument,
    ) -> Result<StoredDocument> {
        self.count_visible_members(std::slice::from_mut(&mut info)).await?;
        Ok(StoredDocument { body: self.visible_text(&info.address, body).await?, info })
    }

    /// Works like [`Self::visible_document`] for XCAP, where a text that differs needs an ETag of its own.
    pub(super) async fn visible_over_xcap(&self, document: StoredDocument) -> Result<StoredDocument> {
        let length = document.body.len();
        let mut visible = self.visible_document(document).await?;
        if visible.body.len() != length {
            visible.info.etag = etag_of(visible.info.revision, &digest(&visible.body)).into();
        }
        Ok(visible)
    }

    /// Makes the description of each group count only the members whom the principal sees.
    pub(super) async fn count_visible_members(&self, documents: &mut [DocumentInfo]) -> Result<()> {
        let first = documents.iter().find(|info| info.address.group_id().is_some());
        let Some((users, first)) = self.principal.users_in_reach().zip(first) else { return Ok(()) };
        let select = sqlx::query_as(AssertSqlSafe(format!(
            "SELECT revision, COUNT(*) FROM facts WHERE organisation = $1 AND topic = 'member' AND value IN ({users})
             GROUP BY revision"
        )));
        let counts = HashMap::<i64, i64>::from_iter(select.bind(&first.organisation).fetch_all(&self.cms.pool).await?);
        for group in documents.iter_mut().filter(|info| info.address.group_id().is_some()) {
            let count = counts.get(&group.revision).copied().unwrap_or_default();
            let rest = group.detail.find(" · ").and_then(|start| group.detail.get(start..)).unwrap_or_default();
            group.detail = format!("{} from your teams{rest}", counted(count as usize, "member"));
        }
        Ok(())
    }
}
