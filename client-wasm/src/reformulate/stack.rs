//! The reformulations that were made, each with its way there and its way back.

use std::borrow::Cow;

use veilopt_shared::Problem;

use super::{Amplitude, Coordinates, Whitening, kinks::StandIns};
use crate::numerics::Wide;

#[derive(Clone, Debug)]
pub(super) enum Step {
    /// The same functions of the same variables, written another way.
    Rewrite,
    /// Products are multiplied out, which rounds their coefficients.
    Distribute,
    /// A sum of squares is replaced by its Cholesky factor, which is rounded.
    Compress,
    /// `a · exp(b t)` is measured from the middle of its records.
    Centre(Vec<Amplitude>),
    /// The variables of a table are mixed, so that its columns are orthogonal.
    Whiten {
        blocks: Vec<Whitening>,
        /// The variable whose bounds each added row holds.
        bound_rows: Vec<u32>,
        lacks_bounds: bool,
    },
    /// Further variables stand for kinks and norms.
    Lift(StandIns),
}

impl Step {
    /// Takes a point to the problem after the step, where every function has the same value.
    pub fn pose(&self, x: &mut Vec<Wide>) {
        match self {
            Self::Rewrite | Self::Distribute | Self::Compress => {}
            Self::Centre(amplitudes) => amplitudes.iter().for_each(|own| own.apply(x, 1.0)),
            Self::Whiten { blocks, .. } => blocks.iter().for_each(|block| block.apply(x)),
            Self::Lift(stand_ins) => stand_ins.extend(x),
        }
    }

    /// Takes a point back, to doubles where their choice matters. `pinned` gives the bound that a
    /// whitened variable must lie on.
    pub fn undo(&self, x: &mut Vec<Wide>, pinned: &impl Fn(u32) -> Option<f64>) {
        match self {
            Self::Rewrite | Self::Distribute | Self::Compress => {}
            Self::Centre(amplitudes) => {
                for amplitude in amplitudes {
                    (amplitude.exponent.iter()).for_each(|&(j, _)| x[j as usize].low = 0.0);
                    amplitude.apply(x, -1.0);
                }
            }
            Self::Whiten { blocks, .. } => {
                for block in blocks {
                    block.change.undo(x, true);
                    block.round(x, pinned);
                }
            }
            Self::Lift(stand_ins) => x.truncate(x.len() - stand_ins.len()),
        }
    }

    /// Adds what a key needs to take the step back.
    pub fn store(&self, coordinates: &mut Coordinates) {
        match self {
            Self::Centre(amplitudes) => coordinates.amplitudes.clone_from(amplitudes),
            Self::Whiten {
                blocks, bound_rows, ..
            } => {
                coordinates.blocks = blocks.iter().map(|block| block.change.clone()).collect();
                coordinates.bound_rows.clone_from(bound_rows);
            }
            _ => {}
        }
    }

    /// Whether it can fail, so that the cautious approach does without it.
    pub fn is_speculative(&self) -> bool {
        match self {
            Self::Rewrite | Self::Distribute | Self::Compress => false,
            Self::Centre(_) => true,
            Self::Whiten { lacks_bounds, .. } => *lacks_bounds,
            Self::Lift(stand_ins) => stand_ins.is_speculative,
        }
    }
}

/// A problem with the steps that led to it.
pub(super) struct Stack<'p> {
    pub problem: Cow<'p, Problem>,
    pub steps: Vec<Step>,
}

impl Stack<'_> {
    /// Takes a step, unless it has nothing to do.
    pub fn push(&mut self, step: impl FnOnce(&Problem) -> Option<(Problem, Step)>) {
        if let Some((problem, step)) = step(&self.problem) {
            self.problem = Cow::Owned(problem);
            self.steps.push(step);
        }
    }

    /// Takes a step that leaves the variables as they are.
    pub fn rewrite(&mut self, kind: Step, step: impl FnOnce(&Problem) -> Option<Problem>) {
        self.push(|problem| Some((step(problem)?, kind)));
    }
}
