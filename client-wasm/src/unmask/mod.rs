//! Brings an answer back into the model's own variables, order, units and sense.

mod proof;
mod sol;

use veilopt_shared::{
    Answer, Candidate, Certificate, Problem, SearchMode, Settings, Status, Variable,
    wire::{JobSource, JobTag, MaskedAnswer},
};

use crate::{
    analysis::Sizes,
    key::{Contents, JobKey, Substitution, fingerprint},
    mask::MaskedProblem,
    model::Model,
    numerics::Wide,
    reformulate::{Approach, Coordinates, Formulation},
};
pub(crate) use proof::Translation;
#[doc(hidden)]
pub use sol::read_sol;
pub use sol::unmask_sol;

/// An answer in the model's terms. Nothing in it is believed, and only the check can open it.
pub struct Unmasked {
    /// Without its points and its certificate.
    pub(crate) answer: Answer,
    /// Why it cannot be an answer to the job at all.
    pub(crate) fault: Option<&'static str>,
    pub(crate) proposal: Option<Proposal>,
    pub(crate) others: Vec<Proposal>,
    pub(crate) evidence: Option<Evidence>,
    pub(crate) sizes: Option<Sizes>,
    /// For a search, whose proof is unmasked a step at a time.
    pub(crate) search: Option<SearchKey>,
    /// If the job had whole-number variables in place of the model's jumps.
    pub(crate) jumps: Option<JumpsKey>,
    /// Whether the job had the state variables that the model needs, if it needs any.
    pub(crate) has_states: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct JumpsKey {
    pub is_second: bool,
    pub settings: Settings,
}

pub(crate) struct SearchKey {
    pub substitution: Substitution,
    /// The gap that was asked for.
    pub gap: f64,
    pub mode: SearchMode,
}

/// A finite point of the model. It has more digits than doubles where its variables were whitened.
pub(crate) struct Proposal {
    pub point: Vec<Wide>,
    pub prices: Prices,
}

/// A number for each row of the job, whatever formulation that had.
#[derive(Default)]
pub(crate) struct Prices {
    own: Vec<f64>,
    /// For each variable whose bounds were a row.
    bounds: Vec<(u32, f64)>,
    /// For the rows of stand-ins.
    further: Vec<f64>,
}

pub(crate) enum Evidence {
    Infeasible(Prices),
    /// A ray's entries for the model's variables and for the stand-ins.
    Unbounded {
        own: Vec<Wide>,
        further: Vec<f64>,
    },
    /// A Cholesky factor, and for each of its rows the variable and its sign in the job.
    Convex {
        factor: Vec<f64>,
        rows: Vec<(usize, f64)>,
    },
}

impl Prices {
    pub fn of_own_rows(own: &[f64]) -> Self {
        Self {
            own: own.to_vec(),
            ..Self::default()
        }
    }

    /// `sign` times each, for the rows of a formulation. Those that the job lacked are zero.
    pub fn posed(&self, formulation: &Formulation, sign: f64) -> Vec<Wide> {
        let of_bound = |j: &u32| {
            self.bounds
                .iter()
                .find(|bound| bound.0 == *j)
                .map_or(0.0, |bound| bound.1)
        };
        let mut prices = self.own.clone();
        prices.extend(formulation.coordinates.bound_rows.iter().map(of_bound));
        let rows = formulation.problem().rows.len();
        if prices.len() + self.further.len() == rows {
            prices.extend(&self.further);
        }
        prices.resize(rows, 0.0);
        prices
            .into_iter()
            .map(|price| (sign * price).into())
            .collect()
    }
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
    Ok(Unmasking::with_key(model, key, Some(answer.tag))?.apply(answer.answer))
}

impl MaskedProblem<'_> {
    /// Brings an answer back into the model's terms. One that is not this job's fails the check.
    pub fn unmask(&self, answer: MaskedAnswer) -> Unmasked {
        let (is_second, settings) = (self.is_resubmitted(), self.header().settings);
        let unmasking = Unmasking {
            written: self.model().searched(is_second).problem(),
            jumps: (self.model().lifted(is_second)).map(|_| JumpsKey {
                is_second,
                settings,
            }),
            has_states: true,
            substitution: self.substitution(),
            coordinates: &self.formulation().coordinates,
            search: self.header().integers.map(|_| self.header().settings),
        };
        match answer.tag == self.header().tag {
            true => Unmasked {
                sizes: self.sizes().cloned(),
                ..unmasking.apply(answer.answer)
            },
            false => Unmasked::unusable("it is the answer to another job"),
        }
    }
}

