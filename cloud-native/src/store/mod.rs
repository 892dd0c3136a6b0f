//! What the routes need from a place that keeps jobs, and the words that both places share.

mod key;

use std::{fmt::Display, fs::File, io, sync::Arc};

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::stream::BoxStream;
use serde::{Deserialize, Serialize};
use tempfile::TempPath;
use utoipa::ToSchema;
use veilopt_encryption::PublicKey;

pub use key::Key;

/// Keeps jobs and sees that they are solved.
#[async_trait]
pub trait JobStore: Send + Sync {
    /// An empty file for an upload.
    fn stage(&self) -> io::Result<Staged>;

    /// Stores and queues a verified job, and says whether it is new. A known key changes nothing.
    async fn submit(self: Arc<Self>, key: Key, job: Submission) -> Result<bool, StoreError>;

    async fn status(&self, key: Key) -> Result<Option<Status>, StoreError>;

    /// News of a job from now on. News can be lost; [`JobStore::status`] has the last word.
    async fn news(&self, key: Key) -> Result<BoxStream<'static, News>, StoreError>;

    /// The answer to a job that is done.
    async fn answer(&self, key: Key) -> Result<Option<Download>, StoreError>;

    /// Asks a running job to answer with its best point so far. The wish can be lost.
    async fn stop(&self, key: Key);

    /// Stops and erases a job, and says whether there was one.
    async fn erase(self: Arc<Self>, key: Key, share: Share) -> Result<bool, StoreError>;

    /// How many jobs are queued or running.
    async fn unfinished(&self) -> Result<u64, StoreError>;

    /// How many of those are charged to one share.
    async fn unfinished_of(&self, share: Share) -> Result<u64, StoreError>;

    /// The solver's keys. New jobs should be encrypted to the first.
    async fn solver_keys(&self) -> Result<Vec<PublicKey>, StoreError>;

    /// False if a job that is encrypted to `key` could not be solved.
    async fn may_decrypt(&self, key: PublicKey) -> Result<bool, StoreError>;

    /// Keeps a part of an upload for a while, in place of any that has its key.
    async fn put_part(&self, key: Key, part: Staged) -> Result<(), StoreError>;

    async fn part(&self, key: Key) -> Result<Option<Download>, StoreError>;

    async fn erase_part(&self, key: Key) -> Result<(), StoreError>;
}

/// Whose part of the queue and the cores a job uses. It is derived from a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Share(pub Option<Key>);

impl Share {
    /// Every job's, unless the service has several tokens.
    pub const COMMON: Self = Self(None);
}

/// A job that has passed its check.
pub struct Submission {
    pub staged: Staged,
    pub share: Share,
    /// The key that it is encrypted to, if it is.
    pub solver_key: Option<PublicKey>,
}

/// Where a job stands. `done` means that there is an answer, whatever the answer says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Queued,
    Running,
    Done,
    Failed,
    Cancelled,
}

impl State {
    pub fn is_final(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

/// What a client is told of a job.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Status {
    pub state: State,
    /// Why the job failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Progress that came too late to be news. A quick solve has no other.
    #[serde(skip)]
    pub last_progress: ProgressLines,
}

/// A [`State`] as every version of the store and of the broker's records spells it. Frozen.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StoredState {
    Queued,
    Running,
    Done,
    Failed,
    Cancelled,
}

impl From<State> for StoredState {
    fn from(state: State) -> Self {
        match state {
            State::Queued => Self::Queued,
            State::Running => Self::Running,
            State::Done => Self::Done,
            State::Failed => Self::Failed,
            State::Cancelled => Self::Cancelled,
        }
    }
}

impl From<StoredState> for State {
    fn from(state: StoredState) -> Self {
        match state {
            StoredState::Queued => Self::Queued,
            StoredState::Running => Self::Running,
            StoredState::Done => Self::Done,
            StoredState::Failed => Self::Failed,
            StoredState::Cancelled => Self::Cancelled,
        }
    }
}

/// Iterations of the solver, each as a line of JSON.
pub type ProgressLines = Vec<String>;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum News {
    Progress(ProgressLines),
    StateChanged,
}

/// A file that is not stored yet, and vanishes when dropped.
pub struct Staged {
    pub file: File,
    /// Its name, for a store that keeps it by renaming it.
    pub path: Option<TempPath>,
}

/// Stored bytes on their way out.
pub struct Download {
    pub length: u64,
    pub blocks: BoxStream<'static, io::Result<Bytes>>,
}

impl Download {
    /// The most bytes that are read at a time.
    pub const BLOCK: usize = 256 << 10;
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    #[error("there is no space left")]
    Full,
    #[error("{0}")]
    Unavailable(String),
}

impl StoreError {
    pub fn unavailable(cause: impl Display) -> Self {
        Self::Unavailable(cause.to_string())
    }
}

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::Full,
            _ => Self::unavailable(error),
        }
    }
}

/// Runs file work where it holds up no other request.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}
