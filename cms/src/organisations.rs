//! Organisations, and which one a user belongs to.

use common::address::{Address, Holder};
use common::records::{ListQuery, Listing, Organisation};
use common::role::Role;
use common::value::uri::{Identity, is_domain};
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use crate::access::require;
use crate::batch::Record;
use crate::error::{Error, Result, one_line, refuse};
use crate::listing::{Table, search_text};
use crate::{Access, Batch};

const TABLE: Table<Organisation> = Table {
    name: "organisations",
    columns: "domain, name, allow_all_sections",
    read,
    organisation: "domain",
    search: "search",
    sort_name: "search",
    time: "created_at",
    key: "domain",
};

fn read(row: &AnyRow) -> Result<Organisation> {
    let allow_all_sections = row.try_get::<i64, _>("allow_all_sections")? != 0;
    Ok(Organisation { domain: row.try_get("domain")?, name: row.try_get("name")?, allow_all_sections })
}

pub(crate) async fn find(connection: &mut AnyConnection, domain: &str) -> Result<Option<Organisation>> {
    if !is_domain(domain) {
        return Ok(None);
    }
    let sql = "SELECT domain, name, allow_all_sections FROM organisations WHERE domain = $1";
    sqlx::query(sql).bind(domain.to_ascii_lowercase()).fetch_optional(connection).await?.as_ref().map(read).transpose()
}

pub(crate) async fn all_domains(connection: &mut AnyConnection) -> Result<Vec<String>> {
    Ok(sqlx::query_scalar("SELECT domain FROM organisations").fetch_all(connection).await?)
}

/// By the host of a SIP ID, and by registration for any other.
pub(crate) async fn of_user(connection: &mut AnyConnection, user: &Identity) -> Result<Option<Organisation>> {
    let domain = match &user.host {
        Some(host) => Some(host.clone()),
        None => {
            let query = sqlx::query_scalar("SELECT organisation FROM users WHERE mcptt_id = $1");
            query.bind(&user.canonical).fetch_optional(&mut *connection).await?
        }
    };
    find(connection, &domain.unwrap_or_default()).await
}

pub(crate) async fn of_address(connection: &mut AnyConnection, address: &Address) -> Result<Option<Organisation>> {
    match address.holder() {
        Some(Holder::Organisation(domain)) => find(connection, &domain).await,
        Some(Holder::User(user)) => of_user(connection, &user).await,
        None => Ok(None),
    }
}

pub(crate) fn not_found(domain: &str) -> Error {
    Error::NotFound(format!("organisation “{domain}”"))
}

pub(crate) fn parse_user(mcptt_id: &str) -> Result<Identity> {
    match Holder::parse(mcptt_id) {
        Some(Holder::User(user)) => Ok(user),
        _ => refuse(format!(
            "“{mcptt_id}” is no MCPTT ID. One looks like sip:unit-11@fire.example.org or tel:+15555550100."
        )),
    }
}

impl Access {
    pub async fn organisations(&self, query: &ListQuery) -> Result<Listing<Organisation>> {
        self.list(&TABLE, None, query).await
    }

    /// Every organisation that the principal sees, by name.
    pub async fn all_organisations(&self) -> Result<Vec<Organisation>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let sql = "SELECT domain, name, allow_all_sections FROM organisations WHERE $1 IN ('', domain) ORDER BY search";
        sqlx::query(sql).bind(scope).fetch_all(&self.cms.pool).await?.iter().map(read).collect()
    }

    pub async fn organisation(&self, domain: &str) -> Result<Organisation> {
        self.principal.list_scope(Some(&domain.to_ascii_lowercase()))?;
        find(&mut *self.cms.pool.acquire().await?, domain).await?.ok_or_else(|| not_found(domain))
    }
}

