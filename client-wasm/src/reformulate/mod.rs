//! Rewrites a model into the form that is masked, solved and checked.
//!
//! The steps of [`Formulation::new`] each return `None` where they have nothing to do, so most models
//! are posed as they were written. The model's own variables and rows always keep their places.

mod amplitudes;
mod coordinates;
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
mod stack;
pub mod states;
mod tightening;
mod whitening;

use std::{borrow::Cow, sync::Arc};

use veilopt_readers::Instance;
use veilopt_shared::Problem;

use crate::numerics::Wide;
pub use amplitudes::Amplitude;
pub use coordinates::Coordinates;
pub use groups::Groups;
use kinks::StandIns;
pub use limits::{Limits, Proved};
pub use logarithms::{Stable, stabilise};
pub use records::{Table, norm};
use stack::{Stack, Step};
pub use whitening::{Change, Gaussians, Whitening};

/// Some rewritings usually help and can fail. The check finds out, and a second attempt does without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approach {
    /// Also centres amplitudes, leaves out a fit's remote bounds, lifts norms, and relaxes the kinks
    /// in equalities.
    Speculative,
    Cautious,
    /// For a global search, which splits the model's own variables and names every product.
    Global,
}

#[derive(Clone, Debug)]
pub struct Formulation {
    written: Arc<Instance>,
    pub approach: Approach,
    steps: Vec<Step>,
    rewritten: Option<Problem>,
    stable: Option<Stable>,
    pub coordinates: Coordinates,
    /// Whether there is a table that the standard mask would turn.
    pub has_records: bool,
}

impl Formulation {
    /// With `gaussians`, every table of records is whitened and turned at random.
    pub fn new(written: Arc<Instance>, approach: Approach, gaussians: Option<Gaussians>) -> Self {
        // A search has no second attempt, and a mixture of integer variables is no whole number.
        let is_continuous = written.integers().is_empty() && approach != Approach::Global;
        let is_speculative = approach == Approach::Speculative && is_continuous;
        let mut stack = Stack {
            problem: Cow::Borrowed(written.problem()),
            steps: Vec::new(),
        };
        stack.rewrite(Step::Rewrite, |problem| {
            tightening::tighten(problem, written.integers())
        });
        stack.rewrite(Step::Rewrite, logarithms::split_quotients);
        stack.rewrite(Step::Rewrite, |problem| {
            hinges::expose(problem, is_speculative)
        });

        // Nested sums are flattened only for the reformulations of a fit, and kept flat only if one
        // applies.
        let mut flat = whitening::blocks::flatten_sums(&stack.problem).map(|flat| Stack {
            problem: Cow::Owned(flat),
            steps: vec![Step::Rewrite],
        });
        let fit = flat.as_mut().unwrap_or(&mut stack);
        let mut has_records = false;
        if is_speculative {
            fit.push(|problem| {
                let (centred, amplitudes) = amplitudes::centre(problem)?;
                Some((centred, Step::Centre(amplitudes)))
            });
        }
        if is_continuous {
            fit.push(|problem| {
                let blocks = whitening::blocks::find(problem);
                has_records = blocks.iter().any(|block| block.is_table(problem));
                let gaussians = gaussians.filter(|_| has_records);
                let whitened = whitening::whiten(problem, blocks, is_speculative, gaussians)?;
                let step = Step::Whiten {
                    blocks: whitened.blocks,
                    bound_rows: whitened.bound_rows,
                    lacks_bounds: whitened.lacks_bounds,
                };
                Some((whitened.problem, step))
            });
        }
        fit.rewrite(Step::Compress, squares::compress);
        if let Some(flat) = flat.filter(|flat| flat.steps.len() > 1) {
            stack.problem = flat.problem;
            stack.steps.extend(flat.steps);
        }

        stack.push(|problem| {
            let (lifted, stand_ins) = kinks::lift(problem, is_speculative)?;
            Some((lifted, Step::Lift(stand_ins)))
        });
        if approach == Approach::Global {
            stack.rewrite(Step::Distribute, monomials::distribute);
            stack.rewrite(Step::Rewrite, monomials::onto_tape);
            stack.rewrite(Step::Rewrite, monomials::share);
        }
        let Stack { problem, steps } = stack;
        let mut coordinates = Coordinates::default();
        steps.iter().for_each(|step| step.store(&mut coordinates));
        Self {
            approach,
            stable: stabilise(&problem),
            rewritten: (!steps.is_empty()).then(|| problem.into_owned()),
            steps,
            written,
            coordinates,
            has_records,
        }
    }

    /// Whether it has a step that can fail, which the cautious approach leaves out.
    pub fn is_speculative(&self) -> bool {
        self.steps.iter().any(Step::is_speculative)
    }

    /// Whether a step multiplied its numbers together, and so rounded them.
    pub fn is_rounded(&self) -> bool {
        (self.steps.iter()).any(|step| matches!(step, Step::Compress | Step::Distribute))
    }

    /// Whether a sum of squares was replaced by its factor.
    pub fn is_compressed(&self) -> bool {
        (self.steps.iter()).any(|step| matches!(step, Step::Compress))
    }

    pub fn blocks(&self) -> &[Whitening] {
        let blocks = self.steps.iter().find_map(|step| match step {
            Step::Whiten { blocks, .. } => Some(&blocks[..]),
            _ => None,
        });
        blocks.unwrap_or_default()
    }

    pub fn stand_ins(&self) -> Option<&StandIns> {
        self.steps.iter().find_map(|step| match step {
            Step::Lift(stand_ins) => Some(stand_ins),
            _ => None,
        })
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
        self.steps.iter().for_each(|step| step.pose(&mut x));
        x
    }

    /// The same for a ray, where no amplitude is centred. `further` has the stand-ins' entries.
    pub fn pose_direction(&self, own: &[Wide], further: &[f64]) -> Vec<Wide> {
        let mut ray = own.to_vec();
        self.blocks()
            .iter()
            .for_each(|block| block.apply_to_direction(&mut ray));
        ray.extend(further.iter().map(|&entry| Wide::from(entry)));
        ray.resize(self.problem().variables.len(), Wide::ZERO);
        ray
    }

    /// The model's point, in doubles, for a posed one. `pinned` gives the bound that a whitened
    /// variable must lie on.
    pub fn round(&self, posed: &[Wide], pinned: impl Fn(u32) -> Option<f64>) -> Vec<f64> {
        let mut x = posed.to_vec();
        (self.steps.iter().rev()).for_each(|step| step.undo(&mut x, &pinned));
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
