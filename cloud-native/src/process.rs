//! What every long-running command needs: logs, an event loop, and a signal to stop.

use std::io;

use rustix::process::{Resource, Signal, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tracing::{Level, info};
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::{filter::Targets, prelude::*};

use crate::{error::ServiceError, options::LogOptions};

/// Log lines that wait for a slow reader. Later ones are dropped, so that jobs never wait.
const LOG_BACKLOG: usize = 16_384;

/// Runs `command` on this thread, with a token that SIGTERM or SIGINT cancels.
pub fn run(
    logs: LogOptions,
    command: impl AsyncFnOnce(CancellationToken) -> Result<(), ServiceError>,
) -> Result<(), ServiceError> {
    let _flush_at_exit = start_logs(logs.log_level);
    allow_many_connections();
    actix_web::rt::System::new().block_on(async {
        command(stop_signal().map_err(ServiceError::cannot("listen for signals"))?).await
    })
}

fn start_logs(level: Level) -> WorkerGuard {
    let builder = NonBlockingBuilder::default().buffered_lines_limit(LOG_BACKLOG);
    let (writer, guard) = builder.finish(io::stderr());
    let lines = tracing_subscriber::fmt::layer().json().flatten_event(true);
    // Libraries are left out: their messages can quote headers and URLs with secrets in them.
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    let layer = lines.with_target(false).with_writer(writer);
    // A program that has set up its own logs keeps them.
    let _ = tracing_subscriber::registry()
        .with(layer.with_filter(ours))
        .try_init();
    guard
}

/// The usual soft limit of 1,024 open files is a courtesy to `select`, which nothing here calls.
fn allow_many_connections() {
    let mut files = getrlimit(Resource::Nofile);
    files.current = files.maximum;
    let _ = setrlimit(Resource::Nofile, files);
}

fn stop_signal() -> io::Result<CancellationToken> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    // With a handler, a file that outgrows its limit is a failed write and not the service's end.
    let _ = signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?;
    let stop = CancellationToken::new();
    let trigger = stop.clone();
    tokio::spawn(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        info!("stopping");
        trigger.cancel();
    });
    Ok(stop)
}
