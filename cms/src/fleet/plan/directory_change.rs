//! Describes and makes the changes of a plan that lie outside the documents.

use std::fmt;

use common::ids::{ChangeSetId, Domain, McpttId};
use common::usage::USER_PROFILE;

use crate::Batch;
use crate::access::require;
use crate::directory::value_changes::{ValueChange, ValueTopic};
use crate::error::{Error, Result};
use crate::fleet::handsets::effects::HandsetEffect;

pub(crate) enum DirectoryChange {
    User {
        domain: Domain,
        user: McpttId,
        action: UserAction,
    },
    /// An ID or a default changes.
    Value(ValueChange),
    Handset {
        domain: Domain,
        effect: HandsetEffect,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum UserAction {
    Disable,
    Enable,
    Delete,
    GiveAliasGrant,
    WithdrawAliasGrant,
    /// Takes back this change set's deletion of the user.
    Restore(ChangeSetId),
    /// Takes back the registration that was made at this time.
    Unregister(i64),
}

impl DirectoryChange {
    /// The plan's documents have been written by now.
    pub(super) async fn apply_in(&self, batch: &mut Batch<'_>) -> Result<()> {
        match self {
            Self::User { domain, user, action } => {
                let user = &batch.user_to_register(domain, user).await?;
                match action {
                    UserAction::Disable => batch.disable_user(user).await,
                    UserAction::Enable => batch.enable_user(user).await,
                    UserAction::Delete => batch.erase_user(user).await,
                    UserAction::GiveAliasGrant => batch.change_alias_grant(user, true).await,
                    UserAction::WithdrawAliasGrant => batch.change_alias_grant(user, false).await,
                    UserAction::Restore(removal) => {
                        batch.restore_user(user).await?;
                        batch.restore_tokens(&user.id, *removal).await
                    }
                    UserAction::Unregister(registered_at) => batch.unregister(user, *registered_at).await,
                }
            }
            Self::Handset { domain, effect } => {
                require(batch.principal.role.writes(&USER_PROFILE) && batch.principal.sees(Some(domain)))?;
                effect.apply_in(batch, domain).await
            }
            Self::Value(change) => {
                require(batch.principal.role.writes(&USER_PROFILE))?;
                match change.topic {
                    ValueTopic::UserId => move_user(batch, change).await,
                    ValueTopic::GroupId => batch.remember(change).await,
                    ValueTopic::EmergencyGroup | ValueTopic::Dispatcher => batch.change_default(change).await,
                }
            }
        }
    }
}

async fn move_user(batch: &mut Batch<'_>, change: &ValueChange) -> Result<()> {
    let from = &batch.user_to_register(&change.domain, &change.old).await?;
    let to = &batch.user_to_register(&change.domain, &change.new).await?;
    let left_behind = sqlx::query("SELECT 1 FROM documents WHERE xui = $1").bind(from.id.as_str());
    if left_behind.fetch_optional(&mut *batch.transaction).await?.is_some() {
        return Err(Error::overtaken(format!("given {} a document", from.id)));
    }
    batch.move_registration(from, to).await?;
    batch.move_tokens(&from.id, &to.id).await?;
    batch.move_sightings(from, to).await?;
    batch.remember(change).await
}

/// Writes the change for a plan's fingerprint.
impl fmt::Display for DirectoryChange {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User { user, action, .. } => {
                let verb = match action {
                    UserAction::Disable => "disable",
                    UserAction::Enable => "enable",
                    UserAction::Delete => "delete",
                    UserAction::GiveAliasGrant => "grant",
                    UserAction::WithdrawAliasGrant => "withdraw",
                    UserAction::Restore(_) => "restore",
                    UserAction::Unregister(_) => "unregister",
                };
                write!(formatter, "{verb} {user}")
            }
            Self::Handset { domain, effect } => write!(formatter, "{domain} {effect:?}"),
            Self::Value(ValueChange { domain, topic, old, new }) => {
                write!(formatter, "{} {domain} {old} {new}", topic.name())
            }
        }
    }
}
