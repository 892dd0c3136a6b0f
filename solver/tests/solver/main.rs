//! The solver from outside, with tests grouped by outcome.

mod again;
mod limit;
mod model;
mod planted;
mod search;
mod solved;
mod unsolvable;
