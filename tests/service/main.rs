//! The real service, as an operator and its clients meet it.

mod access;
mod behaviour;
mod cluster;
mod crew;
mod durability;
mod encryption;
mod frozen;
mod full_broker;
mod harness;
mod limits;
mod operations;
mod proxies;
mod shares;
