//! Keeps the accounts of the people who sign in to the console.

use common::ids::Domain;
use common::role::Role;
use common::text::fold;
use common::wire::records::{Account, ListQuery, Listing, Sort};
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};
use unicode_normalization::UnicodeNormalization;

use super::passwords::PasswordHash;
use super::team_limits::read_limit;
use super::throttle;
use crate::access::batch::ChangeRecord;
use crate::access::paging::{About, Conditions, ListSql, page_of};
use crate::access::teams::TeamLimit;
use crate::access::{Channel, read_role, require};
use crate::error::{Error, Result, refuse};
use crate::store::columns::read_flag;
use crate::store::hashes::random_hex;
use crate::store::search::search_text;
use crate::{Access, Batch};

const LIST: ListSql<Account> = ListSql {
    name: "accounts",
    columns: "name, role, organisation, disabled, created_at",
    read,
    organisation: "organisation",
    search: "(name || ' ' || role)",
    sort_name: "name",
    time: "created_at",
    key: "name",
    about: About::Nobody,
};

pub(crate) struct StoredAccount {
    pub account: Account,
    pub password_hash: String,
    pub session_key: String,
    pub teams: Option<TeamLimit>,
}

fn read(row: &AnyRow) -> Result<Account> {
    Ok(Account {
        name: row.try_get("name")?,
        role: read_role(row)?,
        organisation: row.try_get("organisation")?,
        disabled: read_flag(row, "disabled")?,
        created_at: row.try_get("created_at")?,
    })
}

/// Returns the spelling under which a name is stored, or `None` if no account can have this name. Names ignore case,
/// and how their letters were composed.
pub(crate) fn canonical_name(name: &str) -> Option<String> {
    let lower_case = name.trim().to_lowercase();
    valid_name(lower_case.nfc().collect()).or_else(|| valid_name(lower_case))
}

fn valid_name(name: String) -> Option<String> {
    let has_valid_length = (1..=64).contains(&name.chars().count());
    let is_allowed = |c: char| c.is_alphanumeric() || "._-@+".contains(c);
    (has_valid_length && name.chars().all(is_allowed)).then_some(name)
}

pub(crate) async fn find(connection: &mut AnyConnection, name: &str) -> Result<Option<StoredAccount>> {
    let sql = "SELECT name, role, organisation, disabled, created_at, password_hash, session_key, teams
               FROM accounts WHERE name IN ($1, $2) ORDER BY name = $1 DESC";
    // A database of format 4 stored a name with its letters composed as they were typed.
    let as_typed = valid_name(name.trim().to_lowercase());
    let query = sqlx::query(sql).bind(as_typed.unwrap_or_default()).bind(canonical_name(name).unwrap_or_default());
    let Some(row) = query.fetch_optional(connection).await? else { return Ok(None) };
    let password_hash = row.try_get("password_hash")?;
    let session_key = row.try_get("session_key")?;
    Ok(Some(StoredAccount { account: read(&row)?, password_hash, session_key, teams: read_limit(&row)? }))
}

impl Access {
    pub async fn accounts(&self, query: &ListQuery) -> Result<Listing<Account>> {
        require(self.principal.role.administers())?;
        // Accounts are few, and have no column of text to search in.
        let unsearched = ListQuery { search: String::new(), ..query.clone() };
        let mut accounts = self.list_all(&LIST, Conditions::default(), &unsearched).await?;
        let search = fold(&query.search);
        accounts.retain(|account| {
            let text = search_text(&[&account.name, account.role.name()]);
            search.split_whitespace().all(|word| text.contains(word))
        });
        if query.sort == Sort::Name {
            accounts.sort_by_cached_key(|account| (fold(&account.name), account.name.clone()));
            if query.descending {
                accounts.reverse();
            }
        }
        Ok(page_of(accounts, query.page))
    }
}

