//! A job's life on a server: trust a key, upload the job, wait, collect its answer and erase it.

use std::{cell::RefCell, time::Duration};

use veilopt_encryption::Envelope;
use veilopt_shared::wire::MaskedAnswer;

use super::{
    connection::{Connection, first_of},
    consent::Clearance,
    error::{Error, Reason},
    host::{Event, Halt, Host, Record, Ticket},
    routes::{JobName, unreadable_answer},
    trust::{Trust, unusable_key},
    upload::Upload,
};
use crate::leaks::Receipt;

/// A server that has restarted may have lost the parts that it had.
const MOST_UPLOADS: u32 = 3;

/// How long a search that is stopped has to hand over its best plan.
const WINDING_UP: Duration = Duration::from_secs(15);

/// Takes one model's jobs to one server.
pub struct Courier<H> {
    connection: Connection<H>,
    clearance: Clearance,
    state: RefCell<State>,
}

struct State {
    trust: Trust,
    /// What the server may hold.
    held: Option<JobName>,
    receipt: Option<Receipt>,
}

impl<H: Host> Courier<H> {
    /// `earlier` is what has been sent for this report already.
    pub fn new(
        connection: Connection<H>,
        trust: Trust,
        clearance: Clearance,
        earlier: Option<Receipt>,
    ) -> Self {
        let state = State {
            trust,
            held: None,
            receipt: earlier,
        };
        Self {
            connection,
            clearance,
            state: RefCell::new(state),
        }
    }

    /// The host that it was made with.
    pub fn host(&self) -> &H {
        self.connection.host()
    }

    /// What has left the device so far, if anything has.
    pub fn receipt(&self) -> Option<Receipt> {
        let state = self.state.borrow();
        let mut receipt = state.receipt.clone()?;
        receipt.erased &= state.held.is_none();
        Some(receipt)
    }

    /// Has a job solved. However that ends, the server is told to erase the job.
    pub async fn outsource(&self, upload: &Upload<'_>) -> Result<MaskedAnswer, Error> {
        match self.unless_halted(self.submit(upload)).await {
            Ok(Ok(ticket)) => self.collect(&ticket).await,
            Ok(Err(error)) => self.leave(Err(error)).await,
            Err(_) => self.leave(Err(cancelled())).await,
        }
    }

    /// The same for a job that the server has taken already.
    pub async fn collect(&self, ticket: &Ticket) -> Result<MaskedAnswer, Error> {
        let connection = &self.connection;
        self.state.borrow_mut().held = Some(JobName::Id(ticket.id.clone()));
        let answer = match self.unless_halted(connection.answer(ticket)).await {
            Ok(answer) => answer,
            Err(Halt::KeepTheBest) if ticket.is_search => {
                let wind_up = async {
                    match connection.stop(&ticket.id).await {
                        true => connection.answer(ticket).await.ok(),
                        false => None,
                    }
                };
                let best = connection.within(WINDING_UP, wind_up).await;
                best.flatten().ok_or_else(cancelled)
            }
            Err(_) => Err(cancelled()),
        };
        let decode = |bytes: Vec<u8>| MaskedAnswer::from_bytes(&bytes).map_err(unreadable_answer);
        self.leave(answer.and_then(decode)).await
    }

    async fn unless_halted<T>(&self, work: impl Future<Output = T>) -> Result<T, Halt> {
        first_of(async { Err(self.host().halted().await) }, async {
            Ok(work.await)
        })
        .await
    }

    async fn submit(&self, upload: &Upload<'_>) -> Result<Ticket, Error> {
        let (connection, host, trust) = (&self.connection, self.host(), self.state.borrow().trust);
        let offer = connection.offer(&trust).await?;
        let key = trust.key_for(&offer)?;
        let (envelope, secret) = Envelope::to(key).map_err(unusable_key)?;
        if trust.known.is_none() {
            // A pinned key protects the job whether or not it can be remembered.
            let remembered = host.record(Record::Key(key)).await;
            remembered.or_else(|error| trust.pinned.map(drop).ok_or(error))?;
            self.state.borrow_mut().trust.known = Some(key);
        }
        let successor = offer.key().ok().filter(|offered| *offered != key);
        host.hear(Event::Encrypting { key, successor });

        let name = upload_name()?;
        host.record(Record::Upload(&name)).await?;
        let earlier = self.receipt();
        let count = |bytes| {
            let mut state = self.state.borrow_mut();
            state.held = Some(JobName::Upload(name.clone()));
            state.receipt = Some(Receipt {
                server: connection.access.address.to_string(),
                solver_key: key.to_string(),
                bytes: bytes + earlier.as_ref().map_or(0, |earlier| earlier.bytes),
                leaks: self.clearance.leaks.clone(),
                erased: earlier.as_ref().is_none_or(|earlier| earlier.erased),
            });
        };
        let largest = offer.largest_job.map_or(u64::MAX, |bytes| bytes as u64);
        let mut uploads = 0;
        let id = loop {
            uploads += 1;
            // Each pass has a cipher of its own, so that no nonce is used twice.
            let cipher = secret.job_cipher(&envelope);
            match connection
                .upload(upload, cipher, &name, largest, count)
                .await
            {
                Err(error) if error.status == Some(409) && uploads < MOST_UPLOADS => {}
                Err(mut error) if error.reason == Reason::Broken => {
                    error.message += "\nThat was during the upload, so the job may be over the size \
                        limit of a proxy.";
                    return Err(error);
                }
                ended => break ended?,
            }
        };
        self.state.borrow_mut().held = Some(JobName::Id(id.clone()));
        let ticket = Ticket {
            id,
            largest_answer: upload.header.largest_answer(),
            secret: Some(secret),
            is_search: upload.header.integers.is_some(),
        };
        host.record(Record::Ticket(&ticket)).await?;
        host.hear(Event::Taken);
        Ok(ticket)
    }

    async fn leave<T>(&self, ending: Result<T, Error>) -> Result<T, Error> {
        let held = self.state.borrow().held.clone();
        let is_erased = match held {
            Some(job) => !self.host().erases_jobs() && self.connection.erase(&job).await,
            None => true,
        };
        if is_erased {
            self.state.borrow_mut().held = None;
        }
        ending.map_err(|error| match error.reason {
            Reason::Cancelled if !is_erased => Error::new(
                Reason::Cancelled,
                "the job could not be cancelled on the server, where it may stay until it expires",
            ),
            _ => self.connection.blame(error),
        })
    }
}

fn cancelled() -> Error {
    let message = "the job was cancelled, and nothing of it is left on the server";
    Error::new(Reason::Cancelled, message)
}

/// The prefix asks the server to let this name alone stand for the job.
fn upload_name() -> Result<String, Error> {
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(|fault| Error::new(Reason::Options, fault))?;
    Ok(format!("upload-{:032x}", u128::from_le_bytes(random)))
}
