//! Writes a batch of sightings. Times and revisions only move forwards, so nodes may write theirs in any order.

use std::collections::BTreeMap;

use common::ids::Domain;
use sqlx::{AnyConnection, Row};

use super::claims::{Claims, Standing};
use super::notes::{MOST_FETCHES, UserNotes};
use crate::Cms;
use crate::directory::handsets::select_among;
use crate::directory::organisations;
use crate::error::Result;
use crate::store::statements::{SqlValue, execute, number, placeholders, text};

const ROWS_AT_ONCE: usize = 128;

/// `{rows}` stands for the values.
const STORE_SIGHTINGS: &str = "
    INSERT INTO sightings AS s (organisation, handset, mcptt_id, first_seen, last_seen, claim_order, is_stranger)
    VALUES {rows} ON CONFLICT (organisation, handset, mcptt_id) DO UPDATE SET
        first_seen = CASE WHEN s.first_seen < excluded.first_seen THEN s.first_seen ELSE excluded.first_seen END,
        last_seen = CASE WHEN s.last_seen > excluded.last_seen THEN s.last_seen ELSE excluded.last_seen END,
        claim_order = CASE WHEN s.released_with IS NULL AND s.claim_order < excluded.claim_order
            THEN s.claim_order ELSE excluded.claim_order END,
        released_with = NULL, is_stranger = excluded.is_stranger";

/// A request notes only a revision, and the document that it belongs to is looked up here.
const STORE_FETCHES: &str = "
    INSERT INTO fetches AS f (organisation, mcptt_id, handset, auid, xui, name, kind, revision, xcap_revision, fetched_at)
    SELECT v.column1, v.column2, v.column3, r.auid, r.xui, r.name, MAX(r.kind), MAX(v.column4), MAX(v.column5),
        MAX(v.column6)
    FROM (VALUES {rows}) v CROSS JOIN revisions r WHERE r.change_id = v.column4
    GROUP BY v.column1, v.column2, v.column3, r.auid, r.xui, r.name
    ON CONFLICT (organisation, mcptt_id, handset, auid, xui, name) DO UPDATE SET
        revision = CASE WHEN f.revision > excluded.revision THEN f.revision ELSE excluded.revision END,
        xcap_revision = CASE WHEN f.xcap_revision > excluded.xcap_revision
            THEN f.xcap_revision ELSE excluded.xcap_revision END,
        fetched_at = CASE WHEN f.fetched_at > excluded.fetched_at THEN f.fetched_at ELSE excluded.fetched_at END";

/// Holds the writers' lock, so that the bounds hold across nodes and no user is moved or removed meanwhile.
pub(super) async fn write(cms: &Cms, batch: &[(Box<str>, UserNotes)]) -> Result<()> {
    let mut by_domain = BTreeMap::<&str, BTreeMap<&str, Vec<&UserNotes>>>::new();
    for (user, notes) in batch {
        by_domain.entry(&notes.domain).or_default().entry(user).or_default().push(notes);
    }
    let _turn = cms.write_turn().await?;
    let mut transaction = cms.begin_writing_soon().await?;
    for (domain, users) in by_domain {
        if organisations::find_by_host(&mut transaction, domain).await?.is_some() {
            write_organisation(&mut transaction, &Domain::trusted(domain), &users).await?;
        }
    }
    Ok(transaction.commit().await?)
}

/// A user has several notes if an earlier batch has failed.
async fn write_organisation(
    connection: &mut AnyConnection,
    domain: &Domain,
    users: &BTreeMap<&str, Vec<&UserNotes>>,
) -> Result<()> {
    let ids = Vec::from_iter(users.keys().copied());
    let claimers = users.iter().filter(|(_, all)| all.iter().any(|notes| !notes.handsets.is_empty()));
    let mut claims = Claims::read(connection, domain, &ids, &Vec::from_iter(claimers.map(|(user, _)| *user))).await?;
    let mut fetches = Vec::new();
    // PostgreSQL lets one statement change a row only once, so each user's later notes get statements of their own.
    for round in 0..users.values().map(Vec::len).max().unwrap_or(0) {
        let mut sightings = Vec::new();
        for (&user, notes) in users.iter().filter_map(|(user, all)| Some((user, all.get(round)?))) {
            let standing = claims.standing(user);
            let mut admitted = Vec::new();
            for seen in &notes.handsets {
                let is_admitted = standing != Standing::Gone && claims.admit(connection, user, seen).await?;
                admitted.push(is_admitted.then_some(&*seen.id));
                if is_admitted {
                    let times = [seen.first_seen, seen.last_seen, seen.claim_order].map(number);
                    let is_stranger = number(i64::from(standing == Standing::Stranger));
                    sightings.push([&[domain.as_str(), &seen.id, user].map(text)[..], &times, &[is_stranger]].concat());
                }
            }
            for fetch in &notes.fetches {
                let handset = match fetch.handset {
                    Some(position) => admitted.get(position).copied().flatten(),
                    None => (standing == Standing::Registered).then_some(""),
                };
                let Some(handset) = handset else { continue };
                let revision = fetch.version.revision;
                let numbers = [revision, if fetch.version.is_over_xcap { revision } else { 0 }, fetch.at];
                fetches.push([[domain.as_str(), user, handset].map(text), numbers.map(number)].concat());
            }
        }
        store_rows(connection, STORE_SIGHTINGS, &sightings).await?;
    }
    store_rows(connection, STORE_FETCHES, &fetches).await?;
    forget_oldest_fetches(connection, domain, &ids).await
}

async fn store_rows(connection: &mut AnyConnection, statement: &str, mut rows: &[Vec<SqlValue>]) -> Result<()> {
    // Each statement has a power of two of rows, so that few have to be prepared.
    while let Some(exponent) = rows.len().min(ROWS_AT_ONCE).checked_ilog2() {
        let (chunk, rest) = rows.split_at(1 << exponent);
        let sql = statement.replace("{rows}", &placeholders(connection, chunk));
        execute(connection, sql, chunk.iter().flatten()).await?;
        rows = rest;
    }
    Ok(())
}

async fn forget_oldest_fetches(connection: &mut AnyConnection, domain: &Domain, users: &[&str]) -> Result<()> {
    let select = format!(
        "SELECT mcptt_id FROM (SELECT organisation, mcptt_id, COUNT(*) AS documents FROM fetches
         GROUP BY organisation, mcptt_id) counts WHERE documents > {MOST_FETCHES} AND organisation = $1 AND mcptt_id"
    );
    for row in select_among(connection, &select, domain, users).await? {
        let delete = format!(
            "DELETE FROM fetches WHERE organisation = $1 AND mcptt_id = $2 AND (handset, auid, xui, name) NOT IN (
                 SELECT handset, auid, xui, name FROM fetches WHERE organisation = $1 AND mcptt_id = $2
                 ORDER BY fetched_at DESC, revision DESC LIMIT {MOST_FETCHES})"
        );
        execute(connection, delete, &[text(domain.as_str()), text(row.try_get::<String, _>(0)?)]).await?;
    }
    Ok(())
}
