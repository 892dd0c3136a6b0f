//! Streams a request's body to a file, and checks it as it passes. Only a few blocks are in
//! memory at a time, and the first bad byte ends the upload.

use std::{
    fs::File,
    io::{self, Read, Write},
    pin::pin,
    time::Duration,
};

use actix_web::{
    HttpRequest,
    http::{StatusCode, header::CONTENT_LENGTH},
    web::{Data, Payload},
};
use bytes::{Buf, Bytes};
use bytesize::ByteSize;
use futures_util::{Stream, StreamExt, TryStreamExt};
use tokio::{
    sync::mpsc,
    time::{Instant, timeout},
};

use super::{
    allowance::{self, UploadPlace},
    refusal::Refusal,
    service::Service,
    tokens::Owner,
};
use crate::store::Staged;

/// An upload that does not bring this much within the stall timeout has stalled.
const STEADY_BYTES: usize = 16 << 10;

/// Blocks that may wait between the network and the disk.
const BLOCKS_IN_FLIGHT: usize = 4;

/// Bytes written between looks at the disk's free space.
const BYTES_BETWEEN_LOOKS: u64 = 1 << 20;

/// Leave to upload, which the queue and the number of other uploads allow.
pub struct Upload<'a> {
    service: &'a Data<Service>,
    largest: ByteSize,
    _place: UploadPlace<'a>,
}

/// A body that arrived whole, and what its check returned.
pub struct Received<T> {
    pub staged: Staged,
    pub length: u64,
    pub checked: T,
}

impl<'a> Upload<'a> {
    /// Refuses at once whatever can be refused without reading the body.
    pub async fn begin(
        service: &'a Data<Service>,
        owner: Owner,
        request: &HttpRequest,
        largest: ByteSize,
    ) -> Result<Self, Refusal> {
        let length = request.headers().get(CONTENT_LENGTH);
        let length = length.and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
        if length.is_some_and(|length| length > largest.as_u64()) {
            return Err(too_large(largest));
        }
        service.require_solver_key().await?;
        let Service {
            uploads,
            store,
            limits,
            tokens,
            ..
        } = &***service;
        let place = allowance::admit(
            uploads,
            &**store,
            limits,
            tokens.len(),
            tokens.share_of(owner),
        );
        Ok(Self {
            service,
            largest,
            _place: place.await?,
        })
    }

    /// Stages `body`. `check` runs on another thread and must read to the end.
    pub async fn receive<T: Send + 'static>(
        &self,
        body: impl Stream<Item = Result<Bytes, Refusal>>,
        check: fn(&Service, &mut Recorder) -> Result<T, Refusal>,
    ) -> Result<Received<T>, Refusal> {
        let (sender, blocks) = mpsc::channel(BLOCKS_IN_FLIGHT);
        let service = self.service.clone();
        let min_free_space = self.service.limits.min_free_space.as_u64();
        let record = move || {
            let staged = service.store.stage()?;
            let mut recorder = Recorder {
                blocks,
                block: Bytes::new(),
                file: &staged.file,
                length: 0,
                next_look: 0,
                min_free_space,
            };
            let checked = check(&service, &mut recorder)?;
            let length = recorder.length;
            Ok(Received {
                staged,
                length,
                checked,
            })
        };
        let recording = async {
            let recorded = tokio::task::spawn_blocking(record).await;
            recorded.map_err(io::Error::from)?
        };
        // When both fail, the body's fault is the cause of the other.
        let ((), received) = tokio::try_join!(biased; self.forward(body, sender), recording)?;
        Ok(received)
    }

    async fn forward(
        &self,
        body: impl Stream<Item = Result<Bytes, Refusal>>,
        blocks: mpsc::Sender<Bytes>,
    ) -> Result<(), Refusal> {
        let stall_timeout = self.service.limits.stall_timeout;
        let mut body = pin!(body);
        let (mut length, mut recent_bytes, mut waited) = (0, 0, Duration::ZERO);
        loop {
            let asked = Instant::now();
            let block = timeout(stall_timeout.saturating_sub(waited), body.next()).await;
            let Some(block) = block.map_err(|_| stalled(stall_timeout))?.transpose()? else {
                return Ok(());
            };
            length += block.len() as u64;
            if length > self.largest.as_u64() {
                return Err(too_large(self.largest));
            }
            (recent_bytes, waited) = match recent_bytes + block.len() {
                bytes if bytes < STEADY_BYTES => (bytes, waited + asked.elapsed()),
                _ => (0, Duration::ZERO),
            };
            if blocks.send(block).await.is_err() {
                // The check has failed, and says why.
                return Ok(());
            }
        }
    }
}

/// A request's own body.
pub fn body_of(payload: Payload) -> impl Stream<Item = Result<Bytes, Refusal>> {
    payload.map_err(|error| Refusal::bad_request(format!("the upload broke off: {error}")))
}

fn too_large(largest: ByteSize) -> Refusal {
    let detail = format!("the upload is larger than this server's limit of {largest}");
    Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
}

fn stalled(timeout: Duration) -> Refusal {
    let timeout = humantime::format_duration(timeout);
    let detail = format!("the upload stalled: less than 16 KiB arrived in {timeout}");
    Refusal::new(StatusCode::REQUEST_TIMEOUT, detail)
}

/// The body as a reader, which writes to a file all that is read.
pub struct Recorder<'a> {
    blocks: mpsc::Receiver<Bytes>,
    block: Bytes,
    file: &'a File,
    length: u64,
    next_look: u64,
    min_free_space: u64,
}

impl Recorder<'_> {
    fn record(&mut self, block: Bytes) -> io::Result<()> {
        self.length += block.len() as u64;
        if self.length >= self.next_look {
            let disk = rustix::fs::fstatvfs(self.file)?;
            let free = disk.f_bavail.saturating_mul(disk.f_frsize);
            if free.saturating_sub(block.len() as u64) < self.min_free_space {
                return Err(io::ErrorKind::StorageFull.into());
            }
            self.next_look = self.length + BYTES_BETWEEN_LOOKS;
        }
        self.file.write_all(&block)?;
        self.block = block;
        Ok(())
    }
}

impl Read for Recorder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.block.is_empty() {
            match self.blocks.blocking_recv() {
                Some(block) => self.record(block)?,
                None => return Ok(0),
            }
        }
        let count = buffer.len().min(self.block.len());
        self.block.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}
