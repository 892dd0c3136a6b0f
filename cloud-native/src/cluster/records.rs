//! Each job's record and its ticket, as JSON.

use async_nats::jetstream::{
    context::PublishErrorKind,
    message::{PublishMessage, StreamMessage},
    stream::{LastRawMessageErrorKind, Stream},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::broker::{Broker, lane, subject};
use crate::{
    solve::Size,
    store::{Key, ProgressLines, State, StoreError},
};

/// The version of both formats.
const VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    version: u32,
    pub state: State,
    /// The object that holds the job.
    pub job: Key,
    /// Drawn afresh by each worker that claims the job. It is also the name of that worker's answer.
    pub claim: Option<Key>,
    /// Claims so far, apart from those that were handed back in good order.
    pub attempts: u32,
    pub reason: Option<String>,
    pub last_progress: ProgressLines,
}

impl Record {
    pub fn queued(job: Key) -> Self {
        Self {
            version: VERSION,
            state: State::Queued,
            job,
            claim: None,
            attempts: 0,
            reason: None,
            last_progress: Vec::new(),
        }
    }
}

/// A record as it was read.
pub struct Revision {
    pub record: Record,
    pub sequence: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Ticket {
    version: u32,
    pub key: Key,
}

/// Reads a record or a ticket.
pub fn decode<T: DeserializeOwned>(json: &[u8]) -> Result<T, StoreError> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let Versioned { version } = serde_json::from_slice(json).map_err(StoreError::unavailable)?;
    if version != VERSION {
        return Err(StoreError::Unavailable(format!(
            "a job has format version {version}, and this veilopt reads {VERSION}"
        )));
    }
    serde_json::from_slice(json).map_err(StoreError::unavailable)
}

fn encode(value: &impl Serialize) -> PublishMessage {
    let json = serde_json::to_vec(value).expect("plain data is valid JSON");
    PublishMessage::build().payload(json.into())
}

pub async fn last_message(
    stream: &Stream<()>,
    subject: &str,
) -> Result<Option<StreamMessage>, StoreError> {
    match stream.get_last_raw_message_by_subject(subject).await {
        Ok(message) => Ok(Some(message)),
        Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
        Err(error) => Err(StoreError::unavailable(error)),
    }
}

/// Removes a subject's message. Losing a race to remove it is no fault.
async fn remove_message(stream: &Stream<()>, subject: &str) -> Result<(), StoreError> {
    if let Some(message) = last_message(stream, subject).await?
        && let Err(error) = stream.delete_message(message.sequence).await
        && last_message(stream, subject).await?.is_some()
    {
        return Err(StoreError::unavailable(error));
    }
    Ok(())
}

impl Broker {
    pub async fn record(&self, key: Key) -> Result<Option<Revision>, StoreError> {
        self.require_connection()?;
        let Some(message) = last_message(&self.records, &subject::record(key)).await? else {
            return Ok(None);
        };
        Ok(Some(Revision {
            record: decode(&message.payload)?,
            sequence: message.sequence,
        }))
    }

    /// Writes `record` if the job's latest revision is still `sequence`, which is 0 for none.
    /// Says whether it did. After an error, it may have or not.
    pub async fn replace(
        &self,
        key: Key,
        sequence: u64,
        record: &Record,
    ) -> Result<bool, StoreError> {
        let message = encode(record).expected_last_subject_sequence(sequence);
        let sent = self.jetstream.send_publish(subject::record(key), message);
        match sent.await.map_err(StoreError::unavailable)?.await {
            Ok(_) => Ok(true),
            Err(error) if error.kind() == PublishErrorKind::WrongLastSequence => Ok(false),
            Err(error) => Err(StoreError::unavailable(error)),
        }
    }

    /// Applies `change` to the latest record, unless it declines. Returns what is stored then.
    pub async fn update(
        &self,
        key: Key,
        change: impl Fn(Record) -> Option<Record>,
    ) -> Result<Option<Record>, StoreError> {
        while let Some(Revision { record, sequence }) = self.record(key).await? {
            let Some(changed) = change(record.clone()) else {
                return Ok(Some(record));
            };
            if self.replace(key, sequence, &changed).await? {
                return Ok(Some(changed));
            }
        }
        Ok(None)
    }

    /// Queues a job. The broker drops a second ticket for the same object, if it comes soon.
    pub async fn enqueue(&self, key: Key, object: Key, size: Size) -> Result<(), StoreError> {
        let version = VERSION;
        let message = encode(&Ticket { version, key }).message_id(object.to_string());
        let sent = self
            .jetstream
            .send_publish(subject::ticket(lane(size), key), message);
        let stored = sent.await.map_err(StoreError::unavailable)?.await;
        stored.map(drop).map_err(StoreError::unavailable)
    }

    pub async fn remove_ticket(&self, key: Key) -> Result<(), StoreError> {
        for lane in Size::ALL.map(lane) {
            remove_message(&self.queue, &subject::ticket(lane, key)).await?;
        }
        Ok(())
    }

    pub async fn remove_record(&self, key: Key) -> Result<(), StoreError> {
        remove_message(&self.records, &subject::record(key)).await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FROZEN_TICKET: &str = r#"{"version":1,"key":"000000000000000000000000000000ab"}"#;
    const FROZEN_RECORD: &str = r#"{"version":1,"state":"done",
        "job":"000000000000000000000000000000cd","claim":"000000000000000000000000000000ef",
        "attempts":2,"reason":null,"last_progress":["{}"]}"#;

    #[test]
    fn version_1_opens() {
        let ticket: Ticket = decode(FROZEN_TICKET.as_bytes()).unwrap();
        let record: Record = decode(FROZEN_RECORD.as_bytes()).unwrap();
        assert_eq!(ticket.key, Key(0xab));
        assert_eq!((record.job, record.claim), (Key(0xcd), Some(Key(0xef))));
        assert_eq!((record.state, record.attempts), (State::Done, 2));
    }

    #[test]
    fn a_later_version_is_named() {
        let error = decode::<Record>(br#"{"version":2}"#).unwrap_err();
        assert!(error.to_string().contains("version 2"), "{error}");
    }
}
