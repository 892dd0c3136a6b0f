//! The user at a terminal, while a job is on its way: the question, the progress and the signals.

use std::{
    cell::{Cell, RefCell},
    io::{IsTerminal, stderr, stdin},
};

use veilopt_client::{leaks::Leaks, protocol::SearchUnits};
use veilopt_remote::{Event, Halt, Link, NotSent, Observer};

use crate::{
    interrupt::{self, Interrupt},
    progress::Display,
    termination,
};

/// Asks a question whose answer is no unless the user types yes. `None` if there is nobody to ask.
pub fn confirm(question: &str) -> Option<bool> {
    (stdin().is_terminal() && stderr().is_terminal()).then(|| {
        eprint!("{question} [y/N] ");
        let answer = stdin().lines().next().and_then(Result::ok);
        answer.is_some_and(|answer| matches!(&*answer.trim().to_lowercase(), "y" | "yes"))
    })
}

pub struct Terminal {
    verbose: bool,
    units: Cell<Option<SearchUnits>>,
    /// Both are there only while the server may hold a job.
    display: RefCell<Option<Display>>,
    interrupt: RefCell<Option<Interrupt>>,
}

impl Terminal {
    pub fn new(verbose: bool) -> Self {
        Self {
            verbose,
            units: Cell::default(),
            display: RefCell::default(),
            interrupt: RefCell::default(),
        }
    }
}

impl Observer for Terminal {
    fn agrees(&self, withheld: &NotSent) -> bool {
        let question = format!("{withheld}\nNothing has been sent yet. Send it anyway?");
        confirm(&question) == Some(true)
    }

    fn shows(&self, leaks: &Leaks) {
        eprintln!("{}", leaks.summary);
    }

    fn holds_job(&self, holds: bool) {
        termination::postpone(holds);
        self.interrupt
            .replace(holds.then(|| Interrupt::listen("Cancelling the job.")));
        self.display.take();
    }

    fn observe(&self, event: Event) {
        if let Event::Job(units) = event {
            return self.units.set(units);
        }
        let mut display = self.display.borrow_mut();
        let display = display.get_or_insert_with(|| Display::new(self.verbose));
        match event {
            Event::Link(Link::Contacting | Link::Reconnecting | Link::Busy) => {
                display.stage("waiting for the server");
            }
            Event::Link(Link::Queued) => display.stage("queued on the server"),
            Event::Job(_) | Event::Link(Link::Connected) => {}
            Event::Encrypting { key, successor } => {
                display.note(&format!("The job is encrypted to the solver's key {key}."));
                if let Some(successor) = successor {
                    display.note(&format!(
                        "warning: the server now offers {successor}, and may drop the older key. \
                         Ask its operator whether that is right."
                    ));
                }
            }
            Event::Sent { bytes, .. } => display.sent(bytes),
            Event::Taken => display.stage("solving on the server"),
            Event::Progress(progress) => display.iteration(&progress, self.units.get()),
        }
    }

    fn halt(&self) -> Option<Halt> {
        let keeps_the_best = interrupt::has_come().then_some(Halt::KeepTheBest);
        termination::has_come()
            .then_some(Halt::Cancel)
            .or(keeps_the_best)
    }
}
