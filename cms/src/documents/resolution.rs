//! Finds what a client of TS 24.484 means by an address at which nothing is stored.

use common::address::{Address, organisation_xui};
use common::handset::matching::Handset;
use common::handset::per_handset::MadeFor;
use common::release::Release;
use common::usage::{self, Subject, Usage, ts24484};
use common::value::formats::ANY_URI;
use common::wire::records::{DocumentInfo, Organisation};

use super::{Finder, read_info, truncate_for_index};
use crate::access::Principal;
use crate::error::{Error, Result};

/// Who asks, which decides where to look when the address names no organisation.
#[derive(Clone, Copy)]
pub(crate) enum Asker<'a> {
    Known(&'a Principal),
    /// With the host name that they asked at.
    Anonymous(&'a str),
}

pub(crate) struct Resolved {
    /// The address by which access is judged.
    pub address: Address,
    pub usage: &'static Usage,
    pub organisation: Organisation,
    pub document: Option<DocumentInfo>,
    /// Set if the document is a master, which is to be filled in.
    pub made_for: Option<MadeFor>,
}

/// `owner` is the organisation that the address belongs to, if any. `None` if the address means only itself.
pub(crate) async fn resolve(
    finder: &mut Finder<'_>,
    address: &Address,
    owner: Option<&Organisation>,
    asker: Asker<'_>,
) -> Result<Option<Resolved>> {
    let usage = Usage::by_auid(&address.auid).find(|usage| usage.release == Some(Release::Ts24484));
    let Some(usage) = usage.filter(|_| address.has_usable_name()) else { return Ok(None) };
    // Otherwise the answer would tell whether a telephone number is registered.
    if owner.is_none() && address.is_of_a_user() {
        return Ok(None);
    }
    let organisations = match owner {
        Some(owner) => vec![owner.clone()],
        None => reachable(finder, asker).await?,
    };
    let mut found = Vec::new();
    for organisation in organisations.into_iter().filter(|organisation| organisation.release == Release::Ts24484) {
        let search = Search { usage, address, is_owned: owner.is_some(), organisation };
        found.extend(match usage.subject {
            Subject::Handset => search.master(finder, asker).await?,
            Subject::Service => search.service(finder).await?.map(|resolved| (0, resolved)),
            _ => search.profile(finder).await?.map(|resolved| (0, resolved)),
        });
    }
    found.sort_by_key(|(rank, resolved)| (resolved.document.is_none(), *rank));
    match found.as_slice() {
        // Another organisation's servers and keys would be worse than none.
        [(best, _), (next, Resolved { document: Some(_), .. }), ..] if best == next => Err(Error::NotFound(
            "one document here: those of several organisations fit. Ask at a host name in the organisation's domain"
                .into(),
        )),
        _ => Ok(found.into_iter().next().map(|(_, resolved)| resolved)),
    }
}

async fn reachable(finder: &mut Finder<'_>, asker: Asker<'_>) -> Result<Vec<Organisation>> {
    let host = match asker {
        Asker::Known(Principal { organisation: Some(own), .. }) => {
            return Ok(Vec::from_iter(finder.organisation(own).await?));
        }
        Asker::Known(_) => return finder.organisations().await,
        Asker::Anonymous(host) => format!(".{}", host.split(':').next().unwrap_or_default().to_ascii_lowercase()),
    };
    let all = finder.organisations().await?;
    let named = all.iter().filter(|known| host.ends_with(&format!(".{}", known.domain)));
    let named = named.max_by_key(|known| known.domain.len()).cloned();
    Ok(named.map_or(all, |named| vec![named]).into_iter().filter(|known| known.anonymous_reads).collect())
}

/// In one organisation.
struct Search<'s> {
    usage: &'static Usage,
    address: &'s Address,
    /// The address names the organisation, or one of its users.
    is_owned: bool,
    organisation: Organisation,
}

impl Search<'_> {
    fn found(self, address: Address, document: Option<DocumentInfo>, made_for: Option<MadeFor>) -> Resolved {
        Resolved { address, usage: self.usage, organisation: self.organisation, document, made_for }
    }

    /// With how well it fits. The least is the best.
    async fn master(self, finder: &mut Finder<'_>, asker: Asker<'_>) -> Result<Option<(u32, Resolved)>> {
        let (Some(xui), name) = (self.address.xui.as_deref(), self.address.name.as_str()) else { return Ok(None) };
        let is_users = self.address.is_of_a_user();
        let bare = xui.strip_prefix("sip:").unwrap_or(xui);
        // Under the organisation's XUI, any other name would make a deleted master seem to be there still.
        let urn = [name, bare].into_iter().find(|id| Handset::from_urn(id).is_some());
        let id = urn.or((is_users || (!self.is_owned && bare.eq_ignore_ascii_case(name))).then_some(name));
        let is_writable = |text: &str| ANY_URI.check(text).is_ok() && text.chars().all(common::xml::is_xml_char);
        let Some(id) = id.filter(|id| is_writable(id) && is_writable(xui) && !name.contains('/')) else {
            return Ok(None);
        };

        let user = match asker {
            _ if is_users => Some(xui),
            Asker::Known(principal) if !self.is_owned => principal.user.as_deref(),
            _ => None,
        };
        let domain = &self.organisation.id();
        let best = finder.matches(domain, self.usage, &Handset::from_id(id), user).await?.into_iter().next();
        let rank = best.as_ref().map_or(0, |best| best.closeness.rank());
        let address = self.usage.address(domain, user, id);
        let made_for = MadeFor::new(self.usage, user, id);
        Ok(Some((rank, self.found(address, best.map(|best| best.document), Some(made_for)))))
    }

    async fn service(self, finder: &mut Finder<'_>) -> Result<Option<Resolved>> {
        if !matches!(self.address.name.as_str(), "service-config" | "service-config.xml") {
            return Ok(None);
        }
        let address = self.usage.address(&self.organisation.domain, None, "");
        let document = finder.info_at(&address).await?;
        Ok(Some(self.found(address, document, None)))
    }

    async fn profile(self, finder: &mut Finder<'_>) -> Result<Option<Resolved>> {
        let Some((xui, index)) = ts24484::profile_asked_for(self.address) else { return Ok(None) };
        if self.is_owned && Some(&xui) == self.address.xui.as_ref() {
            let address = self.usage.address(&self.organisation.domain, Some(&xui), &index);
            let document = finder.info_at(&address).await?;
            return Ok(Some(self.found(address, document, None)));
        }
        // A default profile may go by a name of its own.
        let select = sqlx::query(
            "SELECT d.* FROM facts f JOIN documents d ON d.revision = f.revision
             WHERE f.organisation = $1 AND f.topic = 'default-profile' AND f.value = $2 AND f.xui = $3",
        );
        let domain = &self.organisation.domain;
        let key = usage::default_profile_key(&xui, &index).replace('\0', " ");
        let row = select
            .bind(domain)
            .bind(truncate_for_index(&key))
            .bind(organisation_xui(domain))
            .fetch_optional(finder.connection().await?)
            .await?;
        Ok(row.as_ref().map(read_info).transpose()?.map(|info| self.found(info.address.clone(), Some(info), None)))
    }
}
