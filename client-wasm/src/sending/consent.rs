//! Nothing that a server's operator could read is sent until the user has agreed.

use std::fmt;

use super::{
    address::Address,
    error::{Error, Reason},
};
use crate::leaks::Warning;

/// Permission to send one model's jobs to one server. No conversation begins without it.
pub struct Clearance {
    pub(super) leaks: Vec<Warning>,
}

/// A job that needs the user's agreement.
pub struct NotSent {
    server: String,
    /// What the job shows.
    pub leaks: Vec<Warning>,
}

impl Clearance {
    /// `is_agreed` says that the user has agreed to this job, or to any job for this server.
    pub fn new(server: &Address, leaks: Vec<Warning>, is_agreed: bool) -> Result<Self, NotSent> {
        if is_agreed || leaks.is_empty() {
            return Ok(Self { leaks });
        }
        let server = server.to_string();
        Err(NotSent { server, leaks })
    }
}

impl NotSent {
    /// The user has read this, and said yes.
    pub fn agree(self) -> Clearance {
        Clearance { leaks: self.leaks }
    }
}

impl fmt::Display for NotSent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Whoever runs {} could learn this from the job:",
            self.server
        )?;
        (self.leaks.iter()).try_for_each(|leak| write!(f, "\n  - {}", leak.text))
    }
}

impl From<NotSent> for Error {
    fn from(withheld: NotSent) -> Self {
        let message = format!("the job was not sent, as nobody has agreed to it. {withheld}");
        Self::new(Reason::NotSent, message)
    }
}
