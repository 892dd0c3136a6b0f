//! Jobs kept in NATS JetStream, for any number of front ends and workers.
//!
//! A job is a record, a ticket in a work queue, and an object. Tickets may be delivered more than
//! once, so they only point a worker at a record. The record decides: it changes only if nobody
//! has changed it since it was read, which is why a job ends with one answer.

mod broker;
mod claim;
mod crew;
mod daemon;
mod formats;
mod front_end;
mod keys;
mod lanes;
mod objects;
mod queue;
mod records;
mod streams;
mod sweep;
mod worker;

pub use daemon::work;
pub use front_end::ClusterStore;
pub use worker::PATIENCE;
