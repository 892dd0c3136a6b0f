//! A worker's hold on a job: how it is taken, kept and given up.

use std::{fs::File, time::Duration};

use tokio::time::{Instant, sleep, sleep_until, timeout};
use tracing::warn;

use super::{
    broker::{Broker, insist, keep_trying, last_outage},
    formats::Record,
    records::Revision,
};
use crate::store::{Key, News, ProgressLines, State, StoreError};

/// A job that has lost this many workers is taken to be the cause.
const MOST_ATTEMPTS: u32 = 3;

/// A request that was under way when the broker died is never answered, and waiting out the
/// client's own timeout could cost the claim.
const RENEWAL_TIMEOUT: Duration = Duration::from_secs(2);

/// A broker is full for a moment whenever a job is too large for it. After this long it is full of
/// jobs that were accepted, and none of them can end until one makes room.
const JAMMED: Duration = Duration::from_secs(15);

pub struct Claim<'a> {
    broker: &'a Broker,
    pub key: Key,
    /// The object that holds the job.
    pub job: Key,
    /// Marks the record as ours, and names our answer.
    pub name: Key,
}

pub enum Claimed<'a> {
    Ours(Claim<'a>),
    /// Another worker has it, and is alive.
    Theirs,
    /// It has ended, or is gone.
    Over,
}

impl<'a> Claim<'a> {
    /// A job that is running is taken only if its worker does not renew its claim within `grace`.
    /// A ticket that comes twice proves nothing: the broker itself may have been away.
    pub async fn take(broker: &'a Broker, key: Key, grace: Duration) -> Claimed<'a> {
        let name = Key::random();
        let mut watched = None;
        loop {
            let Some(Revision { record, sequence }) = insist(|| broker.record(key)).await else {
                return Claimed::Over;
            };
            let job = record.job;
            let ours = Self {
                broker,
                key,
                job,
                name,
            };
            if record.state.is_final() {
                insist(|| broker.remove_object(job)).await;
                return Claimed::Over;
            }
            // A write of ours that seemed to fail.
            if record.claim == Some(name) {
                // That took long enough for another worker to be watching the claim.
                match ours.renew().await {
                    true => return Claimed::Ours(ours),
                    false => continue,
                }
            }
            if record.state == State::Running && watched != Some(sequence) {
                if watched.replace(sequence).is_some() {
                    return Claimed::Theirs;
                }
                sleep(grace).await;
                continue;
            }
            // The outage cut the job's own worker off too. It may reconnect later than this one, and
            // may have a lost request to wait out, so its silence counts only after that.
            let recovered = last_outage().map(|end| end + RENEWAL_TIMEOUT + 2 * grace);
            if let Some(time) =
                recovered.filter(|time| record.state == State::Running && *time > Instant::now())
            {
                sleep_until(time).await;
                continue;
            }
            let next = ours.next_attempt(record);
            if ours.insist(|| broker.replace(key, sequence, &next)).await {
                broker.announce(key, &News::StateChanged).await;
                if next.state == State::Running {
                    return Claimed::Ours(ours);
                }
                warn!(job = %key, "the job was given up");
            }
        }
    }

    fn next_attempt(&self, mut record: Record) -> Record {
        if record.attempts < MOST_ATTEMPTS {
            (record.state, record.claim) = (State::Running, Some(self.name));
            record.attempts += 1;
        } else {
            (record.state, record.claim) = (State::Failed, None);
            record.reason = Some(format!(
                "{MOST_ATTEMPTS} workers in turn died or broke down while solving this job"
            ));
        }
        record
    }

    /// Tries a write until the broker does it, or has had no room for it for a long time.
    async fn unless_jammed<T, F>(&self, write: impl FnMut() -> F) -> Option<T>
    where
        F: Future<Output = Result<T, StoreError>>,
    {
        let mut full_since = None;
        let may_pass = |error: &StoreError| {
            let is_full = matches!(error, StoreError::Full);
            full_since = is_full.then(|| full_since.unwrap_or_else(Instant::now));
            full_since.is_none_or(|since| since.elapsed() < JAMMED)
        };
        keep_trying(write, may_pass).await.ok()
    }

    /// The same, but the job's own bytes are given up to make room before the write is.
    async fn making_room<T, F>(&self, mut write: impl FnMut() -> F) -> Option<T>
    where
        F: Future<Output = Result<T, StoreError>>,
    {
        if let Some(result) = self.unless_jammed(&mut write).await {
            return Some(result);
        }
        warn!(job = %self.key, "the broker is full, so the job's bytes are erased");
        insist(|| self.broker.remove_object(self.job)).await;
        self.unless_jammed(write).await
    }

    async fn insist<T, F>(&self, mut write: impl FnMut() -> F) -> T
    where
        F: Future<Output = Result<T, StoreError>>,
    {
        match self.making_room(&mut write).await {
            Some(result) => result,
            None => insist(write).await,
        }
    }

    /// Says whether there was room for it.
    pub async fn store_answer(&self, answer: &File) -> bool {
        let put = || self.broker.put(self.name, answer);
        self.making_room(put).await.is_some()
    }

    /// Changes the record while the job is ours and running. Returns its state if it is still ours.
    async fn change(&self, change: impl Fn(&mut Record)) -> Option<State> {
        let is_ours = |record: &Record| record.claim == Some(self.name);
        let if_ours = |mut record: Record| {
            (is_ours(&record) && record.state == State::Running).then(|| {
                change(&mut record);
                record
            })
        };
        let record = self.insist(|| self.broker.update(self.key, if_ours)).await;
        record.filter(is_ours).map(|record| record.state)
    }

    /// Shows other workers that this one is alive, and says whether the job is still to be solved.
    pub async fn renew(&self) -> bool {
        loop {
            if let Ok(state) = timeout(RENEWAL_TIMEOUT, self.change(|_| ())).await {
                return state == Some(State::Running);
            }
        }
    }

    /// Records how the job ended, and says whether that ending is the one that counts.
    pub async fn finish(
        &self,
        state: State,
        reason: Option<String>,
        last_progress: ProgressLines,
    ) -> bool {
        let stored = self.change(|record| {
            (record.state, record.reason) = (state, reason.clone());
            record.last_progress = last_progress.clone();
        });
        let counts = stored.await == Some(state);
        self.broker.announce(self.key, &News::StateChanged).await;
        counts
    }

    /// Queues the job again. Only an attempt that went wrong counts against it.
    pub async fn hand_back(&self, went_wrong: bool) {
        self.change(|record| {
            (record.state, record.claim) = (State::Queued, None);
            record.attempts -= u32::from(!went_wrong);
        })
        .await;
        self.broker.announce(self.key, &News::StateChanged).await;
    }
}
