//! Decides whether a point of a posed problem is an optimum, and of what kind.

mod conditions;
mod multipliers;
mod polish;
mod probe;
mod switches;

use veilopt_shared::Row;

use super::{
    Claim,
    bound::Bounder,
    point::{Feasibility, Point, repair},
    subject::Subject,
};
use crate::{analysis::has_objective, numerics::Wide, reformulate::Proved};
pub use conditions::{Priced, least_size};

/// An objective within this share of its least typical term of a floor has met it.
const ON_THE_FLOOR: f64 = 1e-20;

/// The device mends an answer whose objective is off by up to this many tolerances.
const MENDED: f64 = 10.0;

/// On a longer tape, a proof is tried before any Newton step, since each step costs passes over it.
const LONG_TAPE: usize = 20_000;

/// Thresholds on `|gⱼ| / Σ |its terms|`: below the first gⱼ is rounding, below the second it counts as
/// zero in a linear program, and above the last no loss of precision explains it.
const SLOPE_SHARES: [f64; 3] = [1e-13, 1e-12, 1e-4];

/// Why a point is not shown to be an optimum.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    Undefined,
    Infeasible,
    NotStationary,
    /// A better point was found nearby, perhaps beyond a plateau of this variable.
    Beaten {
        better: Vec<Wide>,
        plateau: Option<usize>,
    },
    /// The objective keeps improving as this variable runs away.
    Endless(usize),
    /// This variable acts only through terms that have underflowed or saturated.
    Plateau(usize),
    /// The point lies on a kink or a jump, and what is across could not be ruled out.
    Kink,
    /// Doubles cannot hold the optimum. This variable, if any, is where the digits are lost.
    BeyondDoubles(Option<usize>),
    /// This variable's column cannot be told from a combination of the others.
    Dependent(usize),
}

#[derive(Clone, Debug)]
pub struct Optimum {
    pub claim: Claim,
    /// The claim `global` rests on this.
    pub bound: Option<Proved>,
    /// Whether the multipliers were checked too.
    pub is_priced: bool,
}

/// What was found at a point, after mending it.
#[derive(Clone)]
pub struct Finding {
    pub x: Vec<Wide>,
    pub multipliers: Vec<Wide>,
    /// 0 for a variable that no price holds on a bound.
    pub reduced_costs: Vec<f64>,
    /// Whether each row must lie on a bound, or is held there by its multiplier.
    pub is_held: Vec<bool>,
    pub feasibility: Feasibility,
    pub optimality: Option<f64>,
    /// The objective to minimise, here and at the first feasible point.
    pub objective: f64,
    first_objective: f64,
    /// The change of the objective that counts as none.
    pub negligible: f64,
    /// The most that repair and polishing may change the objective before the answer is rejected.
    pub mendable: f64,
    pub outcome: Result<Optimum, Flaw>,
}

impl Finding {
    fn unpriced(subject: &Subject, point: Point, feasibility: Feasibility, flaw: Flaw) -> Self {
        let objective = point.objective.value.high;
        Self {
            multipliers: vec![Wide::ZERO; point.rows.len()],
            reduced_costs: vec![0.0; point.x.len()],
            is_held: vec![false; point.rows.len()],
            x: point.x,
            feasibility,
            optimality: None,
            objective,
            first_objective: objective,
            negligible: subject.tolerance * objective.abs(),
            mendable: 0.0,
            outcome: Err(flaw),
        }
    }

    pub fn with(self, outcome: Result<Optimum, Flaw>) -> Self {
        Self { outcome, ..self }
    }
}

/// `has_norms` says that norms were lifted, whose optima only curvature tells from their saddles.
pub fn examine<'p>(
    subject: &Subject<'p>,
    point: Point<'p>,
    multipliers: Vec<Wide>,
    bounder: Option<Bounder>,
    has_norms: bool,
) -> Finding {
    subject.reserve(100.0);
    let whole = smooth(subject, point, multipliers.clone(), bounder, has_norms);
    let is_global = whole
        .outcome
        .as_ref()
        .is_ok_and(|optimum| optimum.claim == Claim::Global);
    if is_global || subject.is_quadratic() || whole.outcome.as_ref().err() == Some(&Flaw::Undefined)
    {
        return whole;
    }
    let mut found = whole;
    // Each piece's optimum may lie on further borders.
    for _ in 0..4 {
        let point = Point::within(subject, found.x.clone());
        if switches::is_near_a_step(subject, &point) {
            return found.with(Err(Flaw::Kink));
        }
        let borders = switches::near_borders(subject, &point);
        if borders.is_empty()
            || matches!(
                found.outcome,
                Err(Flaw::Beaten { .. } | Flaw::Endless(_) | Flaw::Plateau(_))
            )
        {
            break;
        }
        let (before, prices) = (
            found.objective,
            found.multipliers[..multipliers.len()].to_vec(),
        );
        found = switches::examine(subject, found.x, prices, borders);
        if found.outcome.is_ok() || found.objective >= before - found.negligible {
            break;
        }
    }
    found
}

