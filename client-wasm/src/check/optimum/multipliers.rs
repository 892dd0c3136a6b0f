//! Improves the multipliers of a point, or finds them for a solver that gave none.
//!
//! They minimise the sum of the squares of the gap's parts: each variable's residual times the room
//! that it has downhill, and each multiplier times its row's slack. That sum is convex and
//! piecewise quadratic, and needs no guess of the active set.

use super::Priced;
use crate::{
    check::{point::System, subject::Subject},
    numerics::{Wide, product},
};

const MOST_ITERATIONS: usize = 60;

/// A row whose slack is this share of its variation keeps a multiplier of zero.
const LOOSE: f64 = 1e-2;

/// `weights[0] · value` where the value is positive, and `weights[1] · value` where it is not.
struct Part {
    value: Wide,
    weights: [f64; 2],
}

impl Part {
    fn weight(&self, value: f64) -> f64 {
        match value {
            0.0 => self.weights[0].min(self.weights[1]),
            _ => self.weights[usize::from(value < 0.0)],
        }
    }

    fn own_weight(&self) -> f64 {
        self.weight(self.value.high)
    }
}

pub fn improve<'p>(subject: &Subject<'p>, priced: &Priced<'p>) -> Priced<'p> {
    let (point, n) = (&priced.point, priced.radius.len());
    let of_variable = |j: usize| match priced.slope(j).is_finite() {
        true => Part {
            value: priced.residual.values[j],
            weights: [1.0, -1.0].map(|sign| point.room(j, sign).min(priced.radius[j])),
        },
        // An infinite derivative at a bound is left to the optimality gap.
        false => Part {
            value: Wide::ZERO,
            weights: [0.0; 2],
        },
    };
    let variations = point.row_variations(&priced.radius);
    let of_row = |i: usize| {
        let row = &point.problem.rows[i];
        // A slack within rounding counts as zero, since the projection removes it.
        let slack = |bound| {
            Some(point.excess(i, bound).abs().min(variations[i]))
                .filter(|&slack| slack > 1e-12 * variations[i])
        };
        Part {
            value: priced.multipliers[i],
            weights: [row.lower, row.upper].map(|bound| slack(bound).unwrap_or(0.0)),
        }
    };
    let is_candidate = |&i: &usize| {
        priced.multipliers[i].high != 0.0 || -point.violation(i) <= LOOSE * variations[i]
    };
    let rows: Vec<usize> = (0..variations.len()).filter(is_candidate).collect();
    let mut parts: Vec<Part> = (0..n)
        .map(of_variable)
        .chain(rows.iter().map(|&i| of_row(i)))
        .collect();
    let by_row = |values: &mut dyn Iterator<Item = Wide>| {
        let mut all = vec![Wide::ZERO; variations.len()];
        rows.iter()
            .zip(values)
            .for_each(|(&i, value)| all[i] = value);
        all
    };
    let length = |parts: &[Part]| {
        parts.iter().fold(0.0, |sum, part| {
            libm::hypot(sum, part.own_weight() * part.value.high)
        })
    };

    for _ in 0..MOST_ITERATIONS {
        let weights: Vec<f64> = parts.iter().map(Part::own_weight).collect();
        let Some(system) =
            System::least_squares(subject, point, weights[..n].to_vec(), &rows, &weights[n..])
        else {
            break;
        };
        let top: Vec<f64> = parts[..n].iter().map(|part| part.value.high).collect();
        let bottom: Vec<f64> = parts[n..]
            .iter()
            .map(|part| part.own_weight().powi(2) * part.value.high)
            .collect();
        let of_rows: Vec<Wide> = system
            .solve(&top, &bottom)
            .1
            .into_iter()
            .map(Wide::from)
            .collect();
        let mut changes = point
            .row_slopes(&by_row(&mut of_rows.iter().copied()), &priced.radius)
            .values;
        changes.extend(of_rows);
        changes
            .iter_mut()
            .filter(|change| !change.high.is_finite())
            .for_each(|change| *change = Wide::ZERO);
        let (before, step) = (length(&parts), best_step(&parts, &changes));
        (parts.iter_mut().zip(changes)).for_each(|(part, change)| part.value += change * step);
        let is_same_piece = parts
            .iter()
            .zip(&weights)
            .all(|(part, &weight)| part.own_weight() == weight);
        let after = length(&parts);
        if after >= before * if is_same_piece { 0.1 } else { 1.0 - 1e-6 }
            || after <= 1e-10 * priced.negligible
        {
            break;
        }
    }
    priced.with_multipliers(
        subject,
        by_row(&mut parts[n..].iter().map(|part| part.value)),
    )
}

/// Bisects for the step, up to the full one, at which the sum stops falling.
fn best_step(parts: &[Part], changes: &[Wide]) -> f64 {
    let is_falling = |step: f64| {
        let slope = |(part, change): (&Part, &Wide)| {
            let value = part.value.high + step * change.high;
            product(part.weight(value) * value, part.weight(value) * change.high)
        };
        parts.iter().zip(changes).map(slope).sum::<f64>() < 0.0
    };
    if is_falling(1.0 - 1e-6) {
        return 1.0;
    }
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..40 {
        let middle = 0.5 * (low + high);
        *(if is_falling(middle) {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}
