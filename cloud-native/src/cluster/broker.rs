//! The connection to the broker, and the streams and subjects that live there.

use std::{error::Error, sync::LazyLock, time::Duration};

use async_nats::{
    Client, ConnectErrorKind, ConnectOptions, Event, ServerAddr,
    connection::State,
    jetstream::{
        self, Context, ErrorCode,
        context::PublishError,
        message::{PublishMessage, StreamMessage},
        object_store::ObjectStore,
        stream::{RawMessageError, RawMessageErrorKind, Stream},
    },
};
use backon::{ConstantBuilder, Retryable};
use futures_util::{StreamExt, stream};
use percent_encoding::percent_decode_str;
use tokio::{sync::watch, time::Instant};
use tracing::{info, warn};

use crate::{
    error::ServiceError,
    store::{Key, News, StoreError},
};

pub const RECORDS: &str = "VEILOPT_RECORDS";
pub const QUEUE: &str = "VEILOPT_QUEUE";
pub const BUCKET: &str = "veilopt";

/// The pause before something that failed at the broker is tried again.
pub const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// What a broker says when it has no room.
const FULL: [ErrorCode; 4] = [
    ErrorCode::INSUFFICIENT_RESOURCES,
    ErrorCode::ACCOUNT_RESOURCES_EXCEEDED,
    ErrorCode::STORAGE_RESOURCES_EXCEEDED,
    ErrorCode::STREAM_STORE_FAILED,
];

/// When this process last lost the broker, or found it again.
static OUTAGE: LazyLock<watch::Sender<Option<Instant>>> = LazyLock::new(Default::default);

pub fn last_outage() -> Option<Instant> {
    *OUTAGE.borrow()
}

/// Subject names. Passing `"*"` for a job matches every job.
pub mod subject {
    use std::fmt::Display;

    pub const KEYS: &str = "veilopt.keys";

    /// Front ends name here the lanes that they are putting tickets in.
    pub const LANES: &str = "veilopt.lanes";

    pub fn holder(solver_key: impl Display) -> String {
        format!("veilopt.holder.{solver_key}")
    }

    pub fn record(job: impl Display) -> String {
        format!("veilopt.record.{job}")
    }

    pub fn ticket(lane: impl Display, job: impl Display) -> String {
        format!("veilopt.queue.{lane}.{job}")
    }

    pub fn news(job: impl Display) -> String {
        format!("veilopt.news.{job}")
    }

    pub fn cancel(job: impl Display) -> String {
        format!("veilopt.cancel.{job}")
    }

    pub fn stop(job: impl Display) -> String {
        format!("veilopt.stop.{job}")
    }

    /// Letters hold the solver's own types, so only workers of one release hear each other's calls.
    pub fn calls() -> String {
        format!("veilopt.calls.{}", env!("CARGO_PKG_VERSION"))
    }

    pub fn leader(claim: impl Display) -> String {
        format!("veilopt.crew.{claim}")
    }

    pub fn helper(claim: impl Display, seat: impl Display) -> String {
        format!("veilopt.crew.{claim}.{seat}")
    }
}

/// Waits for a broker that is not there yet, but not for one that turns us away.
pub async fn connect(urls: &str) -> Result<Client, ServiceError> {
    let addresses: Result<Vec<ServerAddr>, _> = urls.split(',').map(|u| u.trim().parse()).collect();
    let addresses = addresses.map_err(ServiceError::cannot("read the broker's URL"))?;
    let first = &addresses[0];
    // The URL itself may hold a password.
    let action = format!("connect to NATS at {}:{}", first.host(), first.port());
    let connect = || async { connect_options(first).connect(&addresses[..]).await };
    let is_absent = |error: &async_nats::ConnectError| {
        use ConnectErrorKind::{Dns, Io, TimedOut};
        matches!(error.kind(), Io | Dns | TimedOut)
    };
    let client = keep_trying(connect, is_absent).await;
    client.map_err(ServiceError::cannot(action))
}

fn connect_options(address: &ServerAddr) -> ConnectOptions {
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let options = match (address.username(), address.password()) {
        (Some(user), Some(password)) => {
            ConnectOptions::with_user_and_password(decode(user), decode(password))
        }
        (Some(token), None) => ConnectOptions::with_token(decode(token)),
        (None, _) => ConnectOptions::new(),
    };
    options
        .name("veilopt")
        .ping_interval(Duration::from_secs(10))
        .reconnect_delay_callback(|tries| RETRY_PAUSE * tries.saturating_sub(1).min(2) as u32)
        .event_callback(|event| async move {
            match event {
                Event::Connected => {
                    OUTAGE.send_modify(|end| *end = end.map(|_| Instant::now()));
                    info!("connected to the broker");
                }
                Event::Disconnected => {
                    OUTAGE.send_replace(Some(Instant::now()));
                    warn!("lost the broker");
                }
                _ => {}
            }
        })
}