impl Unmasked {
    /// A point that is said to be an optimum.
    pub(crate) fn proposing(proposal: Proposal) -> Self {
        Self {
            fault: None,
            proposal: Some(proposal),
            ..Self::unusable("")
        }
    }

    fn unusable(fault: &'static str) -> Self {
        Self {
            answer: Answer::bare(Status::Solved, ""),
            fault: Some(fault),
            proposal: None,
            others: Vec::new(),
            evidence: None,
            sizes: None,
            search: None,
            jumps: None,
            has_states: false,
        }
    }
}

/// The model's own variables and rows come first in every formulation of every release. So a key
/// needs to know nothing of the others, and the check works out their values afresh.
struct Unmasking<'a> {
    written: &'a Problem,
    substitution: &'a Substitution,
    coordinates: &'a Coordinates,
    /// If the job is a search.
    search: Option<Settings>,
    jumps: Option<JumpsKey>,
    has_states: bool,
}

impl<'a> Unmasking<'a> {
    fn with_key(
        model: &'a Model,
        JobKey(key): &'a JobKey,
        tag: Option<JobTag>,
    ) -> Result<Self, UnmaskError> {
        let Contents {
            substitution,
            coordinates,
            ..
        } = key;
        // A job that another release made of a model with jumps has only its first part in common.
        let (is_second, settings) = (key.resubmitted, key.settings);
        let has_states = !key.predates_states;
        let lifted = model
            .lifted(is_second)
            .map(|lifted| &lifted.1)
            .filter(|_| has_states || model.with_states().is_none())
            .filter(|lifted| {
                [Approach::Speculative, Approach::Cautious, Approach::Global]
                    .into_iter()
                    .any(|approach| {
                        let posed = lifted.formulation(approach).problem();
                        (posed.variables.len(), posed.rows.len())
                            == (substitution.origin.len(), substitution.row_scales.len())
                    })
            });
        let searched = lifted
            .or(model.with_states().filter(|_| has_states))
            .unwrap_or(model);
        let written = searched.problem();
        if tag.is_some_and(|tag| tag != key.tag) {
            return Err(UnmaskError::OtherJob);
        }
        let fits = written.variables.len() <= substitution.origin.len()
            && written.rows.len() + coordinates.bound_rows.len() <= substitution.row_scales.len()
            && coordinates.fit(written.variables.len());
        // The check holds an answer to this model anyway. A fingerprint only gives the better message.
        let is_same = (key.predates_states && model.written.has_running_totals())
            || fingerprint(model.problem(), model.integers()) == key.fingerprint;
        match fits && is_same {
            true => Ok(Self {
                has_states,
                written,
                substitution,
                coordinates,
                jumps: lifted.map(|_| JumpsKey {
                    is_second,
                    settings,
                }),
                search: (!searched.integers().is_empty() || substitution.nodes.is_some())
                    .then_some(key.settings),
            }),
            false => Err(UnmaskError::ChangedModel),
        }
    }

