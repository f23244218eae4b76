//! Random secrets, and the hashes under which secrets are stored.

use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc};
use common::records::MIN_PASSWORD_LENGTH;
use sha2::{Digest, Sha256};
use tokio::sync::Semaphore;

use crate::error::{Error, Result, refuse};

const MAX_PASSWORD_LENGTH: usize = 1024;

/// Each Argon2 run takes 19 MiB and a core, so a flood of sign-ins must queue.
static HASHING: Semaphore = Semaphore::const_new(2);

pub(crate) fn random_hex<const BYTES: usize>() -> Result<String> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).map_err(Error::internal)?;
    Ok(hex::encode(bytes))
}

/// For random secrets only: they are too long to guess, so a quick hash will do.
pub(crate) fn digest(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}

/// A password that is long enough, hashed. Make it before opening a batch, as hashing is slow.
#[derive(Clone)]
pub struct PasswordHash(pub(crate) String);

impl PasswordHash {
    pub async fn new(password: &str) -> Result<Self> {
        if !(MIN_PASSWORD_LENGTH..=MAX_PASSWORD_LENGTH).contains(&password.chars().count()) {
            return refuse(format!(
                "The password must have {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters."
            ));
        }
        let password = password.to_owned();
        let hash = slowly(move || Argon2::default().hash_password(password.as_bytes()).map(|hash| hash.to_string()));
        hash.await?.map(Self).map_err(Error::internal)
    }
}

/// Takes as long without a hash as with one, so that the time does not tell which accounts exist.
pub(crate) async fn verify(password: &str, hash: Option<&str>) -> Result<bool> {
    let (password, hash) = (password.to_owned(), hash.and_then(|hash| phc::PasswordHash::new(hash).ok()));
    slowly(move || match hash {
        Some(hash) => Argon2::default().verify_password(password.as_bytes(), &hash).is_ok(),
        None => {
            let _ = std::hint::black_box(Argon2::default().hash_password(password.as_bytes()));
            false
        }
    })
    .await
}

async fn slowly<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let permit = HASHING.acquire().await.map_err(Error::internal)?;
    // The permit moves along, as the work goes on even if the caller has gone away.
    let work = tokio::task::spawn_blocking(move || (work(), permit).0);
    work.await.map_err(Error::internal)
}
