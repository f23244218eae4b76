//! Tells which handset a request names in its path.

use super::Handset;
use crate::address::Address;
use crate::release::Release;
use crate::usage::{Subject, Usage};

impl Handset {
    /// Returns the handset whose configuration is asked for at this address, in any spelling that matching accepts.
    ///
    /// In TS 24.484 an ID need not be a URN. Such a name may also be that of a stored document, which the caller knows.
    pub fn named_by(address: &Address) -> Option<Self> {
        let xui = address.xui.as_deref()?;
        let usage = Usage::by_auid(&address.auid).find(|usage| usage.subject == Subject::Handset)?;
        if usage.release != Some(Release::Ts24484) {
            let usage = Usage::at(address).filter(|usage| usage.subject == Subject::Handset)?;
            return Self::from_urn(usage.naming.short(&address.name));
        }
        let name = address.name.as_str();
        let bare_xui = xui.strip_prefix("sip:").unwrap_or(xui);
        let is_an_id = || !name.contains('/') && (bare_xui.eq_ignore_ascii_case(name) || address.is_of_a_user());
        Self::from_urn(name).or_else(|| Self::from_urn(bare_xui)).or_else(|| is_an_id().then(|| Self::from_id(name)))
    }

    /// Reads what [`Self::urn`] has written.
    pub fn from_canonical(id: &str) -> Self {
        Self::from_urn(id).unwrap_or_else(|| Self::Other(id.to_owned()))
    }

    /// Tells whether the handset goes by a URN, as all do in V13.0.1.
    pub fn has_urn(&self) -> bool {
        !matches!(self, Self::Other(id) if !id.starts_with("urn:"))
    }
}
