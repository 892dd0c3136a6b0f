//! Solves each job in a process of its own, so that no job can harm another.
//!
//! `admission` decides when a job starts, and `memory` what it may use. `supervisor` shares the
//! cores among the jobs that have started, and `child` is what runs in the process. `post` links
//! that to its helpers on other machines.

mod admission;
mod child;
mod memory;
mod places;
mod post;
mod reading;
mod supervisor;

use std::{
    fs::File,
    io::{self, Seek},
    num::NonZero,
    thread,
    time::{Duration, Instant},
};

use futures_util::Stream;
use prometheus_client::{
    metrics::{
        counter::Counter,
        family::Family,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};
use tokio::sync::watch;
use tracing::info;
use veilopt_encryption::{self as encryption, Envelope, Identity, JobSecret, PublicKey};

pub use admission::{Admission, Size};
pub use child::{STOP, solve_in_child};
pub use post::Seat;
pub use reading::ReadError;
pub use supervisor::{Ending, Report};

use self::{
    admission::Lanes,
    child::ChildLimits,
    memory::Memory,
    places::Places,
    supervisor::{Duty, Failure, Supervisor},
};
use crate::{
    options::SolverLimits,
    store::{Key, Share},
};

/// This machine's cores and memory, and the rules for sharing them.
pub struct Solver {
    lanes: Lanes,
    cores: Places,
    /// The same cores, for the helpers of other machines' jobs, which run only while no job does.
    spare_cores: Places,
    /// How many jobs of its own the machine has.
    jobs: watch::Sender<usize>,
    identities: Vec<Identity>,
    memory: Memory,
    limits: ChildLimits,
    longest_run: Duration,
    endings: Family<[(&'static str, &'static str); 1], Counter>,
    seconds: Histogram,
}

/// Counts as a job until it is dropped.
struct Busy<'a>(&'a watch::Sender<usize>);

impl<'a> Busy<'a> {
    fn new(jobs: &'a watch::Sender<usize>) -> Self {
        jobs.send_modify(|count| *count += 1);
        Self(jobs)
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.send_modify(|count| *count -= 1);
    }
}

impl Solver {
    /// `patience` is how long a job has a core to itself before a waiting job starts beside it.
    pub fn new(limits: SolverLimits, identities: Vec<Identity>, patience: Duration) -> Self {
        let all_cores = || thread::available_parallelism().map_or(1, NonZero::get) as u32;
        let threads = limits.threads.map_or_else(all_cores, NonZero::get);
        let memory = Memory::new(limits.max_solve_memory);
        Self {
            lanes: Lanes::new(threads as usize, patience),
            cores: Places::new(threads as usize),
            spare_cores: Places::new(threads as usize),
            jobs: watch::Sender::new(0),
            identities,
            limits: ChildLimits {
                threads,
                memory: memory.for_one_job(),
            },
            memory,
            longest_run: limits.max_solve_time,
            endings: Family::default(),
            seconds: Histogram::new(exponential_buckets(0.004, 4.0, 11)),
        }
    }

    pub fn register(&self, metrics: &mut Registry) {
        metrics.register("solves", "Solves, by how they ended", self.endings.clone());
        metrics.register("solve_seconds", "Wall time of solves", self.seconds.clone());
    }

    pub fn has_idle_core(&self) -> bool {
        self.cores.has_free()
    }

    pub fn threads(&self) -> usize {
        self.limits.threads as usize
    }

    pub fn is_idle(&self) -> bool {
        *self.jobs.borrow() == 0
    }

    pub async fn until_busy(&self) {
        let _ = self.jobs.subscribe().wait_for(|&jobs| jobs > 0).await;
    }

    pub fn keys(&self) -> impl Iterator<Item = PublicKey> {
        self.identities.iter().map(Identity::public_key)
    }

    pub fn has_key(&self, key: PublicKey) -> bool {
        self.keys().any(|own| own == key)
    }

    /// Waits until there is room for another job of this size.
    pub async fn admit(&self, share: Share, size: Size) -> Admission {
        self.lanes.admit(share, size).await
    }

    /// Solves `job` into `answer`. `orders` are [`STOP`], and letters from helpers.
    /// Dropping the future ends the process at once.
    /// An error is this machine's fault and not the job's, so the job should be tried again.
    pub async fn solve(
        &self,
        key: Key,
        share: Share,
        mut job: File,
        answer: &File,
        orders: impl Stream<Item = String>,
        mut report: impl FnMut(Report),
    ) -> io::Result<Ending> {
        let _busy = Busy::new(&self.jobs);
        let secret = match self.secret_of(&mut job) {
            Ok(secret) => secret,
            Err(encryption::Error::Io(error)) => return Err(error),
            Err(fault) => {
                let ending = Ending {
                    failure: Some(Failure::Unreadable(fault.to_string())),
                    last_progress: Vec::new(),
                };
                return Ok(self.note(key, ending, Duration::ZERO));
            }
        };
        let _memory = self.memory.reserve(job.metadata()?.len()).await;
        let duty = Duty::Solve(answer);
        let start = Supervisor::start(&self.cores, share, self.limits, secret, job, duty);
        let supervisor = start.await?;
        info!(job = %key, pid = supervisor.pid(), "solve started");
        report(Report::Started);
        let started = Instant::now();
        let ending = supervisor.watch(self.longest_run, orders, report).await?;
        Ok(self.note(key, ending, started.elapsed()))
    }

    /// Runs a helper of another machine's job on one thread, for as long as letters come.
    pub async fn assist(
        &self,
        key: Key,
        share: Share,
        mut job: File,
        seat: Seat,
        letters: impl Stream<Item = String>,
        report: impl FnMut(Report),
    ) -> io::Result<()> {
        let secret = self.secret_of(&mut job).map_err(io::Error::other)?;
        let _memory = self.memory.reserve(job.metadata()?.len()).await;
        let limits = ChildLimits {
            threads: 1,
            memory: self.limits.memory / u64::from(self.limits.threads),
        };
        let duty = Duty::Assist(seat);
        let start = Supervisor::start(&self.spare_cores, share, limits, secret, job, duty);
        let supervisor = start.await?;
        info!(job = %key, pid = supervisor.pid(), "help started");
        match supervisor
            .watch(self.longest_run, letters, report)
            .await?
            .failure
        {
            Some(failure) => Err(io::Error::other(failure.label())),
            None => Ok(()),
        }
    }

    /// An encrypted job's own secret, which is all that its process is given. Leaves `job` rewound.
    fn secret_of(&self, job: &mut File) -> Result<Option<JobSecret>, encryption::Error> {
        job.rewind()?;
        let envelope = Envelope::read(&*job);
        job.rewind()?;
        match envelope {
            Err(encryption::Error::NotEncrypted(_)) => Ok(None),
            envelope => envelope?.open(&self.identities).map(Some),
        }
    }

    fn note(&self, key: Key, ending: Ending, time: Duration) -> Ending {
        let seconds = time.as_secs_f64();
        let outcome = ending.failure.as_ref().map_or("answered", Failure::label);
        info!(job = %key, outcome, seconds, "solve ended");
        self.endings.get_or_create(&[("outcome", outcome)]).inc();
        self.seconds.observe(seconds);
        ending
    }
}
