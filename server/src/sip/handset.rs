//! Finds which handsets a subscription names, and whether one of them is reported lost.

use cms::Access;
use common::handset::matching::Handset;

use super::Notifier;
use super::resources::WatchedResource;
use super::response::SipRefusal;
use super::subscriber::SharedState;

const INSTANCE: &str = "+sip.instance";

/// Returns the instance ID in a Contact (RFC 5626 section 4.1), in its canonical spelling.
pub fn in_contact(contact: &str) -> Option<String> {
    let start = contact.to_ascii_lowercase().rfind(INSTANCE)? + INSTANCE.len();
    let value = contact.get(start..)?.trim_start().strip_prefix('=')?.trim_start();
    // The quotes are required, but a handset that leaves them out is still that handset.
    let value = match value.strip_prefix('"') {
        Some(quoted) => quoted.split('"').next(),
        None if value.starts_with('<') => value.split('>').next(),
        None => value.split([';', ',']).next(),
    };
    let id = value?.trim_matches(['<', '>', ' ']);
    (!id.is_empty()).then(|| Handset::from_id(id).urn())
}

/// Returns the handset whose configuration is at this path.
pub fn in_path(path: &str) -> Option<Handset> {
    let WatchedResource::Document { address, .. } = WatchedResource::parse(path)? else { return None };
    Handset::named_by(&address)
}

/// Returns the handset of a Contact, and all that the resources name.
pub fn all_named(of_contact: Option<&str>, paths: &[String]) -> Vec<String> {
    let in_paths = paths.iter().filter_map(|path| in_path(path)).map(|handset| handset.urn());
    of_contact.map(str::to_owned).into_iter().chain(in_paths).collect()
}

impl SharedState {
    pub fn named_handsets(&self) -> Vec<String> {
        all_named(self.dialog.handset.as_deref(), &self.record.resources)
    }
}

impl Notifier {
    /// Returns the first of these handsets that the subscriber's organisation has reported lost.
    pub(super) async fn lost_among<'i>(&self, access: &Access, ids: &'i [String]) -> cms::Result<Option<&'i str>> {
        if ids.is_empty() {
            return Ok(None);
        }
        let cache = self.server.cache.fresh().await?;
        for id in ids {
            if cache.is_lost(access, id).await? {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    /// Refuses a SUBSCRIBE that names a lost handset. Either way, the handset has been seen.
    pub(super) async fn admit_handset(
        &self,
        access: &Access,
        of_contact: Option<&str>,
        paths: &[String],
    ) -> Result<(), SipRefusal> {
        let named = all_named(of_contact, paths);
        let lost = self.lost_among(access, &named).await?;
        self.server.sightings.saw(access, lost.or(of_contact));
        match lost {
            Some(_) => Err(SipRefusal::new(403, "This handset is reported lost.")),
            None => Ok(()),
        }
    }
}
