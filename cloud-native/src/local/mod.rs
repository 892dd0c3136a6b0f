//! Jobs kept and solved on one machine.
//!
//! A file reaches the disk before the record that names it, and the record before a client hears
//! of it. Erasing goes the same way, file first. So after a crash a file without a record was never
//! promised, a record without its file was being erased, and both can go.

mod folder;
mod index;
mod ledger;
mod record;
mod recovery;

use std::{
    fs::File,
    io,
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
use backon::{ExponentialBuilder, Retryable};
use futures_util::{
    StreamExt,
    stream::{self, BoxStream},
};
use tokio::{runtime::Handle, sync::broadcast::error::RecvError, time::sleep};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};
use veilopt_encryption::PublicKey;

use self::{
    folder::{Folder, Kind},
    index::{Index, now},
    ledger::Ledger,
    record::Record,
    recovery::{Recovered, recover},
};
use crate::{
    error::ServiceError,
    solve::{Report, STOP, Size, Solver},
    store::{
        Download, JobStore, Key, News, Share, Staged, State, Status, StoreError, Submission,
        blocking,
    },
};

/// How long a job has a core to itself before a waiting job starts beside it.
pub const PATIENCE: Duration = Duration::from_millis(500);

/// How long the parts of an upload wait to be completed.
const PARTS_LIFETIME: Duration = Duration::from_secs(6 * 3600);

/// The longest pause between searches for expired jobs, and between tries on a failing disk.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Jobs that change at once seldom share one of this many locks.
const LOCKS: usize = 1024;

pub struct LocalStore {
    ledger: Ledger,
    folder: Folder,
    index: Mutex<Index>,
    /// A job's lock is held while its files, its record and the index disagree.
    locks: Vec<tokio::sync::Mutex<()>>,
    solver: Solver,
    /// Solves start on the main thread, because a child is killed when its parent thread ends.
    main_thread: Handle,
}

impl LocalStore {
    /// Opens the store in `root`, or a temporary one, and takes up its unfinished jobs.
    pub fn open(
        root: Option<&Path>,
        keep: Duration,
        solver: Solver,
    ) -> Result<Arc<Self>, ServiceError> {
        folder::sweep_temporary();
        let (folder, ledger, records) = match root {
            Some(root) => recover(root).map_err(ServiceError::cannot(format!(
                "use the data folder {}",
                root.display()
            )))?,
            None => (
                Folder::temporary().map_err(ServiceError::cannot("make a temporary folder"))?,
                Ledger::forgetful(),
                Recovered::default(),
            ),
        };
        let store = Arc::new(Self {
            ledger,
            folder,
            index: Mutex::default(),
            locks: (0..LOCKS).map(|_| Default::default()).collect(),
            solver,
            main_thread: Handle::current(),
        });
        for (key, record) in records.whole {
            store.take_up(key, record);
        }
        info!(unfinished = store.index().unfinished(), "store opened");
        tokio::spawn(store.clone().expire(records.half_erased, keep));
        Ok(store)
    }

    fn index(&self) -> MutexGuard<'_, Index> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn lock(&self, key: Key) -> tokio::sync::MutexGuard<'_, ()> {
        self.locks[key.0 as usize % LOCKS].lock().await
    }

    fn take_up(self: &Arc<Self>, key: Key, record: Record) {
        if let Some(cancel) = self.index().insert(key, record.clone()) {
            let job = self.clone().see_through(key, record, cancel);
            self.main_thread.spawn(job);
        }
    }

    /// Tries until the job's ending is stored, so that a full disk only delays it.
    async fn see_through(self: Arc<Self>, key: Key, queued: Record, cancel: CancellationToken) {
        let pauses = ExponentialBuilder::new()
            .with_min_delay(Duration::from_millis(500))
            .with_max_delay(LONGEST_PAUSE)
            .without_max_times();
        let attempts = (|| self.attempt(key, &queued, &cancel)).retry(pauses);
        let _ = attempts
            .notify(|error, _| {
                warn!(job = %key, %error, "the job will be tried again");
                self.index().set_state(key, State::Queued);
            })
            .await;
    }

    async fn attempt(
        &self,
        key: Key,
        queued: &Record,
        cancel: &CancellationToken,
    ) -> Result<(), StoreError> {
        let Record { share, bytes, .. } = *queued;
        let solve = async {
            let admission = self.solver.admit(share, Size::of(bytes)).await;
            let job = File::open(self.folder.path(key, Kind::Job))?;
            let answer = self.folder.stage()?;
            let stop = self.index().stop_of(key);
            let orders = stream::once(stop.cancelled_owned()).map(|()| STOP.into());
            let solve =
                self.solver.solve(
                    key,
                    share,
                    job,
                    &answer.file,
                    orders,
                    |report| match report {
                        Report::Started => self.index().set_state(key, State::Running),
                        Report::Progress(lines) => {
                            self.index().announce(key, News::Progress(lines))
                        }
                        Report::Call | Report::Letter(..) => {}
                    },
                );
            io::Result::Ok((admission.occupy(solve).await?, answer))
        };
        let solved = cancel.run_until_cancelled(solve).await;
        let _lock = self.lock(key).await;
        let Some(solved) = solved.filter(|_| !cancel.is_cancelled()) else {
            return Ok(());
        };
        let (ending, answer) = solved?;
        let record = Record {
            state: ending.state(),
            since: now(),
            bytes,
            reason: ending.reason(),
            share,
        };
        if record.state == State::Done {
            self.folder.keep(answer, key, Kind::Answer).await?;
        }
        self.ledger.write(key, Some(record.clone())).await?;
        self.index().finish(key, record, ending.last_progress);
        // What is left here is cleared at the next start.
        let _ = self.folder.remove(key, Kind::Job).await;
        Ok(())
    }