pub struct Broker {
    pub client: Client,
    pub jetstream: Context,
    pub records: Stream<()>,
    pub queue: Stream<()>,
    pub objects: ObjectStore,
    /// The stream that holds `objects`.
    pub chunks: Stream<()>,
}

impl Broker {
    /// Opens the streams that a front end has made.
    pub async fn open(client: Client) -> Result<Self, async_nats::Error> {
        let jetstream = jetstream::new(client.clone());
        Ok(Self {
            records: jetstream.get_stream_no_info(RECORDS).await?,
            queue: jetstream.get_stream_no_info(QUEUE).await?,
            objects: jetstream.get_object_store(BUCKET).await?,
            chunks: jetstream
                .get_stream_no_info(format!("OBJ_{BUCKET}"))
                .await?,
            jetstream,
            client,
        })
    }

    pub fn require_connection(&self) -> Result<(), StoreError> {
        require_connection(&self.client)
    }

    /// Returns once a stream has the message. After an error other than `Full`, it may have or not.
    pub async fn store(&self, subject: String, message: PublishMessage) -> Result<(), StoreError> {
        let sent = self.jetstream.send_publish(subject, message).await;
        sent.map_err(refusal)?.await.map(drop).map_err(refusal)
    }

    /// What is published from now on, as text. It never ends, and has nothing if the broker is away.
    pub async fn lines(&self, subject: String) -> impl futures_util::Stream<Item = String> + use<> {
        let messages = stream::iter(self.client.subscribe(subject).await.ok());
        let lines = messages.flatten().map(|message| message.payload);
        (lines.map(|bytes| String::from_utf8_lossy(&bytes).into_owned())).chain(stream::pending())
    }

    /// Nothing depends on its arriving.
    pub async fn tell(&self, subject: String, line: String) {
        if self.require_connection().is_ok() {
            let _ = self.client.publish(subject, line.into()).await;
        }
    }

    /// Tells whoever is listening now. Nothing depends on its arriving.
    pub async fn announce(&self, job: Key, news: &News) {
        if self.require_connection().is_ok() {
            let json = serde_json::to_vec(news).expect("plain data is valid JSON");
            let _ = self.client.publish(subject::news(job), json.into()).await;
        }
    }
}

/// Fails at once where a request would only time out.
pub fn require_connection(client: &Client) -> Result<(), StoreError> {
    match client.connection_state() {
        State::Connected => Ok(()),
        _ => Err(StoreError::unavailable("the broker is not connected")),
    }
}

/// Tells a broker that has no room from one that cannot be reached.
pub fn refusal(error: PublishError) -> StoreError {
    let cause = error
        .source()
        .and_then(|cause| cause.downcast_ref::<jetstream::Error>());
    if cause.is_some_and(|cause| FULL.contains(&cause.error_code())) {
        StoreError::Full
    } else {
        StoreError::unavailable(error)
    }
}

pub async fn last_message(
    stream: &Stream<()>,
    subject: &str,
) -> Result<Option<StreamMessage>, StoreError> {
    unless_missing(stream.get_last_raw_message_by_subject(subject).await)
}

pub fn unless_missing(
    found: Result<StreamMessage, RawMessageError>,
) -> Result<Option<StreamMessage>, StoreError> {
    match found {
        Ok(message) => Ok(Some(message)),
        Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
        Err(error) => Err(StoreError::unavailable(error)),
    }
}

/// Removes the message of a subject that has one at most.
pub async fn remove_message(stream: &Stream<()>, subject: &str) -> Result<(), StoreError> {
    match last_message(stream, subject).await? {
        Some(message) => remove_at(stream, message.sequence).await,
        None => Ok(()),
    }
}

/// Overwrites and removes a message. Losing a race to remove it is no fault.
pub async fn remove_at(stream: &Stream<()>, sequence: u64) -> Result<(), StoreError> {
    if let Err(error) = stream.delete_message(sequence).await
        && unless_missing(stream.get_raw_message(sequence).await)?.is_some()
    {
        return Err(StoreError::unavailable(error));
    }
    Ok(())
}

/// Tries until the broker does it.
pub async fn insist<T, F>(request: impl FnMut() -> F) -> T
where
    F: Future<Output = Result<T, StoreError>>,
{
    let result = keep_trying(request, |_| true).await;
    result.expect("every error is tried again")
}

/// Tries for as long as the error `may_pass`, and logs the first.
pub async fn keep_trying<T, E: std::fmt::Display, F: Future<Output = Result<T, E>>>(
    request: impl FnMut() -> F,
    may_pass: impl FnMut(&E) -> bool,
) -> Result<T, E> {
    let pauses = ConstantBuilder::new()
        .with_delay(RETRY_PAUSE)
        .without_max_times();
    let mut is_reported = false;
    let report = |error: &E, _| {
        if !std::mem::replace(&mut is_reported, true) {
            warn!(%error, "waiting for the broker");
        }
    };
    request.retry(pauses).when(may_pass).notify(report).await
}
