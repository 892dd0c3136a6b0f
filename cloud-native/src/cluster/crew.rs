//! Idle workers help a running search or multistart.
//!
//! The worker that holds the job calls for help, and carries letters between its process and the
//! helpers'. Nothing of this is stored: the job alone is, and a helper that is lost is not missed.

use std::{cell::RefCell, future::pending, io, rc::Rc};

use async_nats::Subscriber;
use futures_util::StreamExt;
use tokio::{sync::mpsc, task::JoinSet, time::sleep};
use tracing::warn;

use super::{
    broker::subject,
    worker::{Call, SECOND_CHANCE, Worker},
};
use crate::{
    solve::{Report, Seat},
    store::{News, Share},
};

/// Helpers of so many tokens may take turns on a core.
const HELPERS_PER_CORE: usize = 4;

/// Answers calls for as long as it is polled.
pub async fn volunteer(worker: Rc<Worker>) -> std::convert::Infallible {
    let mut calls = worker.broker.lines(subject::calls()).await;
    let (seats, mut helpers) = (Rc::new(RefCell::new(Vec::new())), JoinSet::new());
    while let Some(call) = calls.next().await {
        while helpers.try_join_next().is_some() {}
        let Ok(call) = serde_json::from_str::<Call>(&call) else {
            continue;
        };
        let (solver, share) = (&worker.solver, call.share);
        let may_read = (call.solver_key.as_ref())
            .is_none_or(|key| key.parse().is_ok_and(|key| solver.has_key(key)));
        let has_room = || {
            let seats = seats.borrow();
            let own = seats.iter().filter(|(_, holder)| *holder == share).count();
            own < solver.threads() && seats.len() < HELPERS_PER_CORE * solver.threads()
        };
        while may_read && solver.is_idle() && has_room() {
            let (worker, call, seats) = (worker.clone(), call.clone(), seats.clone());
            let seat = Seat::random();
            seats.borrow_mut().push((seat, share));
            helpers.spawn_local(async move {
                if let Err(error) = help(&worker, &call, seat).await {
                    warn!(job = %call.key, %error, "help was given up");
                    sleep(SECOND_CHANCE).await;
                }
                seats.borrow_mut().retain(|(taken, _)| *taken != seat);
            });
        }
    }
    pending().await
}

/// Ends when the job's state changes, as by DELETE, or when this machine gets a job of its own.
async fn help(worker: &Worker, call: &Call, seat: Seat) -> io::Result<()> {
    let Worker { broker, solver, .. } = worker;
    let news = broker.client.subscribe(subject::news(call.key)).await;
    let letters = broker.lines(subject::helper(call.claim, seat)).await;
    let (outbox, mut unsent) = mpsc::unbounded_channel();
    let assist = async {
        let Some(job) = worker.download(call.job).await? else {
            return Ok(());
        };
        let report = |report| {
            if let Report::Letter(_, line) = report {
                let _ = outbox.send(line);
            }
        };
        let share = Share(call.share);
        solver
            .assist(call.key, share, job, seat, letters, report)
            .await
    };
    let relay = async {
        while let Some(line) = unsent.recv().await {
            broker.tell(subject::leader(call.claim), line).await;
        }
    };
    tokio::select! {
        result = assist => result,
        () = relay => Ok(()),
        () = change_of_state(news.map_err(io::Error::other)?) => Ok(()),
        () = solver.until_busy() => Ok(()),
    }
}

async fn change_of_state(mut news: Subscriber) {
    while let Some(message) = news.next().await {
        if let Ok(News::StateChanged) = serde_json::from_slice(&message.payload) {
            return;
        }
    }
}
