//! Turns an organisation of V13.0.1 into one of TS 24.484.

use std::collections::BTreeSet;

use common::address::{Address, typed_xui};
use common::change::convert::{self, Answers, Findings};
use common::handset::matching::{Audience, Closeness, Coverage, Handset};
use common::ids::Domain;
use common::model::Item;
use common::release::Release;
use common::usage::{self, Subject, USER_PROFILE, Usage};
use common::wire::records::{DocumentInfo, ListQuery, Organisation};
use common::xml::Document;

use super::planner::Planner;
use crate::access::require;
use crate::documents::parse;
use crate::error::{Error, Result, refuse};

impl Planner<'_> {
    pub async fn convert(&mut self, domain: &Domain, answers: &Answers) -> Result<()> {
        require(self.access.principal.role.administers())?;
        let organisation = self.organisation(domain).await?;
        if organisation.release == Release::Ts24484 {
            return refuse(format!("{} follows TS 24.484 already.", organisation.domain));
        }
        let documents = self.documents_in(domain, Release::Ts24384).await?;
        self.change_release(&organisation, Release::Ts24484);
        let mut patterns = Vec::new();
        for (done, (usage, info)) in documents.iter().enumerate() {
            (self.progress)(done, documents.len());
            patterns.extend(self.convert_document(domain, usage, info, answers).await?);
            self.note_if_made_public(&organisation, usage, info);
        }
        self.check_ranking(&patterns);
        for key in answers.keys() {
            if self.findings.wanted.iter().all(|wanted| wanted.key != *key) {
                self.add_obstacle_at(key, "No value of this name is needed.");
            }
        }
        let note = "Every converted document gets a new address, so handsets of V13.0.1 will find none.";
        self.preview.notes.push(note.into());
        Ok(())
    }

    /// Plans to store the document at its new addresses, and to delete the old one. Returns its masks and ranges.
    async fn convert_document<'i>(
        &mut self,
        domain: &Domain,
        usage: &'static Usage,
        info: &'i DocumentInfo,
        answers: &Answers,
    ) -> Result<Vec<ConvertedPattern<'i>>> {
        let (old, document) = self.load(usage, info).await?;
        let later = usage.in_release(Release::Ts24484);
        let place = format!("{} ({})", info.title, info.address);
        let addresses = new_addresses(usage, info, &document).unwrap_or_else(|reason| {
            self.add_obstacle_at(&place, reason);
            BTreeSet::new()
        });
        let mut patterns = Vec::new();
        for address in addresses {
            let slot = match self.slot_at(later, domain, address).await {
                Err(Error::Refused(reason)) => {
                    self.add_obstacle_at(&place, reason);
                    continue;
                }
                slot => slot?,
            };
            let (text, findings) = convert::to_ts24484(usage, &document, &slot.seed(), answers);
            self.add_findings(&place, usage, findings);
            let converted = parse(&text)?;
            for problem in self.propose(&slot, Some(&converted), info.template.clone())? {
                self.add_obstacle_at(format!("{place}: {}", later.label_of(&problem.path)), problem.message);
            }
            let old_coverage = coverage(usage, &info.address, &document);
            let new_coverage = coverage(later, &slot.address, &converted);
            for (before, after) in old_coverage.into_iter().zip(new_coverage) {
                if matches!(after.closeness, Closeness::Range(..) | Closeness::Mask(_)) {
                    patterns.push(ConvertedPattern { info, before: before.closeness, after });
                }
            }
        }
        self.propose_or_add_obstacles(&old, None, None)?;
        Ok(patterns)
    }

    fn add_findings(&mut self, place: &str, usage: &Usage, findings: Findings) {
        for obstacle in findings.obstacles {
            self.add_obstacle_at(place, obstacle);
        }
        self.findings.mapped.extend(findings.mapped);
        self.findings.wanted.extend(findings.wanted);
        self.findings.dropped.extend(findings.dropped.into_iter().map(|what| format!("{}: {what}", usage.label)));
    }

    fn note_if_made_public(&mut self, organisation: &Organisation, usage: &Usage, info: &DocumentInfo) {
        let name = &info.address.name;
        let is_further_default = usage.naming.index(name).is_some() && !info.address.is_of_a_user();
        if organisation.anonymous_reads && usage.before_sign_in && is_further_default {
            self.preview.notes.push(format!("The further default profile {name} becomes readable without a token."));
        }
    }

    /// Adds an obstacle for each mask that, as a range, would change which configuration a handset gets.
    fn check_ranking(&mut self, patterns: &[ConvertedPattern<'_>]) {
        for mask in patterns.iter().filter(|pattern| pattern.before != pattern.after.closeness) {
            if let Some(rival) = patterns.iter().find(|other| mask.changes_places_with(other)) {
                let message = format!(
                    "Its mask becomes a range, which changes whether it or “{}” wins. Write it as a range first.",
                    rival.info.title
                );
                self.add_obstacle_at(&mask.info.title, message);
            }
        }
    }

    /// Returns the organisation's documents of the kinds that only this release has.
    pub async fn documents_in(&self, domain: &Domain, release: Release) -> Result<Vec<(&'static Usage, DocumentInfo)>> {
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let mut all = Vec::new();
        for usage in usage::every_kind().filter(|usage| usage.release == Some(release)) {
            all.extend(self.access.all_documents(usage, &query).await?.into_iter().map(|info| (usage, info)));
        }
        Ok(all)
    }
}

