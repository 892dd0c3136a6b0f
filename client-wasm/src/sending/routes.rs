//! The service's routes, as a client uses them.

use std::{io::Read, num::NonZero, time::Duration};

use futures_util::future::join;
use serde::Deserialize;
use sse_core::{SseDecoder, SseEvent};
use veilopt_encryption::{
    Cipher, JobSecret, PART_BYTES, PublicKey, encrypted_answer_length, encrypted_job_length,
};
use veilopt_shared::{Phase, Progress};
use web_time::Instant;

use super::{
    connection::{Connection, LARGEST_MESSAGE, first_of},
    error::{Error, Reason},
    host::{Event, Host, Link, Ticket},
    trust::{Offer, Trust},
    upload::Upload,
};
use crate::export::printable;

/// The pauses between polls, and between reconnections, double from the first to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);

/// A request to stop can be lost on its way to the solver.
const BETWEEN_STOPS: Duration = Duration::from_millis(250);

/// A job that cannot be erased in this time expires by itself.
const ERASING_TIME: Duration = Duration::from_secs(10);

/// How a server knows a job.
#[derive(Clone)]
pub enum JobName {
    /// By the client's name for its upload, until the server has replied.
    Upload(String),
    /// By the id in that reply.
    Id(String),
}

#[derive(Deserialize)]
struct Accepted {
    id: String,
}

#[derive(Deserialize)]
struct Status {
    state: String,
    reason: Option<String>,
}

#[derive(Deserialize)]
struct SealedProgress {
    phase: Phase,
    iteration: u64,
    seconds: f64,
    sealed: Option<String>,
}

impl<H: Host> Connection<H> {
    /// The key that a job would be encrypted to.
    pub async fn solver_key(&self, trust: &Trust) -> Result<PublicKey, Error> {
        let key = self
            .offer(trust)
            .await
            .and_then(|offer| trust.key_for(&offer));
        key.map_err(|error| self.blame(error))
    }

    /// A pinned key is named only so that a server that lacks it can refuse before the upload.
    pub(super) async fn offer(&self, trust: &Trust) -> Result<Offer, Error> {
        let query = trust.pinned.map(|key| format!("?solver_key={key}"));
        let route = format!("encryption{}", query.unwrap_or_default());
        self.retrying(async || self.json(self.get(&route).await?).await)
            .await
    }

    async fn get(&self, route: &str) -> Result<H::Body, Error> {
        self.send(self.request("GET", route), 0).await
    }

    /// Sends a job once, in parts if it is large, and returns its id. However often a request is
    /// repeated, `name` makes it one job.
    pub(super) async fn upload(
        &self,
        upload: &Upload<'_>,
        cipher: Cipher,
        name: &str,
        largest: u64,
        mut count: impl FnMut(u64),
    ) -> Result<String, Error> {
        let unreadable =
            |fault| Error::new(Reason::Options, format!("the job cannot be read: {fault}"));
        let (mut source, mut plain) = (upload.open().map_err(unreadable)?, Vec::new());
        let (mut plain_bytes, mut making) = (0, Duration::ZERO);
        let mut make = async |index| {
            let clock = Instant::now();
            plain.clear();
            let part = (&mut source)
                .take(PART_BYTES as u64)
                .read_to_end(&mut plain);
            plain_bytes += part.map_err(unreadable)? as u64;
            let bytes = encrypted_job_length(plain_bytes);
            if bytes > largest {
                return Err(too_large(largest));
            }
            let part = self.host.encrypt(&cipher, index, &plain).await?;
            making += clock.elapsed();
            Ok((part, plain.len() < PART_BYTES, bytes, making))
        };
        let (mut index, mut made) = (0, make(0).await?);
        loop {
            let (part, is_last, bytes, making) = made;
            count(bytes);
            if index == 0 {
                self.host.hear(Event::Sent { bytes: 0, making });
            }
            let sent = || self.host.hear(Event::Sent { bytes, making });
            if is_last {
                let id = match index {
                    0 => self.create(name, Some(part), None, bytes).await?,
                    _ => {
                        self.put(name, index, part).await?;
                        self.create(name, None, Some(index + 1), bytes).await?
                    }
                };
                sent();
                return Ok(id);
            }
            // The next part is made while this one travels.
            let (put, next) = join(self.put(name, index, part), make(index + 1)).await;
            put?;
            sent();
            (index, made) = (index + 1, next?);
        }
    }

    async fn put(&self, name: &str, index: u32, part: H::Part) -> Result<(), Error> {
        let attempt = async || {
            let mut request = self.request("PUT", &format!("uploads/{name}/{index}"));
            request.headers.push(binary());
            request.body = Some(part.clone());
            self.send(request, PART_BYTES as u64).await.map(drop)
        };
        self.retrying(attempt).await
    }

    async fn create(
        &self,
        name: &str,
        whole: Option<H::Part>,
        parts: Option<u32>,
        bytes: u64,
    ) -> Result<String, Error> {
        let attempt = async || {
            let mut request = self.request("POST", "jobs");
            request
                .headers
                .extend([binary(), ("idempotency-key", name.to_owned())]);
            request
                .headers
                .extend(parts.map(|count| ("upload-parts", count.to_string())));
            request.body = whole.clone();
            self.json(self.send(request, bytes).await?).await
        };
        let Accepted { id } = self.retrying(attempt).await?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        match (1..=200).contains(&id.len()) && id.chars().all(is_plain) {
            true => Ok(id),
            false => Err(Error::in_reply(
                Reason::Unusable,
                "it gave the job an id that is not one",
            )),
        }
    }

