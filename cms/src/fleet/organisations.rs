//! Adds and deletes an organisation together with its documents.

use common::address::organisation_xui;
use common::change::blank::{self, Seed};
use common::change::template;
use common::ids::Domain;
use common::release::Release;
use common::role::Role;
use common::wire::records::Organisation;

use crate::Batch;
use crate::access::require;
use crate::documents::{Precondition, usage_of};
use crate::error::{Error, Result, refuse};

impl Batch<'_> {
    /// Adds an organisation that follows TS 24.384.
    pub async fn add_organisation(&mut self, domain: &str, name: &str) -> Result<Organisation> {
        self.add_organisation_for(Release::Ts24384, domain, name).await
    }

    /// An empty name becomes the domain. The organisation starts with a default template.
    pub async fn add_organisation_for(&mut self, release: Release, domain: &str, name: &str) -> Result<Organisation> {
        let organisation = self.insert_organisation(release, domain, name).await?;
        let domain = &organisation.domain;
        let usage = release.template();
        let address = release.template_address(domain, template::DEFAULT);
        let body = blank::document(usage, &Seed::new(usage, domain, &address));
        self.put_document(usage, &address, body.as_bytes(), &Precondition::default()).await?;
        Ok(organisation)
    }

    /// Deletes the organisation with its users, templates, accounts and tokens. It must have no other documents left.
    pub async fn delete_organisation(&mut self, domain: &str) -> Result<()> {
        require(self.principal.role == Role::Admin)?;
        let domain = self.visible_organisation(domain).await?;
        let count =
            sqlx::query_scalar("SELECT COUNT(*) FROM documents WHERE organisation = $1 AND kind NOT IN ($2, $3)")
                .bind(domain.as_str())
                .bind(Release::Ts24384.template().kind)
                .bind(Release::Ts24484.template().kind);
        let documents: i64 = count.fetch_one(&mut *self.transaction).await?;
        if documents > 0 {
            return refuse(format!("{domain} still has documents ({documents}). Delete them first."));
        }
        self.erase_all_of(&organisation_xui(&domain)).await?;
        self.remove_organisation(&domain).await
    }

    /// Refuses if a document of another release has been added since a conversion was planned.
    pub(crate) async fn check_release(&mut self, domain: &Domain, release: Release) -> Result<()> {
        let select =
            sqlx::query_scalar("SELECT DISTINCT kind FROM documents WHERE organisation = $1").bind(domain.as_str());
        let kinds: Vec<String> = select.fetch_all(&mut *self.transaction).await?;
        for kind in kinds {
            if !usage_of(&kind)?.is_in(release) {
                return Err(Error::overtaken("added a document"));
            }
        }
        Ok(())
    }
}
