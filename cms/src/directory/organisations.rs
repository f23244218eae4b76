//! Finds, lists and changes organisations and their settings.

use common::ids::Domain;
use common::release::Release;
use common::role::Role;
use common::text::clean_code;
use common::wire::records::{ListQuery, Listing, Organisation};
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use crate::access::batch::ChangeRecord;
use crate::access::paging::{About, Conditions, ListSql};
use crate::access::{Principal, require};
use crate::error::{Error, Result, one_line, refuse};
use crate::store::columns::read_flag;
use crate::store::search::search_text;
use crate::{Access, Batch};

const LIST: ListSql<Organisation> = ListSql {
    name: "organisations",
    columns: "*",
    read,
    organisation: "domain",
    search: "search",
    sort_name: "search",
    time: "created_at",
    key: "domain",
    about: About::Nobody,
};

fn read(row: &AnyRow) -> Result<Organisation> {
    Ok(Organisation {
        domain: row.try_get("domain")?,
        name: row.try_get("name")?,
        allow_all_sections: read_flag(row, "allow_all_sections")?,
        anonymous_reads: read_flag(row, "anonymous_reads")?,
        own_aliases: read_flag(row, "own_aliases")?,
        release: Release::by_name(&row.try_get::<String, _>("release")?)
            .ok_or_else(|| Error::Internal("This version does not know an organisation's release.".into()))?,
    })
}

pub(crate) async fn find(connection: &mut AnyConnection, domain: &Domain) -> Result<Option<Organisation>> {
    let select = sqlx::query("SELECT * FROM organisations WHERE domain = $1").bind(domain.as_str());
    select.fetch_optional(connection).await?.as_ref().map(read).transpose()
}

/// Finds the organisation that a URI's host names. A host that is no domain name, such as an IP address, names none.
pub(crate) async fn find_by_host(connection: &mut AnyConnection, host: &str) -> Result<Option<Organisation>> {
    match host.parse() {
        Ok(domain) => find(connection, &domain).await,
        Err(_) => Ok(None),
    }
}

/// Finds the organisation whose domain a caller has typed. One that they may not see is forbidden, whether or not it
/// exists.
pub(crate) async fn find_visible(
    connection: &mut AnyConnection,
    principal: &Principal,
    typed: &str,
) -> Result<Organisation> {
    let domain = visible_domain(principal, typed)?;
    find(connection, &domain).await?.ok_or_else(|| not_found(typed))
}

/// Parses a domain that a caller has typed, and checks that they may see its organisation.
pub(crate) fn visible_domain(principal: &Principal, typed: &str) -> Result<Domain> {
    let domain = typed.parse::<Domain>().ok();
    require(principal.sees(domain.as_deref()))?;
    domain.ok_or_else(|| not_found(typed))
}

pub(crate) async fn all(connection: &mut AnyConnection) -> Result<Vec<Organisation>> {
    sqlx::query("SELECT * FROM organisations ORDER BY domain").fetch_all(connection).await?.iter().map(read).collect()
}

/// Returns the action under which the change log records that an organisation has come to follow this release.
pub(crate) fn conversion_to(release: Release) -> &'static str {
    match release {
        Release::Ts24384 => "converted back",
        Release::Ts24484 => "converted",
    }
}

pub(crate) async fn all_domains(connection: &mut AnyConnection) -> Result<Vec<String>> {
    Ok(sqlx::query_scalar("SELECT domain FROM organisations").fetch_all(connection).await?)
}

fn not_found(domain: &str) -> Error {
    Error::NotFound(format!("organisation “{domain}”"))
}

impl Access {
    pub async fn organisations(&self, query: &ListQuery) -> Result<Listing<Organisation>> {
        self.list(&LIST, Conditions::default(), query).await
    }