    /// Waits for a job to end, and returns its decrypted answer. Events bring that news soonest, but
    /// a proxy may hold them back, so the state is polled as well. Only the polls can find the server gone.
    pub(super) async fn answer(&self, ticket: &Ticket) -> Result<Vec<u8>, Error> {
        let pauses = || {
            std::iter::successors(Some(FIRST_PAUSE), |pause| {
                Some(LONGEST_PAUSE.min(2 * *pause))
            })
        };
        let listening = async {
            for pause in pauses() {
                match self.listen(ticket).await {
                    Some(ending) => return ending,
                    None => self.host.sleep(pause).await,
                }
            }
            unreachable!("the pauses never end")
        };
        let polling = async {
            for pause in pauses() {
                self.host.sleep(pause).await;
                let status = self
                    .retrying(async || self.status(&ticket.id).await)
                    .await?;
                if let Some(ending) = self.ending(status) {
                    return ending;
                }
            }
            unreachable!("the pauses never end")
        };
        first_of(listening, polling).await?;

        let largest = encrypted_answer_length(ticket.largest_answer);
        let route = format!("jobs/{}/answer", ticket.id);
        let download = async || self.bytes(self.get(&route).await?, largest).await;
        let answer = self.retrying(download).await?;
        match &ticket.secret {
            Some(secret) => secret.decrypt_answer(&answer).map_err(unreadable_answer),
            None => Ok(answer),
        }
    }

    async fn status(&self, id: &str) -> Result<Status, Error> {
        self.json(self.get(&format!("jobs/{id}")).await?).await
    }

    /// How the job ended, unless its events break off before that.
    async fn listen(&self, ticket: &Ticket) -> Option<Result<(), Error>> {
        let mut body = self.get(&format!("jobs/{}/events", ticket.id)).await.ok()?;
        let mut decoder = SseDecoder::with_limit(NonZero::new(LARGEST_MESSAGE)?);
        loop {
            let block = self.block(&mut body).await.ok()??;
            let mut rest = &block[..];
            while let Some(event) = decoder.next(&mut rest) {
                let SseEvent::Message(message) = event.ok()? else {
                    continue;
                };
                let json = message.data.as_bytes();
                if message.event == "progress"
                    && let Some(progress) = H::parse::<SealedProgress>(json)
                {
                    self.host
                        .hear(Event::Progress(progress.open(ticket.secret.as_ref())));
                } else if message.event == "state"
                    && let Some(ending) = H::parse(json).and_then(|status| self.ending(status))
                {
                    return Some(ending);
                }
            }
        }
    }

    fn ending(&self, Status { state, reason }: Status) -> Option<Result<(), Error>> {
        let link = if state == "queued" {
            Link::Queued
        } else {
            Link::Connected
        };
        self.host.hear(Event::Link(link));
        let cause = printable(reason.as_deref().unwrap_or("it gave no reason"));
        let (reason, message) = match state.as_str() {
            "done" => return Some(Ok(())),
            "cancelled" => (Reason::Lost, "the job was cancelled there".into()),
            "failed" if cause.contains("time limit") => (Reason::TimeLimit, cause),
            "failed" => (Reason::Failed, format!("the job failed: {cause}")),
            _ => return None,
        };
        Some(Err(Error::in_reply(reason, message)))
    }

    /// Asks a job to answer with its best point so far, for as long as it runs. Says whether it has
    /// an answer then.
    pub async fn stop(&self, id: &str) -> bool {
        let attempt = async || {
            self.send(self.request("POST", &format!("jobs/{id}/stop")), 0)
                .await?;
            self.status(id).await
        };
        loop {
            match self.retrying(&attempt).await {
                Ok(status) if status.state == "running" => self.host.sleep(BETWEEN_STOPS).await,
                ended => return ended.is_ok_and(|status| status.state == "done"),
            }
        }
    }

    /// Tries once to stop and erase a job, and says whether the server confirmed that it is gone.
    pub async fn erase(&self, job: &JobName) -> bool {
        let route = match job {
            JobName::Upload(name) => format!("uploads/{name}"),
            JobName::Id(id) => format!("jobs/{id}"),
        };
        let erasing = self.send(self.request("DELETE", &route), 0);
        match self.within(ERASING_TIME, erasing).await {
            Some(Err(error)) => error.reason == Reason::Lost,
            reply => reply.is_some(),
        }
    }
}

impl SealedProgress {
    fn open(self, secret: Option<&JobSecret>) -> Progress {
        let figures = secret.zip(self.sealed);
        let figures =
            figures.and_then(|(secret, text)| secret.unseal_figures(self.iteration, &text));
        let [objective, infeasibility, optimality] = figures.unwrap_or([f64::NAN; 3]);
        Progress {
            phase: self.phase,
            iteration: self.iteration,
            objective,
            infeasibility,
            optimality,
            seconds: self.seconds,
        }
    }
}

fn binary() -> (&'static str, String) {
    ("content-type", "application/octet-stream".into())
}

fn too_large(largest: u64) -> Error {
    let message = format!("the job is larger than its limit of {largest} bytes (413)");
    Error {
        status: Some(413),
        ..Error::new(Reason::Refused, message)
    }
}

pub(super) fn unreadable_answer(fault: impl std::fmt::Display) -> Error {
    Error::in_reply(
        Reason::Unusable,
        format!("its answer cannot be read: {fault}"),
    )
}
