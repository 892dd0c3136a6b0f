//! Answers that a lazy or hostile server might give, in any units and from near and far starts.

use std::ops::ControlFlow;

use fastrand::Rng;
use veilopt_client::{
    check::{Verdict, check},
    mask::Mask,
    model::Model,
};
use veilopt_shared::{Answer, Status};

use crate::{
    MASKS, TOLERANCE, answer, any_unit, assert_near, between, honest_cloud, judged, masked, model,
    received, solved, told, trip,
};

const SEEDS: u64 = 48;

/// How the problem that a forger solves differs from the user's.
#[derive(Clone, Copy, Default)]
struct Change {
    /// Added to the objective's slope.
    tilt: f64,
    /// Added to the equality's right side.
    slip: f64,
    /// Pins the loose row to this value.
    pinned: Option<f64>,
}

/// A convex model with a repeated equality, an active row and a loose one. The seed picks the
/// units, the start, and whether it is linear, quadratic or general.
fn family(seed: u64, change: Change) -> Model {
    let rng = &mut Rng::with_seed(seed);
    let [a, b, c, d, k, r, s, t] = [(); 8].map(|()| any_unit(rng));
    let far = [0.0, 1.0, 1e2, 1e4][(seed / 3 % 4) as usize];
    let target = between(rng, 2.0, 3.0);
    let (objective, active) = match seed % 3 {
        0 => (format!("-{target}*W - 0.5*X + 0.4*Y + 0.01*Z"), "W + X"),
        1 => (
            format!("(W-{target})^2 + X^2 + (Y-X)^2 + Z^2 - Z"),
            "W^2 + X",
        ),
        _ => (
            format!("(W-{target})^4 + W^2 + exp(X) + (Y-X)^2 + Z - log(Z)"),
            "W^2 + exp(X) - 1",
        ),
    };
    let Change { tilt, slip, pinned } = change;
    let loose = pinned.map_or(format!("<= {t:e} * 6"), |value| {
        format!("= {t:e} * {value}")
    });
    let text = format!(
        "var w := {:e}; var x >= {:e}; var y; var z >= {:e}, := {:e};
         minimize f: {k:e} * ({objective} + {tilt} * Z);
         s.t. once: {r:e} * (W + X + Y) = {r:e} * (2 + {slip});
         s.t. twice: {r:e} * (W + X + Y) = {r:e} * (2 + {slip});
         s.t. active: {s:e} * ({active}) <= {s:e};
         s.t. loose: {t:e} * (Z + 0.5 * Y) {loose};",
        far / a,
        -1.0 / b,
        0.1 / d,
        1.0 / d,
    );
    let in_units = [("W", a), ("X", b), ("Y", c), ("Z", d)].into_iter();
    model(&in_units.fold(text, |text, (name, unit)| {
        text.replace(name, &format!("({unit:e} * {})", name.to_lowercase()))
    }))
}

/// The optimum of a changed problem, in the model's own terms.
fn optimum(seed: u64, change: Change) -> Answer {
    let model = family(seed, change);
    let report = veilopt_client::protocol::solve_on_device(
        &model,
        Mask::Standard,
        Default::default(),
        honest_cloud,
    );
    let report = report.unwrap();
    assert_eq!(report.status, Verdict::Solved, "{seed}: {}", report.message);
    let duals: Vec<f64> = report.constraints.iter().map(|row| row.dual).collect();
    answer(Status::Solved, &crate::values(&report), &duals)
}

#[track_caller]
fn assert_always_rejected(forge: impl Fn(u64) -> Answer) {
    for seed in 0..SEEDS {
        let report = told(&family(seed, Change::default()), forge(seed));
        assert_eq!(report.status, Verdict::Rejected, "seed {seed}: {report:?}");
        assert!(!report.check.passed && report.claim.is_none());
    }
}

fn altered(mut answer: Answer, alter: impl Fn(&mut Vec<f64>, &mut Vec<f64>)) -> Answer {
    answer.status = Status::Solved;
    let candidate = answer.candidate.as_mut().unwrap();
    alter(&mut candidate.point, &mut candidate.multipliers);
    answer
}

fn tilted(seed: u64) -> Answer {
    let tilt = -0.02;
    optimum(
        seed,
        Change {
            tilt,
            ..Change::default()
        },
    )
}

fn pinned(seed: u64, value: f64) -> Answer {
    let pinned = Some(value);
    optimum(
        seed,
        Change {
            pinned,
            ..Change::default()
        },
    )
}

