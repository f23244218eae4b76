//! Random secrets, and the quick hash under which they are stored.

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

pub(crate) fn random_hex<const BYTES: usize>() -> Result<String> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).map_err(Error::internal)?;
    Ok(hex::encode(bytes))
}

/// For random secrets only: they are too long to guess, so a quick hash will do.
pub(crate) fn digest(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}
