//! Jobs, answers and parts of uploads in the broker's object store.

use std::{
    fs::File,
    io::{self, Seek},
    time::Duration,
};

use async_nats::jetstream::object_store::{InfoErrorKind, ObjectInfo};
use futures_util::{StreamExt, stream};
use tokio::time::timeout;
use tokio_util::io::ReaderStream;

use super::{
    broker::{BUCKET, Broker},
    records::last_message,
};
use crate::store::{Download, Key, StoreError};

/// The client would wait for ever for the chunks of an object that is erased while it is read.
const LONGEST_SILENCE: Duration = Duration::from_secs(20);

impl Broker {
    pub async fn put(&self, name: Key, file: &File) -> Result<(), StoreError> {
        self.require_connection()?;
        let mut file = file.try_clone()?;
        file.rewind()?;
        let mut file = tokio::fs::File::from_std(file);
        let stored = self.objects.put(&*name.to_string(), &mut file).await;
        stored.map(drop).map_err(StoreError::unavailable)
    }

    pub async fn get(&self, name: Key) -> Result<Option<Download>, StoreError> {
        let Some(info) = self.describe(name).await? else {
            return Ok(None);
        };
        let length = info.size as u64;
        // The general way costs the broker a consumer, far more than a small job is worth.
        if info.chunks == 1 {
            let subject = format!("$O.{BUCKET}.C.{}", info.nuid);
            let chunk = last_message(&self.chunks, &subject).await?;
            let blocks = chunk.map(|chunk| stream::iter([Ok(chunk.payload)]).boxed());
            return Ok(blocks.map(|blocks| Download { length, blocks }));
        }
        let object = self.objects.get(info.name).await;
        let object = object.map_err(StoreError::unavailable)?;
        let blocks = ReaderStream::with_capacity(object, Download::BLOCK);
        let blocks = stream::try_unfold(blocks, async |mut blocks| {
            let block = timeout(LONGEST_SILENCE, blocks.next()).await?.transpose()?;
            io::Result::Ok(block.map(|block| (block, blocks)))
        });
        let blocks = blocks.boxed();
        Ok(Some(Download { length, blocks }))
    }

    pub async fn remove_object(&self, name: Key) -> Result<(), StoreError> {
        if let Some(info) = self.describe(name).await? {
            let removed = self.objects.delete(info.name).await;
            removed.map_err(StoreError::unavailable)?;
        }
        Ok(())
    }

    async fn describe(&self, name: Key) -> Result<Option<ObjectInfo>, StoreError> {
        self.require_connection()?;
        match self.objects.info(name.to_string()).await {
            Ok(info) => Ok((!info.deleted).then_some(info)),
            Err(error) if error.kind() == InfoErrorKind::NotFound => Ok(None),
            Err(error) => Err(StoreError::unavailable(error)),
        }
    }
}
