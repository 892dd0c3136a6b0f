//! The conversation's host in a native process. Each request has a thread, and the caller's thread
//! polls the conversation.

use std::{
    future::poll_fn,
    io::Read,
    pin::pin,
    sync::{
        Arc,
        mpsc::{self, Receiver, TryRecvError},
    },
    task::{Context, Poll, Waker},
    thread,
    time::{Duration, Instant},
};

use serde::de::DeserializeOwned;
use veilopt_client::{
    leaks::Leaks,
    sending::{
        Address, Cipher, Error, Event, Halt, Host, KnownServer, NotSent, Record, Reply, Request,
    },
};

use crate::{
    http::{Http, explain},
    known,
};

/// The longest wait between two looks at the clock and the observer.
pub(crate) const GLANCE: Duration = Duration::from_millis(20);

const BLOCK_BYTES: usize = 64 << 10;

/// Blocks that a request's thread may be ahead of the caller's.
const BACKLOG: usize = 16;

/// Follows a trip, and speaks for the user. Its methods are called on the caller's thread.
pub trait Observer {
    /// Asks the user whether to send a job all the same.
    fn agrees(&self, _: &NotSent) -> bool {
        false
    }

    /// Hears what a job that is about to be sent shows.
    fn shows(&self, _: &Leaks) {}

    /// Hears when the server may begin to hold a job, and when that is over. Meanwhile the process
    /// should not end without [`Observer::halt`] having said so.
    fn holds_job(&self, _: bool) {}

    /// Hears of each step.
    fn observe(&self, _: Event) {}

    /// Asked many times a second. Once it gives a halt, the job is erased and the trip ends.
    fn halt(&self) -> Option<Halt>;
}

pub(crate) struct Native<'a> {
    pub http: &'a Http,
    pub address: &'a Address,
    pub observer: &'a dyn Observer,
}

/// Runs a conversation on this thread. It keeps no timer thread, which a forked process would lack.
pub(crate) fn block_on<T>(conversation: impl Future<Output = T>) -> T {
    let mut conversation = pin!(conversation);
    loop {
        match conversation
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            Poll::Ready(result) => return result,
            Poll::Pending => thread::park_timeout(GLANCE),
        }
    }
}

async fn until<T>(mut look: impl FnMut() -> Option<T>) -> T {
    poll_fn(|_| look().map_or(Poll::Pending, Poll::Ready)).await
}

async fn receive<T>(messages: &Receiver<T>) -> T {
    until(|| match messages.try_recv() {
        Err(TryRecvError::Disconnected) => panic!("a request's thread ended without a word"),
        message => message.ok(),
    })
    .await
}

impl Host for Native<'_> {
    type Part = Arc<Vec<u8>>;
    type Body = Receiver<Result<Option<Vec<u8>>, Error>>;

    /// The thread is never joined: once its messages are unwanted, it ends when its request does.
    async fn send(&self, request: Request<Self::Part>) -> Result<Reply<Self::Body>, Error> {
        let (http, caller) = (self.http.clone(), thread::current());
        let ((head, reply), (blocks, body)) = (mpsc::channel(), mpsc::sync_channel(BACKLOG));
        thread::spawn(move || {
            let mut source = None;
            let _ = head.send(http.send(request).map(|reply| {
                source = Some(reply.body.into_reader());
                (reply.status, reply.retry_after)
            }));
            caller.unpark();
            while let Some(reader) = &mut source {
                let mut block = vec![0; BLOCK_BYTES];
                let read = reader
                    .read(&mut block)
                    .map_err(|fault| explain(fault.into()));
                let is_last = !matches!(read, Ok(1..));
                let block = read.map(|count| (count > 0).then(|| block[..count].to_vec()));
                if blocks.send(block).is_err() || is_last {
                    source = None;
                }
                caller.unpark();
            }
        });
        let (status, retry_after) = receive(&reply).await?;
        Ok(Reply {
            status,
            retry_after,
            body,
        })
    }

    async fn read(&self, body: &mut Self::Body) -> Result<Option<Vec<u8>>, Error> {
        receive(body).await
    }

    fn parse<T: DeserializeOwned>(json: &[u8]) -> Option<T> {
        serde_json::from_slice(json).ok()
    }

    async fn encrypt(&self, cipher: &Cipher, index: u32, part: &[u8]) -> Result<Self::Part, Error> {
        Ok(Arc::new(cipher.encrypt_part(index, part)))
    }

    async fn sleep(&self, length: Duration) {
        let began = Instant::now();
        until(|| (began.elapsed() >= length).then_some(())).await;
    }

    async fn halted(&self) -> Halt {
        until(|| self.observer.halt()).await
    }

    fn hear(&self, event: Event) {
        self.observer.observe(event);
    }

    async fn record(&self, record: Record<'_>) -> Result<(), Error> {
        match record {
            Record::Key(solver_key) => known::add(&KnownServer {
                server: self.address.to_string(),
                solver_key,
                is_own: false,
            }),
            Record::Upload(_) | Record::Ticket(_) => Ok(()),
        }
    }

    fn proxy(&self) -> Option<String> {
        self.http.proxy()
    }
}
