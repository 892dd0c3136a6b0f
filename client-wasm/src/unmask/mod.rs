//! Brings an answer back into the model's own order, units and sense.

mod sol;

use veilopt_shared::{
    Answer, Candidate, Certificate, Problem, Status,
    wire::{JobSource, JobTag, MaskedAnswer},
};

use crate::{
    analysis::Sizes,
    key::{JobKey, Substitution, fingerprint},
    mask::MaskedProblem,
    model::Model,
};
#[doc(hidden)]
pub use sol::read_sol;
pub use sol::unmask_sol;

/// An answer in the model's terms. Nothing in it is believed, and only the check can open it.
pub struct Unmasked {
    pub(crate) answer: Answer,
    /// Why it cannot be an answer to the job at all.
    pub(crate) fault: Option<&'static str>,
    /// Whether the solver gave no multipliers, so that the check must estimate them.
    pub(crate) lacks_multipliers: bool,
    /// For each row of a convexity certificate, the model's variable and its sign in the job.
    pub(crate) factor_rows: Vec<(usize, f64)>,
    pub(crate) sizes: Option<Sizes>,
}

/// Why an answer could not be unmasked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UnmaskError {
    /// The key and the answer carry different tags.
    #[error("the key belongs to another job than this answer; use the key that was made with it")]
    OtherJob,
    /// The model is not the one that was masked.
    #[error(
        "the model has changed since this key was made; unmask against the model and data as they \
         were, or mask again"
    )]
    ChangedModel,
    /// A `.sol` file breaks its format.
    #[error("line {line}: {cause}")]
    MalformedSol {
        /// Counted from 1.
        line: usize,
        /// What was expected there.
        cause: String,
    },
}

/// Unmasks an answer with a stored key, which must be that of its job and of this model.
pub fn unmask(model: &Model, answer: MaskedAnswer, key: &JobKey) -> Result<Unmasked, UnmaskError> {
    let substitution = substitution_for(model, key, Some(answer.tag))?;
    Ok(Unmasked::new(model.posed(), answer.answer, substitution))
}

impl MaskedProblem<'_> {
    /// Brings an answer back into the model's terms. One that is not this job's fails the check.
    pub fn unmask(&self, answer: MaskedAnswer) -> Unmasked {
        let unmasked = match answer.tag == self.header().tag {
            true => Unmasked::new(self.model().posed(), answer.answer, self.substitution()),
            false => Unmasked::unusable("it is the answer to another job"),
        };
        Unmasked {
            sizes: self.sizes().cloned(),
            ..unmasked
        }
    }
}

fn substitution_for<'k>(
    model: &Model,
    JobKey(key): &'k JobKey,
    tag: Option<JobTag>,
) -> Result<&'k Substitution, UnmaskError> {
    let (problem, substitution) = (model.posed(), &key.substitution);
    if tag.is_some_and(|tag| tag != key.tag) {
        return Err(UnmaskError::OtherJob);
    }
    let same_shape = problem.variables.len() == substitution.origin.len()
        && problem.rows.len() == substitution.row_scales.len();
    match same_shape && fingerprint(model.problem()) == key.fingerprint {
        true => Ok(substitution),
        false => Err(UnmaskError::ChangedModel),
    }
}

impl Unmasked {
    fn new(problem: &Problem, mut answer: Answer, substitution: &Substitution) -> Self {
        let mut candidates = answer.candidate.iter_mut().chain(&mut answer.others);
        let fits = candidates.all(|candidate| substitution.undo(problem, candidate).is_some());
        if !fits {
            return Self::unusable("it does not have one value for each variable and each row");
        }
        let mut factor_rows = Vec::new();
        answer.certificate = answer.certificate.and_then(|certificate| {
            Some(match certificate {
                Certificate::Infeasible { weights } => Certificate::Infeasible {
                    weights: substitution.row_weights(&weights, 1.0)?,
                },
                Certificate::Unbounded { ray } => Certificate::Unbounded {
                    ray: substitution.by_variable(&ray, |j, d| substitution.scales[j] * d)?,
                },
                Certificate::Convex { .. } => {
                    let order = substitution.variable_order.iter().map(|&j| j as usize);
                    factor_rows.extend(order.map(|j| (j, substitution.scales[j].signum())));
                    certificate
                }
            })
        });
        Self {
            answer,
            fault: None,
            lacks_multipliers: false,
            factor_rows,
            sizes: None,
        }
    }

    fn unusable(fault: &'static str) -> Self {
        Self {
            answer: Answer::bare(Status::Solved, ""),
            fault: Some(fault),
            lacks_multipliers: false,
            factor_rows: Vec::new(),
            sizes: None,
        }
    }
}

/// Each of these gives `None` for a vector of the wrong length.
impl Substitution {
    fn undo(&self, problem: &Problem, candidate: &mut Candidate) -> Option<()> {
        let backward = |j: usize, z| self.backward(j, &problem.variables[j], z);
        candidate.point = self.by_variable(&candidate.point, backward)?;
        candidate.multipliers = self.row_weights(&candidate.multipliers, self.objective_scale)?;
        Some(())
    }

    fn by_variable(&self, masked: &[f64], undo: impl Fn(usize, f64) -> f64) -> Option<Vec<f64>> {
        let mut values = vec![0.0; self.origin.len()];
        for (&j, &z) in self.variable_order.iter().zip(masked) {
            values[j as usize] = undo(j as usize, z);
        }
        (masked.len() == values.len()).then_some(values)
    }

    fn row_weights(&self, masked: &[f64], unit: f64) -> Option<Vec<f64>> {
        let mut weights = vec![0.0; self.row_scales.len()];
        for (&i, weight) in self.row_order.iter().zip(masked) {
            weights[i as usize] = weight * self.row_scales[i as usize] / unit + 0.0;
        }
        (masked.len() == self.row_order.len()).then_some(weights)
    }
}
