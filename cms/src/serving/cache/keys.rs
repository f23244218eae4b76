//! Makes the key for each kind of entry in the cache.

use common::address::Address;
use sha2::{Digest, Sha256};

use super::Served;
use crate::access::Principal;

/// A key is a hash, so that no secret stays in memory.
pub type CacheKey = [u8; 32];

pub fn token_key(secret_hash: &str) -> CacheKey {
    hash_of(&["token", secret_hash])
}

pub fn user_key(mcptt_id: &str) -> CacheKey {
    hash_of(&["user", mcptt_id])
}

/// Names the document that is stored at the address, whoever asks for it.
pub fn stored_key(address: &Address) -> CacheKey {
    key_at(address, "", "")
}

/// Names the document that was matched for this principal at an address where nothing is stored.
pub fn matched_key(address: &Address, principal: &Principal) -> CacheKey {
    let organisation = principal.organisation.as_deref().unwrap_or_default();
    let user = principal.user.as_deref().unwrap_or_default();
    key_at(address, principal.role.name(), &format!("{organisation} {user}"))
}

/// Names the document that a request without a credential gets from this host.
pub fn anonymous_key(address: &Address, host: &str) -> CacheKey {
    key_at(address, "anonymous", host)
}

pub fn members_key(group: &Address) -> CacheKey {
    key_at(group, "members", "")
}

pub fn parsed_key(served: &Served) -> CacheKey {
    hash_of(&["parsed", &served.serial.to_string()])
}

pub fn catalogue_key(auid: &str) -> CacheKey {
    hash_of(&["catalogue", auid])
}

/// `view` says what is known about the address, and `viewer` says to whom.
fn key_at(address: &Address, view: &str, viewer: &str) -> CacheKey {
    hash_of(&[view, viewer, &address.auid, address.xui.as_deref().unwrap_or_default(), &address.name])
}

/// Each part goes in with its length, so that no two lists of parts give the same bytes.
fn hash_of(parts: &[&str]) -> CacheKey {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u32).to_le_bytes());
        hash.update(part);
    }
    hash.finalize().into()
}