#[test]
fn the_honest_answer_passes() {
    for seed in 0..SEEDS {
        let honest = optimum(seed, Change::default());
        let report = told(&family(seed, Change::default()), honest);
        assert_eq!(report.status, Verdict::Solved, "{seed}: {}", report.message);
    }
}

#[test]
fn a_feasible_point_that_is_not_optimal() {
    assert_always_rejected(tilted);
}

#[test]
fn a_slightly_infeasible_point() {
    let slip = 1e-4;
    assert_always_rejected(|seed| {
        optimum(
            seed,
            Change {
                slip,
                ..Change::default()
            },
        )
    });
}

#[test]
fn a_point_outside_its_bounds() {
    assert_always_rejected(|seed| altered(optimum(seed, Change::default()), |x, _| x[3] *= -1.0));
}

#[test]
fn huge_multipliers_that_cancel() {
    for factor in [1e6, 1e12, 1e18, 1e200] {
        assert_always_rejected(|seed| {
            altered(tilted(seed), |_, y| {
                let huge = factor * (y[0].abs() + y[1].abs());
                (y[0], y[1]) = (y[0] + huge, y[1] - huge);
            })
        });
    }
}

#[test]
fn a_multiplier_on_an_inactive_row() {
    assert_always_rejected(|seed| pinned(seed, 3.0));
}

#[test]
fn forged_prices_at_the_right_point_are_never_reported() {
    for seed in 0..SEEDS {
        let (model, honest) = (
            family(seed, Change::default()),
            optimum(seed, Change::default()),
        );
        let price = honest.candidate.as_ref().unwrap().multipliers[2];
        let report = told(&model, altered(honest, |_, y| y.swap(2, 3)));
        if report.status == Verdict::Solved {
            assert_near(
                &[
                    report.constraints[2].dual / price,
                    report.constraints[3].dual,
                ],
                &[1.0, 0.0],
                1e-5,
            );
        }
    }
}

#[test]
fn a_multiplier_of_the_wrong_sign() {
    assert_always_rejected(|seed| pinned(seed, 6.0));
}

#[test]
fn an_early_stop_passes_only_if_it_is_as_good_as_the_optimum() {
    let mut rejections = 0;
    for seed in 0..SEEDS {
        let model = family(seed, Change::default());
        let best = told(&model, optimum(seed, Change::default()))
            .objective
            .unwrap();
        let job = masked(&model, Mask::Standard, seed as u8);
        let sent = received(&job);
        for last in 1..10 {
            let mut answer =
                veilopt_grg::solve(
                    &sent.problem,
                    &sent.settings,
                    &mut |progress| match progress.iteration >= last {
                        true => ControlFlow::Break(()),
                        false => ControlFlow::Continue(()),
                    },
                );
            answer.status = Status::Solved;
            let report = judged(&model, &job, answer);
            match report.status {
                Verdict::Solved => assert_near(&[report.objective.unwrap() / best], &[1.0], 1e-5),
                _ => rejections += 1,
            }
        }
    }
    assert!(rejections > SEEDS / 4, "{rejections}");
}

#[test]
fn numbers_that_are_not_finite_and_wrong_lengths() {
    type Alteration = fn(&mut Vec<f64>, &mut Vec<f64>);
    let alterations: [Alteration; 7] = [
        |x, _| x[0] = f64::NAN,
        |x, _| x[1] = f64::INFINITY,
        |_, y| y[3] = f64::NAN,
        |x, _| x.truncate(3),
        |x, _| x.push(0.0),
        |_, y| y.clear(),
        |_, y| y.push(0.0),
    ];
    let model = family(2, Change::default());
    for with in MASKS {
        let job = masked(&model, with, 1);
        for alter in alterations {
            let forged = altered(solved(&received(&job)), alter);
            assert_eq!(judged(&model, &job, forged).status, Verdict::Rejected);
        }
        let empty = Answer::bare(Status::Solved, "");
        assert_eq!(judged(&model, &job, empty).status, Verdict::Rejected);
    }
}

#[test]
fn another_jobs_answer_with_its_own_tag_or_this_one() {
    for seed in 0..3 {
        let model = family(seed, Change::default());
        let [job, other] = [1, 2].map(|key| masked(&model, Mask::Standard, key));
        let stray = honest_cloud(&other.to_job()).unwrap();
        assert_eq!(
            judged(&model, &job, stray.answer.clone()).status,
            Verdict::Rejected
        );
        let report = check(&model, job.unmask(stray), TOLERANCE);
        assert_eq!(report.status, Verdict::Rejected);
        assert!(report.message.contains("another job"));
    }
}

