//! Hashes and checks passwords.

use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc};
use common::wire::records::MIN_PASSWORD_LENGTH;
use tokio::sync::Semaphore;
use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, Result, refuse};

const MAX_PASSWORD_LENGTH: usize = 1024;
/// No spelling of a password that is allowed is longer: a character can stand for 18 others, in 33 bytes.
const MAX_PASSWORD_BYTES: usize = 33 * MAX_PASSWORD_LENGTH;

/// Each Argon2 run takes 19 MiB and a core, so a flood of sign-ins must queue.
static HASHING: Semaphore = Semaphore::const_new(2);

/// Holds the hash of a password that is long enough. Make it before opening a batch, as hashing is slow.
#[derive(Clone)]
pub struct PasswordHash(pub(crate) String);

impl PasswordHash {
    pub async fn new(password: &str) -> Result<Self> {
        let lengths = MIN_PASSWORD_LENGTH..=MAX_PASSWORD_LENGTH;
        if password.len() > MAX_PASSWORD_BYTES || !lengths.contains(&password.nfc().count()) {
            return refuse(format!(
                "The password must have {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters."
            ));
        }
        let password = String::from_iter(password.nfkc());
        let hash =
            run_hashing(move || Argon2::default().hash_password(password.as_bytes()).map(|hash| hash.to_string()));
        hash.await?.map(Self).map_err(Error::internal)
    }
}

/// Compares two passwords as their hashes would. Keyboards differ in how they compose accented letters and how wide
/// they make the others.
pub fn is_same_password(one: &str, other: &str) -> bool {
    one == other || (one.len().max(other.len()) <= MAX_PASSWORD_BYTES && one.nfkc().eq(other.nfkc()))
}

/// Returns the Unicode spellings that a stored hash may be of. New hashes are of the first. A hash from a database of
/// format 4 is of whatever was typed then.
fn spellings(password: &str) -> Vec<String> {
    let mut spellings = vec![String::from_iter(password.nfkc())];
    for other in [password.to_owned(), password.nfc().collect(), password.nfd().collect(), password.nfkd().collect()] {
        if !spellings.contains(&other) {
            spellings.push(other);
        }
    }
    spellings
}

/// Checks a password. It takes as long without a hash as with one, so that the time does not tell which accounts exist.
pub(crate) async fn verify(password: &str, hash: Option<&str>) -> Result<bool> {
    if password.len() > MAX_PASSWORD_BYTES {
        return Ok(false);
    }
    let spellings = spellings(password);
    let hash = hash.and_then(|hash| phc::PasswordHash::new(hash).ok());
    let matches = move |password: &String| match &hash {
        Some(hash) => Argon2::default().verify_password(password.as_bytes(), hash).is_ok(),
        None => {
            let _ = std::hint::black_box(Argon2::default().hash_password(password.as_bytes()));
            false
        }
    };
    run_hashing(move || spellings.iter().any(matches)).await
}

async fn run_hashing<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let permit = HASHING.acquire().await.map_err(Error::internal)?;
    // The permit moves into the closure, because the work goes on even if the caller has gone away.
    let work = move || {
        let _permit = permit;
        work()
    };
    tokio::task::spawn_blocking(work).await.map_err(Error::internal)
}
