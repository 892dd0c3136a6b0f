//! What can be learnt of a problem without solving it: its sizes, its degree and its convexity.
//! The masks and the check both build on this.

mod composition;
mod convexity;
mod envelope;
mod expansion;
mod rounding;
mod shift;
mod sizes;
mod symmetric;

pub use composition::shapes;
pub use convexity::{is_convex, is_plainly_convex, wants_certificate};
pub use expansion::{expand, is_quadratic};
pub use rounding::{tidy, unless_cancelled};
pub use shift::Shift;
pub use sizes::{Sizes, voting_entries};
pub use symmetric::{Budget, Factor, NoFactor, Symmetric};
