//! Follows the steps of a proof, and makes the evidence for a bound.
//!
//! Whatever the steps are, every range and every row holds at each feasible point of the current
//! scope whose objective is below the cutoff. Closing a scope lowers the cutoff until it has no such
//! point. So once the outermost scope is closed, the cutoff is a bound.

use veilopt_shared::{
    Problem,
    numbers::Interval,
    proof::{Bound, Combination, Side, Step},
};

use crate::{Advice, Domain, Feasible, Inequality, Rows, Trace, estimate};

/// A proof may cost this many operations, and so many more for each number in it.
const FREE_WORK: usize = 1 << 30;
const WORK_PER_NUMBER: usize = 1 << 14;

/// The entries of derived rows, the changes on the trail and the scopes may be this many.
const MOST_MEMORY: usize = 1 << 24;

/// An estimate is examined on at most this many pieces.
const MOST_PIECES: usize = 96;

/// No feasible point has an objective below [`Self::value`], among those [`Self::within`] a box.
#[derive(Clone, Debug)]
pub struct LowerBound {
    value: f64,
    within: Vec<(usize, Interval)>,
}

impl LowerBound {
    /// The bound. It is infinite if there is no feasible point, and −∞ if nothing was shown.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The variables that had to be held to their limits, with those.
    pub fn within(&self) -> &[(usize, Interval)] {
        &self.within
    }

    /// Whether there is no feasible point at all.
    pub fn proves_infeasible(&self) -> bool {
        self.value == f64::INFINITY
    }

    /// Whether no feasible point is better than this one by more than `gap`.
    pub fn proves_optimal(&self, point: &Feasible, gap: f64) -> bool {
        (point.objective() - Interval::at_least(self.value.min(f64::MAX))).high <= gap
    }
}

/// What holds once a scope is closed.
#[derive(Clone)]
enum Otherwise {
    Nothing,
    Bound(usize, Side, f64),
    Row(Inequality),
}

#[derive(Clone)]
struct Scope {
    mark: (usize, bool),
    rows: usize,
    otherwise: Otherwise,
}

/// A proof in progress.
#[derive(Clone)]
pub struct Prover<'p, 'a> {
    domain: Domain<'p>,
    rows: Rows<'p>,
    advice: Advice<'a>,
    /// The open scopes. It is empty once the proof has ended.
    scopes: Vec<Scope>,
    /// The first cutoff, and the variables' ranges at the points below it.
    root: (f64, Vec<Interval>),
    trace: Trace,
    has_begun: bool,
    work_allowed: u64,
    work_done: u64,
    entries: usize,
}

impl<'p, 'a> Prover<'p, 'a> {
    /// Begins a proof about a valid problem's points whose objective is below `cutoff`, and
    /// propagates every row.
    pub fn new(problem: &'p Problem, integers: &[u32], cutoff: f64, advice: Advice<'a>) -> Self {
        let (mut domain, mut trace) = (Domain::new(problem, integers), Trace::new());
        let rows = Rows::new(&domain);
        domain.cut_off(cutoff);
        rows.propagate(&mut domain, &mut trace);
        Self {
            scopes: vec![Scope {
                mark: domain.mark(),
                rows: 0,
                otherwise: Otherwise::Nothing,
            }],
            root: (domain.cutoff(), domain.variables().to_vec()),
            domain,
            rows,
            advice,
            trace,
            has_begun: false,
            work_allowed: FREE_WORK as u64,
            work_done: 0,
            entries: 0,
        }
    }