    fn apply(&self, mut answer: Answer) -> Unmasked {
        let (first, others) = (answer.candidate.take(), std::mem::take(&mut answer.others));
        let lengths = (
            self.substitution.origin.len(),
            self.substitution.row_order.len(),
        );
        if first
            .iter()
            .chain(&others)
            .any(|candidate| (candidate.point.len(), candidate.multipliers.len()) != lengths)
        {
            return Unmasked::unusable("it does not have one value for each variable and each row");
        }
        Unmasked {
            evidence: answer
                .certificate
                .take()
                .and_then(|certificate| self.evidence(certificate)),
            answer,
            fault: None,
            proposal: first.and_then(|candidate| self.proposal(&candidate)),
            others: others
                .iter()
                .filter_map(|candidate| self.proposal(candidate))
                .collect(),
            sizes: None,
            jumps: self.jumps,
            has_states: self.has_states,
            search: self.search.map(|settings| SearchKey {
                substitution: self.substitution.clone(),
                gap: settings.gap,
                mode: settings.search,
            }),
        }
    }

    fn proposal(&self, candidate: &Candidate) -> Option<Proposal> {
        let variables = &self.written.variables;
        let backward = |j: usize, z| {
            self.substitution
                .backward(j, variables.get(j).unwrap_or(&Variable::FREE), z)
        };
        let posed = self.by_variable(&candidate.point, backward)?;
        let mut point: Vec<Wide> = posed[..variables.len()].iter().map(|&x| x.into()).collect();
        self.coordinates.undo(&mut point);
        let prices = self.prices(&candidate.multipliers, self.substitution.objective_scale)?;
        let mut numbers = posed.iter().chain(&candidate.multipliers);
        // An amplitude that overflows is for the check to explain.
        point
            .iter_mut()
            .filter(|x| x.high.is_infinite())
            .for_each(|x| x.high = f64::MAX.copysign(x.high));
        (numbers.all(|number| number.is_finite()) && point.iter().all(|x| x.high.is_finite()))
            .then_some(Proposal { point, prices })
    }

    fn evidence(&self, certificate: Certificate) -> Option<Evidence> {
        let Substitution {
            scales,
            variable_order,
            ..
        } = self.substitution;
        Some(match certificate {
            Certificate::Infeasible { weights } => {
                Evidence::Infeasible(self.prices(&weights, 1.0)?)
            }
            Certificate::Unbounded { ray } => {
                let mut posed = self.by_variable(&ray, |j, d| scales[j] * d)?;
                let further = posed.split_off(self.written.variables.len());
                let mut own: Vec<Wide> = posed.into_iter().map(Wide::from).collect();
                self.coordinates
                    .blocks
                    .iter()
                    .for_each(|block| block.undo(&mut own, false));
                Evidence::Unbounded { own, further }
            }
            Certificate::Convex { factor } => {
                let rows = variable_order
                    .iter()
                    .map(|&j| (j as usize, scales[j as usize].signum()));
                Evidence::Convex {
                    factor,
                    rows: rows.collect(),
                }
            }
        })
    }

    /// `None` for a vector of the wrong length.
    fn by_variable(&self, masked: &[f64], undo: impl Fn(usize, f64) -> f64) -> Option<Vec<f64>> {
        let mut values = vec![0.0; self.substitution.origin.len()];
        for (&j, &z) in self.substitution.variable_order.iter().zip(masked) {
            values[j as usize] = undo(j as usize, z);
        }
        (masked.len() == values.len()).then_some(values)
    }

    fn prices(&self, masked: &[f64], unit: f64) -> Option<Prices> {
        let (
            Substitution {
                row_scales,
                row_order,
                ..
            },
            bound_rows,
        ) = (self.substitution, &self.coordinates.bound_rows);
        let mut own = vec![0.0; row_scales.len()];
        for (&i, price) in row_order.iter().zip(masked) {
            own[i as usize] = price * row_scales[i as usize] / unit + 0.0;
        }
        let further = own.split_off(self.written.rows.len() + bound_rows.len());
        let bounds = bound_rows
            .iter()
            .copied()
            .zip(own.split_off(self.written.rows.len()))
            .collect();
        (masked.len() == row_order.len()).then_some(Prices {
            own,
            bounds,
            further,
        })
    }
}