/// Holds a mask or range of a configuration, and what it becomes.
struct ConvertedPattern<'p> {
    info: &'p DocumentInfo,
    before: Closeness,
    after: Coverage,
}

impl ConvertedPattern<'_> {
    /// Tells whether the conversion changes which of the two ranks higher, for some handset that both fit.
    fn changes_places_with(&self, other: &Self) -> bool {
        let is_rival = other.info.kind == self.info.kind && other.info.revision != self.info.revision;
        is_rival
            && self.after.overlaps(&other.after)
            && self.before.cmp(&other.before) != self.after.closeness.cmp(&other.after.closeness)
    }
}

fn coverage(usage: &'static Usage, address: &Address, document: &Document) -> Vec<Coverage> {
    let root = Item::root(usage, document).filter(|_| usage.subject == Subject::Handset);
    root.map(|root| Audience::of(address, &root).handsets).unwrap_or_default()
}

/// Returns where a document goes, or why it would reach other users or handsets there than it does now.
///
/// TS 24.484 has no `uri`, so a configuration that names users is stored under each of them.
fn new_addresses(
    usage: &'static Usage,
    info: &DocumentInfo,
    document: &Document,
) -> std::result::Result<BTreeSet<Address>, String> {
    if let Some(reason) = reason_against_moving(usage, info, document) {
        return Err(reason.into());
    }
    let domain = &info.organisation;
    let address_under = |xui: Option<&str>| convert::new_address(usage, domain, xui, &info.address.name);
    let users = Item::root(usage, document).map(|root| root.all("uri")).unwrap_or_default();
    if users.is_empty() || info.address.is_of_a_user() {
        return Ok([address_under(info.address.xui.as_deref())].into());
    }
    let mut addresses = BTreeSet::new();
    for user in users {
        let address = typed_xui(&user.value(), domain).ok().map(|xui| address_under(Some(&xui)));
        let Some(address) = address.filter(Address::is_of_a_user) else {
            return Err(format!("It names {}, who is no user of {domain}.", user.value()));
        };
        addresses.insert(address);
    }
    Ok(addresses)
}

fn reason_against_moving(usage: &'static Usage, info: &DocumentInfo, document: &Document) -> Option<&'static str> {
    let naming = usage.in_release(Release::Ts24484).naming;
    let short_name = convert::new_short_name(usage, &info.address.name);
    let covered = coverage(usage, &info.address, document);
    let is_uncovered = |handset: Handset| covered.iter().all(|coverage| coverage.key != handset.urn());
    match usage.subject {
        Subject::Service if info.address.is_of_a_user() => {
            Some("TS 24.484 has one service configuration for everyone. Delete this user's.")
        }
        Subject::User if usage.is(&USER_PROFILE) && !naming.gave(&naming.name(&short_name)) => {
            Some("TS 24.484 numbers profiles from 0 to 255. Copy this one to such a number, and delete it.")
        }
        Subject::Handset if covered.is_empty() => {
            Some("It is stored under one user and names only others. Mend or delete it.")
        }
        Subject::Handset if Handset::from_urn(&short_name).is_some_and(is_uncovered) => {
            Some("Only its name says which handset it is for. Add that handset to it.")
        }
        _ => None,
    }
}
