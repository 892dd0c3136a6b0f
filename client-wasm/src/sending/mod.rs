//! Sending a job to a server: where to solve, the user's agreement, trust in the solver's key, and
//! the conversation itself.
//!
//! Nothing here does input or output. Each client supplies a [`Host`], which has the network, the
//! clock and the user. Nothing that a server sends is trusted.
//!
//! This module serves veilopt's own clients, and any release may change its items.

mod address;
mod connection;
mod consent;
mod courier;
mod error;
mod host;
mod placement;
mod routes;
mod trust;
mod upload;

pub use address::Address;
pub use connection::{Access, Connection};
pub use consent::{Clearance, NotSent};
pub use courier::Courier;
pub use error::{Error, Reason, Spelling};
pub use host::{Event, Halt, Host, Link, Record, Reply, Request, Ticket};
pub use placement::{Choice, Placement, Situation, place};
pub use routes::JobName;
pub use trust::{KnownServer, KnownServers, Trust};
pub use upload::Upload;
pub use veilopt_encryption::{Cipher, JobSecret, PublicKey};
