//! What one solve hands to the next.

use serde::{Deserialize, Serialize};
use veilopt_shared::Candidate;

use crate::simplex::Place;

/// A point and multipliers, with the basis if a linear program gave them.
#[derive(Clone, Serialize, Deserialize)]
pub struct WarmStart {
    pub(crate) candidate: Candidate,
    pub(crate) basis: Option<Vec<Place>>,
}

impl From<Candidate> for WarmStart {
    fn from(candidate: Candidate) -> Self {
        Self {
            candidate,
            basis: None,
        }
    }
}
