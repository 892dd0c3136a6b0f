//! What a client lends the conversation: the network, a clock, and progress reports.

use std::time::Duration;

use serde::de::DeserializeOwned;
use veilopt_encryption::{Cipher, JobSecret, PublicKey};
use veilopt_shared::Progress;

use super::error::Error;

/// Dropping one of its futures, or a body, gives up that request.
#[allow(async_fn_in_trait, reason = "every future stays on its own thread")]
pub trait Host {
    /// Encrypted bytes, in the form that requests take. A clone shares them.
    type Part: Clone;
    /// The rest of a reply.
    type Body;

    /// Makes one request. It follows no redirect, which could lead to a host that nobody named.
    async fn send(&self, request: Request<Self::Part>) -> Result<Reply<Self::Body>, Error>;

    /// The next block of a body, or `None` at its end.
    async fn read(&self, body: &mut Self::Body) -> Result<Option<Vec<u8>>, Error>;

    /// Parses JSON. A browser has a parser already, so the page need not download one.
    fn parse<T: DeserializeOwned>(json: &[u8]) -> Option<T>;

    /// [`Cipher::encrypt_part`], by the fastest means that the host has.
    async fn encrypt(&self, cipher: &Cipher, index: u32, part: &[u8]) -> Result<Self::Part, Error>;

    /// Returns after this long.
    async fn sleep(&self, length: Duration);

    /// Returns once the user wants to stop.
    async fn halted(&self) -> Halt;

    /// Hears of each step.
    fn hear(&self, event: Event);

    /// Keeps what must outlast the conversation, which waits for that.
    async fn record(&self, record: Record<'_>) -> Result<(), Error>;

    /// Whether the host erases jobs by itself, once it has stored their answers.
    fn erases_jobs(&self) -> bool {
        false
    }

    /// The proxy that requests pass through, for messages.
    fn proxy(&self) -> Option<String> {
        None
    }
}

/// An HTTP request.
pub struct Request<Part> {
    /// In capitals.
    pub method: &'static str,
    /// The whole of it.
    pub url: String,
    /// With names in lower case.
    pub headers: Vec<(&'static str, String)>,
    /// A job or a part of one.
    pub body: Option<Part>,
}

/// The head of an HTTP reply.
pub struct Reply<Body> {
    /// Its status code.
    pub status: u16,
    /// Its `Retry-After` header.
    pub retry_after: Option<String>,
    /// What follows.
    pub body: Body,
}

/// How the user wants to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// Erase the job.
    Cancel,
    /// The same, but a running search first hands over its best plan.
    KeepTheBest,
}

/// A step of the conversation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// A job is about to be sent: a search, if it has units.
    Job(Option<crate::protocol::SearchUnits>),
    /// How things stand with the server.
    Link(Link),
    /// The job will be encrypted to `key`.
    Encrypting {
        /// The key that is trusted.
        key: PublicKey,
        /// The one that the server now prefers, if that is another.
        successor: Option<PublicKey>,
    },
    /// So much of the job has been sent. An upload that is repeated starts again from 0.
    Sent {
        /// Its encrypted length.
        bytes: u64,
        /// The time that masking and encrypting it took.
        making: Duration,
    },
    /// The server has stored the job.
    Taken,
    /// An iteration. Figures that cannot be decrypted are NaN.
    Progress(Progress),
}

/// How things stand with a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Link {
    /// It has not replied yet.
    Contacting,
    /// Nothing holds the job up.
    Connected,
    /// The job waits for the solver.
    Queued,
    /// It has asked the client to wait.
    Busy,
    /// It has gone away.
    Reconnecting,
}

/// What a host is asked to keep.
pub enum Record<'a> {
    /// The key of a server that was not known.
    Key(PublicKey),
    /// The name under which a job can be withdrawn. None of it has been sent yet.
    Upload(&'a str),
    /// A job that the server has taken.
    Ticket(&'a Ticket),
}

/// What it takes to collect a job's answer.
pub struct Ticket {
    /// The job's id on its server.
    pub id: String,
    /// The most bytes that an honest answer has before it is encrypted.
    pub largest_answer: u64,
    /// Decrypts the answer. Only a job that an earlier release sent can lack one.
    pub secret: Option<JobSecret>,
    /// Whether the job is a search, which has a best plan to hand over when it is stopped.
    pub is_search: bool,
}
