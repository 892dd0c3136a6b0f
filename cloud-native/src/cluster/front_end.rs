//! The store that a front end sees. It keeps nothing of its own, so any other can take its place.

use std::{env, fs, io, path::PathBuf, sync::Arc};

use async_trait::async_trait;
use futures_util::{StreamExt, stream::BoxStream};

use super::{
    broker::{self, Broker, subject},
    records::Record,
};
use crate::{
    ServeOptions, ServiceError,
    solve::Size,
    store::{Download, JobStore, Key, News, Staged, State, Status, StoreError},
};

pub struct ClusterStore {
    broker: Broker,
    /// Where uploads lie while they are checked.
    staging: PathBuf,
}

impl ClusterStore {
    pub async fn connect(url: &str, options: &ServeOptions) -> Result<Arc<Self>, ServiceError> {
        let staging = options.data_dir.clone().unwrap_or_else(env::temp_dir);
        let action = format!("use the folder {}", staging.display());
        fs::create_dir_all(&staging).map_err(ServiceError::cannot(action))?;
        let client = broker::connect(url).await?;
        let action = "set up streams in the broker, which must run with JetStream (-js)";
        let broker = Broker::declare(client, &options.cluster, options.keep).await;
        let broker = broker.map_err(ServiceError::cannot(action))?;
        Ok(Arc::new(Self { broker, staging }))
    }

    /// Stores the job and its record, unless another upload of it gets there first.
    async fn create(&self, key: Key, job: &Staged) -> Result<Option<Record>, StoreError> {
        let record = Record::queued(Key::random());
        self.broker.put(record.job, &job.file).await?;
        if self.broker.replace(key, 0, &record).await? {
            return Ok(Some(record));
        }
        self.broker.remove_object(record.job).await?;
        Ok(None)
    }
}

#[async_trait]
impl JobStore for ClusterStore {
    fn stage(&self) -> io::Result<Staged> {
        let file = tempfile::tempfile_in(&self.staging)?;
        Ok(Staged { file, path: None })
    }

    async fn submit(self: Arc<Self>, key: Key, job: Staged) -> Result<bool, StoreError> {
        let (record, is_new) = loop {
            if let Some(known) = self.broker.record(key).await? {
                break (known.record, false);
            }
            if let Some(record) = self.create(key, &job).await? {
                break (record, true);
            }
        };
        // Also for a known job: its first front end may have died before it queued a ticket.
        if record.state == State::Queued {
            let size = Size::of(job.file.metadata()?.len());
            self.broker.enqueue(key, record.job, size).await?;
        }
        Ok(is_new)
    }

    async fn status(&self, key: Key) -> Result<Option<Status>, StoreError> {
        Ok(self.broker.record(key).await?.map(|revision| Status {
            state: revision.record.state,
            reason: revision.record.reason,
            last_progress: revision.record.last_progress,
        }))
    }

    async fn news(&self, key: Key) -> Result<BoxStream<'static, News>, StoreError> {
        self.broker.require_connection()?;
        let messages = self.broker.client.subscribe(subject::news(key)).await;
        let news = messages
            .map_err(StoreError::unavailable)?
            .map(|message| serde_json::from_slice(&message.payload).unwrap_or(News::StateChanged));
        Ok(news.boxed())
    }

    async fn answer(&self, key: Key) -> Result<Option<Download>, StoreError> {
        let revision = self.broker.record(key).await?;
        match revision.and_then(|revision| revision.record.claim) {
            Some(answer) => self.broker.get(answer).await,
            None => Ok(None),
        }
    }

    /// The record goes last, so that an erasure that was interrupted can be repeated.
    async fn erase(self: Arc<Self>, key: Key) -> Result<bool, StoreError> {
        let broker = &self.broker;
        let cancel = |mut record: Record| {
            (record.state, record.reason) = (State::Cancelled, None);
            record.last_progress.clear();
            Some(record)
        };
        let Some(record) = broker.update(key, cancel).await? else {
            return Ok(false);
        };
        // A worker that misses this finds out when it next renews its claim.
        let _ = broker.client.publish(subject::cancel(key), "".into()).await;
        broker.announce(key, &News::StateChanged).await;
        broker.remove_ticket(key).await?;
        for object in [Some(record.job), record.claim].into_iter().flatten() {
            broker.remove_object(object).await?;
        }
        broker.remove_record(key).await?;
        Ok(true)
    }

    async fn unfinished(&self) -> Result<u64, StoreError> {
        self.broker.require_connection()?;
        let queue = self.broker.queue.get_info().await;
        Ok(queue.map_err(StoreError::unavailable)?.state.messages)
    }

    async fn put_part(&self, key: Key, part: Staged) -> Result<(), StoreError> {
        self.broker.put(key, &part.file).await
    }

    async fn part(&self, key: Key) -> Result<Option<Download>, StoreError> {
        self.broker.get(key).await
    }

    async fn erase_part(&self, key: Key) -> Result<(), StoreError> {
        self.broker.remove_object(key).await
    }
}
