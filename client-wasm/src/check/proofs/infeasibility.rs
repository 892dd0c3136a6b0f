//! A proof of infeasibility: weights for which `Σ weightᵢ (boundᵢ − rowᵢ)`, which no feasible point
//! makes positive, is convex and positive throughout the box (Farkas's lemma).

use super::{NOISE_LEVELS, REFINEMENTS, drop_noise};
use crate::{
    check::{
        bound::{LIMIT_FACTOR, closed, limits_for},
        point::{Curvature, Point, System, priced_bound},
        subject::Subject,
    },
    model::Model,
    numerics::{Wide, as_whole_numbers},
    reformulate::{Formulation, Proved},
};

/// A weight that adds less than this share to a proof is noise, and its row is not named.
const NEGLIGIBLE_SHARE: f64 = 1e-13;

/// An interior path leaves weights of up to this share on rows that have no part in the conflict.
const PATH_NOISE: f64 = 1e-4;

/// A coefficient of the weighted sum below this share of its parts is taken for zero.
const NEARLY_LEVEL: f64 = 1e-6;

/// The names of variables and rows that cannot hold whatever the others do.
pub fn evident_conflicts(model: &Model) -> Vec<String> {
    let problem = model.problem();
    let variables = problem.variables.iter().enumerate();
    let crossed = variables.filter(|(_, variable)| variable.lower > variable.upper);
    let impossible = problem
        .rows
        .iter()
        .enumerate()
        .filter(|(_, row)| row.lower > row.upper);
    let names = crossed.map(|(j, _)| model.variable_name(j));
    let names = names.chain(impossible.map(|(i, _)| model.row_name(i)));
    names.map(String::from).collect()
}

/// The proof and the rows that conflict, if weights near these give one.
pub fn prove_infeasible<'p>(
    formulation: &Formulation,
    subject: &Subject<'p>,
    point: &Point<'p>,
    given: &[Wide],
) -> Option<(Proved, Vec<usize>)> {
    if !point.is_defined() || !given.iter().all(|weight| weight.high.is_finite()) {
        return None;
    }
    subject.reserve(200.0);
    let variations = point.row_variations(&point.radius(subject));
    let size = |i: usize| variations[i] + point.violation(i).abs();
    let (proved, weights) = NOISE_LEVELS.into_iter().find_map(|level| {
        let (mut point, mut weights) = (point.clone(), given.to_vec());
        for refinement in 0..=REFINEMENTS {
            drop_noise(&mut weights, level, size);
            for (row, weight) in subject.problem.rows.iter().zip(&mut weights) {
                if priced_bound(row, weight.high).is_infinite() {
                    *weight = Wide::ZERO;
                }
            }
            if let Some(proved) = proves(formulation, subject, &point, &weights) {
                return Some((proved, weights));
            }
            if refinement < REFINEMENTS {
                point = lowest_point(subject, point, &weights);
                level_slopes(subject, &point, &mut weights)?;
            }
        }
        None
    })?;
    let mut few = weights.clone();
    drop_noise(&mut few, PATH_NOISE, size);
    let shorter = (few != weights)
        .then(|| proves(formulation, subject, point, &few))
        .flatten();
    let (proved, mut weights) = match shorter.filter(|own| own.within.len() <= proved.within.len())
    {
        Some(own) => (own, few),
        None => (proved, weights),
    };
    drop_noise(&mut weights, NEGLIGIBLE_SHARE, size);
    Some((
        proved,
        (0..weights.len())
            .filter(|&i| weights[i].high != 0.0)
            .collect(),
    ))
}

/// Farkas weights for a point that misses its rows very slightly, and that no repair mends. The
/// multipliers of
/// the least move onto the rows that it touches grow along such weights.
pub fn weights_near(subject: &Subject, point: &Point) -> Option<Vec<Wide>> {
    let (rows, variations) = (
        &subject.problem.rows,
        point.row_variations(&point.radius(subject)),
    );
    let near: Vec<usize> = (0..rows.len())
        .filter(|&i| point.violation(i) >= -NEARLY_LEVEL * variations[i])
        .collect();
    let miss = |&i: &usize| {
        let [lower, upper] = [rows[i].lower, rows[i].upper].map(|bound| -point.excess(i, bound));
        if lower.abs() < upper.abs() {
            lower
        } else {
            upper
        }
    };
    let mut units = point.radius(subject);
    for (j, unit) in units.iter_mut().enumerate() {
        *unit *= f64::from(point.room(j, 1.0).min(point.room(j, -1.0)) > 0.0);
    }
    let system = System::least_squares(subject, point, units, &near, &[])?;
    let (_, prices) = system.solve(&[], &Vec::from_iter(near.iter().map(miss)));
    let mut weights = vec![Wide::ZERO; rows.len()];
    (near.iter().zip(prices)).for_each(|(&i, price)| weights[i] = (-price).into());
    Some(weights)
}

