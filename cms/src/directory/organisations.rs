//! Organisations and their settings.

use common::release::Release;
use common::role::Role;
use common::value::uri::is_domain;
use common::wire::records::{ListQuery, Listing, Organisation};
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use crate::access::batch::Record;
use crate::access::paging::{Filter, Table};
use crate::access::require;
use crate::error::{Error, Result, one_line, refuse};
use crate::store::flag;
use crate::store::search::search_text;
use crate::{Access, Batch};

const TABLE: Table<Organisation> = Table {
    name: "organisations",
    columns: "*",
    read,
    organisation: "domain",
    search: "search",
    sort_name: "search",
    time: "created_at",
    key: "domain",
};

fn read(row: &AnyRow) -> Result<Organisation> {
    Ok(Organisation {
        domain: row.try_get("domain")?,
        name: row.try_get("name")?,
        allow_all_sections: flag(row, "allow_all_sections")?,
        anonymous_reads: flag(row, "anonymous_reads")?,
        own_aliases: flag(row, "own_aliases")?,
        release: Release::by_name(&row.try_get::<String, _>("release")?)
            .ok_or_else(|| Error::Internal("This version does not know an organisation's release.".into()))?,
    })
}

pub(crate) async fn find(connection: &mut AnyConnection, domain: &str) -> Result<Option<Organisation>> {
    if !is_domain(domain) {
        return Ok(None);
    }
    let sql = "SELECT * FROM organisations WHERE domain = $1";
    sqlx::query(sql).bind(domain.to_ascii_lowercase()).fetch_optional(connection).await?.as_ref().map(read).transpose()
}

pub(crate) async fn all(connection: &mut AnyConnection) -> Result<Vec<Organisation>> {
    sqlx::query("SELECT * FROM organisations ORDER BY domain").fetch_all(connection).await?.iter().map(read).collect()
}

/// The action of the record that says that an organisation has come to follow this release.
pub(crate) fn conversion_to(release: Release) -> &'static str {
    match release {
        Release::Ts24384 => "converted back",
        Release::Ts24484 => "converted",
    }
}

pub(crate) async fn all_domains(connection: &mut AnyConnection) -> Result<Vec<String>> {
    Ok(sqlx::query_scalar("SELECT domain FROM organisations").fetch_all(connection).await?)
}

pub(crate) fn not_found(domain: &str) -> Error {
    Error::NotFound(format!("organisation “{domain}”"))
}

impl Access {
    pub async fn organisations(&self, query: &ListQuery) -> Result<Listing<Organisation>> {
        self.list(&TABLE, Filter::default(), query).await
    }

    /// Every organisation that the principal sees, by name.
    pub async fn all_organisations(&self) -> Result<Vec<Organisation>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let sql = "SELECT * FROM organisations WHERE $1 IN ('', domain) ORDER BY search";
        sqlx::query(sql).bind(scope).fetch_all(&self.cms.pool).await?.iter().map(read).collect()
    }

    pub async fn organisation(&self, domain: &str) -> Result<Organisation> {
        self.principal.list_scope(Some(&domain.to_ascii_lowercase()))?;
        find(&mut *self.cms.pool.acquire().await?, domain).await?.ok_or_else(|| not_found(domain))
    }
}

impl Batch<'_> {
    /// Adds the organisation's row alone. An empty name becomes the domain.
    pub(crate) async fn insert_organisation(
        &mut self,
        release: Release,
        domain: &str,
        name: &str,
    ) -> Result<Organisation> {
        require(self.principal.role == Role::Admin)?;
        let domain = common::text::clean_code(domain).to_ascii_lowercase();
        if !is_domain(&domain) {
            return refuse(format!("“{domain}” is no domain name. One looks like fire.example.org."));
        }
        if find(&mut self.transaction, &domain).await?.is_some() {
            return refuse(format!("The organisation {domain} exists already."));
        }
        let name = name_or_domain(name, &domain)?;
        sqlx::query(
            "INSERT INTO organisations (domain, name, release, search, created_at)
             VALUES ($1, $2, $3, $4, $5)",
        )
        .bind(&domain)
        .bind(&name)
        .bind(release.name())
        .bind(search_text(&[&name, &domain]))
        .bind(self.now)
        .execute(&mut *self.transaction)
        .await?;
        self.record_organisation("created", &domain).await?;
        Ok(Organisation { domain, name, release, ..Organisation::default() })
    }

    /// Removes the organisation's row, and with it its users, accounts and tokens. The caller has checked the role.
    pub(crate) async fn remove_organisation(&mut self, domain: &str) -> Result<()> {
        let delete = sqlx::query("DELETE FROM organisations WHERE domain = $1").bind(domain);
        delete.execute(&mut *self.transaction).await?;
        self.record_organisation("deleted", domain).await
    }

    /// The caller replaces the documents, and then calls [`Self::check_release`].
    pub(crate) async fn set_release(&mut self, domain: &str, release: Release) -> Result<()> {
        require(self.principal.role.administers())?;
        let domain = self.visible_organisation(domain).await?;
        let update = sqlx::query("UPDATE organisations SET release = $1 WHERE domain = $2");
        update.bind(release.name()).bind(&domain).execute(&mut *self.transaction).await?;
        self.record_organisation(conversion_to(release), &domain).await
    }

    pub async fn update_organisation(&mut self, organisation: &Organisation) -> Result<()> {
        require(self.principal.role.administers())?;
        let domain = self.visible_organisation(&organisation.domain).await?;
        let name = name_or_domain(&organisation.name, &domain)?;
        sqlx::query(
            "UPDATE organisations SET name = $1, allow_all_sections = $2, anonymous_reads = $3, own_aliases = $4, search = $5
             WHERE domain = $6",
        )
            .bind(&name)
            .bind(i64::from(organisation.allow_all_sections))
            .bind(i64::from(organisation.anonymous_reads))
            .bind(i64::from(organisation.own_aliases))
            .bind(search_text(&[&name, &domain]))
            .bind(&domain)
            .execute(&mut *self.transaction)
            .await?;
        self.record_organisation("changed", &domain).await
    }

    /// The domain as it is stored.
    pub(crate) async fn visible_organisation(&mut self, domain: &str) -> Result<String> {
        require(self.principal.sees(Some(&domain.to_ascii_lowercase())))?;
        Ok(find(&mut self.transaction, domain).await?.ok_or_else(|| not_found(domain))?.domain)
    }

    async fn record_organisation(&mut self, action: &'static str, domain: &str) -> Result<()> {
        self.domains = None;
        self.record(Record { topic: "organisation", action, subject: domain, organisation: Some(domain) })
            .await
            .map(drop)
    }
}

fn name_or_domain(name: &str, domain: &str) -> Result<String> {
    Ok(Some(one_line("name", name)?).filter(|name| !name.is_empty()).unwrap_or_else(|| domain.to_owned()))
}