impl Batch<'_> {
    pub async fn add_account(
        &mut self,
        name: &str,
        role: Role,
        organisation: Option<&str>,
        password: &PasswordHash,
    ) -> Result<Account> {
        let organisation = self.organisation_for_role(role, organisation).await?.map(String::from);
        if !role.signs_in() {
            return refuse(format!("The role {role} is for tokens only."));
        }
        let Some(name) = canonical_name(name) else {
            return refuse("The name must be 1 to 64 letters, digits or any of . _ - @ +, without spaces.");
        };
        if find(&mut self.transaction, &name).await?.is_some() {
            return refuse(format!("The name “{name}” is taken."));
        }
        sqlx::query(
            "INSERT INTO accounts (name, role, organisation, password_hash, session_key, disabled, created_at)
             VALUES ($1, $2, $3, $4, $5, 0, $6)",
        )
        .bind(&name)
        .bind(role.name())
        .bind(&organisation)
        .bind(&password.0)
        .bind(random_hex::<16>()?)
        .bind(self.now)
        .execute(&mut *self.transaction)
        .await?;
        let account = Account { name, role, organisation, disabled: false, created_at: self.now };
        self.record_account("created", &account).await?;
        Ok(account)
    }

    /// Ends the account's sessions, and lifts a lock-out after failed sign-ins.
    pub async fn reset_password(&mut self, name: &str, password: &PasswordHash) -> Result<()> {
        let account = self.managed_account(name).await?;
        self.store_password(&account, password).await.map(drop)
    }

    /// Ends the account's sessions.
    pub async fn set_account_disabled(&mut self, name: &str, disabled: bool) -> Result<()> {
        let account = self.managed_account(name).await?;
        if account.disabled == disabled {
            return Ok(());
        }
        sqlx::query("UPDATE accounts SET disabled = $1, session_key = $2 WHERE name = $3")
            .bind(i64::from(disabled))
            .bind(random_hex::<16>()?)
            .bind(&account.name)
            .execute(&mut *self.transaction)
            .await?;
        self.record_account(if disabled { "disabled" } else { "enabled" }, &account).await
    }

    pub async fn delete_account(&mut self, name: &str) -> Result<()> {
        let account = self.managed_account(name).await?;
        sqlx::query("DELETE FROM accounts WHERE name = $1").bind(&account.name).execute(&mut *self.transaction).await?;
        self.record_account("deleted", &account).await
    }

    /// Returns the new session key.
    pub(crate) async fn store_password(&mut self, account: &Account, password: &PasswordHash) -> Result<String> {
        let session_key = random_hex::<16>()?;
        sqlx::query("UPDATE accounts SET password_hash = $1, session_key = $2 WHERE name = $3")
            .bind(&password.0)
            .bind(&session_key)
            .bind(&account.name)
            .execute(&mut *self.transaction)
            .await?;
        let name = canonical_name(&account.name).unwrap_or_default();
        throttle::forget_account(&mut self.transaction, &name).await?;
        self.record_account("password changed", account).await?;
        Ok(session_key)
    }

    /// Checks that the principal may make an account or token with this role, and returns the organisation that it is
    /// to belong to.
    pub(crate) async fn organisation_for_role(
        &mut self,
        role: Role,
        organisation: Option<&str>,
    ) -> Result<Option<Domain>> {
        require(self.principal.role.grants(role))?;
        match (role, organisation) {
            (Role::Admin, None) => Ok(None),
            (Role::Admin, Some(_)) => refuse("The role admin covers every organisation. For one, use org-admin."),
            (_, None) => refuse(format!("The role {role} needs an organisation.")),
            (_, Some(domain)) => self.visible_organisation(domain).await.map(Some),
        }
    }

    /// Finds an account that the principal may change. Only an administrator learns that a name does not exist.
    pub(super) async fn managed_account(&mut self, name: &str) -> Result<Account> {
        let Some(StoredAccount { account, .. }) = find(&mut self.transaction, name).await? else {
            require(self.principal.sees(None))?;
            return Err(Error::NotFound(format!("account “{name}”")));
        };
        require(self.principal.manages(account.role, account.organisation.as_deref()))?;
        // This also keeps the last administrator from locking everyone out.
        if self.principal.channel == Channel::Console && account.name == self.principal.name {
            return refuse("You cannot do this to your own account.");
        }
        Ok(account)
    }

    pub(super) async fn record_account(&mut self, action: &'static str, account: &Account) -> Result<()> {
        let organisation = account.organisation.as_deref();
        self.record(ChangeRecord { topic: "account", action, subject: &account.name, organisation }).await.map(drop)
    }
}
