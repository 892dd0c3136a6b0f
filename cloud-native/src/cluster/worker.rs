//! Sees each job through, from its ticket to its stored ending.

use std::{convert::Infallible, fs::File, future::pending, io, rc::Rc, time::Duration};

use async_nats::jetstream::{AckKind, Message};
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use tokio::{
    io::AsyncWriteExt,
    sync::mpsc,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;
use tracing::warn;

use super::{
    broker::{Broker, RETRY_PAUSE, insist, subject},
    claim::{Claim, Claimed},
    formats::Ticket,
    keys,
    queue::Lane,
};
use crate::{
    solve::{Admission, Ending, Report, STOP, Solver},
    store::{Key, News, Share, State},
};

/// How long a job has a core to itself before this worker takes another. It is longer than on one
/// machine, because another worker may soon be free to take that job.
pub const PATIENCE: Duration = Duration::from_millis(1500);

/// Signs of life in each acknowledgement time, so that a few can be late.
const BEATS: u32 = 5;

/// How long a job that went wrong here waits before it is offered again.
pub const SECOND_CHANCE: Duration = Duration::from_secs(5);

/// Reports that may wait for the broker. Later ones are lost, which none of them minds.
const BACKLOG: usize = 1024;

/// How long a stopping worker tries to hand its jobs back. Otherwise their tickets time out.
pub const FAREWELL: Duration = Duration::from_secs(3);

pub struct Worker {
    pub broker: Broker,
    pub solver: Solver,
    pub stop: CancellationToken,
}

/// A running job's wish for help.
#[derive(Clone, Serialize, Deserialize)]
pub struct Call {
    pub key: Key,
    /// The object that holds the job.
    pub job: Key,
    pub claim: Key,
    pub share: Option<Key>,
    pub solver_key: Option<String>,
}

impl Worker {
    /// Keeps the broker from offering the ticket to others until the job has been dealt with.
    pub async fn hold_ticket(
        self: Rc<Self>,
        lane: Lane,
        ticket: Message,
        room: Admission,
        ack_wait: Duration,
    ) {
        let hold = async {
            loop {
                sleep(ack_wait / BEATS).await;
                let _ = ticket.ack_with(AckKind::Progress).await;
            }
        };
        let reply = match Ticket::decode(&ticket.payload) {
            Ok(ticket) => beside(hold, self.take_on(lane, ticket, room, ack_wait)).await,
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
    async fn take_on(
        &self,
        lane: Lane,
        ticket: Ticket,
        mut room: Admission,
        ack_wait: Duration,
    ) -> Option<AckKind> {
        if let Some(lacking) = ticket.solver_key.filter(|key| !self.solver.has_key(*key)) {
            let ask = keys::is_held_within(&self.broker.client, lacking, ack_wait);
            if room.occupy(ask).await {
                return Some(AckKind::Nak(Some(RETRY_PAUSE)));
            }
            // Nobody can solve it, so it goes on to fail with that reason.
            room = self.solver.admit(lane.share, lane.size).await;
        }
        self.see_through(ticket, lane.share, room, ack_wait).await
    }

    async fn see_through(
        &self,
        Ticket { key, solver_key }: Ticket,
        share: Share,
        room: Admission,
        ack_wait: Duration,
    ) -> Option<AckKind> {
        let cancellations = self.broker.client.subscribe(subject::cancel(key)).await;
        let mut cancellations = cancellations.ok()?.chain(stream::pending());
        let claim = match Claim::take(&self.broker, key, ack_wait / 2).await {
            Claimed::Ours(claim) => claim,
            Claimed::Theirs => return None,
            Claimed::Over => return Some(AckKind::Ack),
        };
        let call = Call {
            key,
            job: claim.job,
            claim: claim.name,
            share: share.0,
            solver_key: solver_key.map(|key| key.to_string()),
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
                solved = room.occupy(self.solve(&call)) => solved,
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
    async fn solve(&self, call: &Call) -> io::Result<Option<(Ending, File)>> {
        let (broker, key) = (&self.broker, call.key);
        let Some(job) = self.download(call.job).await? else {
            return Ok(None);
        };
        let answer = tempfile::tempfile()?;
        let stops = broker.lines(subject::stop(key)).await;
        let letters = broker.lines(subject::leader(call.claim)).await;
        let orders = stream::select(stops.map(|_| STOP.into()), letters);
        let (reports, mut unsent) = mpsc::channel(BACKLOG);
        let report = move |report| drop(reports.try_send(report));
        let relay = async {
            while let Some(report) = unsent.recv().await {
                match report {
                    Report::Started => {}
                    Report::Progress(lines) => broker.announce(key, &News::Progress(lines)).await,
                    Report::Call => {
                        let json = serde_json::to_string(call).expect("plain data is valid JSON");
                        broker.tell(subject::calls(), json).await;
                    }
                    Report::Letter(seat, line) => {
                        broker.tell(subject::helper(call.claim, seat), line).await;
                    }
                }
            }
        };
        let solve = (self.solver).solve(key, Share(call.share), job, &answer, orders, report);
        let (ending, ()) = tokio::join!(solve, relay);
        Ok(Some((ending?, answer)))
    }

    /// Fails only for a fault of this machine: a broker that is away is waited for.
    pub async fn download(&self, object: Key) -> io::Result<Option<File>> {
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
            let reason =
                "the job expired, or had to make room in a full broker, before it was solved"
                    .into();
            return claim.finish(State::Failed, Some(reason), Vec::new()).await;
        };
        let (mut state, mut reason) = (ending.state(), ending.reason());
        if state == State::Done && !claim.store_answer(&answer).await {
            state = State::Failed;
            reason = Some("the server's broker had no room for the answer".into());
        }
        let counts = claim.finish(state, reason, ending.last_progress).await;
        let unneeded = if counts { claim.job } else { claim.name };
        insist(|| self.broker.remove_object(unneeded)).await;
        counts
    }
}

/// Does `work`, and keeps `routine` going meanwhile.
pub async fn beside<T>(
    routine: impl Future<Output = Infallible>,
    work: impl Future<Output = T>,
) -> T {
    tokio::select! {
        never = routine => match never {},
        result = work => result,
    }
}
