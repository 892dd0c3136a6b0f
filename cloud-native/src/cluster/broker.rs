//! The connection to the broker, and the streams and subjects that live there.

use std::time::Duration;

use async_nats::{
    Client, ConnectErrorKind, ConnectOptions, Event, ServerAddr,
    connection::State,
    jetstream::{
        self, Context,
        consumer::{PullConsumer, pull},
        object_store::ObjectStore,
        stream::{Config, DiscardPolicy, RetentionPolicy, Stream},
    },
};
use percent_encoding::percent_decode_str;
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

use crate::{
    ServiceError,
    options::ClusterOptions,
    solve::Size,
    store::{Key, News, StoreError},
};

const RECORDS: &str = "VEILOPT_RECORDS";
const QUEUE: &str = "VEILOPT_QUEUE";
pub const BUCKET: &str = "veilopt";

/// How long a broker that is starting at the same time is waited for.
const FIRST_CONNECTION: Duration = Duration::from_secs(10);

/// The pause before something that failed at the broker is tried again.
pub const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// Workers that may wait for a job at once. The broker's default is 512.
const MOST_WAITING_WORKERS: i64 = 100_000;

/// Subject names. Passing `"*"` for a job matches every job.
pub mod subject {
    use std::fmt::Display;

    pub fn record(job: impl Display) -> String {
        format!("veilopt.record.{job}")
    }

    pub fn ticket(lane: &str, job: impl Display) -> String {
        format!("veilopt.queue.{lane}.{job}")
    }

    pub fn news(job: impl Display) -> String {
        format!("veilopt.news.{job}")
    }

    pub fn cancel(job: impl Display) -> String {
        format!("veilopt.cancel.{job}")
    }
}

/// The name of a lane's consumer, and its part of the queue's subjects.
pub fn lane(size: Size) -> &'static str {
    match size {
        Size::Small => "small",
        Size::Large => "large",
    }
}

pub async fn connect(urls: &str) -> Result<Client, ServiceError> {
    let addresses: Result<Vec<ServerAddr>, _> = urls.split(',').map(|u| u.trim().parse()).collect();
    let addresses = addresses.map_err(ServiceError::cannot("read the broker's URL"))?;
    let first = &addresses[0];
    // The URL itself may hold a password.
    let action = format!("connect to NATS at {}:{}", first.host(), first.port());
    let deadline = Instant::now() + FIRST_CONNECTION;
    loop {
        match connect_options(first).connect(&addresses[..]).await {
            Err(error) if error.kind() == ConnectErrorKind::Io && Instant::now() < deadline => {
                sleep(RETRY_PAUSE).await;
            }
            result => return result.map_err(ServiceError::cannot(action)),
        }
    }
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
                Event::Connected => info!("connected to the broker"),
                Event::Disconnected => warn!("lost the broker"),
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
    /// Makes the streams, or brings their settings up to date.
    pub async fn declare(
        client: Client,
        options: &ClusterOptions,
        keep: Duration,
    ) -> Result<Self, async_nats::Error> {
        let jetstream = jetstream::new(client.clone());
        let stream = |name: &str, subjects| Config {
            name: name.into(),
            subjects,
            num_replicas: options.replicas.into(),
            ..Config::default()
        };
        let records = Config {
            max_messages_per_subject: 1,
            max_age: keep,
            ..stream(RECORDS, vec![subject::record("*")])
        };
        let queue = Config {
            retention: RetentionPolicy::WorkQueue,
            ..stream(QUEUE, vec![subject::ticket("*", "*")])
        };
        // An object store's own layout, spelt out because the client cannot update one.
        let subjects = ["C", "M"].map(|kind| format!("$O.{BUCKET}.{kind}.>"));
        let objects = Config {
            max_age: keep,
            allow_rollup: true,
            discard: DiscardPolicy::New,
            ..stream(&format!("OBJ_{BUCKET}"), subjects.into())
        };
        for config in [records, queue, objects] {
            jetstream.create_or_update_stream(config).await?;
        }
        for lane in Size::ALL.map(lane) {
            let consumer = pull::Config {
                durable_name: Some(lane.into()),
                filter_subject: subject::ticket(lane, "*"),
                ack_wait: options.ack_wait,
                max_ack_pending: -1,
                max_waiting: MOST_WAITING_WORKERS,
                ..pull::Config::default()
            };
            jetstream.create_consumer_on_stream(consumer, QUEUE).await?;
        }
        Self::open(client).await
    }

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

    pub async fn consumer(&self, size: Size) -> Result<PullConsumer, async_nats::Error> {
        self.queue.get_consumer(lane(size)).await
    }

    /// Fails at once where a request would only time out.
    pub fn require_connection(&self) -> Result<(), StoreError> {
        match self.client.connection_state() {
            State::Connected => Ok(()),
            _ => Err(StoreError::unavailable("the broker is not connected")),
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

/// Tries until the broker does it.
pub async fn insist<T, F>(mut request: impl FnMut() -> F) -> T
where
    F: Future<Output = Result<T, StoreError>>,
{
    let mut is_reported = false;
    loop {
        match request().await {
            Ok(result) => return result,
            Err(error) if !is_reported => warn!(%error, "waiting for the broker"),
            Err(_) => {}
        }
        is_reported = true;
        sleep(RETRY_PAUSE).await;
    }
}
