//! The real service, as an operator and its clients meet it.

mod access;
mod behaviour;
mod cluster;
mod durability;
mod harness;
mod limits;
mod operations;