    /// Returns every organisation that the principal sees, ordered by name.
    pub async fn all_organisations(&self) -> Result<Vec<Organisation>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let sql = "SELECT * FROM organisations WHERE $1 IN ('', domain) ORDER BY search";
        sqlx::query(sql).bind(scope).fetch_all(&self.cms.pool).await?.iter().map(read).collect()
    }

    pub async fn organisation(&self, domain: &str) -> Result<Organisation> {
        require(self.principal.role.signs_in())?;
        let parsed = visible_domain(&self.principal, domain)?;
        find(&mut *self.cms.pool.acquire().await?, &parsed).await?.ok_or_else(|| not_found(domain))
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
        let domain: Domain = clean_code(domain).to_ascii_lowercase().parse()?;
        if find(&mut self.transaction, &domain).await?.is_some() {
            return refuse(format!("The organisation {domain} exists already."));
        }
        let name = name_or_domain(name, &domain)?;
        sqlx::query(
            "INSERT INTO organisations (domain, name, release, search, created_at)
             VALUES ($1, $2, $3, $4, $5)",
        )
        .bind(domain.as_str())
        .bind(&name)
        .bind(release.name())
        .bind(search_text(&[&name, &domain]))
        .bind(self.now)
        .execute(&mut *self.transaction)
        .await?;
        self.record_organisation("created", &domain).await?;
        Ok(Organisation { domain: domain.into(), name, release, ..Organisation::default() })
    }

    /// Removes the organisation's row, and with it its users, accounts and tokens. The caller has checked the role.
    pub(crate) async fn remove_organisation(&mut self, domain: &Domain) -> Result<()> {
        let delete = sqlx::query("DELETE FROM organisations WHERE domain = $1").bind(domain.as_str());
        delete.execute(&mut *self.transaction).await?;
        let forget = sqlx::query("DELETE FROM value_changes WHERE organisation = $1").bind(domain.as_str());
        forget.execute(&mut *self.transaction).await?;
        self.record_organisation("deleted", domain).await
    }

    /// Changes only the organisation's row. The caller replaces the documents, and then calls [`Self::check_release`].
    pub(crate) async fn set_release(&mut self, domain: &Domain, release: Release) -> Result<()> {
        require(self.principal.role.administers())?;
        let domain = self.visible_organisation(domain).await?;
        let update = sqlx::query("UPDATE organisations SET release = $1 WHERE domain = $2");
        update.bind(release.name()).bind(domain.as_str()).execute(&mut *self.transaction).await?;
        self.record_organisation(conversion_to(release), &domain).await
    }

    pub async fn update_organisation(&mut self, organisation: &Organisation) -> Result<()> {
        require(self.principal.role.administers())?;
        let domain = self.visible_organisation(&organisation.domain).await?;
        let name = name_or_domain(&organisation.name, &domain)?;
        sqlx::query(
            "UPDATE organisations
             SET name = $1, allow_all_sections = $2, anonymous_reads = $3, own_aliases = $4, search = $5
             WHERE domain = $6",
        )
        .bind(&name)
        .bind(i64::from(organisation.allow_all_sections))
        .bind(i64::from(organisation.anonymous_reads))
        .bind(i64::from(organisation.own_aliases))
        .bind(search_text(&[&name, &domain]))
        .bind(domain.as_str())
        .execute(&mut *self.transaction)
        .await?;
        self.record_organisation("changed", &domain).await
    }

    /// Returns the domain of an organisation that exists, and that the principal may see.
    pub(crate) async fn visible_organisation(&mut self, typed: &str) -> Result<Domain> {
        Ok(find_visible(&mut self.transaction, self.principal, typed).await?.id())
    }

    pub(super) async fn record_organisation(&mut self, action: &'static str, domain: &Domain) -> Result<()> {
        // The batch's list of domains may be out of date now.
        self.domains = None;
        self.record(ChangeRecord { topic: "organisation", action, subject: domain, organisation: Some(domain) })
            .await?;
        Ok(())
    }
}

fn name_or_domain(name: &str, domain: &Domain) -> Result<String> {
    let name = one_line("name", name)?;
    Ok(if name.is_empty() { domain.to_string() } else { name })
}
