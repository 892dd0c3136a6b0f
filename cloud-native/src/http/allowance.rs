//! How the queue and the places for uploads are divided among tokens.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use super::refusal::Refusal;
use crate::{
    options::RequestLimits,
    store::{JobStore, Share},
};

/// A limit that several tokens share. Each is assured of half its equal part, and may have more
/// while that leaves the others theirs.
#[derive(Clone, Copy)]
struct Allowance {
    limit: u64,
    assured: u64,
    /// Up to this total, any token may have more.
    open: u64,
}

impl Allowance {
    fn new(limit: u32, tokens: usize) -> Self {
        let (limit, tokens) = (u64::from(limit), tokens.max(1) as u64);
        let assured = (limit / (2 * tokens)).max(1);
        Self {
            limit,
            assured,
            open: limit - (assured * (tokens - 1)).min(limit / 2),
        }
    }

    /// Both counts include the request that is being judged.
    fn is_overdrawn(self, total: u64, own: u64) -> bool {
        total > self.open && own > self.assured
    }
}

/// The uploads in progress, by share.
#[derive(Default)]
pub struct Uploads(Mutex<HashMap<Share, u64>>);

/// One upload's place, given up when dropped.
pub struct UploadPlace<'a> {
    uploads: &'a Uploads,
    share: Share,
}

impl Uploads {
    fn counts(&self) -> MutexGuard<'_, HashMap<Share, u64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Also returns how many there are now, in all and of this share.
    fn enter(&self, share: Share) -> (UploadPlace<'_>, u64, u64) {
        let mut counts = self.counts();
        *counts.entry(share).or_default() += 1;
        let uploads = self;
        (
            UploadPlace { uploads, share },
            counts.values().sum(),
            counts[&share],
        )
    }
}

impl Drop for UploadPlace<'_> {
    fn drop(&mut self) {
        let mut counts = self.uploads.counts();
        counts.entry(self.share).and_modify(|count| *count -= 1);
    }
}

/// Gives leave to upload, unless the uploads or the queue are full for this share.
pub async fn admit<'a>(
    uploads: &'a Uploads,
    store: &dyn JobStore,
    limits: &RequestLimits,
    tokens: usize,
    share: Share,
) -> Result<UploadPlace<'a>, Refusal> {
    let allowance = |limit: std::num::NonZeroU32| Allowance::new(limit.get(), tokens);
    let (place, uploading, own_uploading) = uploads.enter(share);
    let uploads = allowance(limits.max_uploads);
    let rule = format!("this server takes {} uploads at a time", uploads.limit);
    if uploading > uploads.limit {
        return Err(Refusal::busy(rule));
    }
    if uploads.is_overdrawn(uploading, own_uploading) {
        return Err(Refusal::busy(format!(
            "{rule}, and this token has its share of them"
        )));
    }

    // Each upload in progress holds a place in the queue.
    let queue = allowance(limits.max_queue);
    let rule = format!(
        "the queue is full: this server holds {} jobs at a time",
        queue.limit
    );
    let total = store.unfinished().await? + uploading;
    if total > queue.limit {
        return Err(Refusal::busy(rule));
    }
    if total > queue.open {
        let own = store.unfinished_of(share).await? + own_uploading;
        if queue.is_overdrawn(total, own) {
            return Err(Refusal::busy(format!(
                "{rule}, and this token has its share of them"
            )));
        }
    }
    Ok(place)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What each token gets when, one after another, each takes all that it can.
    fn taken_in_turn(limit: u32, tokens: usize) -> Vec<u64> {
        let (allowance, mut total) = (Allowance::new(limit, tokens), 0);
        let take_all = |_| {
            let fits = |own: &u64| {
                total + own <= allowance.limit && !allowance.is_overdrawn(total + own, *own)
            };
            let own = (1..).take_while(fits).count() as u64;
            total += own;
            own
        };
        (0..tokens).map(take_all).collect()
    }

    #[test]
    fn the_first_token_leaves_every_other_a_part() {
        assert_eq!(taken_in_turn(100, 1), [100]);
        assert_eq!(taken_in_turn(100, 2), [75, 25]);
        assert_eq!(taken_in_turn(100, 5), [60, 10, 10, 10, 10]);
        assert_eq!(taken_in_turn(2, 2), [1, 1]);
        assert_eq!(taken_in_turn(4, 5), [2, 1, 1, 0, 0]);
    }
}
