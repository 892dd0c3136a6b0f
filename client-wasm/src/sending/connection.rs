//! Single requests to one server: what a reply means, and when to try again.

use std::{cell::Cell, pin::pin, time::Duration};

use backon::{BackoffBuilder, ExponentialBuilder};
use futures_util::future::select;
use serde::{Deserialize, de::DeserializeOwned};
use web_time::Instant;

use super::{
    address::Address,
    error::{Error, Reason},
    host::{Event, Host, Link, Reply, Request},
};
use crate::export::printable;

/// A server that has never answered is more likely misspelt than restarting.
const PATIENCE_AT_FIRST: Duration = Duration::from_secs(3);
/// Long enough for a restart, or for a full queue to drain.
const PATIENCE: Duration = Duration::from_secs(120);

/// The time for a reply to begin, beyond what its request's body takes on the slowest line.
const REPLY_TIME: Duration = Duration::from_secs(15);
const SLOWEST_BYTES_A_SECOND: u64 = 12_000;

/// A body that brings nothing for this long is taken for broken.
const STALL_TIME: Duration = Duration::from_secs(30);

/// The limit on every reply but an answer, and on an event.
pub(super) const LARGEST_MESSAGE: usize = 64 << 10;

const TRY_AGAIN: [u16; 6] = [408, 429, 500, 502, 503, 504];

/// How to reach a server. It holds a token, so it has no `Debug`.
#[derive(Clone)]
pub struct Access {
    pub(super) address: Address,
    token: Option<String>,
    retry_for: Option<Duration>,
}

impl Access {
    /// `retry_for` replaces the usual patience with a server that is away or busy.
    pub fn new(
        address: Address,
        token: Option<&str>,
        retry_for: Option<Duration>,
    ) -> Result<Self, Error> {
        let token = token.map(str::trim).filter(|token| !token.is_empty());
        if token.is_some_and(|token| !token.bytes().all(|byte| matches!(byte, b' '..=b'~'))) {
            let message = "the token has a character that HTTP does not allow";
            return Err(Error::new(Reason::Options, message));
        }
        Ok(Self {
            address,
            token: token.map(str::to_owned),
            retry_for,
        })
    }

    /// The server's address.
    pub fn address(&self) -> &Address {
        &self.address
    }
}

/// One server, as one host reaches it.
pub struct Connection<H> {
    pub(super) host: H,
    pub(super) access: Access,
    has_answered: Cell<bool>,
}

#[derive(Deserialize)]
struct Problem {
    detail: String,
}

impl<H: Host> Connection<H> {
    /// Sends nothing yet.
    pub fn new(host: H, access: Access) -> Self {
        Self {
            host,
            access,
            has_answered: Cell::new(false),
        }
    }

    /// The host that it was made with.
    pub fn host(&self) -> &H {
        &self.host
    }

    pub(super) fn request(&self, method: &'static str, route: &str) -> Request<H::Part> {
        let token = self.access.token.iter();
        Request {
            method,
            url: self.access.address.url(route),
            headers: Vec::from_iter(
                token.map(|token| ("authorization", format!("Bearer {token}"))),
            ),
            body: None,
        }
    }

    /// Makes one attempt, and returns the body of a successful reply. `load` is how many bytes the
    /// server must take in before it can reply.
    pub(super) async fn send(
        &self,
        request: Request<H::Part>,
        load: u64,
    ) -> Result<H::Body, Error> {
        let time = REPLY_TIME + Duration::from_secs(load / SLOWEST_BYTES_A_SECOND);
        let is_about_job = request.url.contains("/v1/jobs/");
        let reply = self.within(time, self.host.send(request)).await;
        let reply = reply.ok_or(Error::passing(Reason::Silent, "it did not reply in time"))??;
        if !self.has_answered.replace(true) {
            self.host.hear(Event::Link(Link::Connected));
        }
        match reply.status {
            200..300 => Ok(reply.body),
            _ => Err(self.refusal(reply, is_about_job).await),
        }
    }

