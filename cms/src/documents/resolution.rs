//! Finds what a client of TS 24.484 means by an address at which nothing is stored.

use common::address::{Address, organisation_xui};
use common::handset::matching::Handset;
use common::handset::per_handset::MadeFor;
use common::release::Release;
use common::usage::{self, Subject, Usage, ts24484};
use common::value::formats::ANY_URI;
use common::wire::records::{DocumentInfo, Organisation};
use common::xml::is_xml_char;

use super::{Finder, read_info, truncate_for_index};
use crate::access::Principal;
use crate::error::{Error, Result};

/// Says who asks, which decides where to look when the address names no organisation.
#[derive(Clone, Copy)]
pub(crate) enum Asker<'a> {
    Known(&'a Principal),
    /// The client has no credential, and asked at this host name.
    Anonymous {
        host: &'a str,
    },
}

/// Holds the document that a client means by an address.
pub(crate) struct Resolved {
    /// Access is judged by this address.
    pub address: Address,
    pub usage: &'static Usage,
    pub organisation: Organisation,
    pub document: Option<DocumentInfo>,
    /// This is set if the document is a master, which is to be filled in for one handset.
    pub made_for: Option<MadeFor>,
}

/// Returns `None` if the address means only itself. `owner` is the organisation that the address belongs to, if any.
pub(crate) async fn resolve(
    finder: &mut Finder<'_>,
    address: &Address,
    owner: Option<&Organisation>,
    asker: Asker<'_>,
) -> Result<Option<Resolved>> {
    let usage = Usage::by_auid(&address.auid).find(|usage| usage.release == Some(Release::Ts24484));
    let Some(usage) = usage.filter(|_| address.has_usable_name()) else { return Ok(None) };
    // A user of no organisation is not looked for, or the answer would tell whether a telephone number is registered.
    if owner.is_none() && address.is_of_a_user() {
        return Ok(None);
    }
    let organisations = match owner {
        Some(owner) => vec![owner.clone()],
        None => organisations_to_search(finder, asker).await?,
    };
    let mut candidates = Vec::new();
    for organisation in organisations.into_iter().filter(|organisation| organisation.release == Release::Ts24484) {
        let resolver = Resolver { usage, address, is_owned: owner.is_some(), organisation };
        candidates.extend(match usage.subject {
            Subject::Handset => resolver.master(finder, asker).await?,
            Subject::Service => resolver.service(finder).await?.map(RankedResolution::exact),
            _ => resolver.profile(finder).await?.map(RankedResolution::exact),
        });
    }
    candidates.sort_by_key(|candidate| (candidate.resolved.document.is_none(), candidate.rank));
    // In a tie the client gets nothing, because another organisation's servers and keys would be worse than none.
    if let [best, next, ..] = candidates.as_slice()
        && next.resolved.document.is_some()
        && best.rank == next.rank
    {
        let what = "one document here: those of several organisations fit. \
                    Ask at a host name in the organisation's domain";
        return Err(Error::NotFound(what.into()));
    }
    Ok(candidates.into_iter().next().map(|best| best.resolved))
}

/// Holds one organisation's answer, and how well it fits.
struct RankedResolution {
    /// The lowest rank is the best.
    rank: u32,
    resolved: Resolved,
}

impl RankedResolution {
    fn exact(resolved: Resolved) -> Self {
        Self { rank: 0, resolved }
    }
}

async fn organisations_to_search(finder: &mut Finder<'_>, asker: Asker<'_>) -> Result<Vec<Organisation>> {
    match asker {
        Asker::Known(Principal { organisation: Some(own), .. }) => Ok(Vec::from_iter(finder.organisation(own).await?)),
        Asker::Known(_) => finder.organisations().await,
        Asker::Anonymous { host } => Ok(open_at_host(finder.organisations().await?, host)),
    }
}

