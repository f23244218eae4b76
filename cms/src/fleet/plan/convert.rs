//! Turns an organisation of V13.0.1 into one of TS 24.484.

use std::collections::BTreeSet;

use common::address::{Address, typed_xui};
use common::change::convert::{self, Answers, Findings};
use common::handset::matching::{Audience, Closeness, Coverage, Handset};
use common::ids::Domain;
use common::model::Item;
use common::release::Release;
use common::usage::{self, Naming, Subject, USER_PROFILE, Usage};
use common::wire::records::{DocumentInfo, ListQuery};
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
        let mut findings = Findings::default();
        let mut patterns = Vec::new();
        for (done, (usage, info)) in documents.iter().enumerate() {
            let (old, document) = self.load(usage, info, done, documents.len()).await?;
            let later = usage.in_release(Release::Ts24484);
            let place = format!("{} ({})", info.title, info.address);
            let addresses = new_addresses(usage, info, &document).unwrap_or_else(|reason| {
                self.object(&place, reason);
                BTreeSet::new()
            });
            for address in addresses {
                let target = match self.target(later, domain, address).await {
                    Err(Error::Refused(reason)) => {
                        self.object(&place, reason);
                        continue;
                    }
                    target => target?,
                };
                let (text, found) = convert::to_ts24484(usage, &document, &target.seed(), answers);
                found.obstacles.into_iter().for_each(|obstacle| self.object(&place, obstacle));
                findings.mapped.extend(found.mapped);
                findings.wanted.extend(found.wanted);
                findings.dropped.extend(found.dropped.into_iter().map(|what| format!("{}: {what}", usage.label)));
                let converted = parse(&text)?;
                for problem in self.propose(&target, Some(&converted), info.template.clone())? {
                    self.object(format!("{place}: {}", later.label_of(&problem.path)), problem.message);
                }
                let both = coverage(usage, &info.address, &document).into_iter().zip(coverage(
                    later,
                    &target.address,
                    &converted,
                ));
                let both =
                    both.filter(|(_, after)| matches!(after.closeness, Closeness::Range(..) | Closeness::Mask(_)));
                patterns.extend(both.map(|(before, after)| Pattern { info, before: before.closeness, after }));
            }
            self.propose_or_object(&old, None, None)?;
            if organisation.anonymous_reads
                && usage.before_sign_in
                && usage.naming.index(&info.address.name).is_some()
                && !info.address.is_of_a_user()
            {
                self.preview.notes.push(format!(
                    "The further default profile {} becomes readable without a token.",
                    info.address.name
                ));
            }
        }
        for (mask, rival) in overtaken(&patterns) {
            let message = format!(
                "Its mask becomes a range, which changes whether it or “{}” wins. Write it as a range first.",
                rival.title
            );
            self.object(&mask.title, message);
        }
        for key in answers.keys().filter(|key| findings.wanted.iter().all(|wanted| wanted.key != **key)) {
            self.object(key, "No value of this name is needed.");
        }
        self.preview
            .notes
            .push("Every converted document gets a new address, so handsets of V13.0.1 will find none.".into());
        self.findings = findings;
        Ok(())
    }

    /// Those of the kinds that only this release has.
    pub async fn documents_in(&self, domain: &Domain, release: Release) -> Result<Vec<(&'static Usage, DocumentInfo)>> {
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let mut all = Vec::new();
        for usage in usage::every_kind().filter(|usage| usage.release == Some(release)) {
            all.extend(self.access.all_documents(usage, &query).await?.into_iter().map(|info| (usage, info)));
        }
        Ok(all)
    }
}

/// A mask or range of a configuration, and what it becomes.
struct Pattern<'p> {
    info: &'p DocumentInfo,
    before: Closeness,
    after: Coverage,
}

fn coverage(usage: &'static Usage, address: &Address, document: &Document) -> Vec<Coverage> {
    let root = Item::root(usage, document).filter(|_| usage.subject == Subject::Handset);
    root.map(|root| Audience::of(address, &root).handsets).unwrap_or_default()
}

/// Each configuration with a mask that changes places with another's, for some handset that both fit.
fn overtaken<'p>(patterns: &[Pattern<'p>]) -> Vec<(&'p DocumentInfo, &'p DocumentInfo)> {
    let mut pairs = Vec::new();
    for mask in patterns.iter().filter(|pattern| pattern.before != pattern.after.closeness) {
        let is_overtaken = |other: &&Pattern<'_>| {
            (other.info.kind == mask.info.kind && other.info.revision != mask.info.revision)
                && mask.after.overlaps(&other.after)
                && mask.before.cmp(&other.before) != mask.after.closeness.cmp(&other.after.closeness)
        };
        pairs.extend(patterns.iter().find(is_overtaken).map(|other| (mask.info, other.info)));
    }
    pairs
}

/// Where a document goes, or why it would reach others there than it does now.
///
/// TS 24.484 has no `uri`, so a configuration that names users is stored under each of them.
fn new_addresses(
    usage: &'static Usage,
    info: &DocumentInfo,
    document: &Document,
) -> std::result::Result<BTreeSet<Address>, String> {
    let later = usage.in_release(Release::Ts24484);
    let domain = &info.organisation;
    let Address { xui, name, .. } = &info.address;
    let typed = match usage.naming {
        Naming::Indexed(_) => usage.naming.index(name).unwrap_or_default().to_owned(),
        naming if later.naming == Naming::Master => naming.short(name).replace('/', "-"),
        naming => naming.short(name).to_owned(),
    };
    let covered = coverage(usage, &info.address, document);
    let objection = match usage.subject {
        Subject::Service if info.address.is_of_a_user() => {
            "TS 24.484 has one service configuration for everyone. Delete this user's."
        }
        Subject::User if usage.is(&USER_PROFILE) && !later.naming.gave(&later.naming.name(&typed)) => {
            "TS 24.484 numbers profiles from 0 to 255. Copy this one to such a number, and delete it."
        }
        Subject::Handset if covered.is_empty() => {
            "It is stored under one user and names only others. Mend or delete it."
        }
        Subject::Handset
            if Handset::from_urn(&typed).is_some_and(|own| covered.iter().all(|one| one.key != own.urn())) =>
        {
            "Only its name says which handset it is for. Add that handset to it."
        }
        _ => "",
    };
    if !objection.is_empty() {
        return Err(objection.into());
    }
    let named = Item::root(usage, document).map(|root| root.all("uri")).unwrap_or_default();
    if named.is_empty() || info.address.is_of_a_user() {
        return Ok([later.address(domain, xui.as_deref(), &typed)].into());
    }
    let copy = |user: &Item<'_>| {
        let address = typed_xui(&user.value(), domain).ok().map(|xui| later.address(domain, Some(&xui), &typed));
        address
            .filter(Address::is_of_a_user)
            .ok_or_else(|| format!("It names {}, who is no user of {domain}.", user.value()))
    };
    named.iter().map(copy).collect()
}
