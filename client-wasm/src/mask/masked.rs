//! The only thing that may be sent.

use std::{borrow::Cow, io::BufRead, sync::Arc};

use veilopt_shared::{
    Candidate, Coefficients, Evaluator, Function, Node, Problem, Row, SearchMode, Settings, Term,
    Variable,
    wire::{Job, JobBytes, JobHeader, JobSource},
};

use super::{
    Mask, integers, paper,
    rewriting::{Plan, Rewriting},
    standard,
};
use crate::{
    analysis::{Sizes, tidy, wants_certificate},
    key::{Contents, JobKey, Key, Stream, Substitution, fingerprint},
    model::{Model, ModelRef},
    numerics::Wide,
    reformulate::{Approach, Formulation},
};

/// A masked problem, which only [`super::mask`] can make. It shows nothing of the model but what the
/// mask lets through. A clone shares its data.
#[derive(Clone)]
pub struct MaskedProblem<'m> {
    model: ModelRef<'m>,
    parts: Arc<Parts>,
}

/// How to pose a job.
pub(crate) struct Attempt {
    pub approach: Approach,
    /// The point of the model to mask around, in place of its start.
    pub start: Option<Vec<f64>>,
}

impl Attempt {
    /// A global search if `is_final` and the model gains by one, and otherwise a local solve, or the
    /// search of a convex model's integer variables.
    pub fn first(model: &Model, mode: SearchMode, is_final: bool) -> Self {
        let is_global = (is_final || model.needs_search()) && model.gains_by_global_search(mode);
        Self {
            approach: if is_global {
                Approach::Global
            } else {
                Approach::Speculative
            },
            start: None,
        }
    }
}

struct Parts {
    formulation: Arc<Formulation>,
    warm_start: Option<Candidate>,
    header: JobHeader,
    mask: Mask,
    resubmitted: bool,
    substitution: Substitution,
    /// Absent when the model's numbers are sent as they are.
    rewriting: Option<Rewriting>,
    sizes: Option<Sizes>,
}

/// The standard mask turns a table of records at random, so each job has a formulation of its own.
pub(crate) fn formulation_under(
    model: &Model,
    approach: Approach,
    mask: Mask,
    stream: &mut Stream,
) -> Arc<Formulation> {
    match mask {
        Mask::Standard => model.turned_formulation(approach, &mut || stream.gaussian()),
        _ => model.formulation(approach).clone(),
    }
}

impl<'m> MaskedProblem<'m> {
    pub(crate) fn new(
        model: ModelRef<'m>,
        key: &Key,
        mask: Mask,
        mut settings: Settings,
        attempt: Attempt,
        resubmitted: bool,
    ) -> Self {
        let stream = &mut key.stream();
        let (
            tag,
            Attempt {
                approach,
                start: restart,
            },
        ) = (stream.tag(), attempt);
        let formulation = formulation_under(model.searched(resubmitted), approach, mask, stream);
        let problem = formulation.problem();
        let pose = |own: &[f64]| {
            let own = model.point_with_states(own);
            let added = model
                .searched(resubmitted)
                .problem()
                .variables
                .iter()
                .skip(own.len());
            let point = own
                .iter()
                .copied()
                .chain(added.map(|variable| variable.start));
            let posed = formulation.pose(&point.map(Wide::from).collect::<Vec<_>>());
            problem.clipped(&posed.iter().map(|x| tidy(x.high)).collect::<Vec<_>>())
        };
        let mut start = restart
            .as_deref()
            .map_or_else(|| problem.clipped_start(), pose);
        let (is_moved, whole) = (restart.is_some(), formulation.integers());
        whole
            .iter()
            .for_each(|&j| start[j as usize] = start[j as usize].round() + 0.0);
        let mut plan: Option<Plan> = match mask {
            Mask::Standard => Some(standard::plan(&formulation, start, is_moved, stream)),
            Mask::Paper => Some(paper::plan(problem, whole, start, stream)),
            Mask::None => (is_moved || !whole.is_empty() || approach == Approach::Global)
                .then(|| Plan::unchanged(problem, start)),
        };
        let integers = plan
            .as_mut()
            .and_then(|plan| integers::announce(plan, &formulation, settings.tolerance));
        let rewriting =
            (plan.as_mut()).map(|plan| Rewriting::new(problem, plan, !whole.is_empty(), stream));
        let (substitution, sense, sizes) = match plan {
            Some(plan) => (plan.substitution, plan.sense, plan.sizes),
            None => (Substitution::identity(problem), problem.sense, None),
        };
        let sizes = sizes.filter(|_| approach == Approach::Speculative && !formulation.has_records);
        let warm_start = model
            .warm_start
            .as_ref()
            .filter(|_| !resubmitted)
            .map(|own| substitution.candidate(&pose(&own.point), &own.multipliers));
        let expanded = rewriting.as_ref().and_then(|r| r.expanded.as_ref());
        // A factor of another matrix than the model's own would prove nothing about the model.
        settings.certify_convexity |= expanded.is_none()
            && formulation.coordinates.blocks.is_empty()
            && wants_certificate(problem);
        let (nodes, terms) = match &rewriting {
            Some(rewriting) => (rewriting.tape.len(), rewriting.terms.len()),
            None => (problem.tape.len(), problem.terms.len()),
        };
        let header = JobHeader {
            tag,
            settings,
            sense,
            variables: problem.variables.len() as u32,
            nodes: nodes as u32,
            terms: terms as u32,
            quadratic: !expanded.unwrap_or(problem).quadratic.is_empty(),
            rows: substitution.row_order.len() as u32,
            warm_start: warm_start.is_some(),
            integers,
        };
        let parts = Arc::new(Parts {
            formulation,
            warm_start,
            header,
            mask,
            resubmitted,
            substitution,
            rewriting,
            sizes,
        });
        Self { model, parts }
    }

