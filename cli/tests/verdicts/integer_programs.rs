//! Small integer programs, many with no upper bounds, against enumeration.

use fastrand::Rng;
use veilopt_client::check::{Claim, Verdict};

use crate::{MASKS, honest_trip, model, setting};

/// A row with positive coefficients keeps every variable below this, though no bound says so.
const LARGEST: i64 = 12;

struct Program {
    text: String,
    optimum: Option<f64>,
}

/// Every number is a whole count of `1 / unit`, so enumeration is exact where doubles are not.
fn draw(rng: &mut Rng) -> Program {
    let (n, unit) = (rng.usize(2..5), [1, 1, 10, 100][rng.usize(..4)]);
    let uppers: Vec<Option<i64>> = (0..n).map(|_| rng.bool().then(|| rng.i64(1..6))).collect();
    let (planted, costs): (Vec<i64>, Vec<i64>) =
        (0..n).map(|_| (rng.i64(0..3), rng.i64(-9..20))).unzip();
    let weights: Vec<i64> = (0..n).map(|_| rng.i64(2..10)).collect();
    let mut rows = vec![(weights, "<=", rng.i64(3..=2 * LARGEST))];
    for _ in 0..rng.usize(..4) {
        let row: Vec<i64> = (0..n)
            .map(|_| rng.i64(-9..10) * [1, 1, 1, 0, 100][rng.usize(..5)])
            .collect();
        let side = row.iter().zip(&planted).map(|(a, x)| a * x).sum::<i64>()
            + rng.i64(-2..3) * rng.i64(0..2);
        rows.push((row, ["<=", ">=", "<=", ">=", "="][rng.usize(..5)], side));
    }
    let number = |value: i64| value as f64 / f64::from(unit);
    let sum = |row: &[i64]| {
        Vec::from_iter(
            row.iter()
                .enumerate()
                .map(|(j, &a)| format!("({}) * x{j}", number(a))),
        )
        .join(" + ")
    };
    let mut text = String::new();
    for (j, upper) in uppers.iter().enumerate() {
        text += &format!(
            "var x{j} integer >= 0{};",
            upper.map_or(String::new(), |upper| format!(", <= {upper}"))
        );
    }
    text += &format!("maximize f: {};", sum(&costs));
    for (i, (row, relation, side)) in rows.iter().enumerate() {
        text += &format!("s.t. r{i}: {} {relation} {};", sum(row), number(*side));
    }
    let widths: Vec<i64> = uppers
        .iter()
        .map(|upper| upper.unwrap_or(LARGEST) + 1)
        .collect();
    let objective = |mut code: i64| {
        let x: Vec<i64> = widths
            .iter()
            .map(|width| (code % width, code /= width).0)
            .collect();
        let dot = |row: &[i64]| row.iter().zip(&x).map(|(a, x)| a * x).sum::<i64>();
        let holds = |(row, relation, side): &(Vec<i64>, &str, i64)| {
            dot(row) == *side || *relation == if dot(row) < *side { "<=" } else { ">=" }
        };
        rows.iter().all(holds).then(|| dot(&costs))
    };
    Program {
        text,
        optimum: (0..widths.iter().product())
            .filter_map(objective)
            .max()
            .map(number),
    }
}

#[test]
fn each_is_proved_and_agrees_with_enumeration() {
    let first = setting("VEILOPT_VERDICT_SEED", 0);
    // A decimal that the mask's shift cancels, and objectives that cannot move.
    let rare = [2014, 4020, 6667, 7077];
    for seed in (first..first + setting("VEILOPT_VERDICT_CASES", 300)).chain(rare) {
        let Program { text, optimum } = draw(&mut Rng::with_seed(seed));
        let report = honest_trip(&model(text.as_bytes()), MASKS[seed as usize % 3]);
        let is_right = match optimum {
            Some(best) => {
                report.claim == Some(Claim::Global)
                    && (report.objective.unwrap() - best).abs() < 1e-9
            }
            None => report.status == Verdict::Infeasible,
        };
        assert!(
            is_right,
            "seed {seed}: {text}\n{optimum:?}, but {:?}: {}",
            report.objective, report.message
        );
    }
}
