//! When a waiting job may start.
//!
//! Nothing in a job says how long it will take. So jobs start in order, one for each core, and a
//! job that is still going after a while stops counting: the next one starts beside it.
//! Small and large jobs wait apart, because far fewer large ones fit in memory.

use std::{pin::pin, sync::Arc, time::Duration};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

/// The most bytes in a small job.
const SMALL_JOB: u64 = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Small,
    Large,
}

impl Size {
    pub const ALL: [Self; 2] = [Self::Small, Self::Large];

    pub fn of(bytes: u64) -> Self {
        if bytes <= SMALL_JOB {
            Self::Small
        } else {
            Self::Large
        }
    }

    /// How many jobs of this size may take turns on one core.
    fn jobs_per_core(self) -> usize {
        match self {
            Self::Small => 16,
            Self::Large => 4,
        }
    }
}

pub struct Lanes {
    small: Lane,
    large: Lane,
    patience: Duration,
}

struct Lane {
    started: Arc<Semaphore>,
    recently_started: Arc<Semaphore>,
}

/// Room for one job.
pub struct Admission {
    _started: OwnedSemaphorePermit,
    recently_started: OwnedSemaphorePermit,
    patience: Duration,
}

impl Lanes {
    pub fn new(cores: usize, patience: Duration) -> Self {
        let lane = |size: Size| Lane {
            started: Arc::new(Semaphore::new(cores * size.jobs_per_core())),
            recently_started: Arc::new(Semaphore::new(cores)),
        };
        Self {
            small: lane(Size::Small),
            large: lane(Size::Large),
            patience,
        }
    }

    pub async fn admit(&self, size: Size) -> Admission {
        let lane = match size {
            Size::Small => &self.small,
            Size::Large => &self.large,
        };
        let take = async |places: &Arc<Semaphore>| {
            let place = places.clone().acquire_owned().await;
            place.expect("lanes are never closed")
        };
        Admission {
            _started: take(&lane.started).await,
            recently_started: take(&lane.recently_started).await,
            patience: self.patience,
        }
    }
}

impl Admission {
    /// Does `work` in this room.
    pub async fn occupy<T>(self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        if let Ok(result) = timeout(self.patience, &mut work).await {
            return result;
        }
        drop(self.recently_started);
        work.await
    }
}
