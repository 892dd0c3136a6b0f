//! The front end. A request passes the `listener` and the `gate`, and reaches a route in `submit`,
//! `jobs`, `encryption` or `operations`, or else the `page`.

mod allowance;
mod encryption;
mod events;
mod gate;
mod jobs;
mod listener;
mod metrics;
mod operations;
mod origins;
mod page;
mod parts;
mod rate;
mod refusal;
mod routes;
mod service;
mod submit;
mod tokens;
mod unread;
mod upload;

pub use listener::Listener;