    /// What unmasking needs later, when this value is gone. It costs a pass over the model.
    pub fn job_key(&self) -> JobKey {
        let parts = &*self.parts;
        JobKey(Contents {
            tag: parts.header.tag,
            mask: parts.mask,
            settings: parts.header.settings,
            resubmitted: parts.resubmitted,
            predates_states: false,
            fingerprint: fingerprint(self.model.problem(), self.model.integers()),
            substitution: parts.substitution.clone(),
            coordinates: parts.formulation.coordinates.clone(),
        })
    }

    /// The contents of a `.job` file, masked a block at a time as they are read.
    pub fn bytes(&self) -> impl BufRead {
        JobBytes::new(self)
    }

    /// The job as a server would read it, for a solver in the same process.
    pub fn to_job(&self) -> Job {
        let header = self.header();
        let quadratic_rows = if header.quadratic {
            header.variables
        } else {
            0
        };
        let whole_row = |i| self.quadratic_prefix(i, header.variables as usize);
        let rows = (0..header.rows as usize).map(|i| self.row(i).into_owned());
        Job {
            tag: header.tag,
            settings: header.settings,
            problem: Problem {
                sense: header.sense,
                variables: self.variables().to_vec(),
                tape: self.tape().to_vec(),
                terms: self.terms().to_vec(),
                quadratic: (0..quadratic_rows as usize).map(whole_row).collect(),
                objective: self.objective().into_owned(),
                rows: rows.collect(),
            },
            warm_start: self.parts.warm_start.clone(),
            integers: header.integers,
        }
    }

    pub(crate) fn is_resubmitted(&self) -> bool {
        self.parts.resubmitted
    }

    pub(crate) fn formulation(&self) -> &Formulation {
        &self.parts.formulation
    }

    fn posed(&self) -> &Problem {
        self.parts.formulation.problem()
    }

    pub(crate) fn substitution(&self) -> &Substitution {
        &self.parts.substitution
    }

    /// The sizes of the problem that the check begins with, if masking worked them out.
    pub(crate) fn sizes(&self) -> Option<&Sizes> {
        self.parts.sizes.as_ref()
    }

    pub(crate) fn model(&self) -> &ModelRef<'m> {
        &self.model
    }

    pub(crate) fn mask(&self) -> Mask {
        self.parts.mask
    }

    fn quadratic_prefix(&self, i: usize, width: usize) -> Coefficients {
        let scale = self.parts.substitution.objective_scale;
        match self.rewriting() {
            Some((rewriting, source)) => rewriting.quadratic_row(source, i, scale, width),
            None => self.posed().quadratic[i].prefix(width),
        }
    }

    /// The rewriting, with the problem that it reads.
    fn rewriting(&self) -> Option<(&Rewriting, &Problem)> {
        let rewriting = self.parts.rewriting.as_ref()?;
        let source = rewriting.expanded.as_ref();
        Some((rewriting, source.unwrap_or(self.posed())))
    }
}

impl JobSource for MaskedProblem<'_> {
    fn header(&self) -> JobHeader {
        self.parts.header
    }

    fn variables(&self) -> &[Variable] {
        let rewritten = self.rewriting().map(|(r, _)| &r.variables);
        rewritten.unwrap_or(&self.posed().variables)
    }

    fn tape(&self) -> &[Node] {
        let rewritten = self.rewriting().map(|(r, _)| &r.tape);
        rewritten.unwrap_or(&self.posed().tape)
    }

    fn terms(&self) -> &[Term] {
        let rewritten = self.rewriting().map(|(r, _)| &r.terms);
        rewritten.unwrap_or(&self.posed().terms)
    }

    fn quadratic_row(&self, i: usize) -> Coefficients {
        self.quadratic_prefix(i, i + 1)
    }

    fn objective(&self) -> Cow<'_, Function> {
        let scale = self.parts.substitution.objective_scale;
        match self.rewriting() {
            Some((rewriting, source)) => {
                let mut objective = rewriting.objective(source, scale);
                // A search measures its gap against the whole objective.
                if self.parts.header.integers.is_some() {
                    let origin = &self.parts.substitution.origin;
                    objective.constant = tidy(
                        scale
                            * match rewriting.expanded {
                                Some(_) => Evaluator::new(self.posed(), origin).objective(),
                                None => rewriting.objective_constant(source),
                            },
                    );
                }
                Cow::Owned(objective)
            }
            None => Cow::Borrowed(&self.posed().objective),
        }
    }

    fn row(&self, i: usize) -> Cow<'_, Row> {
        let substitution = &self.parts.substitution;
        let i = substitution.row_order[i] as usize;
        match self.rewriting() {
            Some((rewriting, source)) => {
                Cow::Owned(rewriting.row(source, i, substitution.row_scales[i]))
            }
            None => Cow::Borrowed(&self.posed().rows[i]),
        }
    }

    fn warm_start(&self) -> Option<&Candidate> {
        self.parts.warm_start.as_ref()
    }
}
