//! The state that every route is given.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use actix_web::http::StatusCode;
use tokio_util::sync::CancellationToken;
use veilopt_encryption::PublicKey;

use super::{allowance, metrics, origins, rate, refusal::Refusal, tokens};
use crate::{
    options::RequestLimits,
    store::{JobStore, StoreError},
};

/// What the routes share.
pub struct Service {
    pub store: Arc<dyn JobStore>,
    pub limits: RequestLimits,
    pub tokens: tokens::Tokens,
    pub origins: origins::Origins,
    pub rate: rate::RateLimit,
    pub uploads: allowance::Uploads,
    pub require_encryption: bool,
    /// Whether the solver is known to have a key.
    pub has_key: AtomicBool,
    pub metrics: metrics::Metrics,
    pub stop: CancellationToken,
}

impl Service {
    /// The key that is offered, and the solver's others. A cluster has none until a worker has run.
    pub async fn solver_keys(&self) -> Result<(PublicKey, Vec<PublicKey>), Refusal> {
        let keys = self.store.solver_keys().await?;
        self.has_key.store(!keys.is_empty(), Relaxed);
        let (offered, others) = keys.split_first().ok_or_else(|| {
            let detail = "no worker has given this server a key yet, so it takes no job; try again \
                once one has started";
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, detail)
        })?;
        Ok((*offered, others.to_vec()))
    }

    pub async fn require_solver_key(&self) -> Result<(), Refusal> {
        match self.has_key.load(Relaxed) {
            true => Ok(()),
            false => self.solver_keys().await.map(drop),
        }
    }
}

/// Carries a change to the store through, even if the client goes away.
pub async fn uninterrupted<T: Send + 'static>(
    change: impl Future<Output = Result<T, StoreError>> + Send + 'static,
) -> Result<T, StoreError> {
    tokio::spawn(change)
        .await
        .map_err(StoreError::unavailable)?
}
