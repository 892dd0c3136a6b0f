//! The records that version 3 adds to those of version 2. Once released, nothing here may change.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{
    JobHeader, MaskedAnswer,
    v1::{self, frozen_enum},
    v2,
};
use crate::Search;

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    second: v2::Header,
    search: SearchMode,
    objective_constant: f64,
    absolute_gap: f64,
}

impl From<&JobHeader> for Header {
    fn from(live: &JobHeader) -> Self {
        Self {
            second: live.into(),
            search: live.settings.search.into(),
            objective_constant: live.integers.map_or(0.0, |own| own.objective_constant),
            absolute_gap: live.integers.map_or(0.0, |own| own.absolute_gap),
        }
    }
}

impl From<Header> for JobHeader {
    fn from(stored: Header) -> Self {
        let mut header = Self::from(stored.second);
        header.settings.search = stored.search.into();
        if let Some(integers) = &mut header.integers {
            integers.objective_constant = stored.objective_constant;
            integers.absolute_gap = stored.absolute_gap;
        }
        header
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Answer<'a> {
    first: v1::Answer<'a>,
    algorithm: Option<Algorithm>,
    /// The number of nodes, the bound and the proof.
    search: Option<(u64, Option<f64>, Cow<'a, [u8]>)>,
}

impl<'a> From<&'a MaskedAnswer> for Answer<'a> {
    fn from(live: &'a MaskedAnswer) -> Self {
        let search = live.answer.search.as_ref();
        Self {
            first: live.into(),
            algorithm: live.answer.algorithm.map(Into::into),
            search: search.map(|own| (own.nodes, own.bound, (&own.proof).into())),
        }
    }
}

impl From<Answer<'_>> for MaskedAnswer {
    fn from(stored: Answer) -> Self {
        let mut live = Self::from(stored.first);
        live.answer.algorithm = stored.algorithm.map(Into::into);
        live.answer.search = (stored.search).map(|(nodes, bound, proof)| Search {
            nodes,
            bound,
            proof: proof.into_owned(),
        });
        live
    }
}

frozen_enum!(SearchMode: Local Quick Global);

frozen_enum!(Algorithm: Grg InteriorPoint Simplex ActiveSet LevenbergMarquardt BranchAndBound);
