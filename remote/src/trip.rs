//! A model's trip, in the place that the user and [`place`] decide on.

use std::{
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc::{self, RecvTimeoutError, Sender},
    },
    thread,
    time::Instant,
};

use veilopt_client::{
    check::{Location, Report},
    leaks::{Receipt, leaks},
    mask::Mask,
    model::Model,
    protocol::{self, TripError},
    sending::{Choice, Clearance, Error, Event, Halt, Placement, Reason, Situation, Upload, place},
};
use veilopt_shared::Settings;

use crate::{
    host::{GLANCE, Observer},
    server::{Server, send},
};

/// What a trip is made of.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The model.
    pub model: &'a Model,
    /// The mask of a job that is sent.
    pub mask: Mask,
    /// The solver's settings.
    pub settings: Settings,
    /// Where the user asked to solve.
    pub choice: Option<Choice>,
    /// The server that the user named.
    pub server: Option<&'a Server>,
}

/// Asked at each iteration on the device. Once it says yes, the server has the job.
pub type GiveUp<'a> = &'a mut dyn FnMut() -> bool;

/// Solves a model on the device or on the server, and says in the report where, why, and what was
/// sent. `on_device` returns `None` only if it was told to give up.
pub fn solve<E: From<Error>>(
    task: Task,
    observer: &dyn Observer,
    on_device: impl FnOnce(GiveUp) -> Result<Option<Report>, E>,
) -> Result<Report, E> {
    let (choice, has_server) = (task.choice, task.server.is_some());
    if choice == Some(Choice::Server) && !has_server {
        let message = "solving on a server needs the server's address";
        return Err(Error::new(Reason::Options, message).into());
    }
    let first = place(
        Situation::Start { choice, has_server },
        task.settings.time_limit,
    );
    match (task.server, first.location, first.trial_seconds) {
        (Some(server), Location::Server, _) => {
            let shown = leaks(task.model, task.mask);
            let clearance = server.clear_or_ask(shown.warnings.clone(), observer)?;
            observer.shows(&shown);
            let (report, sent) = outsource(task, server, clearance, observer);
            Ok(placed(report?, first, sent))
        }
        (Some(server), _, Some(_)) => try_the_device(task, server, first, observer, on_device),
        _ => {
            let report = on_device(&mut || false)?.expect("it was not told to give up");
            Ok(placed(report, first, None))
        }
    }
}

fn outsource(
    task: Task,
    server: &Server,
    clearance: Clearance,
    observer: &dyn Observer,
) -> (Result<Report, Error>, Option<Receipt>) {
    let courier = server.courier(clearance, observer);
    let report = protocol::outsource_watched(
        task.model,
        task.mask,
        task.settings,
        |job, units| {
            observer.observe(Event::Job(units));
            send(&courier, &Upload::masked(job))
        },
        |error| (error.reason != Reason::Cancelled).then_some(error.message.as_str()),
    );
    let report = report.map_err(|error| match error {
        TripError::Cloud(error) => error,
        other => Error::new(Reason::Options, other),
    });
    (report, courier.receipt())
}

fn placed(mut report: Report, placement: Placement, sent: Option<Receipt>) -> Report {
    report.solved_at(placement.location);
    (report.location_reason, report.sent) = (Some(placement.reason), sent);
    report
}

/// Stands for the observer on the thread that sends, while the caller's thread solves.
struct Relay<'a> {
    events: Sender<Event>,
    is_taken: &'a AtomicBool,
    halt: &'a OnceLock<Halt>,
}

impl Observer for Relay<'_> {
    fn observe(&self, event: Event) {
        self.is_taken.fetch_or(event == Event::Taken, Relaxed);
        let _ = self.events.send(event);
    }

    fn halt(&self) -> Option<Halt> {
        self.halt.get().copied()
    }
}

fn try_the_device<E: From<Error>>(
    mut task: Task,
    server: &Server,
    mut placement: Placement,
    observer: &dyn Observer,
    on_device: impl FnOnce(GiveUp) -> Result<Option<Report>, E>,
) -> Result<Report, E> {
    let (began, time_limit) = (Instant::now(), task.settings.time_limit);
    let (is_taken, halt) = (&AtomicBool::new(false), &OnceLock::new());
    let (events, heard) = mpsc::channel();
    let mut relay = Some(Relay {
        events,
        is_taken,
        halt,
    });
    thread::scope(|scope| {
        let mut sending = None;
        let here = on_device(&mut || {
            let is_slow = |_: &mut _| Some(began.elapsed().as_secs_f64()) > placement.trial_seconds;
            if let Some(relay) = relay.take_if(is_slow) {
                match server.clear(leaks(task.model, task.mask).warnings) {
                    Ok(clearance) => {
                        placement = place(Situation::Slow, time_limit);
                        task.settings.time_limit = placement.time_limit;
                        observer.holds_job(true);
                        sending =
                            Some(scope.spawn(move || outsource(task, server, clearance, &relay)));
                    }
                    Err(withheld) => {
                        placement = place(Situation::Withheld(withheld.leaks), time_limit)
                    }
                }
            }
            sending.is_some() && (is_taken.load(Relaxed) || observer.halt() == Some(Halt::Cancel))
        });
        let Some(sending) = sending else {
            return Ok(placed(
                here?.expect("it was not told to give up"),
                placement,
                None,
            ));
        };
        let has_moved = matches!(here, Ok(None));
        loop {
            let wish = if has_moved {
                observer.halt()
            } else {
                Some(Halt::Cancel)
            };
            wish.map(|wish| halt.set(wish));
            match heard.recv_timeout(GLANCE) {
                Ok(event) if has_moved => observer.observe(event),
                Err(RecvTimeoutError::Disconnected) => break,
                _ => {}
            }
        }
        let (there, sent) = sending
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        observer.holds_job(false);
        let Some(report) = here? else {
            return Ok(placed(there?, placement, sent));
        };
        let situation = match there {
            Err(error) if error.reason != Reason::Cancelled => Situation::NotTaken(error.message),
            _ => Situation::Overtaken,
        };
        Ok(placed(report, place(situation, time_limit), sent))
    })
}