/// With no limits if whole-number weights need none, and otherwise with the widest that hold.
fn proves(
    formulation: &Formulation,
    subject: &Subject,
    point: &Point,
    weights: &[Wide],
) -> Option<Proved> {
    let (x, weights) = (
        &point.rounded,
        Vec::from_iter(weights.iter().map(|weight| weight.high)),
    );
    let attempt = |weights: &[f64], factor: f64| {
        let limits = limits_for(formulation, subject, &subject.prover, x, factor, false);
        Some(closed(
            formulation,
            subject.prover.clone(),
            &limits,
            weights,
            x,
        ))
        .filter(|proved| proved.bound.proves_infeasible())
    };
    let near = attempt(&weights, LIMIT_FACTOR)?;
    if near.within.is_empty() {
        return Some(near);
    }
    let largest = weights
        .iter()
        .fold(0.0, |most: f64, weight| most.max(weight.abs()));
    let exact =
        as_whole_numbers(&weights, largest).and_then(|whole| attempt(&whole, f64::INFINITY));
    exact
        .or_else(|| {
            [1e12, 1e9]
                .into_iter()
                .find_map(|factor| attempt(&weights, factor))
        })
        .or(Some(near))
}

/// Newton's steps toward the least value of the weighted sum, where its tangent plane is level.
fn lowest_point<'p>(subject: &Subject<'p>, mut point: Point<'p>, weights: &[Wide]) -> Point<'p> {
    for _ in 0..if subject.problem.terms.is_empty() {
        0
    } else {
        REFINEMENTS
    } {
        let radius = point.radius(subject);
        let downhill: Vec<f64> = point
            .row_slopes(weights, &radius)
            .values
            .iter()
            .map(|slope| -slope.high)
            .collect();
        let curvature = Curvature {
            objective_weight: 0.0,
            multipliers: weights,
            scale: 1.0,
        };
        let system = |units| System::newton(subject, &point, units, &[], &curvature);
        let Some(whole) = system(radius.clone()) else {
            break;
        };
        let unit = |j: usize| {
            f64::from(whole.diagonal[j] > 0.0 && point.room(j, -downhill[j]) > 0.0) * radius[j]
        };
        let step = system((0..radius.len()).map(unit).collect())
            .map(|curved| curved.solve(&downhill, &[]).0);
        match step
            .map(|step| point.moved(subject, &step, 1.0))
            .filter(Point::is_defined)
        {
            Some(lower) => point = lower,
            None => break,
        }
    }
    point
}

/// The least change of the weights that cancels the slopes that have no bound to stop them.
fn level_slopes(subject: &Subject, point: &Point, weights: &mut [Wide]) -> Option<()> {
    let radius = point.radius(subject);
    let slopes = point.row_slopes(weights, &radius);
    let top: Vec<f64> = slopes.values.iter().map(|slope| slope.high).collect();
    let unit = |j: usize| {
        let range = subject.implied[j];
        let is_open = if top[j] > 0.0 {
            range.low.is_infinite()
        } else {
            range.high.is_infinite()
        };
        f64::from(is_open || top[j].abs() <= NEARLY_LEVEL * slopes.parts[j]) * radius[j]
    };
    let rows: Vec<usize> = (0..weights.len())
        .filter(|&i| weights[i].high != 0.0)
        .collect();
    let system = System::least_squares(
        subject,
        point,
        (0..radius.len()).map(unit).collect(),
        &rows,
        &[],
    )?;
    rows.iter()
        .zip(system.solve(&top, &[]).1)
        .for_each(|(&i, change)| weights[i] += change);
    Some(())
}