    async fn expire(self: Arc<Self>, mut due: Vec<Key>, keep: Duration) {
        loop {
            due.extend(self.index().expired(keep));
            let erase = async |key| {
                let _lock = self.lock(key).await;
                self.index().remove(key);
                match self.erase_from_disk(key).await {
                    Ok(()) => info!(job = %key, "job expired"),
                    Err(error) => warn!(job = %key, %error, "an expired job was not erased"),
                }
            };
            let keys = stream::iter(std::mem::take(&mut due));
            keys.for_each_concurrent(64, erase).await;

            let store = self.clone();
            let parts = move || {
                store
                    .folder
                    .remove_parts_older_than(keep.min(PARTS_LIFETIME))
            };
            if let Err(error) = blocking(parts).await {
                warn!(%error, "abandoned uploads were not erased");
            }
            sleep(LONGEST_PAUSE.min(keep / 4)).await;
        }
    }

    async fn erase_from_disk(&self, key: Key) -> Result<(), StoreError> {
        self.folder.remove(key, Kind::Job).await?;
        self.folder.remove(key, Kind::Answer).await?;
        self.ledger.write(key, None).await
    }
}

#[async_trait]
impl JobStore for LocalStore {
    fn stage(&self) -> io::Result<Staged> {
        self.folder.stage()
    }

    async fn submit(self: Arc<Self>, key: Key, job: Submission) -> Result<bool, StoreError> {
        let _lock = self.lock(key).await;
        if self.index().status(key).is_some() {
            return Ok(false);
        }
        let record = Record {
            state: State::Queued,
            since: now(),
            bytes: job.staged.file.metadata()?.len(),
            share: job.share,
            reason: None,
        };
        self.folder.keep(job.staged, key, Kind::Job).await?;
        if let Err(error) = self.ledger.write(key, Some(record.clone())).await {
            self.folder.remove(key, Kind::Job).await?;
            return Err(error);
        }
        self.take_up(key, record);
        Ok(true)
    }

    async fn status(&self, key: Key) -> Result<Option<Status>, StoreError> {
        Ok(self.index().status(key))
    }

    async fn news(&self, key: Key) -> Result<BoxStream<'static, News>, StoreError> {
        let news = stream::unfold(self.index().listen(key), async |listener| {
            let mut listener = listener?;
            match listener.recv().await {
                Ok(news) => Some((news, Some(listener))),
                Err(RecvError::Lagged(_)) => Some((News::StateChanged, Some(listener))),
                Err(RecvError::Closed) => None,
            }
        });
        Ok(news.boxed())
    }

    async fn answer(&self, key: Key) -> Result<Option<Download>, StoreError> {
        Ok(self.folder.download(key, Kind::Answer).await?)
    }

    async fn stop(&self, key: Key) {
        self.index().stop_of(key).cancel();
    }

    async fn erase(self: Arc<Self>, key: Key, _: Share) -> Result<bool, StoreError> {
        let _lock = self.lock(key).await;
        let was_there = self.index().remove(key);
        if was_there {
            self.erase_from_disk(key).await?;
        }
        Ok(was_there)
    }

    async fn unfinished(&self) -> Result<u64, StoreError> {
        Ok(self.index().unfinished() as u64)
    }

    async fn unfinished_of(&self, share: Share) -> Result<u64, StoreError> {
        Ok(self.index().unfinished_of(share) as u64)
    }

    async fn solver_keys(&self) -> Result<Vec<PublicKey>, StoreError> {
        Ok(self.solver.keys().collect())
    }

    async fn may_decrypt(&self, key: PublicKey) -> Result<bool, StoreError> {
        Ok(self.solver.has_key(key))
    }

    async fn put_part(&self, key: Key, part: Staged) -> Result<(), StoreError> {
        Ok(self.folder.keep(part, key, Kind::Part).await?)
    }

    async fn part(&self, key: Key) -> Result<Option<Download>, StoreError> {
        Ok(self.folder.download(key, Kind::Part).await?)
    }

    async fn erase_part(&self, key: Key) -> Result<(), StoreError> {
        Ok(self.folder.remove(key, Kind::Part).await?)
    }
}
