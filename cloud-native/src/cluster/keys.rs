//! How front ends learn the workers' public keys.
//!
//! The last worker to start with `--identity` decides which are offered, and one without it only if
//! there are none yet. The list is stored, so that jobs are taken while every worker is away. Each
//! running worker also answers for the keys that it holds.

use std::{convert::Infallible, time::Duration};

use async_nats::{
    Client, RequestErrorKind,
    jetstream::{self, message::PublishMessage, stream::Config},
};
use futures_util::{StreamExt, stream};
use tokio::time::{Instant, sleep};
use tracing::warn;
use veilopt_encryption::PublicKey;

use super::{
    broker::{RETRY_PAUSE, last_message, refusal, require_connection, subject},
    formats::SolverKeys,
};
use crate::store::StoreError;

const STREAM: &str = "VEILOPT_KEYS";

/// How often a worker makes sure that the broker has not lost the list.
const REVIEW_PAUSE: Duration = Duration::from_secs(10);

pub fn stream_config() -> Config {
    Config {
        name: STREAM.into(),
        subjects: vec![subject::KEYS.into()],
        max_messages_per_subject: 1,
        ..Config::default()
    }
}

/// None until the first worker has started.
pub async fn stored(client: &Client) -> Result<Option<Vec<PublicKey>>, StoreError> {
    require_connection(client)?;
    let jetstream = jetstream::new(client.clone());
    let stream = jetstream.get_stream_no_info(STREAM).await;
    let message = last_message(&stream.map_err(StoreError::unavailable)?, subject::KEYS).await?;
    let keys = message.map(|message| SolverKeys::decode(&message.payload));
    Ok(keys.transpose()?.map(|keys| keys.0))
}

/// Stores a worker's keys. Unless its operator chose them, they take nobody else's place.
pub async fn publish(
    client: &Client,
    keys: &[PublicKey],
    are_chosen: bool,
) -> Result<(), StoreError> {
    require_connection(client)?;
    // A worker may start before any front end, whose first client must find the key.
    let jetstream = jetstream::new(client.clone());
    let stream = jetstream.get_or_create_stream(stream_config()).await;
    stream.map_err(StoreError::unavailable)?;
    let mut message = PublishMessage::build().payload(SolverKeys(keys.into()).encode().into());
    if !are_chosen {
        match stored(client).await?.as_deref() {
            Some([offered, ..]) => {
                if !keys.contains(offered) {
                    warn!(%offered, "this worker lacks the cluster's key; give it with --identity");
                }
                return Ok(());
            }
            Some([]) => {}
            None => message = message.expected_last_subject_sequence(0),
        }
    }
    let sent = jetstream.send_publish(subject::KEYS, message).await;
    sent.map_err(refusal)?.await.map(drop).map_err(refusal)
}

/// Answers for a worker's keys, and stores them again if the broker has none.
pub async fn stand_for(
    client: &Client,
    keys: &[PublicKey],
    are_chosen: bool,
    mut is_published: bool,
) -> Infallible {
    let answer = async {
        let mut questions = Vec::new();
        for key in keys {
            questions.extend(
                client
                    .queue_subscribe(subject::holder(key), "workers".into())
                    .await,
            );
        }
        let mut questions = stream::select_all(questions);
        while let Some(question) = questions.next().await {
            if let Some(reply) = question.reply {
                let _ = client.publish(reply, "".into()).await;
            }
        }
    };
    let review = async {
        loop {
            sleep(if is_published {
                REVIEW_PAUSE
            } else {
                RETRY_PAUSE
            })
            .await;
            let is_lost = |stored: Option<Vec<_>>| stored.is_none_or(|keys| keys.is_empty());
            if !is_published || stored(client).await.is_ok_and(is_lost) {
                is_published = publish(client, keys, are_chosen).await.is_ok();
            }
        }
    };
    tokio::join!(review, answer).0
}

/// Whether a worker that is running now has this key.
pub async fn is_held(client: &Client, key: PublicKey) -> Result<bool, StoreError> {
    require_connection(client)?;
    match client.request(subject::holder(key), "".into()).await {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == RequestErrorKind::NoResponders => Ok(false),
        Err(error) => Err(StoreError::unavailable(error)),
    }
}

/// False only if nobody holds the key for all of `grace`, in which a worker could have restarted.
pub async fn is_held_within(client: &Client, key: PublicKey, grace: Duration) -> bool {
    let deadline = Instant::now() + grace;
    while let Ok(false) = is_held(client, key).await {
        if Instant::now() > deadline {
            return false;
        }
        sleep(RETRY_PAUSE).await;
    }
    true
}