    async fn refusal(&self, reply: Reply<H::Body>, is_about_job: bool) -> Error {
        let status = reply.status;
        let problem = self.json::<Problem>(reply.body).await.ok();
        let detail = match &problem {
            Some(problem) => format!(": {}", printable(&problem.detail)),
            None if status == 413 => ". That is a proxy in front of the service. Its operator can \
                lift the limit on uploads, in nginx with `client_max_body_size 0;`"
                .into(),
            None => String::new(),
        };
        let asked = reply.retry_after.and_then(|seconds| seconds.parse().ok());
        Error {
            reason: match status {
                // A proxy's own 404, which explains nothing, does not show that a job is gone.
                404 if is_about_job && problem.is_some() => Reason::Lost,
                422 => Reason::Key,
                _ => Reason::Refused,
            },
            status: Some(status),
            message: format!("it answered {status}{detail}"),
            retry_after: (TRY_AGAIN.contains(&status))
                .then(|| Duration::from_secs(asked.unwrap_or(0))),
        }
    }

    pub(super) async fn block(&self, body: &mut H::Body) -> Result<Option<Vec<u8>>, Error> {
        let block = self.within(STALL_TIME, self.host.read(body)).await;
        block.ok_or(Error::passing(Reason::Broken, "its reply stalled"))?
    }

    pub(super) async fn bytes(&self, mut body: H::Body, largest: u64) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        while let Some(block) = self.block(&mut body).await? {
            bytes.extend(block);
            if bytes.len() as u64 > largest {
                let message = format!(
                    "its reply is larger than the {largest} bytes that an honest one can have"
                );
                return Err(Error::in_reply(Reason::Unusable, message));
            }
        }
        Ok(bytes)
    }

    pub(super) async fn json<T: DeserializeOwned>(&self, body: H::Body) -> Result<T, Error> {
        let json = self.bytes(body, LARGEST_MESSAGE as u64).await?;
        H::parse(&json).ok_or(Error::in_reply(
            Reason::Unusable,
            "its reply is not a veilopt server's",
        ))
    }

    /// Repeats `attempt` while its faults may pass, until patience runs out.
    pub(super) async fn retrying<T>(
        &self,
        attempt: impl AsyncFn() -> Result<T, Error>,
    ) -> Result<T, Error> {
        // The jitter keeps many clients from returning to a restarted server at once.
        let mut pauses = ExponentialBuilder::new()
            .with_min_delay(Duration::from_millis(50))
            .with_max_delay(Duration::from_secs(1))
            .with_jitter()
            .with_jitter_seed(getrandom::u64().unwrap_or_default())
            .without_max_times()
            .build();
        let mut first_failure = None;
        loop {
            if !self.has_answered.get() {
                self.host.hear(Event::Link(Link::Contacting));
            }
            let error = match attempt().await {
                Ok(value) => {
                    if first_failure.is_some() {
                        self.host.hear(Event::Link(Link::Connected));
                    }
                    return Ok(value);
                }
                Err(error) => error,
            };
            let waited = first_failure.get_or_insert_with(Instant::now).elapsed();
            let pause = error
                .retry_after
                .map(|asked| asked.max(pauses.next().unwrap_or(asked)));
            let is_in_time =
                |pause: &Duration| waited.saturating_add(*pause) <= self.patience(&error);
            let Some(pause) = pause.filter(is_in_time) else {
                return Err(error);
            };
            if self.has_answered.get() {
                self.host.hear(Event::Link(match error.status {
                    Some(429) => Link::Busy,
                    _ => Link::Reconnecting,
                }));
            }
            self.host.sleep(pause).await;
        }
    }

    fn patience(&self, error: &Error) -> Duration {
        self.access
            .retry_for
            .unwrap_or(match (self.has_answered.get(), error.reason) {
                (true, _) | (_, Reason::Broken) => PATIENCE,
                // A request that timed out has already used up the time for retries.
                (_, Reason::Silent) => Duration::ZERO,
                _ => PATIENCE_AT_FIRST,
            })
    }

    /// The result of `work`, unless that takes longer than `time`.
    pub(super) async fn within<T>(
        &self,
        time: Duration,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        let timeout = async {
            self.host.sleep(time).await;
            None
        };
        first_of(async { Some(work.await) }, timeout).await
    }

    /// Names the server in an error that is about it.
    pub(super) fn blame(&self, mut error: Error) -> Error {
        if !matches!(error.reason, Reason::Options | Reason::Cancelled) {
            let proxy = self
                .host
                .proxy()
                .map(|proxy| format!(" (through the proxy at {proxy})"));
            let (address, proxy) = (&self.access.address, proxy.unwrap_or_default());
            error.message = format!("the server at {address}{proxy}: {}", error.message);
        }
        error
    }
}

/// The result of whichever ends first. The other is dropped.
pub(super) async fn first_of<T>(a: impl Future<Output = T>, b: impl Future<Output = T>) -> T {
    select(pin!(a), pin!(b)).await.factor_first().0
}
