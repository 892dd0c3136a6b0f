//! The records that key files hold. A released version's never change: they are stored in the
//! postcard encoding, in the order of their fields.

use serde::{Deserialize, Serialize};
use veilopt_shared::{
    Settings,
    wire::{JobTag, v1, v2, v3},
};
use zeroize::Zeroize;

use super::{Substitution, kind::Mask};
use crate::{
    numerics::Wide,
    reformulate::{Amplitude, Change, Coordinates},
};

pub(crate) struct Contents {
    pub tag: JobTag,
    pub mask: Mask,
    pub settings: Settings,
    /// Whether the job was already a second attempt.
    pub resubmitted: bool,
    pub fingerprint: u64,
    /// Before version 3, readers multiplied out running totals, and the fingerprint is of that form.
    pub predates_states: bool,
    pub substitution: Substitution,
    pub coordinates: Coordinates,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum StoredMask {
    Standard,
    Paper,
    None,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Version1<S = v1::Settings> {
    tag: [u8; 16],
    mask: StoredMask,
    settings: S,
    resubmitted: bool,
    fingerprint: u64,
    origin: Vec<f64>,
    scales: Vec<f64>,
    variable_order: Vec<u32>,
    row_scales: Vec<f64>,
    row_order: Vec<u32>,
    objective_scale: f64,
}

/// A number and its correction.
type Pair = (f64, f64);

#[derive(Serialize, Deserialize)]
pub(super) struct Version2 {
    first: Version1<v2::Settings>,
    amplitudes: Vec<(u32, Vec<(u32, f64)>)>,
    blocks: Vec<Block>,
    bound_rows: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Version3 {
    second: Version2,
    search: v3::SearchMode,
    nodes: Option<Vec<(u32, f64, f64)>>,
}

#[derive(Serialize, Deserialize)]
struct Block {
    variables: Vec<u32>,
    origin: Vec<Pair>,
    matrix: Vec<Vec<Pair>>,
}

impl<S> Version1<S> {
    pub fn wipe(mut self) {
        [&mut self.origin, &mut self.scales, &mut self.row_scales]
            .into_iter()
            .for_each(Zeroize::zeroize);
        [&mut self.variable_order, &mut self.row_order]
            .into_iter()
            .for_each(Zeroize::zeroize);
    }
}

impl Version3 {
    pub fn wipe(mut self) {
        self.nodes.zeroize();
        self.second.first.wipe();
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        self.origin.zeroize();
        self.matrix.zeroize();
    }
}

impl<S: From<Settings>> From<&Contents> for Version1<S> {
    fn from(live: &Contents) -> Self {
        let substitution = &live.substitution;
        Self {
            tag: live.tag.0,
            mask: match live.mask {
                Mask::Standard => StoredMask::Standard,
                Mask::Paper => StoredMask::Paper,
                Mask::None => StoredMask::None,
            },
            settings: live.settings.into(),
            resubmitted: live.resubmitted,
            fingerprint: live.fingerprint,
            origin: substitution.origin.clone(),
            scales: substitution.scales.clone(),
            variable_order: substitution.variable_order.clone(),
            row_scales: substitution.row_scales.clone(),
            row_order: substitution.row_order.clone(),
            objective_scale: substitution.objective_scale,
        }
    }
}

impl<S: Into<Settings>> From<Version1<S>> for Contents {
    fn from(stored: Version1<S>) -> Self {
        Self {
            tag: JobTag(stored.tag),
            mask: match stored.mask {
                StoredMask::Standard => Mask::Standard,
                StoredMask::Paper => Mask::Paper,
                StoredMask::None => Mask::None,
            },
            settings: stored.settings.into(),
            resubmitted: stored.resubmitted,
            fingerprint: stored.fingerprint,
            predates_states: true,
            substitution: Substitution {
                origin: stored.origin,
                scales: stored.scales,
                variable_order: stored.variable_order,
                row_scales: stored.row_scales,
                row_order: stored.row_order,
                objective_scale: stored.objective_scale,
                nodes: None,
            },
            coordinates: Coordinates::default(),
        }
    }
}

impl From<&Contents> for Version2 {
    fn from(live: &Contents) -> Self {
        let pairs = |numbers: &Vec<Wide>| numbers.iter().map(|x| (x.high, x.low)).collect();
        let block = |change: &Change| Block {
            variables: change.variables.clone(),
            origin: pairs(&change.origin),
            matrix: change.matrix.iter().map(pairs).collect(),
        };
        let Coordinates {
            amplitudes,
            blocks,
            bound_rows,
        } = &live.coordinates;
        Self {
            first: live.into(),
            amplitudes: amplitudes
                .iter()
                .map(|a| (a.variable, a.exponent.clone()))
                .collect(),
            blocks: blocks.iter().map(block).collect(),
            bound_rows: bound_rows.clone(),
        }
    }
}

impl From<Version2> for Contents {
    fn from(stored: Version2) -> Self {
        let numbers = |pairs: &Vec<Pair>| {
            pairs
                .iter()
                .map(|&(high, low)| Wide { high, low })
                .collect()
        };
        let change = |block: &Block| Change {
            variables: block.variables.clone(),
            origin: numbers(&block.origin),
            matrix: block.matrix.iter().map(numbers).collect(),
        };
        let amplitudes = stored
            .amplitudes
            .iter()
            .cloned()
            .map(|(variable, exponent)| Amplitude { variable, exponent });
        let coordinates = Coordinates {
            amplitudes: amplitudes.collect(),
            blocks: stored.blocks.iter().map(change).collect(),
            bound_rows: stored.bound_rows.clone(),
        };
        Self {
            coordinates,
            ..Self::from(stored.first)
        }
    }
}

impl From<&Contents> for Version3 {
    fn from(live: &Contents) -> Self {
        Self {
            second: live.into(),
            search: live.settings.search.into(),
            nodes: live.substitution.nodes.clone(),
        }
    }
}

impl From<Version3> for Contents {
    fn from(stored: Version3) -> Self {
        let mut live = Self::from(stored.second);
        (live.settings.search, live.substitution.nodes) = (stored.search.into(), stored.nodes);
        live.predates_states = false;
        live
    }
}
