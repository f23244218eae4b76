//! Declares the server functions for organisations.

use common::release::Release;
use common::wire::records::{ListQuery, Listing, Organisation};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::calls::{as_caller, write_as_caller};

#[server(endpoint = "list-organisations", input = Json, client = ConsoleClient)]
pub async fn list_organisations(query: ListQuery) -> Result<Listing<Organisation>, Failure> {
    as_caller(|access| async move { Ok(access.organisations(&query).await?) }).await
}

#[server(endpoint = "add-organisation", input = Json, client = ConsoleClient)]
pub async fn add_organisation(domain: String, name: String) -> Result<(), Failure> {
    add_organisation_for(Release::default(), domain, name).await
}

#[server(endpoint = "add-organisation-for", input = Json, client = ConsoleClient)]
pub async fn add_organisation_for(release: Release, domain: String, name: String) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.add_organisation_for(release, &domain, &name).await.map(drop)).await
}

#[server(endpoint = "update-organisation", input = Json, client = ConsoleClient)]
pub async fn update_organisation(organisation: Organisation) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.update_organisation(&organisation).await).await
}

#[server(endpoint = "delete-organisation", input = Json, client = ConsoleClient)]
pub async fn delete_organisation(domain: String) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.delete_organisation(&domain).await).await
}
