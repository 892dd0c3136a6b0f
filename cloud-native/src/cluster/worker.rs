//! Takes tickets from the queue as this machine has room, and sees each job through.

use std::{convert::Infallible, fs::File, future::pending, io, rc::Rc, time::Duration};

use async_nats::{
    Client,
    jetstream::{AckKind, Message, consumer::PullConsumer},
};
use futures_util::{StreamExt, future::join_all, stream};
use tokio::{
    io::AsyncWriteExt,
    sync::mpsc,
    task::JoinSet,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use super::{
    broker::{self, Broker, RETRY_PAUSE, insist, subject},
    claim::{Claim, Claimed},
    records::{Ticket, decode},
};
use crate::{
    ServiceError,
    solve::{Admission, Ending, Report, Size, Solver},
    store::{Key, News, State, StoreError},
};

/// How long a job has a core to itself before this worker takes another. It is longer than on one
/// machine, because another worker may soon be free to take that job.
pub const PATIENCE: Duration = Duration::from_millis(1500);

/// How long one request for a ticket stands.
const REQUEST_LIFETIME: Duration = Duration::from_secs(3);

/// Signs of life in each acknowledgement time, so that a few can be late.
const BEATS: u32 = 5;

/// How long a job that went wrong here waits before it is offered again.
const SECOND_CHANCE: Duration = Duration::from_secs(5);

/// How long a stopping worker tries to hand its jobs back. Otherwise their tickets time out.
const FAREWELL: Duration = Duration::from_secs(3);

struct Worker {
    broker: Broker,
    solver: Solver,
    stop: CancellationToken,
}

pub async fn work(url: &str, solver: Solver, stop: CancellationToken) -> Result<(), ServiceError> {
    let start = async { Ok(wait_for_queue(broker::connect(url).await?).await) };
    let Some((broker, lanes)) = stop.run_until_cancelled(start).await.transpose()? else {
        return Ok(());
    };
    info!("worker ready");
    let worker = Rc::new(Worker {
        broker,
        solver,
        stop,
    });
    let lanes = lanes.into_iter();
    join_all(lanes.map(|(size, tickets)| worker.clone().serve_lane(size, tickets))).await;
    let _ = timeout(FAREWELL, worker.broker.client.flush()).await;
    Ok(())
}

/// Front ends make the streams and decide their settings, and may start after the workers.
async fn wait_for_queue(client: Client) -> (Broker, Vec<(Size, PullConsumer)>) {
    let open = async || -> Result<_, async_nats::Error> {
        let (broker, mut lanes) = (Broker::open(client.clone()).await?, Vec::new());
        for size in Size::ALL {
            lanes.push((size, broker.consumer(size).await?));
        }
        Ok((broker, lanes))
    };
    let explain = |error| format!("`veilopt serve --nats` has not made the queue yet: {error}");
    insist(|| async {
        open()
            .await
            .map_err(explain)
            .map_err(StoreError::Unavailable)
    })
    .await
}

impl Worker {
    async fn serve_lane(self: Rc<Self>, size: Size, tickets: PullConsumer) {
        let ack_wait = tickets.cached_info().config.ack_wait;
        let mut jobs = JoinSet::new();
        let next = async || {
            (
                self.solver.admit(size).await,
                self.next_ticket(&tickets).await,
            )
        };
        while let Some((admission, ticket)) = self.stop.run_until_cancelled(next()).await {
            while jobs.try_join_next().is_some() {}
            jobs.spawn_local(self.clone().hold_ticket(ticket, admission, ack_wait));
        }
        let _ = timeout(FAREWELL, jobs.join_all()).await;
    }

    async fn next_ticket(&self, tickets: &PullConsumer) -> Message {
        loop {
            // A busy worker leaves no request standing, so that an idle one gets the next job.
            let is_idle = self.solver.has_idle_core();
            let request = async {
                self.broker.require_connection().ok()?;
                let batch = if is_idle {
                    let request = tickets.batch().expires(REQUEST_LIFETIME);
                    request.max_messages(1).messages().await
                } else {
                    tickets.fetch().max_messages(1).messages().await
                };
                batch.ok()?.next().await.transpose().ok()
            };
            match timeout(REQUEST_LIFETIME + Duration::from_secs(1), request).await {
                Ok(Some(Some(ticket))) => return ticket,
                Ok(Some(None)) if is_idle => {}
                _ => sleep(RETRY_PAUSE).await,
            }
        }
    }

    /// Keeps the broker from offering the ticket to others until the job has been dealt with.
    async fn hold_ticket(self: Rc<Self>, ticket: Message, room: Admission, ack_wait: Duration) {
        let hold = async {
            loop {
                sleep(ack_wait / BEATS).await;
                let _ = ticket.ack_with(AckKind::Progress).await;
            }
        };
        let reply = match decode::<Ticket>(&ticket.payload) {
            Ok(Ticket { key, .. }) => beside(hold, self.see_through(key, room, ack_wait)).await,
            Err(error) => {
                warn!(%error, "a ticket was left for a newer worker");
                Some(AckKind::Nak(Some(SECOND_CHANCE)))
            }
        };
        if let Some(reply) = reply {
            let _ = ticket.ack_with(reply).await;
        }
    }

    /// Returns what to tell the broker of the ticket: nothing, if another worker may hold it.
    async fn see_through(&self, key: Key, room: Admission, ack_wait: Duration) -> Option<AckKind> {
        let cancellations = self.broker.client.subscribe(subject::cancel(key)).await;
        let mut cancellations = cancellations.ok()?.chain(stream::pending());
        let claim = match Claim::take(&self.broker, key, ack_wait / 2).await {
            Claimed::Ours(claim) => claim,
            Claimed::Theirs => return None,
            Claimed::Over => return Some(AckKind::Ack),
        };
        let lost = CancellationToken::new();
        let renew = async {
            while !lost.is_cancelled() {
                let _ = timeout(ack_wait / BEATS, cancellations.next()).await;
                if !claim.renew().await {
                    lost.cancel();
                }
            }
            pending().await
        };
        let attempt = async {
            let solved = tokio::select! {
                solved = room.occupy(self.solve(&claim)) => solved,
                () = lost.cancelled() => return None,
                () = self.stop.cancelled() => {
                    claim.hand_back(false).await;
                    return Some(AckKind::Nak(None));
                }
            };
            match solved {
                Ok(solved) => self.deliver(&claim, solved).await.then_some(AckKind::Ack),
                Err(error) => {
                    warn!(job = %key, %error, "the job goes back to the queue");
                    claim.hand_back(true).await;
                    Some(AckKind::Nak(Some(SECOND_CHANCE)))
                }
            }
        };
        beside(renew, attempt).await
    }

    /// Gives the ending and the file that holds the answer, or nothing if the job has expired.
    async fn solve(&self, claim: &Claim<'_>) -> io::Result<Option<(Ending, File)>> {
        let Some(job) = self.download(claim.job).await? else {
            return Ok(None);
        };
        let answer = tempfile::tempfile()?;
        let (progress, mut unsent) = mpsc::channel(16);
        let report = move |report| {
            if let Report::Progress(lines) = report {
                let _ = progress.try_send(News::Progress(lines));
            }
        };
        let relay = async {
            while let Some(news) = unsent.recv().await {
                self.broker.announce(claim.key, &news).await;
            }
        };
        let (ending, ()) = tokio::join!(self.solver.solve(claim.key, job, &answer, report), relay);
        Ok(Some((ending?, answer)))
    }

    /// Fails only for a fault of this machine: a broker that is away is waited for.
    async fn download(&self, object: Key) -> io::Result<Option<File>> {
        'afresh: loop {
            let Some(mut download) = insist(|| self.broker.get(object)).await else {
                return Ok(None);
            };
            let mut file = tokio::fs::File::from_std(tempfile::tempfile()?);
            while let Some(block) = download.blocks.next().await {
                let Ok(block) = block else {
                    sleep(RETRY_PAUSE).await;
                    continue 'afresh;
                };
                file.write_all(&block).await?;
            }
            file.flush().await?;
            return Ok(Some(file.into_std().await));
        }
    }

    /// Stores the ending, and says whether it is the one that counts.
    async fn deliver(&self, claim: &Claim<'_>, solved: Option<(Ending, File)>) -> bool {
        let Some((ending, answer)) = solved else {
            let reason = "the job expired before a worker could solve it".into();
            return claim.finish(State::Failed, Some(reason), Vec::new()).await;
        };
        let (state, reason) = (ending.state(), ending.reason());
        if state == State::Done {
            insist(|| self.broker.put(claim.name, &answer)).await;
        }
        let counts = claim.finish(state, reason, ending.last_progress).await;
        let unneeded = if counts { claim.job } else { claim.name };
        insist(|| self.broker.remove_object(unneeded)).await;
        counts
    }
}

/// Does `work`, and keeps `routine` going meanwhile.
async fn beside<T>(routine: impl Future<Output = Infallible>, work: impl Future<Output = T>) -> T {
    tokio::select! {
        never = routine => match never {},
        result = work => result,
    }
}
