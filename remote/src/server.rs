//! One server, with what this device knows of it and what the user has agreed to.

use std::{fs::File, io::Seek, path::PathBuf, time::Duration};

use veilopt_client::{
    leaks::Warning,
    sending::{
        Access, Address, Clearance, Connection, Courier, Error, KnownServer, NotSent, PublicKey,
        Reason, Trust, Upload,
    },
};
use veilopt_shared::{
    Answer, Status,
    wire::{MaskedAnswer, WireError},
};

use crate::{
    host::{Native, Observer, block_on},
    http::Http,
    known,
};

/// How to reach a server. It holds a token, so it has no `Debug`.
#[derive(Clone, Default)]
pub struct Options {
    /// The bearer token, if the server needs one.
    pub token: Option<String>,
    /// A PEM file of the certificate authorities to trust, in place of the public ones.
    pub ca_cert: Option<PathBuf>,
    /// Encrypt to this key, or send nothing. Without it, the server's first key is remembered.
    pub solver_key: Option<PublicKey>,
    /// How long to retry a server that is away or busy: 120 s, or 3 s if it never answered.
    pub retry_for: Option<Duration>,
    /// Whether the user has agreed that the job may go, whatever it shows.
    pub allow_leaks: bool,
}

/// Reads `VEILOPT_ALLOW_LEAKS`. A word that is not understood is never taken for agreement.
pub fn yes_or_no(text: &str) -> Result<bool, &'static str> {
    match text.trim().to_lowercase().as_str() {
        "1" | "yes" | "true" => Ok(true),
        "0" | "no" | "false" | "" => Ok(false),
        _ => Err("expected 1 or 0"),
    }
}

/// A service at one address.
pub struct Server {
    http: Http,
    access: Access,
    trust: Trust,
    is_agreed: bool,
}

impl Server {
    /// Checks the options, and reads the proxy variables and the known servers. It sends nothing.
    pub fn new(address: &str, options: &Options) -> Result<Self, Error> {
        let name: Address = address.parse()?;
        let known = known::read()?.find(&name).cloned();
        Ok(Self {
            http: Http::new(address, options.ca_cert.as_deref())?,
            access: Access::new(name, options.token.as_deref(), options.retry_for)?,
            trust: Trust {
                pinned: options.solver_key,
                known: known.as_ref().map(|known| known.solver_key),
            },
            is_agreed: options.allow_leaks || known.is_some_and(|known| known.is_own),
        })
    }

    /// Its address.
    pub fn address(&self) -> &Address {
        self.access.address()
    }

    /// The record that would make it the user's own. A pinned key needs no request.
    pub fn as_own(&self, observer: &dyn Observer) -> Result<KnownServer, Error> {
        let ask = || block_on(self.connection(observer).solver_key(&self.trust));
        Ok(KnownServer {
            server: self.address().to_string(),
            solver_key: self.trust.pinned.map_or_else(ask, Ok)?,
            is_own: true,
        })
    }

    /// Has a job file solved. Without its model nobody can tell what it shows, so it always needs
    /// agreement. The outer error is the file's.
    pub fn solve_file(
        &self,
        file: &File,
        observer: &dyn Observer,
    ) -> Result<Result<MaskedAnswer, Error>, WireError> {
        let upload = Upload::stored(|| (&*file).rewind().map(|()| file))?;
        let clearance = self.clear_or_ask(vec![Warning::of_job_file()], observer);
        Ok(clearance.and_then(|clearance| send(&self.courier(clearance, observer), &upload)))
    }

    pub(crate) fn clear(&self, leaks: Vec<Warning>) -> Result<Clearance, NotSent> {
        Clearance::new(self.address(), leaks, self.is_agreed)
    }

    pub(crate) fn clear_or_ask(
        &self,
        leaks: Vec<Warning>,
        observer: &dyn Observer,
    ) -> Result<Clearance, Error> {
        self.clear(leaks)
            .or_else(|withheld| match observer.agrees(&withheld) {
                true => Ok(withheld.agree()),
                false => Err(withheld.into()),
            })
    }

    fn connection<'a>(&'a self, observer: &'a dyn Observer) -> Connection<Native<'a>> {
        let host = Native {
            http: &self.http,
            address: self.address(),
            observer,
        };
        Connection::new(host, self.access.clone())
    }

    pub(crate) fn courier<'a>(
        &'a self,
        clearance: Clearance,
        observer: &'a dyn Observer,
    ) -> Courier<Native<'a>> {
        Courier::new(self.connection(observer), self.trust, clearance, None)
    }
}

/// A job that fails on the server gives an answer with the status `failed` and the reason.
pub(crate) fn send(courier: &Courier<Native>, upload: &Upload) -> Result<MaskedAnswer, Error> {
    let observer = courier.host().observer;
    observer.holds_job(true);
    let answer = block_on(courier.outsource(upload));
    observer.holds_job(false);
    answer.or_else(|error| match error.reason {
        Reason::Failed | Reason::TimeLimit => Ok(MaskedAnswer {
            tag: upload.tag(),
            answer: Answer::bare(Status::Failed, error.message),
        }),
        _ => Err(error),
    })
}
