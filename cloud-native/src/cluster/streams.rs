//! How a front end sets up the broker's streams.

use std::time::Duration;

use async_nats::{
    Client,
    jetstream::{
        self, ErrorCode,
        context::{CreateStreamError, CreateStreamErrorKind},
        stream::{Config, DiscardPolicy, RetentionPolicy},
    },
};

use super::{
    broker::{BUCKET, Broker, QUEUE, RECORDS, keep_trying, subject},
    keys,
    queue::Lane,
};
use crate::{options::ClusterOptions, store::Share};

/// What a broker says of streams that it will never make.
const MISCONFIGURED: [ErrorCode; 4] = [
    ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED,
    ErrorCode::STREAM_INVALID_CONFIG,
    ErrorCode::STREAM_SUBJECT_OVERLAP,
    ErrorCode::JETSTREAM_NOT_ENABLED_FOR_ACCOUNT,
];

impl Broker {
    /// Makes the streams, or brings their settings up to date. Waits for brokers that are still
    /// finding one another.
    pub async fn declare(
        client: Client,
        options: &ClusterOptions,
        keep: Duration,
    ) -> Result<Self, async_nats::Error> {
        let may_pass = |error: &async_nats::Error| {
            let create = error.downcast_ref::<CreateStreamError>();
            let is_misconfigured = create.is_some_and(|error| match error.kind() {
                CreateStreamErrorKind::JetStream(error) => {
                    MISCONFIGURED.contains(&error.error_code())
                }
                _ => false,
            });
            client.server_info().jetstream && !is_misconfigured
        };
        keep_trying(
            || Self::declare_once(client.clone(), options, keep),
            may_pass,
        )
        .await
    }

    async fn declare_once(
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
        let keys = Config {
            num_replicas: options.replicas.into(),
            ..keys::stream_config()
        };
        for config in [records, queue, objects, keys] {
            jetstream.create_or_update_stream(config).await?;
        }
        let broker = Self::open(client).await?;
        for lane in Lane::all_of(Share::COMMON) {
            broker.declare_lane(lane, options.ack_wait).await?;
        }
        Ok(broker)
    }
}
