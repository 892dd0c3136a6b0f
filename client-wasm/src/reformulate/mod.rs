//! Rewrites a model into the form that is masked, solved and checked.
//!
//! The steps of [`Formulation::new`] each return `None` where they have nothing to do, so most models
//! are posed as they were written. The model's own variables and rows always keep their places.

mod amplitudes;
mod groups;
mod hinges;
pub mod jumps;
mod kinks;
mod limits;
mod logarithms;
mod monomials;
pub mod pieces;
mod records;
mod rewrite;
mod squares;
mod tightening;
mod whitening;

use std::{borrow::Cow, sync::Arc};

use veilopt_readers::Instance;
use veilopt_shared::Problem;

use crate::numerics::Wide;
pub use amplitudes::Amplitude;
pub use groups::Groups;
use kinks::StandIns;
pub use limits::{Limits, Proved};
pub use logarithms::{Stable, stabilise};
pub use records::{Table, norm};
pub use whitening::{Change, Gaussians, Whitening};

/// Some rewritings usually help and can fail. The check finds out, and a second attempt does without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approach {
    /// Also centres amplitudes, leaves out a fit's remote bounds, lifts norms, and relaxes the kinks
    /// in equalities.
    Bold,
    Cautious,
    /// For a global search, which splits the model's own variables and names every product.
    Global,
}

/// How to get from a posed point to the model's. Keys store it.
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

#[derive(Clone, Debug)]
pub struct Formulation {
    written: Arc<Instance>,
    pub approach: Approach,
    /// Whether a step multiplied its numbers together, and so rounded them.
    pub is_rounded: bool,
    rewritten: Option<Problem>,
    stable: Option<Stable>,
    pub coordinates: Coordinates,
    pub blocks: Vec<Whitening>,
    pub stand_ins: StandIns,
    /// Whether the cautious approach would give something else.
    pub is_bold: bool,
    /// Whether a sum of squares was replaced by its factor.
    pub is_compressed: bool,
    /// Whether there is a table that the standard mask would turn.
    pub has_records: bool,
}

impl Formulation {
    /// With `gaussians`, every table of records is whitened and turned at random.
    pub fn new(written: Arc<Instance>, approach: Approach, gaussians: Option<Gaussians>) -> Self {
        // A search has no second attempt, and a mixture of integer variables is no whole number.
        let is_continuous = written.integers().is_empty() && approach != Approach::Global;
        let is_bold = approach == Approach::Bold && is_continuous;
        let mut problem = Cow::Borrowed(written.problem());
        apply(&mut problem, |problem| {
            tightening::tighten(problem, written.integers())
        });
        apply(&mut problem, logarithms::split_quotients);
        apply(&mut problem, |problem| hinges::expose(problem, is_bold));
        let mut flat = whitening::blocks::flatten_sums(&problem).map(Cow::Owned);
        let source = flat.as_mut().unwrap_or(&mut problem);
        let mut fit = match is_continuous {
            true => Fit::of(source, is_bold, gaussians),
            false => Fit::default(),
        };
        fit.is_compressed = apply(source, squares::compress);
        if let Some(flat) = flat.filter(|_| {
            fit.is_compressed || !fit.blocks.is_empty() || !fit.coordinates.amplitudes.is_empty()
        }) {
            problem = flat;
        }
        let mut stand_ins = StandIns::default();
        apply(&mut problem, |problem| {
            let lifted;
            (lifted, stand_ins) = kinks::lift(problem, is_bold)?;
            Some(lifted)
        });
        let mut is_rounded = fit.is_compressed;
        if approach == Approach::Global {
            is_rounded |= apply(&mut problem, monomials::distribute);
            apply(&mut problem, monomials::onto_tape);
            apply(&mut problem, monomials::share);
        }
        Self {
            approach,
            is_rounded,
            stable: stabilise(&problem),
            rewritten: match problem {
                Cow::Owned(problem) => Some(problem),
                Cow::Borrowed(_) => None,
            },
            written,
            is_bold: stand_ins.is_bold
                || fit.lacks_bounds
                || !fit.coordinates.amplitudes.is_empty(),
            coordinates: fit.coordinates,
            blocks: fit.blocks,
            stand_ins,
            is_compressed: fit.is_compressed,
            has_records: fit.has_records,
        }
    }

