//! How much memory solves may have, one by one and together.

use bytesize::{ByteSize, MIB};
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::admission::Size;

/// A dense job's matrices unfold to about this many times its bytes while it is solved.
const MEMORY_PER_JOB_BYTE: u64 = 4;

/// Assumed where the system does not say.
const UNKNOWN_MACHINE: u64 = 16 << 30;

pub struct Memory {
    for_one_job: u64,
    total_mebibytes: u32,
    unreserved: Semaphore,
}

impl Memory {
    pub fn new(for_one_job: Option<ByteSize>) -> Self {
        let total = available_to_us().unwrap_or(UNKNOWN_MACHINE) / 10 * 9;
        let total_mebibytes = u32::try_from(total / MIB).unwrap_or(u32::MAX);
        Self {
            for_one_job: for_one_job.map_or(total, |size| size.as_u64()),
            total_mebibytes,
            unreserved: Semaphore::new(total_mebibytes as usize),
        }
    }

    pub fn for_one_job(&self) -> u64 {
        self.for_one_job
    }

    /// Waits until a job of this length is likely to fit beside those that have started.
    pub async fn reserve(&self, job_bytes: u64) -> SemaphorePermit<'_> {
        let likely = match Size::of(job_bytes) {
            // It reserves nothing, and so never waits.
            Size::Small => 0,
            Size::Large => (job_bytes * MEMORY_PER_JOB_BYTE).min(self.for_one_job) / MIB,
        };
        let share = likely.min(self.total_mebibytes.into()) as u32;
        let reserved = self.unreserved.acquire_many(share).await;
        reserved.expect("the budget is never closed")
    }
}

/// The machine's memory, or the limit of the container or systemd unit that this process is in.
fn available_to_us() -> Option<u64> {
    let (mut system, own) = (
        System::new().ok()?,
        sysinfo::Pid::from_u32(std::process::id()),
    );
    system.refresh_memory();
    let nothing = ProcessRefreshKind::nothing();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, nothing);
    let limits = system.process(own).and_then(|own| own.cgroup_limits());
    let total = limits.map_or(system.total_memory(), |limits| limits.total_memory);
    (total > 0).then_some(total)
}