    /// The box as it stands.
    pub fn domain(&self) -> &Domain<'p> {
        &self.domain
    }

    /// How the first propagation went.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Gives each variable a range that it may be held to. The bound names those that were.
    pub fn offer_limits(&mut self, limits: Vec<Interval>) {
        self.domain.offer_limits(limits);
    }

    /// Takes one step. `false` once the proof has ended, or has used up its work or its memory.
    pub fn apply(&mut self, step: &Step) -> bool {
        self.work_done += std::mem::take(&mut self.domain.work) as u64;
        self.work_allowed += WORK_PER_NUMBER as u64 * numbers_in(step) as u64;
        let memory =
            self.entries + self.rows.derived.len() + self.scopes.len() + self.domain.mark().0;
        if self.scopes.is_empty()
            || self.work_done > self.work_allowed
            || memory > MOST_MEMORY + 4 * self.domain.quadratic()
        {
            return false;
        }
        let (is_first, is_idle) = (
            !std::mem::replace(&mut self.has_begun, true),
            self.domain.is_empty(),
        );
        self.rows.is_precise =
            self.scopes.len() == 1 || matches!(step, Step::Round(_) | Step::Assume { .. });
        match step {
            Step::Cutoff(value) => {
                self.domain.cut_off(*value);
                if is_first {
                    self.rows.propagate(&mut self.domain, &mut Trace::new());
                }
            }
            Step::Split(bound) => self.split(bound),
            Step::Assume { entries, upper } => self.assume(entries, *upper),
            Step::Close(combination) => self.close(combination),
            Step::Tighten(_) | Step::Propagate(_) if is_idle => {}
            Step::Derive(_) | Step::Round(_) | Step::Estimate(_) if is_idle => {
                self.keep(Inequality::IDLE)
            }
            Step::Tighten(combination) => {
                let inequality =
                    self.rows
                        .combine(&mut self.domain, combination, self.advice, false);
                // A sum of rows has noise for coefficients, which would otherwise leave it open.
                if combination.weights.len() > 1 {
                    self.domain.limit_for(&inequality.entries);
                }
                self.domain.enforce(&inequality);
            }
            Step::Propagate(rows) => {
                self.domain.forward();
                rows.iter()
                    .for_each(|&row| self.rows.propagate_row(&mut self.domain, row as usize));
                self.domain.backward();
                self.domain.forward();
            }
            Step::Derive(combination) => {
                let inequality =
                    self.rows
                        .combine(&mut self.domain, combination, self.advice, false);
                self.keep(inequality);
            }
            Step::Round(rounding) => {
                let inequality = self.rows.round(&mut self.domain, rounding);
                self.keep(inequality);
            }
            Step::Estimate(own) => {
                let mut inequality = estimate(&mut self.domain, own, MOST_PIECES);
                if let Some(open) = inequality.take_if(|own| own.floor.is_infinite()) {
                    self.domain.limit_for(
                        &open
                            .entries
                            .iter()
                            .map(|entry| (entry.0, Interval::ALL))
                            .collect::<Vec<_>>(),
                    );
                    inequality = estimate(&mut self.domain, own, MOST_PIECES);
                }
                self.keep(inequality.unwrap_or(Inequality::IDLE));
            }
        }
        true
    }

    fn keep(&mut self, inequality: Inequality) {
        self.entries += inequality.entries.len();
        self.rows.derived.push(inequality);
    }

    fn open(&mut self, otherwise: Otherwise) {
        self.scopes.push(Scope {
            mark: self.domain.mark(),
            rows: self.rows.derived.len(),
            otherwise,
        });
    }

    fn split(
        &mut self,
        &Bound {
            column,
            side,
            value,
        }: &Bound,
    ) {
        let (column, sign) = (column as usize, side.sign());
        if !self.domain.has(column) || !value.is_finite() {
            return self.open(Otherwise::Nothing);
        }
        let other = match self.domain.is_integer(column) {
            true => sign * (Interval::point((sign * value).ceil()) - 1.0).high,
            false => value,
        };
        self.open(Otherwise::Bound(column, side.opposite(), other));
        self.domain.bound(column, side, value);
    }

    fn assume(&mut self, entries: &[(u32, f64)], upper: f64) {
        if !upper.is_finite()
            || !entries
                .iter()
                .all(|&(column, a)| self.domain.has(column as usize) && a.is_finite())
        {
            self.open(Otherwise::Row(Inequality::IDLE));
            return self.keep(Inequality::IDLE);
        }
        let is_whole = entries
            .iter()
            .all(|&(column, a)| self.domain.is_integer(column as usize) && a.fract() == 0.0);
        let row = |sign: f64, floor| Inequality {
            entries: entries
                .iter()
                .map(|&(column, a)| (column, (sign * a).into()))
                .collect(),
            floor,
        };
        self.entries += entries.len();
        self.open(Otherwise::Row(row(
            1.0,
            if is_whole {
                (Interval::point(upper.floor()) + 1.0).low
            } else {
                upper
            },
        )));
        self.keep(row(-1.0, -upper));
    }

    fn close(&mut self, combination: &Combination) {
        if !self.domain.is_empty() {
            let inequality = self
                .rows
                .combine(&mut self.domain, combination, self.advice, true);
            self.domain.enforce(&inequality);
            if !self.domain.is_empty() && self.domain.limit_for(&inequality.entries) {
                self.domain.enforce(&inequality);
            }
        }
        if !self.domain.is_empty() {
            self.domain.limit_if_beyond();
        }
        if !self.domain.is_empty() {
            self.domain
                .cut_off(self.domain.range(self.domain.objective()).low);
        }
        let Some(scope) = self.scopes.pop() else {
            return;
        };
        self.domain.undo(scope.mark);
        self.entries -= self
            .rows
            .derived
            .drain(scope.rows..)
            .map(|row| row.entries.len())
            .sum::<usize>();
        match scope.otherwise {
            Otherwise::Nothing => {}
            Otherwise::Bound(column, side, value) => self.domain.bound(column, side, value),
            Otherwise::Row(row) => self.rows.derived.push(row),
        }
    }

    /// Closes what is still open, and gives the bound. If every cost is a multiple of `step`, up to
    /// rounding, and belongs to an integer variable, the bound rises to the next such multiple.
    pub fn finish(mut self, step: f64) -> LowerBound {
        while !self.scopes.is_empty() {
            self.close(&Combination::default());
        }
        let value = self.domain.cutoff();
        let rounded = self
            .rounded_up(value, step)
            .map_or(value, |rounded| rounded.min(self.root.0));
        LowerBound {
            value: value.max(rounded),
            within: self.domain.limited(),
        }
    }

    /// The objective is `step · K + rest` for a whole number K and a rest with a known range.
    fn rounded_up(&self, bound: f64, step: f64) -> Option<f64> {
        let (problem, sign) = (self.domain.problem, self.domain.problem.sense.sign());
        (step.is_normal()
            && step > 0.0
            && bound.is_finite()
            && problem.objective.nonlinear.is_zero()
            && problem.quadratic.is_empty())
        .then_some(())?;
        let (mut ranges, mut rest) = (
            self.root.1.clone(),
            Interval::point(sign * problem.objective.constant),
        );
        self.domain
            .limited()
            .into_iter()
            .for_each(|(j, limit)| ranges[j] = ranges[j].meet(limit));
        for (j, cost) in problem.objective.linear.entries() {
            let steps = if self.domain.is_integer(j) {
                (sign * cost / step).round()
            } else {
                0.0
            };
            rest = rest + (sign * cost - Interval::point(steps) * step) * ranges[j];
        }
        (rest.is_bounded())
            .then(|| (Interval::point(((bound - rest) / step).low.ceil()) * step + rest).low)
    }
}

fn numbers_in(step: &Step) -> usize {
    1 + match step {
        Step::Cutoff(_) | Step::Split(_) | Step::Estimate(_) => 0,
        Step::Assume { entries, .. } => entries.len(),
        Step::Tighten(own) | Step::Derive(own) | Step::Close(own) => {
            own.weights.len() + own.point.len()
        }
        Step::Round(own) => own.slacks.len() + own.origins.len(),
        Step::Propagate(rows) => rows.len(),
    }
}
