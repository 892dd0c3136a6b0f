//! Helpers on other machines, which may join a search or a multistart, and vanish, at any time.
//!
//! The leader lends work and keeps a copy, so a helper that is lost costs only time.

use std::{
    mem,
    sync::{
        Mutex, MutexGuard, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use serde::{Serialize, de::DeserializeOwned};
use web_time::Instant;

/// How often a waiting thread looks for new helpers, or for the end of the solve.
pub(crate) const GLANCE: Duration = Duration::from_millis(10);

/// The time between calls for help. A solve that is shorter than this makes none.
const BETWEEN_CALLS: Duration = Duration::from_millis(400);

/// Lent work should take about this long: far more than a round trip, and little enough that a
/// better plan soon reaches everyone.
pub(crate) const STINT: Duration = Duration::from_millis(300);

type Outgoing = Box<dyn Fn(&[u8]) + Send>;

/// One end of a conversation between a leader and a helper. Messages arrive whole and in order,
/// until `incoming` is closed.
pub struct Link {
    /// Sends a message to the other end.
    pub outgoing: Outgoing,
    /// The other end's messages.
    pub incoming: Receiver<Vec<u8>>,
}

impl Link {
    /// Both ends of a conversation between two threads.
    pub(crate) fn pair() -> [Self; 2] {
        let [(to_first, first), (to_second, second)] = [mpsc::channel(), mpsc::channel()];
        [(to_second, first), (to_first, second)].map(|(other, incoming)| Self {
            outgoing: Box::new(move |bytes: &[u8]| drop(other.send(bytes.to_vec()))),
            incoming,
        })
    }

    pub(crate) fn send(&self, message: &impl Serialize) {
        (self.outgoing)(&postcard::to_stdvec(message).expect("plain data can be encoded"));
    }

    /// `None` if the other end is lost, or if `gives_up` says so first.
    pub(crate) fn receive<T: DeserializeOwned>(
        &self,
        mut gives_up: impl FnMut() -> bool,
    ) -> Option<T> {
        loop {
            match self.incoming.recv_timeout(GLANCE) {
                Err(RecvTimeoutError::Timeout) if !gives_up() => {}
                message => return postcard::from_bytes(&message.ok()?).ok(),
            }
        }
    }
}

/// The helpers of one job.
pub struct Crew {
    call: fn(),
    idle: Mutex<Vec<Link>>,
}

impl Crew {
    /// `call` is repeated for as long as the solve has work to share.
    pub fn new(call: fn()) -> Self {
        let idle = Mutex::default();
        Self { call, idle }
    }

    /// Adds a helper, whose own end of the link has gone to [`crate::assist`].
    pub fn enlist(&self, link: Link) {
        self.idle().push(link);
    }

    /// Calls for help if the last call was long enough ago, and takes whoever has come.
    pub(crate) fn recruit(&self, called: &mut Instant) -> Vec<Link> {
        if called.elapsed() > BETWEEN_CALLS {
            (self.call)();
            *called = Instant::now();
        }
        mem::take(&mut *self.idle())
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Link>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Does `own` here. Meanwhile each helper has a thread in `direct`, which returns `None` if it is lost.
pub(crate) fn beside<T>(
    crew: Option<&Crew>,
    direct: impl Fn(&Link) -> Option<()> + Sync,
    own: impl FnOnce() -> T,
) -> T {
    let Some(crew) = crew else { return own() };
    let direct = &direct;
    thread::scope(|scope| {
        let (_until_done, done) = mpsc::channel::<()>();
        scope.spawn(move || {
            let mut called = Instant::now();
            while done.recv_timeout(GLANCE) == Err(RecvTimeoutError::Timeout) {
                for link in crew.recruit(&mut called) {
                    scope.spawn(move || direct(&link).map(|()| crew.enlist(link)));
                }
            }
        });
        own()
    })
}
