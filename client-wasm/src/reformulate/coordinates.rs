//! The part of a stack that a key stores.

use super::{Amplitude, Change};
use crate::numerics::Wide;

/// How to get from a posed point to the model's, whatever a later release would pose.
#[derive(Clone, Debug, Default)]
pub struct Coordinates {
    pub amplitudes: Vec<Amplitude>,
    pub blocks: Vec<Change>,
    /// The variable whose bounds each row after the model's own holds. The rows of stand-ins follow.
    pub bound_rows: Vec<u32>,
}

impl Coordinates {
    /// Whether those that were read from a file can be used on so many variables without a panic.
    pub fn fit(&self, variables: usize) -> bool {
        let exists = |j: &u32| (*j as usize) < variables;
        let amplitude_fits =
            |a: &Amplitude| exists(&a.variable) && a.exponent.iter().all(|entry| exists(&entry.0));
        self.amplitudes.iter().all(amplitude_fits)
            && self
                .blocks
                .iter()
                .flat_map(|block| &block.variables)
                .all(exists)
    }

    /// At least the number of bytes that they take in a key file.
    pub fn stored_size(&self) -> usize {
        let of_amplitudes = self
            .amplitudes
            .iter()
            .map(|amplitude| 16 * (amplitude.exponent.len() + 1));
        of_amplitudes
            .chain(
                self.blocks
                    .iter()
                    .map(|block| 16 * (block.variables.len() + 2).pow(2)),
            )
            .sum()
    }

    pub fn whitened(&self) -> Vec<u32> {
        self.blocks
            .iter()
            .flat_map(|block| block.variables.clone())
            .collect()
    }

    pub fn undo(&self, x: &mut [Wide]) {
        self.blocks.iter().for_each(|block| block.undo(x, true));
        self.amplitudes
            .iter()
            .for_each(|amplitude| amplitude.apply(x, -1.0));
    }
}
