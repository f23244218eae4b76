//! Turns an organisation of V13.0.1 into one of TS 24.484.

use std::collections::BTreeSet;

use common::address::{Address, Holder};
use common::blank::Seed;
use common::convert::{self, Answers, Findings};
use common::model::Item;
use common::records::{DocumentInfo, ListQuery};
use common::release::Release;
use common::usage::{self, Naming, Usage};
use common::value::uri::canonical;
use common::xml::Document;

use super::planner::Planner;
use crate::access::require;
use crate::documents::parse;
use crate::error::{Error, Result, refuse};

impl Planner<'_> {
    pub async fn convert(&mut self, domain: &str, answers: &Answers) -> Result<()> {
        require(self.access.principal.role.administers())?;
        let organisation = self.organisation(domain).await?;
        if organisation.release == Release::Ts24484 {
            return refuse(format!("{} follows TS 24.484 already.", organisation.domain));
        }
        let documents = self.documents_in(&organisation.domain, Release::Ts24384).await?;
        self.change_release(&organisation, Release::Ts24484);
        let mut findings = Findings::default();
        for (done, (usage, info)) in documents.iter().enumerate() {
            let (old, document) = self.load(usage, info, done, documents.len()).await?;
            for address in new_addresses(usage, info, &document) {
                let later = usage.in_release(Release::Ts24484);
                let target = match self.target(later, &info.organisation, address).await {
                    Err(Error::Refused(reason)) => {
                        self.object(old.title(), reason);
                        continue;
                    }
                    target => target?,
                };
                let (text, found) = convert::to_ts24484(
                    usage,
                    &document,
                    &Seed::new(later, &info.organisation, &target.address),
                    answers,
                );
                found.obstacles.into_iter().for_each(|obstacle| self.object(old.title(), obstacle));
                findings.mapped.extend(found.mapped);
                findings.wanted.extend(found.wanted);
                findings.dropped.extend(found.dropped.into_iter().map(|what| format!("{}: {what}", usage.label)));
                self.propose_or_object(&target, Some(&parse(&text)?), info.template.clone())?;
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
    pub async fn documents_in(&self, domain: &str, release: Release) -> Result<Vec<(&'static Usage, DocumentInfo)>> {
        let (query, mut all) =
            (ListQuery { organisation: Some(domain.to_owned()), ..ListQuery::default() }, Vec::new());
        for usage in usage::every_kind().filter(|usage| usage.release == Some(release)) {
            all.extend(self.access.all_documents(usage, &query).await?.into_iter().map(|info| (usage, info)));
        }
        Ok(all)
    }
}

/// TS 24.484 has no `uri`, so a configuration that names users is stored under each of them.
fn new_addresses(usage: &'static Usage, info: &DocumentInfo, document: &Document) -> BTreeSet<Address> {
    let (later, Address { xui, name, .. }) = (usage.in_release(Release::Ts24484), &info.address);
    let typed = match usage.naming {
        Naming::Indexed(_) => usage.naming.index(name).unwrap_or_default().to_owned(),
        naming if later.naming == Naming::Master => naming.short(name).replace('/', "-"),
        naming => naming.short(name).to_owned(),
    };
    let named = Item::root(usage, document).map(|root| root.all("uri")).unwrap_or_default();
    let mut holders: Vec<_> = named.iter().map(|user| Some(canonical(&user.value()))).collect();
    if holders.is_empty() || matches!(info.address.holder(), Some(Holder::User(_))) {
        holders = vec![xui.clone()];
    }
    holders.iter().map(|holder| later.address(&info.organisation, holder.as_deref(), &typed)).collect()
}
