//! The store that a front end sees. It keeps nothing of its own, so any other can take its place.

use std::{
    collections::HashMap,
    env, fs, io,
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use async_trait::async_trait;
use futures_util::{StreamExt, stream::BoxStream};
use tokio::sync::Mutex;
use veilopt_encryption::PublicKey;

use super::{
    broker::{self, Broker, subject},
    formats::{Record, Ticket},
    keys,
    queue::Lane,
    sweep::sweep_for_ever,
};
use crate::{
    error::ServiceError,
    options::ServeOptions,
    solve::Size,
    store::{Download, JobStore, Key, News, Share, Staged, State, Status, StoreError, Submission},
};

/// Workers are told of a lane in use this often. They attend to it for much longer.
const REMINDER_PAUSE: Duration = Duration::from_secs(5);

pub struct ClusterStore {
    broker: Arc<Broker>,
    ack_wait: Duration,
    /// When workers were last told of each lane.
    reminded: Mutex<HashMap<Lane, Instant>>,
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
        let broker = Arc::new(broker.map_err(ServiceError::cannot(action))?);
        tokio::spawn(sweep_for_ever(broker.clone()));
        Ok(Arc::new(Self {
            broker,
            ack_wait: options.cluster.ack_wait,
            reminded: Mutex::default(),
            staging,
        }))
    }

    /// Makes a token's lane when it is first needed, and has the workers attend to it.
    async fn open_lane(&self, lane: Lane) -> Result<(), StoreError> {
        let is_recent = |at: &Instant| at.elapsed() < REMINDER_PAUSE;
        if lane.share == Share::COMMON
            || self.reminded.lock().await.get(&lane).is_some_and(is_recent)
        {
            return Ok(());
        }
        self.broker.require_connection()?;
        let declared = self.broker.declare_lane(lane, self.ack_wait).await;
        declared.map_err(StoreError::unavailable)?;
        // A worker that misses this finds the lane when it next lists them.
        let _ = self
            .broker
            .client
            .publish(subject::LANES, lane.to_string().into())
            .await;
        self.reminded.lock().await.insert(lane, Instant::now());
        Ok(())
    }

    /// Stores the job and its record, unless another upload of it gets there first.
    async fn create(&self, key: Key, job: &Staged) -> Result<Option<Record>, StoreError> {
        let record = Record::queued(Key::random());
        self.broker.put(record.job, &job.file).await?;
        match self.broker.replace(key, 0, &record).await {
            Ok(true) => Ok(Some(record)),
            unwritten @ (Ok(false) | Err(StoreError::Full)) => {
                self.broker.remove_object(record.job).await?;
                unwritten.map(|_| None)
            }
            // The record may have been written all the same, so its job stays.
            Err(error) => Err(error),
        }
    }
}

#[async_trait]
impl JobStore for ClusterStore {
    fn stage(&self) -> io::Result<Staged> {
        let file = tempfile::tempfile_in(&self.staging)?;
        Ok(Staged { file, path: None })
    }

    async fn submit(self: Arc<Self>, key: Key, job: Submission) -> Result<bool, StoreError> {
        let Submission {
            staged: job,
            share,
            solver_key,
        } = job;
        let size = Size::of(job.file.metadata()?.len());
        let lane = Lane { share, size };
        self.open_lane(lane).await?;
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
            let ticket = Ticket { key, solver_key };
            let queued = self.broker.enqueue(lane, ticket, record.job).await;
            if is_new && matches!(queued, Err(StoreError::Full)) {
                self.erase(key, share).await?;
            }
            queued?;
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

    async fn stop(&self, key: Key) {
        self.broker.tell(subject::stop(key), String::new()).await;
    }

    /// The record goes last, so that an erasure that was interrupted can be repeated.
    async fn erase(self: Arc<Self>, key: Key, share: Share) -> Result<bool, StoreError> {
        let broker = &self.broker;
        let cancel = |mut record: Record| {
            (record.state, record.reason) = (State::Cancelled, None);
            record.last_progress.clear();
            Some(record)
        };
        let record = match broker.update(key, cancel).await {
            // Erasing is how a full broker gets room, so it cannot depend on a write.
            Err(StoreError::Full) => broker.record(key).await?.map(|revision| revision.record),
            cancelled => cancelled?,
        };
        let Some(record) = record else {
            return Ok(false);
        };
        // A worker that misses this finds out when it next renews its claim.
        let _ = broker.client.publish(subject::cancel(key), "".into()).await;
        broker.announce(key, &News::StateChanged).await;
        broker.remove_ticket(key, share).await?;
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

    async fn unfinished_of(&self, share: Share) -> Result<u64, StoreError> {
        let [small, large] = Lane::all_of(share).map(|lane| self.broker.tickets_in(lane));
        Ok(small.await? + large.await?)
    }

    async fn solver_keys(&self) -> Result<Vec<PublicKey>, StoreError> {
        Ok(keys::stored(&self.broker.client).await?.unwrap_or_default())
    }

    async fn may_decrypt(&self, key: PublicKey) -> Result<bool, StoreError> {
        let is_listed = self.solver_keys().await?.contains(&key);
        Ok(is_listed || keys::is_held(&self.broker.client, key).await?)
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
