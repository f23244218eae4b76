//! Issues a token for one handset. Every request with it names that handset, and reporting it lost revokes the token.

use common::ids::Domain;
use common::role::Role;
use common::wire::records::Grant;

use super::lookup::{Found, find_handset};
use crate::Batch;
use crate::directory::entities::{Entity, EntityChange, EntityKind, decode};
use crate::directory::handsets::{Status, StoredHandset};
use crate::error::{Error, Result, refuse};
use crate::store::hashes::digest;

impl Batch<'_> {
    /// Works like [`Self::issue_token`], for a handset given by its IMEI, instance ID or label. The inventory then has
    /// the handset as the user's.
    pub async fn issue_handset_token(&mut self, grant: &Grant, handset: &str) -> Result<String> {
        if grant.role != Role::User {
            return refuse("Only the role user takes a handset.");
        }
        let secret = self.issue_token(grant).await?;
        let select = sqlx::query_as("SELECT id, organisation, mcptt_id FROM tokens WHERE secret_hash = $1");
        let (token, domain, user): (String, String, String) =
            select.bind(digest(&secret)).fetch_one(&mut *self.transaction).await?;
        let domain = Domain::trusted(domain);
        let id = match find_handset(&mut self.transaction, self.principal, &domain, handset).await? {
            Found::Known(row) => row.handset.id,
            Found::New { id, .. } => id,
        };
        self.give_handset(&domain, &id, user).await?;
        let update = sqlx::query("UPDATE tokens SET handset = $1, search = search || ' ' || LOWER($1) WHERE id = $2");
        update.bind(&id).bind(token).execute(&mut *self.transaction).await?;
        Ok(secret)
    }

    /// The word of whoever issues a token outranks a request's claim, but not what people have said before.
    async fn give_handset(&mut self, domain: &Domain, id: &str, user: String) -> Result<()> {
        let select = sqlx::query_scalar("SELECT details FROM handsets WHERE organisation = $1 AND id = $2");
        let old: Option<String> = select.bind(domain.as_str()).bind(id).fetch_optional(&mut *self.transaction).await?;
        let before = old.as_deref().map(decode::<StoredHandset>).transpose()?;
        let mut handset = before.clone().unwrap_or_else(|| StoredHandset::new(id, None));
        match (handset.status, &handset.user) {
            (Status::Lost, _) => return refuse(format!("{} is reported lost. Unblock it first.", handset.title())),
            (Status::Listed, Some(own)) if *own == user => return Ok(()),
            (Status::Listed, Some(own)) => {
                return refuse(format!("{} belongs to {own}. Give it to {user} first.", handset.title()));
            }
            _ => {}
        }
        handset.status = Status::Listed;
        handset.user = Some(user);
        let handset = handset.indexed();
        let change = EntityChange {
            kind: EntityKind::Handset,
            domain: domain.clone(),
            key: id.to_owned(),
            old,
            new: Some(serde_json::to_string(&handset).map_err(Error::internal)?),
            log_line: StoredHandset::log_line(before.as_ref(), Some(&handset)),
        };
        self.change_entities(&[change]).await
    }
}
