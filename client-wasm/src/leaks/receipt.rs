//! The record of what left the device.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::warning::Warning;

/// What was sent for one report, and to whom.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Receipt {
    /// The server's address.
    pub server: String,
    /// The public key that the job was encrypted to.
    pub solver_key: String,
    /// The length of the job as it travelled, or of both jobs if the model was sent twice.
    pub bytes: u64,
    /// What the holder of that key could work out.
    pub leaks: Vec<Warning>,
    /// Whether the server said that it had erased all of it. That is its word.
    pub erased: bool,
}

impl fmt::Display for Receipt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bytes, server, key) = (self.bytes, &self.server, &self.solver_key);
        write!(f, "{bytes} bytes went to {server}, encrypted to {key}. ")?;
        match &self.leaks[..] {
            [] => write!(f, "No leak was named. "),
            leaks => {
                let shown = Vec::from_iter(leaks.iter().map(Warning::headline));
                write!(f, "The solver could {}. ", shown.join(", and "))
            }
        }?;
        f.write_str(match self.erased {
            true => "The server says that it has erased the job.",
            false => "Its erasure was not confirmed, so it may stay there until it expires.",
        })
    }
}
