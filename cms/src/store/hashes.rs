//! Makes random secrets, and the quick hash under which they are stored.

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

pub(crate) fn random_hex<const BYTES: usize>() -> Result<String> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).map_err(Error::internal)?;
    Ok(hex::encode(bytes))
}

/// Returns the SHA-256 in hex. A random secret is too long to guess, so this quick hash will do for it. It will not do
/// for a password.
pub(crate) fn digest(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}
