//! The service that solves masked problems.
//!
//! A job comes in through `http` and is kept by a `store`: `local` on one machine, or `cluster`
//! in a NATS broker. Either one hands it to `solve`, which runs it in a child process.
//!
//! Programs reach it through its routes. This crate serves the `veilopt` command alone, and any
//! release may change its items.

#![doc(hidden)]

mod cluster;
mod error;
mod http;
mod identities;
mod local;
mod options;
mod process;
mod solve;
mod store;

use std::sync::Arc;

use prometheus_client::registry::Registry;

pub use error::ServiceError;
pub use options::{ServeOptions, WorkerOptions};
pub use solve::solve_in_child;

use crate::{
    cluster::ClusterStore, http::Listener, local::LocalStore, solve::Solver, store::JobStore,
};

/// Serves until SIGTERM or SIGINT. Once it is ready, it prints `listening on URL`.
///
/// The running program must call [`solve_in_child`] when its one argument is `solve-child`.
pub fn serve(options: ServeOptions) -> Result<(), ServiceError> {
    process::run(options.logs, async |stop| {
        options.check_encryption()?;
        let listener = Listener::bind(&options)?;
        let mut metrics = Registry::with_prefix("veilopt");
        let store: Arc<dyn JobStore> = match &options.cluster.nats {
            Some(url) => {
                let connect = ClusterStore::connect(url, &options);
                let Some(store) = stop.run_until_cancelled(connect).await else {
                    return Ok(());
                };
                store?
            }
            None => {
                let identities =
                    identities::load(&options.identities.identity, options.data_dir.as_deref())?;
                let solver = Solver::new(options.solver, identities, local::PATIENCE);
                solver.register(&mut metrics);
                LocalStore::open(options.data_dir.as_deref(), options.keep, solver)?
            }
        };
        listener.serve(store, &options, metrics, stop).await
    })
}

/// Solves a broker's jobs until SIGTERM or SIGINT, and then hands back those that are unfinished.
///
/// The running program must call [`solve_in_child`] when its one argument is `solve-child`.
pub fn worker(options: WorkerOptions) -> Result<(), ServiceError> {
    process::run(options.logs, async |stop| {
        let files = &options.identities.identity;
        let solver = Solver::new(
            options.solver,
            identities::load(files, None)?,
            cluster::PATIENCE,
        );
        cluster::work(&options.nats, solver, !files.is_empty(), stop).await
    })
}
