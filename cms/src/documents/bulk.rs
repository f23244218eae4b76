//! Stores many whole documents in a batch, and prepares them on several cores.

use std::num::NonZero;
use std::thread;

use super::{Prepared, Situation, WriteRequest};
use crate::Batch;
use crate::error::{Error, Result};

/// Further cores are left to the requests that are being served.
const MOST_THREADS: usize = 4;
/// Starting a thread costs more than it saves for fewer documents.
const FEWEST_FOR_A_THREAD: usize = 8;

impl Batch<'_> {
    /// Takes each write through the three steps. No two may have the same address. `explain` words a write's failure.
    pub(crate) async fn put_all(
        &mut self,
        requests: &[WriteRequest<'_>],
        explain: impl Fn(&WriteRequest<'_>, Error) -> Error,
    ) -> Result<()> {
        let mut writes = Vec::new();
        for request in requests {
            writes.push((*request, self.situation(*request).await.map_err(|error| explain(request, error))?));
        }
        let all_prepared = prepare_all(&writes, self.known_domains().await?)?;
        for ((request, situation), prepared) in writes.iter().zip(all_prepared) {
            let prepared = prepared.map_err(|error| explain(request, error))?;
            self.store_prepared(*request, situation, &prepared).await.map_err(|error| explain(request, error))?;
        }
        Ok(())
    }
}

fn prepare_all(writes: &[(WriteRequest<'_>, Situation)], domains: &[String]) -> Result<Vec<Result<Prepared>>> {
    let prepare = |share: &[(WriteRequest<'_>, Situation)]| {
        Vec::from_iter(share.iter().map(|(request, situation)| situation.prepare(*request, domains)))
    };
    if writes.len() <= FEWEST_FOR_A_THREAD {
        return Ok(prepare(writes));
    }
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS);
    let mut shares = writes.chunks(writes.len().div_ceil(threads).max(FEWEST_FOR_A_THREAD));
    let own_share = shares.next().unwrap_or_default();
    thread::scope(|scope| {
        let spawn = |share| thread::Builder::new().spawn_scoped(scope, move || prepare(share)).map_err(Error::internal);
        let helpers = shares.map(spawn).collect::<Result<Vec<_>>>()?;
        let mut prepared = prepare(own_share);
        for helper in helpers {
            prepared.extend(helper.join().map_err(|_| Error::Internal("A document could not be prepared.".into()))?);
        }
        Ok(prepared)
    })
}