fn smooth<'p>(
    subject: &Subject<'p>,
    point: Point<'p>,
    multipliers: Vec<Wide>,
    bounder: Option<Bounder>,
    has_norms: bool,
) -> Finding {
    let (point, feasibility) = repair(subject, point);
    if !point.is_defined() || !feasibility.passes() || subject.conflict.is_some() {
        let flaw = if point.is_defined() {
            Flaw::Infeasible
        } else {
            Flaw::Undefined
        };
        return Finding::unpriced(subject, point, feasibility, flaw);
    }
    let (first_objective, first) = (point.objective.value.high, point.rounded.clone());
    let mut priced = Priced::new(subject, (point, feasibility), multipliers);
    let is_dear = subject.problem.tape.len() > LONG_TAPE
        && !has_curved_equality(subject)
        && priced.is_settled(subject);
    let outcome = match is_dear.then(|| prove(subject, &priced, bounder?)).flatten() {
        Some(optimum) => Ok(optimum),
        None => {
            priced = polish::polish(subject, priced, has_norms);
            judge(subject, &mut priced, bounder, has_norms)
        }
    };
    let reduced_cost = |j: usize| priced.held_variable(j).map_or(0.0, |_| priced.slope(j));
    let is_fixed =
        |j: usize| subject.problem.variables[j].lower == subject.problem.variables[j].upper;
    let reduced_costs = (0..priced.radius.len()).map(|j| {
        if is_fixed(j) {
            priced.slope(j)
        } else {
            reduced_cost(j)
        }
    });
    Finding {
        reduced_costs: reduced_costs.collect(),
        is_held: priced.held_rows().iter().map(Option::is_some).collect(),
        optimality: Some(priced.figure(subject)),
        objective: priced.point.objective.value.high,
        first_objective,
        negligible: priced.negligible,
        mendable: mendable(subject, &priced, &first),
        feasibility: priced.feasibility,
        x: priced.point.x,
        multipliers: priced.multipliers,
        outcome,
    }
}

fn has_curved_equality(subject: &Subject) -> bool {
    let is_curved = |row: &Row| row.lower == row.upper && !row.body.nonlinear.is_zero();
    subject.problem.rows.iter().any(is_curved)
}

/// The allowance scales with the terms of the variables that moved, so a large constant term cannot
/// widen it.
fn mendable(subject: &Subject, priced: &Priced, first: &[f64]) -> f64 {
    let has_moved =
        |&j: &usize| (priced.point.rounded[j] - first[j]).abs() > 1e-12 * priced.radius[j];
    let stake: f64 = (0..first.len())
        .filter(has_moved)
        .map(|j| priced.gradient.parts[j] * priced.radius[j])
        .sum();
    let of_moved = if stake > 0.0 {
        subject.tolerance * stake + 1e-4 * priced.negligible
    } else {
        f64::INFINITY
    };
    MENDED * priced.negligible.min(of_moved) + subject.tolerance * subject.least_objective_term
}

fn global(priced: &Priced, proved: Proved) -> Optimum {
    Optimum {
        claim: Claim::Global,
        bound: Some(proved),
        is_priced: priced.gap() <= priced.negligible,
    }
}

fn doubles(numbers: &[Wide]) -> Vec<f64> {
    numbers.iter().map(|number| number.high).collect()
}

fn prove(subject: &Subject, priced: &Priced, bounder: Bounder) -> Option<Optimum> {
    (priced.gap() <= priced.negligible && priced.unbalanced().is_empty()).then_some(())?;
    let (objective, multipliers) = (
        priced.point.objective.value.high,
        doubles(&priced.multipliers),
    );
    let is_level = priced.far_gain(subject, SLOPE_SHARES[0]) <= priced.negligible;
    let proved = bounder.prove(
        subject,
        (&priced.point.rounded, &multipliers),
        [objective - priced.negligible, objective],
        is_level,
    )?;
    Some(global(priced, proved))
}

