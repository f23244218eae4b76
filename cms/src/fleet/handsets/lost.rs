//! Plans to report handsets lost, and to unblock those that are found.
//!
//! A handset that is found has been in other hands, so unblocking leaves its tokens revoked. Undoing a report says that
//! it was a mistake, and puts them in force again.

use std::collections::{BTreeMap, BTreeSet};

use common::ids::Domain;
use common::text::{counted, some_of};
use common::value::Referent;
use common::wire::handsets::LostReport;

use super::effects::HandsetEffect;
use crate::directory::handsets::{Status, StoredHandset, select_among};
use crate::error::{Result, refuse};
use crate::fleet::plan::planner::Planner;

const USERS_NAMED: usize = 3;

impl Planner<'_> {
    pub async fn block_handsets(&mut self, domain: &Domain, report: LostReport) -> Result<()> {
        if report.handsets.is_empty() {
            return refuse("Give at least one handset.");
        }
        let given_user = match &report.user {
            Some(typed) => Some(self.handset_user(domain, typed).await?),
            None => None,
        };
        let mut found = BTreeMap::new();
        for typed in &report.handsets {
            let (before, handset) = self.known_or_new_handset(domain, typed).await?;
            found.insert(handset.id.clone(), (before, handset));
        }
        let mut newly_lost = Vec::new();
        let mut users = BTreeSet::new();
        for (before, mut handset) in found.into_values() {
            let title = handset.title();
            match (&handset.user, &given_user) {
                (Some(own), Some(given)) if own != given => {
                    return refuse(format!("{title} belongs to {own}, not to {given}. Check it, or change its user."));
                }
                (None, None) if report.revoke_tokens || report.disable_user => {
                    return refuse(format!("{title} has no user to revoke or disable. Say whose it is."));
                }
                _ => handset.user = handset.user.or(given_user.clone()),
            }
            users.extend(handset.user.clone());
            if before.is_none() {
                self.note_once(&format!("{title} was not in the inventory. Check that it is the right one."));
            }
            if handset.is_lost() {
                self.note_once(&format!("{title} is reported lost already."));
                // A report that goes further than the first one is recorded, so that it can be undone.
                let has_tokens =
                    self.access.count_tokens(domain, "mcptt_id", handset.user.as_deref().unwrap_or_default());
                if !(report.revoke_tokens && has_tokens.await? > 0) {
                    continue;
                }
            } else {
                self.note_other_users(domain, &handset).await?;
                newly_lost.push(handset.clone());
            }
            handset.status = Status::Lost;
            handset.reports = handset.reports.saturating_add(1);
            self.put_handset(domain, before.as_ref(), handset).await?;
        }
        self.tell_of_blocking(domain, &newly_lost).await?;
        for user in &users {
            self.reach_other_tokens(domain, user, &newly_lost, &report).await?;
        }
        if report.disable_user {
            self.set_users_enabled(domain, &Vec::from_iter(users), false).await?;
        } else {
            self.note_once(
                "An instance ID is only a claim. With its user's sign-in, the handset can still fetch their documents \
                 by leaving its ID out. Only disabling the user stops that here.",
            );
        }
        self.note_once(
            "Still to do at the identity server: end the user's sessions, revoke their refresh tokens and change their \
             password.",
        );
        self.note_once(
            "Still to do in the network: bar the SIM and the IMEI, and end the handset's registration at the MCPTT \
             server. Until then it can go on talking. It keeps the documents and keys that it has, so change the keys.",
        );
        Ok(())
    }

    pub async fn unblock_handsets(&mut self, domain: &Domain, typed: &[String]) -> Result<()> {
        let (lost, others): (Vec<_>, Vec<_>) =
            self.known_handsets(domain, typed).await?.into_iter().partition(StoredHandset::is_lost);
        for handset in others {
            self.note_once(&format!("{} is not reported lost.", handset.title()));
        }
        self.tell_of_handsets(&lost, "unblocked");
        for before in &lost {
            let mut found = before.clone();
            found.status = Status::Listed;
            self.put_handset(domain, Some(before), found).await?;
        }
        if !lost.is_empty() {
            self.note_once(
                "Revoked tokens stay revoked, as they may have been copied, and a disabled user stays disabled. If the \
                 report was a mistake, undo it instead, which brings both back.",
            );
            self.note_once("Lift what was barred at the identity server and in the network too.");
        }
        Ok(())
    }

    /// Says what happens to handsets that are newly reported lost.
    pub async fn tell_of_blocking(&mut self, domain: &Domain, handsets: &[StoredHandset]) -> Result<()> {
        if handsets.is_empty() {
            return Ok(());
        }
        self.tell_of_handsets(handsets, "reported lost");
        let it = if handsets.len() == 1 { "it" } else { "them" };
        self.tell(format!("Requests that name {it} are refused, subscriptions end, and packages leave {it} out."));
        let ids = Vec::from_iter(handsets.iter().map(|handset| handset.id.as_str()));
        let select = "SELECT id FROM tokens WHERE organisation = $1 AND revoked_at IS NULL AND handset";
        let count = select_among(&mut *self.access.cms.pool.acquire().await?, select, domain, &ids).await?.len();
        if count > 0 {
            let verb = if count == 1 { "is" } else { "are" };
            self.tell(format!("{} issued for {it} {verb} revoked.", counted(count, "token")));
        }
        Ok(())
    }

    /// Revokes the user's other tokens if the report asks for that, and otherwise says that they stay.
    async fn reach_other_tokens(
        &mut self,
        domain: &Domain,
        user: &str,
        newly_lost: &[StoredHandset],
        report: &LostReport,
    ) -> Result<()> {
        let select = sqlx::query_scalar::<_, Option<String>>(
            "SELECT handset FROM tokens WHERE mcptt_id = $1 AND organisation = $2 AND revoked_at IS NULL",
        );
        let mut others = select.bind(user).bind(domain.as_str()).fetch_all(&self.access.cms.pool).await?;
        others.retain(|handset| newly_lost.iter().all(|lost| handset.as_ref() != Some(&lost.id)));
        let unbound = others.iter().filter(|handset| handset.is_none()).count();
        let title = self.title(domain, Referent::User, user).await?;
        // A token may be issued between the preview and the report, so this does not depend on the count.
        if report.revoke_tokens && (!others.is_empty() || !newly_lost.is_empty()) {
            self.add_effect(domain, HandsetEffect::RevokeTokensOfUser(user.to_owned()));
        }
        if report.revoke_tokens && !others.is_empty() {
            let tokens = counted(others.len(), "other token");
            self.tell(format!("{title} loses {tokens}. Their other handsets need new ones from an administrator."));
        } else if unbound > 0 && !report.disable_user {
            let tokens = counted(unbound, "token");
            self.note_once(&format!(
                "{title} keeps {tokens} that any handset can use. If the lost one has such a token, revoke the user's \
                 other tokens too."
            ));
        }
        Ok(())
    }

    async fn note_other_users(&mut self, domain: &Domain, handset: &StoredHandset) -> Result<()> {
        let mut others = self.access.users_who_named(domain, &handset.id).await?;
        others.retain(|other| Some(other) != handset.user.as_ref());
        let count = others.len();
        others.sort();
        others.truncate(USERS_NAMED);
        if count > 0 {
            let users = some_of(&others, count);
            self.note_once(&format!("{} was also used by {users}, whose credentials may be on it.", handset.title()));
        }
        Ok(())
    }
}