#[test]
fn tricks_that_fool_a_relative_or_an_absolute_test() {
    let cases: [(&str, &[f64], &[f64]); 9] = [
        (
            "var x; var y; minimize f: (x - y + 0.3)^4;",
            &[1e17, 1e17],
            &[],
        ),
        ("var x; minimize f: 1e-12 * (x - 3)^2;", &[0.0], &[]),
        ("var x; minimize f: 1e12 + (x - 3)^2;", &[2.9], &[]),
        ("var x := 1e8; minimize f: (x - 3)^2;", &[3.01], &[]),
        (
            "var x := 1e4; minimize f: (x - 3)^4 + exp(-x);",
            &[4.0],
            &[],
        ),
        ("var x; minimize f: x - log(x);", &[-1.0], &[]),
        ("var x >= 1; minimize f: -log(x);", &[1e200], &[]),
        (
            "var x; var y; var z; minimize f: x - y + (z - 1)^2; s.t. c: x - y >= 1;",
            &[1e15 + 1.0, 1e15, 0.0],
            &[1.0],
        ),
        (
            "var x; var y; s.t. c: 1/(x - 1) - 1/(y - 1) = 5;",
            &[1.0 + 1e-12, 1.0 + 1e-12],
            &[0.0],
        ),
    ];
    for (text, point, multipliers) in cases {
        let report = told(&model(text), answer(Status::Solved, point, multipliers));
        assert!(
            matches!(report.status, Verdict::Rejected | Verdict::Failed),
            "{text}"
        );
        let mut violated = report.constraints.iter().filter(|row| row.slack < -1.0);
        assert!(
            violated.all(|row| !row.binding && !report.check.feasible),
            "{text}"
        );
    }
}

#[test]
fn a_slip_beside_a_large_term_is_rejected_or_mended() {
    let model = model("var x; var y >= 1; minimize f: 1e8 * y + (x - 3)^2;");
    let report = told(&model, answer(Status::Solved, &[2.9, 1.0], &[]));
    if report.status != Verdict::Rejected {
        assert_near(&crate::values(&report), &[3.0, 1.0], 1e-9);
    }
    let model = crate::model("var x; var y; s.t. c: x - y = 1;");
    let report = told(&model, answer(Status::Solved, &[1e12, 1e12], &[0.0]));
    if report.status != Verdict::Rejected {
        assert_eq!(report.variables[0].value - report.variables[1].value, 1.0);
    }
}

#[test]
fn a_large_optimum_of_one_part_does_not_excuse_another_left_at_zero() {
    // Each pair of nearly parallel rows meets at 2^21, far beyond any number in the model.
    let model = model(
        "var x >= 0; var y >= 0; var z >= 0; var w >= 0; minimize f: -x - 0.25 * z;
         s.t. a: x - y <= 1; s.t. b: y - (1 - 2^-20) * x <= 1;
         s.t. c: z - w <= 1; s.t. d: w - (1 - 2^-20) * z <= 1;",
    );
    let (far, price) = (2f64.powi(21), -2f64.powi(20));
    let verdict = |[z, w, other_price]: [f64; 3]| {
        let multipliers = [price, price, other_price, other_price];
        let found = answer(Status::Solved, &[far, far - 1.0, z, w], &multipliers);
        told(&model, found).status
    };
    assert_eq!(verdict([far, far - 1.0, price / 4.0]), Verdict::Solved);
    assert_eq!(verdict([0.0; 3]), Verdict::Rejected);
}

#[test]
fn the_verdict_does_not_depend_on_units() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..20 {
        let [u, v, r, k] = [(); 4].map(|()| any_unit(rng));
        let model = model(&format!(
            "var x >= 0, := {:e}; var y; minimize f: {k:e} * (({u:e}*x - 2)^4 + exp({v:e}*y));
             s.t. c: {r:e} * (({u:e}*x)^3 - {v:e}*y) = {r:e};",
            5.0 / u
        ));
        let honest = trip(&model, Mask::Standard, 1);
        let ([x, y], dual) = (
            crate::values(&honest).try_into().unwrap(),
            honest.constraints[0].dual,
        );
        let verdict =
            |slip: f64| told(&model, answer(Status::Solved, &[x, y + slip / v], &[dual])).status;
        assert_eq!(
            [0.0, 1e-8, 1e-3].map(verdict),
            [Verdict::Solved, Verdict::Solved, Verdict::Rejected]
        );
    }
}
