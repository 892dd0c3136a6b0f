//! The native clients' side of sending a job: HTTP, the file of known servers, and threads. The
//! rules and the conversation are those of [`veilopt_client::sending`].
//!
//! It prints nothing and handles no signal. The caller's [`Observer`] hears what happens, and can
//! cancel. The network is used from other threads, so the calling one is never held up by it.
//!
//! This crate serves veilopt's own clients, and any release may change its items.

mod host;
mod http;
pub mod known;
mod proxy;
mod server;
mod trip;

pub use host::Observer;
pub use server::{Options, Server, yes_or_no};
pub use trip::{GiveUp, Task, solve};
pub use veilopt_client::sending::{
    Address, Choice, Error, Event, Halt, KnownServer, Link, NotSent, PublicKey, Reason, Spelling,
};