/// Keeps the organisations that allow anonymous reads. If the host is in an organisation's domain, only the one with
/// the longest such domain is considered.
fn open_at_host(all: Vec<Organisation>, host: &str) -> Vec<Organisation> {
    let without_port = host.split(':').next().unwrap_or_default();
    let dotted_host = format!(".{}", without_port.to_ascii_lowercase());
    let enclosing = all.iter().filter(|known| dotted_host.ends_with(&format!(".{}", known.domain)));
    let mut considered = match enclosing.max_by_key(|known| known.domain.len()) {
        Some(closest) => vec![closest.clone()],
        None => all,
    };
    considered.retain(|known| known.anonymous_reads);
    considered
}

/// Resolves an address within one organisation.
struct Resolver<'s> {
    usage: &'static Usage,
    address: &'s Address,
    /// This is set if the address names the organisation, or one of its users.
    is_owned: bool,
    organisation: Organisation,
}

impl Resolver<'_> {
    fn resolved(self, address: Address, document: Option<DocumentInfo>, made_for: Option<MadeFor>) -> Resolved {
        Resolved { address, usage: self.usage, organisation: self.organisation, document, made_for }
    }

    /// Finds the master that best fits the handset which the address names.
    async fn master(self, finder: &mut Finder<'_>, asker: Asker<'_>) -> Result<Option<RankedResolution>> {
        let Some(xui) = self.address.xui.as_deref() else { return Ok(None) };
        let name = self.address.name.as_str();
        let is_of_a_user = self.address.is_of_a_user();
        let bare_xui = xui.strip_prefix("sip:").unwrap_or(xui);
        let id = match [name, bare_xui].into_iter().find(|id| Handset::from_urn(id).is_some()) {
            Some(urn) => urn,
            None if is_of_a_user || (!self.is_owned && bare_xui.eq_ignore_ascii_case(name)) => name,
            // Under the organisation's XUI, any other name would make a deleted master seem to be there still.
            None => return Ok(None),
        };
        let is_writable = |text: &str| ANY_URI.check(text).is_ok() && text.chars().all(is_xml_char);
        if !is_writable(id) || !is_writable(xui) || name.contains('/') {
            return Ok(None);
        }

        let user = match asker {
            _ if is_of_a_user => Some(xui),
            Asker::Known(principal) if !self.is_owned => principal.user.as_deref(),
            _ => None,
        };
        let domain = &self.organisation.id();
        let best = finder.matches(domain, self.usage, &Handset::from_id(id), user).await?.into_iter().next();
        let rank = best.as_ref().map_or(0, |best| best.closeness.rank());
        let address = self.usage.address(domain, user, id);
        let made_for = MadeFor::new(self.usage, user, id);
        let resolved = self.resolved(address, best.map(|best| best.document), Some(made_for));
        Ok(Some(RankedResolution { rank, resolved }))
    }

    async fn service(self, finder: &mut Finder<'_>) -> Result<Option<Resolved>> {
        if !matches!(self.address.name.as_str(), "service-config" | "service-config.xml") {
            return Ok(None);
        }
        let address = self.usage.address(&self.organisation.domain, None, "");
        let document = finder.info_at(&address).await?;
        Ok(Some(self.resolved(address, document, None)))
    }

    async fn profile(self, finder: &mut Finder<'_>) -> Result<Option<Resolved>> {
        let Some((xui, index)) = ts24484::profile_asked_for(self.address) else { return Ok(None) };
        if self.is_owned && Some(&xui) == self.address.xui.as_ref() {
            let address = self.usage.address(&self.organisation.domain, Some(&xui), &index);
            let document = finder.info_at(&address).await?;
            return Ok(Some(self.resolved(address, document, None)));
        }
        // A default profile may go by a name of its own.
        let select = sqlx::query(
            "SELECT d.* FROM facts f JOIN documents d ON d.revision = f.revision
             WHERE f.organisation = $1 AND f.topic = 'default-profile' AND f.value = $2 AND f.xui = $3",
        );
        let domain = &self.organisation.domain;
        let key = usage::default_profile_key(&xui, &index).replace('\0', " ");
        let select = select.bind(domain).bind(truncate_for_index(&key)).bind(organisation_xui(domain));
        let Some(row) = select.fetch_optional(finder.connection().await?).await? else { return Ok(None) };
        let info = read_info(&row)?;
        Ok(Some(self.resolved(info.address.clone(), Some(info), None)))
    }
}
