//! Why a job brought no answer, and what the user can do about it.

use std::time::Duration;

use serde::Serialize;

/// Why a job brought no answer.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// The kind of trouble.
    pub reason: Reason,
    /// The HTTP status, if the server replied.
    pub status: Option<u16>,
    /// What happened.
    pub message: String,
    /// If another attempt may fare better, the least time to wait for it.
    pub(super) retry_after: Option<Duration>,
}

/// A kind of trouble.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reason {
    /// An address, an option or a file on this device cannot be used.
    Options,
    /// Nobody has agreed to what the job shows.
    NotSent,
    /// The user cancelled.
    Cancelled,
    /// No connection could be made.
    Unreachable,
    /// The connection ended before the reply did.
    Broken,
    /// The server's certificate is from an unknown authority.
    Certificate,
    /// A request got no reply in time.
    Silent,
    /// The server answered with an HTTP error.
    Refused,
    /// The solver has no key, or lacks the pinned one.
    Key,
    /// The solver no longer has the key that it is known by.
    KeyChanged,
    /// The server no longer has the job.
    Lost,
    /// The solve did not stop at the server's time limit, and was ended.
    TimeLimit,
    /// The job failed on the server otherwise.
    Failed,
    /// What the server sent is no answer to this job.
    Unusable,
}

/// How one client's user does each thing that a message may advise.
pub struct Spelling {
    /// Solve on this device.
    pub device: &'static str,
    /// Agree to send one job.
    pub allow_leaks: &'static str,
    /// Give the solver's public key.
    pub solver_key: &'static str,
    /// Give a token.
    pub token: &'static str,
    /// Give a certificate authority.
    pub ca_cert: &'static str,
}

impl Error {
    /// A fault that another attempt would meet too.
    pub fn new(reason: Reason, message: impl ToString) -> Self {
        Self {
            reason,
            status: None,
            message: message.to_string(),
            retry_after: None,
        }
    }

    /// A fault that another attempt may not meet.
    pub fn passing(reason: Reason, message: impl ToString) -> Self {
        Self {
            retry_after: Some(Duration::ZERO),
            ..Self::new(reason, message)
        }
    }

    /// A fault in a reply that HTTP took for a success.
    pub(super) fn in_reply(reason: Reason, message: impl ToString) -> Self {
        Self {
            status: Some(200),
            ..Self::new(reason, message)
        }
    }

    /// Adds what to do about it, in one client's words.
    pub fn advised(mut self, server: &str, how: &Spelling) -> Self {
        let advice = match (self.reason, self.status) {
            (Reason::NotSent, _) => format!(
                "To go on:\n  - solve on this device: {}\n  - or agree to send this job: {}\n  \
                 - or, if the server is your own, say so once: veilopt trust {server}",
                how.device, how.allow_leaks
            ),
            (Reason::KeyChanged, _) => format!(
                "Either its operator replaced the key, or someone else is answering in its place. \
                 Ask the operator for the key. If it is the new one, give it as {}, or run \
                 `veilopt trust --forget {server}`; for a server of your own, run \
                 `veilopt trust {server} --solver-key KEY`.",
                how.solver_key
            ),
            (Reason::Certificate, _) => format!(
                "For a private authority or a self-signed server, give its certificate as {}.",
                how.ca_cert
            ),
            (Reason::Refused, Some(401)) => {
                format!("Give a token of this server as {}.", how.token)
            }
            _ => return self,
        };
        self.message = format!("{}\n{advice}", self.message);
        self
    }
}
