//! The life of `veilopt worker`: it connects, gives its keys, and then takes jobs and helps others.

use std::rc::Rc;

use async_nats::Client;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tracing::info;

use super::{
    broker::{self, Broker, insist},
    crew, keys, lanes,
    queue::Lane,
    worker::{FAREWELL, Worker, beside},
};
use crate::{
    error::ServiceError,
    solve::Solver,
    store::{Share, StoreError},
};

/// `has_chosen_keys` says that the operator gave the keys, and so wants them offered.
pub async fn work(
    url: &str,
    solver: Solver,
    has_chosen_keys: bool,
    stop: CancellationToken,
) -> Result<(), ServiceError> {
    let Some(client) = stop
        .run_until_cancelled(broker::connect(url))
        .await
        .transpose()?
    else {
        return Ok(());
    };
    let own_keys = Vec::from_iter(solver.keys());
    let published = stop
        .run_until_cancelled(keys::publish(&client, &own_keys, has_chosen_keys))
        .await;
    let work = async {
        let Some(broker) = stop.run_until_cancelled(wait_for_queue(&client)).await else {
            return;
        };
        info!("worker ready");
        let stop = stop.clone();
        let worker = Rc::new(Worker {
            broker,
            solver,
            stop,
        });
        beside(crew::volunteer(worker.clone()), lanes::attend(worker)).await;
    };
    let is_published = matches!(published, Some(Ok(())));
    beside(
        keys::stand_for(&client, &own_keys, has_chosen_keys, is_published),
        work,
    )
    .await;
    let _ = timeout(FAREWELL, client.flush()).await;
    Ok(())
}

/// Front ends make the streams and decide their settings, and may start after the workers.
async fn wait_for_queue(client: &Client) -> Broker {
    let open = async || -> Result<_, async_nats::Error> {
        let broker = Broker::open(client.clone()).await?;
        for lane in Lane::all_of(Share::COMMON) {
            broker.consumer(lane).await?;
        }
        Ok(broker)
    };
    let explain = |error| format!("`veilopt serve --nats` has not made the queue yet: {error}");
    insist(|| async {
        open()
            .await
            .map_err(explain)
            .map_err(StoreError::Unavailable)
    })
    .await
}
