//! A job's life on a server: submit it, follow it, collect its answer and erase it.

mod connection;
mod events;
mod retry;
mod upload;

use std::{io::BufReader, thread, time::Duration};

use serde::Deserialize;
use ureq::{
    SendBody,
    http::{Method, header},
};
use veilopt_shared::{Answer, Status, wire::MaskedAnswer};

pub use upload::Upload;

use crate::{
    failure::Failure,
    interrupt::{OnInterrupt, Then},
    options::{Placement, secret},
    progress::Display,
};
use connection::{Connection, TOKEN_REMEDY, read_json};
use events::{Event, State, next_event};
use retry::{BackOff, Patience, Setback, retry};

pub struct Server {
    connection: Connection,
    patience: Patience,
}

#[derive(Deserialize)]
struct Accepted {
    id: String,
}

impl Server {
    pub fn new(address: &str, placement: &Placement) -> Result<Self, Failure> {
        let token = secret("VEILOPT_TOKEN");
        let seconds = |default| Duration::from_secs(placement.retry_for.unwrap_or(default).into());
        Ok(Self {
            connection: Connection::new(address, token.as_deref(), placement.ca_cert.as_deref())?,
            patience: Patience {
                for_absence: seconds(3),
                for_outage: seconds(120),
            },
        })
    }

    pub fn solve(&self, upload: &Upload, display: &Display) -> Result<MaskedAnswer, Failure> {
        let failure = |cause| {
            Failure::server(format!(
                "the server at {}: {cause}",
                self.connection.address()
            ))
        };
        let route = self.submit(upload, display).map_err(failure)?;
        let _cancel = self.cancel_on_interrupt(&route);
        display.stage("waiting for the server");
        let collected = self
            .wait(&route, display)
            .and_then(|state| self.collect(&route, state, upload));
        // A job that cannot be erased now expires later.
        self.connection.delete(&route).ok();
        collected.map_err(failure)
    }

    /// Returns the job's route.
    fn submit(&self, upload: &Upload, display: &Display) -> Result<String, String> {
        // Lets the server know a repeated upload for the same job. Two runs of one job file differ.
        let mut nonce = [0; 16];
        getrandom::fill(&mut nonce).map_err(|error| error.to_string())?;
        let nonce = format!("{:032x}", u128::from_le_bytes(nonce));
        let Accepted { id } = retry(self.patience, || {
            let mut request = (self.connection.request(Method::POST, "/v1/jobs"))
                .header(header::CONTENT_TYPE, "application/octet-stream")
                .header("Idempotency-Key", &nonce);
            if let Some(length) = upload.length() {
                request = request.header(header::CONTENT_LENGTH, length);
            }
            let mut bytes = display.upload(
                upload
                    .bytes()
                    .map_err(|error| Setback::Final(error.to_string()))?,
            );
            let sent = self
                .connection
                .send(request, SendBody::from_reader(&mut bytes));
            read_json(sent.map_err(|setback| self.explain_upload(setback))?)
        })?;
        if id.is_empty()
            || !id
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        {
            return Err("it gave the job an id that is not one".into());
        }
        Ok(format!("/v1/jobs/{id}"))
    }

    /// A server that refuses a long upload hangs up before the client gets to read why.
    fn explain_upload(&self, setback: Setback) -> Setback {
        match setback {
            Setback::Broken(_) if self.connection.refuses_token() => {
                Setback::Final(format!("it needs a valid token\n{TOKEN_REMEDY}"))
            }
            Setback::Broken(cause) => Setback::Broken(format!(
                "{cause}\nThat was during the upload, so the job may be over the server's size limit."
            )),
            other => other,
        }
    }

    fn cancel_on_interrupt(&self, route: &str) -> OnInterrupt {
        let (connection, route) = (self.connection.clone(), route.to_owned());
        OnInterrupt::new(move || {
            match connection.delete(&route) {
                Ok(()) => eprintln!("\nThe job was cancelled on the server."),
                Err(_) => eprintln!(
                    "\nThe job could not be cancelled: {}{route}",
                    connection.address()
                ),
            }
            Then::Exit
        })
    }

    /// Follows the events, and whenever they break off asks for the state and connects again. So
    /// it also works through a proxy that does not pass events on.
    fn wait(&self, route: &str, display: &Display) -> Result<State, String> {
        let mut back_off = BackOff::new();
        loop {
            if let Some(state) = self.follow_events(route, display) {
                return Ok(state);
            }
            let state: State = retry(self.patience.once_seen(), || {
                read_json(self.connection.get(route)?)
            })?;
            if state.is_final() {
                return Ok(state);
            }
            thread::sleep(back_off.next_pause());
        }
    }

    fn follow_events(&self, route: &str, display: &Display) -> Option<State> {
        let body = self.connection.get(&format!("{route}/events")).ok()?;
        let mut stream = BufReader::new(body.into_reader());
        loop {
            match next_event(&mut stream).ok()?? {
                Event::Progress(progress) => display.iteration(&progress),
                Event::State(State::Queued) => display.stage("queued on the server"),
                Event::State(State::Running) => display.stage("solving on the server"),
                Event::State(state) => return Some(state),
            }
        }
    }

    fn collect(&self, route: &str, state: State, upload: &Upload) -> Result<MaskedAnswer, String> {
        let reason = match state {
            State::Failed { reason } => {
                reason.unwrap_or_else(|| "the server gave no reason".into())
            }
            State::Cancelled => "the job was cancelled on the server".into(),
            _ => return self.download(route, upload),
        };
        Ok(MaskedAnswer {
            tag: upload.header.tag,
            answer: Answer::bare(Status::Failed, reason),
        })
    }

    fn download(&self, route: &str, upload: &Upload) -> Result<MaskedAnswer, String> {
        let bytes = retry(self.patience.once_seen(), || {
            let body = self.connection.get(&format!("{route}/answer"))?;
            Ok(body
                .into_with_config()
                .limit(upload.header.largest_answer())
                .read_to_vec()?)
        })?;
        MaskedAnswer::from_bytes(&bytes)
            .map_err(|cause| format!("its answer cannot be read: {cause}"))
    }
}
