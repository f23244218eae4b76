//! Keeps one caller's work from crowding out the others'.
//!
//! Whatever is shared is handed out first come, first served: the writers' lock, a core, or a connection for
//! notifications. Before a caller may queue for it, they pass a lane of their own. So however much they ask for, they
//! hold one place in the queue. All credentials of one user share a lane, and any other credential has its own.
//!
//! Work on more than [`LIGHT_WORK`] bytes of text goes through [`crate::Access::compute`], which takes it off the
//! threads that serve requests.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::Cms;
use crate::error::{Error, Result};

/// Work on up to this many bytes of text takes a few milliseconds at worst, so it needs no turn.
pub const LIGHT_WORK: usize = 64 * 1024;

/// There are at least two permits, so that one caller's long computation never holds up all the others.
static CORES: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new(std::thread::available_parallelism().map_or(2, |cores| cores.get().max(2))));

/// Keeps a semaphore for each key, for as long as someone holds it or waits for it.
pub struct Lanes {
    width: u32,
    open: Mutex<HashMap<String, Weak<Semaphore>>>,
}

impl Lanes {
    /// Each lane has `width` places.
    pub fn new(width: u32) -> Self {
        Self { width, open: Mutex::default() }
    }

    pub async fn enter(&self, key: &str) -> Result<OwnedSemaphorePermit> {
        self.enter_taking(key, 1).await
    }

    /// Whoever asks for more places than a lane has gets the whole lane.
    pub async fn enter_taking(&self, key: &str, places: usize) -> Result<OwnedSemaphorePermit> {
        let places = u32::try_from(places).unwrap_or(u32::MAX).min(self.width);
        self.lane(key).acquire_many_owned(places).await.map_err(Error::internal)
    }

    /// Returns `None` if the lane is full.
    pub fn try_enter(&self, key: &str) -> Option<OwnedSemaphorePermit> {
        self.try_enter_taking(key, 1)
    }

    /// Returns `None` if the lane has too few free places.
    pub fn try_enter_taking(&self, key: &str, places: usize) -> Option<OwnedSemaphorePermit> {
        self.lane(key).try_acquire_many_owned(u32::try_from(places).ok()?).ok()
    }

    fn lane(&self, key: &str) -> Arc<Semaphore> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(lane) = open.get(key).and_then(Weak::upgrade) {
            return lane;
        }
        // Sweeping only when the table is full spreads the cost over the insertions that filled it.
        if open.len() == open.capacity() {
            open.retain(|_, lane| lane.strong_count() > 0);
            let in_use = open.len();
            open.reserve(in_use);
        }
        let lane = Arc::new(Semaphore::new(self.width as usize));
        open.insert(key.to_owned(), Arc::downgrade(&lane));
        lane
    }
}

impl Cms {
    /// Runs `work`, which handles `bytes` of text. Above [`LIGHT_WORK`], it runs off the threads that serve requests,
    /// and each `caller` gets one core at a time.
    pub async fn compute<T: Send + 'static>(
        &self,
        caller: &str,
        bytes: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        if bytes <= LIGHT_WORK {
            return Ok(work());
        }
        let lane = self.database.computing.enter(caller).await?;
        let core = CORES.acquire().await.map_err(Error::internal)?;
        // The permits move into the closure, because the work goes on even if the caller has gone away.
        let work = move || {
            let _permits = (lane, core);
            work()
        };
        tokio::task::spawn_blocking(work).await.map_err(Error::internal)
    }
}
