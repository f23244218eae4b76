//! Plans to disable, enable or delete a user, and says what follows from that.

use common::ids::McpttId;
use common::wire::task::Sample;

use super::planner::Planner;
use super::preview::MOST_SAMPLES;
use super::{UserAction, UserChange};
use crate::directory::users::deleted_while_disabled;
use crate::error::Result;
use crate::fleet::users::User;

impl Planner<'_> {
    pub async fn change_user(&mut self, user: &McpttId, action: UserAction) -> Result<()> {
        let user = self.access.user(user).await?;
        let note = match action {
            UserAction::Disable => "Their handsets get no documents until they are enabled again. Nothing is deleted.",
            UserAction::Enable => "Their handsets get documents again.",
            UserAction::Delete => {
                self.preview_deletion(&user).await?;
                "Their tokens are revoked for good, and no handset can sign in as them. Their documents can be \
                 brought back from the history."
            }
        };
        self.preview.notes.push(note.into());
        self.user_change = Some(UserChange { user: McpttId::trusted(user.mcptt_id), action });
        Ok(())
    }

    /// Shows the documents that would go, and the places that would still name the user.
    async fn preview_deletion(&mut self, user: &User) -> Result<()> {
        self.preview.deleted = user.documents.len();
        let samples = user.documents.iter().take(MOST_SAMPLES).map(|info| Sample {
            title: format!("{} ({})", info.title, info.address.name),
            action: "delete".into(),
            changes: Vec::new(),
        });
        self.preview.samples = samples.collect();
        let references = self.access.references(&user.organisation.domain, &user.mcptt_id, 0).await?;
        for place in &references.rows {
            self.preview.notes.push(format!("Still named in {}", place.describe()));
        }
        let more = (references.total as usize).saturating_sub(references.rows.len());
        if more > 0 {
            self.preview.notes.push(format!("Still named in {more} more places."));
        }
        Ok(())
    }

    /// A user who was disabled and then deleted comes back disabled, which nobody would guess.
    pub async fn note_disabled_users(&mut self) -> Result<()> {
        if self.preview.created == 0 {
            return Ok(());
        }
        let mut disabled = deleted_while_disabled(&mut *self.access.cms.pool.acquire().await?).await?;
        for user in self.writes.iter().filter_map(|write| disabled.take(&write.address.user()?)) {
            self.preview.notes.push(format!(
                "{user} was disabled before they were deleted, and still is. Enable them on their page in the console."
            ));
        }
        Ok(())
    }
}
