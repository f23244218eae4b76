//! The `org`, `user`, `account` and `token` commands.

use std::io::{BufRead, Read};

use cms::{Cms, PasswordHash};
use common::wire::records::{Grant, ListQuery, Listing, Organisation, PAGE_SIZE};

use super::{Result, lists, print};
use crate::cli::{Account, Org, Token, User};
use crate::logging::Remark;

pub async fn org(cms: &Cms, command: Org) -> Result<()> {
    let access = &cms.operator();
    match command {
        Org::Convert(arguments) => super::transfer::convert(cms, arguments).await,
        Org::Add { domain, name, release } => {
            let added = access
                .in_batch(async |batch| batch.add_organisation_for(release, &domain, &name.unwrap_or_default()).await)
                .await?;
            print(format!("Added the organisation {}.", added.domain))
        }
        Org::Set { domain, name, allow_all_sections, anonymous_reads, own_aliases } => {
            let stored = access.organisation(&domain).await?;
            let organisation = Organisation {
                release: stored.release,
                domain: stored.domain,
                name: name.unwrap_or(stored.name),
                allow_all_sections: allow_all_sections.unwrap_or(stored.allow_all_sections),
                anonymous_reads: anonymous_reads.unwrap_or(stored.anonymous_reads),
                own_aliases: own_aliases.unwrap_or(stored.own_aliases),
            };
            access.in_batch(async |batch| batch.update_organisation(&organisation).await).await?;
            if organisation.anonymous_reads {
                for document in access.exposed_keys(&organisation.domain).await? {
                    Remark::Warning.tell(format!("{} seems to hold a key, and anyone can read it", document.address));
                }
            }
            print(format!("Changed the organisation {}.", organisation.domain))
        }
        Org::List => print_all(async |query| access.organisations(query).await, |row| vec![row.domain, row.name]).await,
    }
}

pub async fn user(cms: &Cms, command: User) -> Result<()> {
    let access = &cms.operator();
    match command {
        User::Add { mcptt_id, org } => {
            let mcptt_id = completed(&mcptt_id, Some(&org));
            access.in_batch(async |batch| batch.add_user(&org, &mcptt_id).await).await?;
            if let Some(twin) = access.case_twin(&mcptt_id).await? {
                Remark::Note.tell(format!("{mcptt_id} differs only in case from {twin}, and is a second user."));
            }
            print(format!("{mcptt_id} is a user of {org}."))
        }
        User::Set { mcptt_id, own_aliases } => {
            let mcptt_id = completed(&mcptt_id, None);
            access.in_batch(async |batch| batch.set_alias_grant(&mcptt_id, own_aliases).await).await?;
            print(format!("Changed the grant of {mcptt_id}."))
        }
    }
}

pub async fn account(cms: &Cms, command: Account) -> Result<()> {
    let access = &cms.operator();
    match command {
        Account::Add { name, role, org, .. } => {
            let password = read_password().await?;
            let added =
                access.in_batch(async |batch| batch.add_account(&name, role, org.as_deref(), &password).await).await?;
            print(format!("Added the account {}.", added.name))
        }
        Account::ResetPassword { name, .. } => {
            let password = read_password().await?;
            access.in_batch(async |batch| batch.reset_password(&name, &password).await).await?;
            print(format!("Changed the password of {name}."))
        }
        Account::Disable { name } => {
            access.in_batch(async |batch| batch.set_account_disabled(&name, true).await).await?;
            print(format!("Disabled the account {name}."))
        }
        Account::Enable { name } => {
            access.in_batch(async |batch| batch.set_account_disabled(&name, false).await).await?;
            print(format!("Enabled the account {name}."))
        }
        Account::List => {
            let cells = |row: common::wire::records::Account| {
                let state = if row.disabled { "disabled" } else { "active" };
                vec![row.name, row.role.to_string(), row.organisation.unwrap_or_default(), state.into()]
            };
            print_all(async |query| access.accounts(query).await, cells).await
        }
    }
}

pub async fn token(cms: &Cms, command: Token) -> Result<()> {
    let access = &cms.operator();
    match command {
        Token::Issue { role, org, user, users_from, reading, label } => {
            let user = user.map(|user| completed(&user, org.as_deref()));
            let grant = Grant { label: label.unwrap_or_default(), role, organisation: org, user };
            match users_from {
                Some(file) => {
                    let (tokens, report) = access.issue_tokens(&grant, lists::read(&file)?, &reading.into()).await?;
                    lists::tell_report(&report);
                    print(tokens.join("\n"))
                }
                None => {
                    let token = access.in_batch(async |batch| issue(batch, &grant).await).await?;
                    if let Some(user) = &grant.user
                        && access.user(user).await?.disabled
                    {
                        Remark::Warning
                            .tell(format!("{user} is disabled, so the token does not work until they are enabled."));
                    }
                    print(token)
                }
            }
        }
        Token::Revoke { id } => {
            access.in_batch(async |batch| batch.revoke_token(&id).await).await?;
            print(format!("Revoked the token {id}."))
        }
        Token::List => {
            let cells = |common::wire::records::Token { id, grant, revoked, .. }| {
                let organisation = grant.organisation.unwrap_or_default();
                let user = grant.user.unwrap_or_default();
                let state = if revoked { "revoked" } else { "active" };
                vec![id, grant.role.to_string(), organisation, user, state.into(), grant.label]
            };
            print_all(async |query| access.tokens(query).await, cells).await
        }
    }
}

async fn issue(batch: &mut cms::Batch<'_>, grant: &Grant) -> cms::Result<String> {
    let mut deleted = None;
    // Whatever is wrong with the ID, issuing the token will say so.
    if let Some(user) = &grant.user
        && matches!(batch.is_deleted_user(user).await, Ok(true))
    {
        deleted = Some(user);
    }
    let token = batch.issue_token(grant).await?;
    if let Some(user) = deleted {
        Remark::Note.tell(format!("{user} had been deleted. A token makes them a user again."));
    }
    Ok(token)
}

/// With an organisation, an MCPTT ID may be as short as in a roster.
fn completed(typed: &str, domain: Option<&str>) -> String {
    domain
        .filter(|_| !typed.is_empty())
        .map_or_else(|| common::text::clean_code(typed), |domain| common::address::complete_id(typed, domain))
}

/// One line a row, with tabs between its cells.
async fn print_all<T>(
    fetch: impl AsyncFn(&ListQuery) -> cms::Result<Listing<T>>,
    cells: fn(T) -> Vec<String>,
) -> Result<()> {
    for page in 0.. {
        let listing = fetch(&ListQuery { page, ..ListQuery::default() }).await?;
        listing.rows.into_iter().try_for_each(|row| print(cells(row).join("\t")))?;
        if (page + 1) * PAGE_SIZE >= listing.total {
            break;
        }
    }
    Ok(())
}

async fn read_password() -> Result<PasswordHash> {
    let mut line = String::new();
    std::io::stdin()
        .lock()
        .take(64 * 1024)
        .read_line(&mut line)
        .map_err(|error| format!("cannot read the password: {error}"))?;
    // Windows shells put a byte order mark before what they pipe.
    Ok(PasswordHash::new(line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n'])).await?)
}
