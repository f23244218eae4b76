//! Defines the three handles through which the backend is used.
//!
//! Each layer adds its own methods to them and keeps its own state in them. That is why they stand beside the layers
//! rather than in one of them.

use std::sync::Arc;

use sqlx::{Any, AnyPool, Transaction};
use tokio::sync::MutexGuard;

use crate::access::Principal;
use crate::access::batch::LogWriter;
use crate::documents::queue::WriteQueue;
use crate::documents::{self, DEFAULT_USER_QUOTA, Gathering, Quotas};
use crate::error::Result;
use crate::store::inserts::Inserts;
use crate::store::{self, Clock, Database};

/// A `Cms` is the open database. It shows no data itself: it turns a credential into an [`Access`].
#[derive(Clone)]
pub struct Cms {
    /// Reads use these connections.
    pub(crate) pool: AnyPool,
    pub(crate) database: Arc<Database>,
    pub(crate) clock: Clock,
    pub(crate) write_queue: Arc<WriteQueue>,
    pub(crate) user_quota: u64,
}

impl Cms {
    /// Opens a SQLite file or a `postgres://` URL, creating and migrating the tables as needed.
    pub async fn open(location: &str) -> Result<Self> {
        let database =
            Database::open(location, |connection| Box::pin(documents::index::bring_up_to_date(connection))).await?;
        Ok(Self {
            pool: database.main_pool.clone(),
            database: Arc::new(database),
            clock: Arc::new(store::system_time),
            write_queue: Arc::default(),
            user_quota: DEFAULT_USER_QUOTA,
        })
    }

    /// Sets how many bytes each user may store with their own credentials, history included.
    pub fn with_user_quota(self, bytes: u64) -> Self {
        Self { user_quota: bytes, ..self }
    }
}

/// An `Access` lets one principal use the store, as far as their role allows. There is no other way to the data.
#[derive(Clone)]
pub struct Access {
    pub(crate) cms: Cms,
    pub(crate) principal: Principal,
    /// A console session holds the account's key as it was when the session was checked.
    pub(crate) session_key: Option<String>,
}

/// A `Batch` holds writes that take effect together at [`Batch::commit`], or not at all. One batch is open at a time.
///
/// After an error, drop the batch.
pub struct Batch<'a> {
    pub(crate) transaction: Transaction<'static, Any>,
    pub(crate) principal: &'a Principal,
    pub(crate) now: i64,
    pub(crate) log: LogWriter,
    pub(crate) inserts: Inserts,
    pub(crate) gathering: Option<Gathering>,
    /// A new group whose ID has no host belongs to the organisation with this domain.
    pub(crate) domain_of_new_groups: Option<String>,
    pub(crate) quotas: Quotas,
    /// The domains of all organisations are kept here once they have been read.
    pub(crate) domains: Option<Vec<String>>,
    pub(crate) database: &'a Database,
    /// This field comes last, so that the next writer gets its turn only after the transaction has been dropped.
    _turn: MutexGuard<'a, ()>,
}

impl<'a> Batch<'a> {
    /// Takes the writers' lock. The caller confirms that each principal who writes in the batch still has access.
    pub(crate) async fn begin(access: &'a Access, turn: MutexGuard<'a, ()>) -> Result<Self> {
        let (transaction, last_id) = access.cms.begin_writing().await?;
        Ok(Self {
            transaction,
            principal: &access.principal,
            now: access.cms.now(),
            log: LogWriter::after(last_id),
            inserts: Inserts::default(),
            gathering: None,
            domain_of_new_groups: None,
            quotas: Quotas::new(access.cms.user_quota),
            domains: None,
            database: &access.cms.database,
            _turn: turn,
        })
    }
}