    pub fn written(&self) -> &Problem {
        self.written.problem()
    }

    pub fn integers(&self) -> &[u32] {
        self.written.integers()
    }

    pub fn is_as_written(&self) -> bool {
        self.rewritten.is_none()
    }

    /// The posed problem as it is analysed.
    pub fn shape(&self) -> &Problem {
        self.rewritten.as_ref().unwrap_or(self.written.problem())
    }

    /// The posed problem as it is evaluated and sent.
    pub fn problem(&self) -> &Problem {
        self.stable
            .as_ref()
            .map_or(self.shape(), |stable| &stable.problem)
    }

    pub fn stable(&self) -> Option<&Stable> {
        self.stable.as_ref()
    }

    /// The posed point for one of the model, at which every function has the model's value.
    pub fn pose(&self, own: &[Wide]) -> Vec<Wide> {
        let mut x = own.to_vec();
        self.coordinates
            .amplitudes
            .iter()
            .for_each(|amplitude| amplitude.apply(&mut x, 1.0));
        self.blocks.iter().for_each(|block| block.apply(&mut x));
        self.stand_ins.extend(&mut x);
        x
    }

    /// The same for a ray, where no amplitude is centred. `further` has the stand-ins' entries.
    pub fn pose_direction(&self, own: &[Wide], further: &[f64]) -> Vec<Wide> {
        let mut ray = own.to_vec();
        self.blocks
            .iter()
            .for_each(|block| block.apply_to_direction(&mut ray));
        ray.extend(further.iter().map(|&entry| Wide::from(entry)));
        ray.resize(self.problem().variables.len(), Wide::ZERO);
        ray
    }

    /// The model's point, in doubles, for a posed one. `pinned` gives the bound that a whitened
    /// variable must lie on.
    pub fn round(&self, posed: &[Wide], pinned: impl Fn(u32) -> Option<f64>) -> Vec<f64> {
        let mut x = posed[..self.written.problem().variables.len()].to_vec();
        for block in &self.blocks {
            block.change.undo(&mut x, true);
            block.round(&mut x, &pinned);
        }
        for amplitude in &self.coordinates.amplitudes {
            amplitude
                .exponent
                .iter()
                .for_each(|&(j, _)| x[j as usize].low = 0.0);
            amplitude.apply(&mut x, -1.0);
        }
        x.iter().map(|x| x.high + 0.0).collect()
    }
}

/// The same functions in a form that cannot overflow, if they need one.
pub fn evaluable(problem: &Problem) -> Option<Problem> {
    let split = logarithms::split_quotients(problem);
    stabilise(split.as_ref().unwrap_or(problem))
        .map(|stable| stable.problem)
        .or(split)
}

fn apply(problem: &mut Cow<Problem>, step: impl FnOnce(&Problem) -> Option<Problem>) -> bool {
    step(problem)
        .map(|changed| *problem = Cow::Owned(changed))
        .is_some()
}

/// What the steps for a model that is fitted to records have done.
#[derive(Default)]
struct Fit {
    coordinates: Coordinates,
    blocks: Vec<Whitening>,
    has_records: bool,
    is_compressed: bool,
    lacks_bounds: bool,
}

impl Fit {
    fn of(problem: &mut Cow<Problem>, is_bold: bool, gaussians: Option<Gaussians>) -> Self {
        let mut fit = Self::default();
        apply(problem, |problem| {
            let centred;
            (centred, fit.coordinates.amplitudes) =
                is_bold.then(|| amplitudes::centre(problem))??;
            Some(centred)
        });
        apply(problem, |problem| {
            let blocks = whitening::blocks::find(problem);
            fit.has_records = blocks.iter().any(|block| block.is_table(problem));
            let gaussians = gaussians.filter(|_| fit.has_records);
            let whitened = whitening::whiten(problem, blocks, is_bold, gaussians)?;
            fit.lacks_bounds = whitened.lacks_bounds;
            fit.coordinates.blocks = whitened
                .blocks
                .iter()
                .map(|block| block.change.clone())
                .collect();
            (fit.coordinates.bound_rows, fit.blocks) = (whitened.bound_rows, whitened.blocks);
            Some(whitened.problem)
        });
        fit
    }
}
