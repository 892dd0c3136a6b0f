//! The secret that a mask is drawn from.