/// Without a `bounder`, the problem is one piece of a model, and no bound on it is of use.
fn judge<'p>(
    subject: &Subject<'p>,
    priced: &mut Priced<'p>,
    bounder: Option<Bounder>,
    has_norms: bool,
) -> Result<Optimum, Flaw> {
    if !has_objective(subject.problem) {
        return Ok(global(priced, subject.floor.clone()));
    }
    let is_stationary = |priced: &Priced| priced.gap() <= priced.negligible;
    let height = |priced: &Priced| {
        (priced.point.objective.value - subject.floor()).high + priced.point.objective.error
    };
    // A logarithm of exponentials that have all but vanished only nears its floor.
    if subject.is_stabilised()
        && height(priced) <= priced.negligible
        && let Some(variable) = probe::saturated_variable(priced, &priced.point.rounded)
    {
        return Err(Flaw::Endless(variable));
    }
    let mut is_convex = false;
    if let Some(bounder) = bounder.filter(|_| is_stationary(priced)) {
        let seems_convex =
            |priced: &Priced| bounder.seems_convex(subject, &doubles(&priced.multipliers));
        // A large matrix with no certificate is seldom shown convex, and that is quick to find out.
        // Nor is a long tape under a curved equality.
        let is_doubtful = (subject.is_large
            && !subject.problem.quadratic.is_empty()
            && bounder.advice.cholesky.is_none())
            || (subject.problem.tape.len() > LONG_TAPE / 10 && has_curved_equality(subject));
        let is_hopeless = is_doubtful && !seems_convex(priced);
        if let Some(optimum) = (!is_hopeless)
            .then(|| prove(subject, priced, bounder))
            .flatten()
        {
            return Ok(optimum);
        }
        is_convex = !is_hopeless && seems_convex(priced);
        if is_convex {
            subject.reserve(60.0);
            *priced = polish::polish(subject, priced.clone(), true);
            if let Some(optimum) = prove(subject, priced, bounder) {
                return Ok(optimum);
            }
        }
    }
    let height = height(priced);
    if height <= subject.tolerance * priced.size + ON_THE_FLOOR * subject.least_objective_term {
        return Ok(global(priced, subject.floor.clone()));
    }
    let is_pinned = !subject.is_linear() && !is_stationary(priced) && priced.is_pinned(subject);
    if is_pinned {
        *priced = priced.with_multipliers(subject, vec![Wide::ZERO; priced.multipliers.len()]);
        probe::probe(subject, priced, has_norms)?;
        return Ok(Optimum {
            claim: Claim::Stationary,
            bound: None,
            is_priced: false,
        });
    }
    // A linear program has no optimum but the global one, though rounding may keep that from a proof.
    if subject.is_linear() {
        let is_level = is_stationary(priced)
            && priced.unbalanced().is_empty()
            && priced.far_gain(subject, SLOPE_SHARES[1]) <= priced.negligible;
        return is_level
            .then_some(Optimum {
                claim: Claim::Stationary,
                bound: None,
                is_priced: true,
            })
            .ok_or(Flaw::NotStationary);
    }
    if !(is_stationary(priced) || height <= 1e-4 * priced.negligible) {
        return Err(Flaw::NotStationary);
    }
    let is_priced = is_stationary(priced);
    let is_open = is_convex
        && is_priced
        && priced.unbalanced().is_empty()
        && priced.far_gain(subject, SLOPE_SHARES[2]) > 1e4 * priced.negligible;
    let is_strict = match is_open {
        true => Err(Flaw::NotStationary),
        false if is_priced => probe::probe(subject, priced, has_norms),
        false => Ok(false),
    };
    // A logistic fit to classes that can be separated nears its floor, and never reaches it.
    let is_strict = is_strict.map_err(|flaw| match flaw {
        Flaw::NotStationary if height <= priced.negligible => {
            probe::saturated_variable(priced, &priced.point.rounded).map_or(flaw, Flaw::Endless)
        }
        other => other,
    })?;
    Ok(Optimum {
        claim: if is_strict {
            Claim::Local
        } else {
            Claim::Stationary
        },
        bound: None,
        is_priced,
    })
}