impl Batch<'_> {
    /// An empty name becomes the domain.
    pub async fn add_organisation(&mut self, domain: &str, name: &str) -> Result<Organisation> {
        require(self.principal.role == Role::Admin)?;
        let domain = domain.trim().to_ascii_lowercase();
        if !is_domain(&domain) {
            return refuse(format!("“{domain}” is no domain name. One looks like fire.example.org."));
        }
        if find(&mut self.transaction, &domain).await?.is_some() {
            return refuse(format!("The organisation {domain} exists already."));
        }
        let name = name_or_domain(name, &domain)?;
        sqlx::query(
            "INSERT INTO organisations (domain, name, release, allow_all_sections, search, created_at)
             VALUES ($1, $2, '24.384', 0, $3, $4)",
        )
        .bind(&domain)
        .bind(&name)
        .bind(search_text(&[&name, &domain]))
        .bind(self.now)
        .execute(&mut *self.transaction)
        .await?;
        self.record_organisation("created", &domain).await?;
        Ok(Organisation { domain, name, allow_all_sections: false })
    }

    pub async fn update_organisation(&mut self, organisation: &Organisation) -> Result<()> {
        require(self.principal.role.administers())?;
        let domain = self.visible_organisation(&organisation.domain).await?;
        let name = name_or_domain(&organisation.name, &domain)?;
        sqlx::query("UPDATE organisations SET name = $1, allow_all_sections = $2, search = $3 WHERE domain = $4")
            .bind(&name)
            .bind(i64::from(organisation.allow_all_sections))
            .bind(search_text(&[&name, &domain]))
            .bind(&domain)
            .execute(&mut *self.transaction)
            .await?;
        self.record_organisation("changed", &domain).await
    }

    /// Takes its users, accounts and tokens along. It must have no documents left.
    pub async fn delete_organisation(&mut self, domain: &str) -> Result<()> {
        require(self.principal.role == Role::Admin)?;
        let domain = self.visible_organisation(domain).await?;
        let count = sqlx::query_scalar("SELECT COUNT(*) FROM documents WHERE organisation = $1").bind(&domain);
        let documents: i64 = count.fetch_one(&mut *self.transaction).await?;
        if documents > 0 {
            return refuse(format!("{domain} still has documents ({documents}). Delete them first."));
        }
        sqlx::query("DELETE FROM organisations WHERE domain = $1")
            .bind(&domain)
            .execute(&mut *self.transaction)
            .await?;
        self.record_organisation("deleted", &domain).await
    }

    /// Makes an MCPTT ID one of the organisation's users, unless it is already.
    pub async fn register_user(&mut self, domain: &str, mcptt_id: &str) -> Result<()> {
        require(self.principal.role.writes(&common::usage::USER_PROFILE))?;
        let (domain, user) = (self.visible_organisation(domain).await?, parse_user(mcptt_id)?);
        let owner = match &user.host {
            Some(host) => Some(host.clone()),
            None => of_user(&mut self.transaction, &user).await?.map(|organisation| organisation.domain),
        };
        if owner.is_some_and(|owner| owner != domain) {
            return refuse(format!("{mcptt_id} does not belong to {domain}."));
        }
        if self.insert_user(&domain, &user).await? {
            let subject = &user.canonical;
            self.record(Record { topic: "user", action: "created", subject, organisation: Some(&domain) }).await?;
        }
        Ok(())
    }

    /// Returns whether the user is new.
    pub(crate) async fn insert_user(&mut self, domain: &str, user: &Identity) -> Result<bool> {
        let sql = "INSERT INTO users (mcptt_id, organisation, created_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
        let insert = sqlx::query(sql).bind(&user.canonical).bind(domain).bind(self.now);
        Ok(insert.execute(&mut *self.transaction).await?.rows_affected() > 0)
    }

    /// The domain as it is stored.
    pub(crate) async fn visible_organisation(&mut self, domain: &str) -> Result<String> {
        require(self.principal.sees(Some(&domain.to_ascii_lowercase())))?;
        Ok(find(&mut self.transaction, domain).await?.ok_or_else(|| not_found(domain))?.domain)
    }

    async fn record_organisation(&mut self, action: &'static str, domain: &str) -> Result<()> {
        self.record(Record { topic: "organisation", action, subject: domain, organisation: Some(domain) })
            .await
            .map(drop)
    }
}

fn name_or_domain(name: &str, domain: &str) -> Result<String> {
    Ok(Some(one_line("name", name)?).filter(|name| !name.is_empty()).unwrap_or(domain).to_owned())
}
