//! Integer variables: the search against enumeration, and proofs that must be refused.

use fastrand::Rng;
use veilopt_client::{
    check::{Claim, Report, Verdict},
    key::Key,
    mask::{Mask, mask},
    model::Model,
};
use veilopt_shared::{
    Answer, Settings, Status,
    proof::{Bound, Combination, Side, Step},
    wire::proof::{MOST_BYTES, decode, encode},
};

use crate::{MASKS, assert_near, judged, masked, model, read, received, solved, trip, values};

const N: usize = 5;
const RANGE: std::ops::RangeInclusive<i32> = -1..=2;

/// A small model, linear or convex by the seed, and its optimum by enumeration. The continuous `y`
/// is switched on through a big M.
fn generated(seed: u64) -> (Model, Option<f64>) {
    let rng = &mut Rng::with_seed(seed);
    let mut draw = |most: i32| [(); N].map(|()| f64::from(rng.i32(-most..=most)));
    let (costs, centre, rows) = (
        draw(40).map(|c| c / 7.0),
        draw(2),
        [draw(9), draw(9), draw(3)],
    );
    let (sides, curvature) = (draw(9), (seed % 3) as f64 / 2.0);
    let sum =
        |of: &[f64; N]| Vec::from_iter((0..N).map(|j| format!("({}) * x[{j}]", of[j]))).join(" + ");
    let distance =
        Vec::from_iter((0..N).map(|j| format!("(x[{j}] - ({}))^2", centre[j]))).join(" + ");
    let (sense, sign) = [("minimize", 1.0), ("maximize", -1.0)][seed as usize % 2];
    let text = format!(
        "var x{{0..{}}} integer >= -1, <= 2.5; var on binary; var y >= 0, <= 3;
         {sense} f: {sign} * (100 + {} + {curvature} * ({distance}) + 2 * on - y);
         s.t. a: {} + y <= {} + 0.5; s.t. b: {} >= {}; s.t. c: {} = {};
         s.t. switch: y <= 1e9 * on;",
        N - 1,
        sum(&costs),
        sum(&rows[0]),
        sides[0],
        sum(&rows[1]),
        sides[1],
        sum(&rows[2]),
        sides[2],
    );
    let width = RANGE.count();
    let objective = |code: usize| {
        let x: [f64; N] =
            std::array::from_fn(|j| (code / width.pow(j as u32) % width) as f64 - 1.0);
        let dot = |of: &[f64; N]| (0..N).map(|j| of[j] * x[j]).sum::<f64>();
        let room = sides[0] + 0.5 - dot(&rows[0]);
        let distance: f64 = (0..N).map(|j| (x[j] - centre[j]).powi(2)).sum();
        (room >= 0.0 && dot(&rows[1]) >= sides[1] && dot(&rows[2]) == sides[2])
            .then(|| 100.0 + dot(&costs) + curvature * distance + (2.0 - room.min(3.0)).min(0.0))
    };
    let best = (0..width.pow(N as u32))
        .filter_map(objective)
        .reduce(f64::min);
    (model(&text), best.map(|best| sign * best))
}

#[test]
fn a_tightened_big_m_leaves_a_gap_that_can_be_closed_at_zero() {
    let model = model(
        "var x {1..2} in [0, 7]; var on {1..2} binary;
         minimize f: sum {j in 1..2} (5*x[j] - x[j]^2 + 2*on[j]);
         total: 0.7*x[1] + 0.9*x[2] <= 3.1; ratio: x[1] <= 3*x[2]; open {j in 1..2}: x[j] <= 50*on[j];",
    );
    let report = trip(&model, Mask::Standard, 1);
    assert_eq!(report.claim, Some(Claim::Global), "{}", report.message);
    assert_eq!(report.objective, Some(0.0));
}

#[test]
fn small_models_agree_with_enumeration() {
    let (mut proved, mut infeasible) = (0, 0);
    for seed in 0..60 {
        let (model, best) = generated(seed);
        let report = trip(&model, MASKS[seed as usize / 6 % 3], seed as u8);
        let Some(best) = best else {
            assert_eq!(
                report.status,
                Verdict::Infeasible,
                "{seed}: {}",
                report.message
            );
            infeasible += usize::from(report.certified);
            continue;
        };
        assert_eq!(report.status, Verdict::Solved, "{seed}: {}", report.message);
        assert_near(&[report.objective.unwrap()], &[best], 1e-4);
        let values = values(&report);
        assert!(values[..=N].iter().all(|x| x.fract() == 0.0));
        assert!(
            values[N] == 1.0 || values[N + 1] == 0.0,
            "{seed}: {values:?}"
        );
        if report.claim == Some(Claim::Global) {
            assert!(
                report.bound_checked && report.bound.unwrap() * best.signum() <= best.abs() + 1e-9
            );
            proved += 1;
        }
    }
    assert!(
        proved + infeasible == 60 && infeasible > 0,
        "{proved} and {infeasible}"
    );
}

fn knapsack(seed: u64) -> Model {
    model(&format!(
        "var x{{1..12}} binary; var y >= 0, <= 1;
         maximize f: y + sum{{j in 1..12}} (30 + 9 * sin(j * j + {seed})) * x[j];
         s.t. room: 9 * y + sum{{j in 1..12}} (30 + 9 * cos(j * {seed} + j)) * x[j] <= 170;"
    ))
}

fn steps(answer: &Answer) -> Vec<Step> {
    decode(&answer.search.as_ref().unwrap().proof).collect()
}

fn with_steps(mut answer: Answer, steps: &[Step]) -> Answer {
    answer.search.as_mut().unwrap().proof = encode(steps);
    answer
}

#[track_caller]
fn assert_refused(report: &Report) {
    assert_eq!(report.claim, Some(Claim::Feasible), "{}", report.message);
    assert!(report.message.contains("proof"));
}

#[test]
fn a_damaged_proof_earns_only_feasible() {
    for seed in 0..6 {
        let model = knapsack(seed);
        let job = masked(&model, MASKS[seed as usize % 3], 1);
        let honest = solved(&received(&job));
        let whole = steps(&honest);
        let told = |steps: &[Step]| judged(&model, &job, with_steps(honest.clone(), steps));
        assert_eq!(told(&whole).claim, Some(Claim::Global));

        assert_refused(&told(&whole[..1]));
        assert_refused(&told(&[Step::Close(Combination::default())]));
        assert_refused(&told(&[&[Step::Cutoff(-1e9)][..], &whole].concat()));

        let other = knapsack(seed + 100);
        assert_refused(&told(&steps(&solved(&received(&masked(
            &other,
            Mask::Standard,
            2,
        ))))));

        let mut huge = honest.clone();
        huge.search
            .as_mut()
            .unwrap()
            .proof
            .resize(MOST_BYTES + 1, 0);
        assert_refused(&judged(&model, &job, huge));
    }
}

#[test]
fn no_proof_makes_a_worse_plan_global() {
    for seed in 0..6 {
        let model = knapsack(seed);
        let job = masked(&model, Mask::Standard, 1);
        let sent = received(&job);
        let best = solved(&sent);
        // A lazy server cuts the optimum off, and proves the best of the rest.
        let (mut narrowed, j) = (sent.clone(), 1 + seed as usize);
        let (variable, value) = (
            &mut narrowed.problem.variables[j],
            best.candidate.as_ref().unwrap().point[j],
        );
        let (kept, below) = (variable.lower + variable.upper - value, variable.lower);
        (variable.lower, variable.upper) = (kept, kept);
        let lazy = solved(&narrowed);
        let (own, split) = (
            steps(&lazy),
            [Step::Split(Bound {
                column: j as u32,
                side: Side::Upper,
                value: below,
            })],
        );
        let excuse = [Step::Close(Combination {
            weights: vec![(0, -1.0)],
            point: Vec::new(),
        })];
        let optimum = judged(&model, &job, best.clone()).objective.unwrap();
        for forged in [
            own.clone(),
            [&split[..], &own, &own].concat(),
            [&split[..], &own, &excuse].concat(),
            [&split[..], &excuse, &own].concat(),
            steps(&best),
        ] {
            let report = judged(&model, &job, with_steps(lazy.clone(), &forged));
            if report.objective.unwrap() < optimum * (1.0 - 1e-4) {
                assert_refused(&report);
            }
            assert!(!report.bound_checked || report.bound.unwrap() >= optimum - 1e-9);
        }
        let said_infeasible = Answer {
            status: Status::Infeasible,
            candidate: None,
            ..lazy
        };
        assert_eq!(
            judged(&model, &job, said_infeasible).status,
            Verdict::Failed
        );
    }
}

#[test]
fn a_fraction_or_a_leak_through_a_big_m_is_rejected() {
    let model =
        model("var x >= 0, <= 50; var on binary; maximize f: x - 99 * on; s.t. c: x <= 1e9 * on;");
    let job = masked(&model, Mask::None, 0);
    for point in [[50.0, 5e-8], [50.0, 0.5], [0.0, -1.0]] {
        let report = judged(&model, &job, crate::answer(Status::Solved, &point, &[0.0]));
        assert_eq!(
            report.status,
            Verdict::Rejected,
            "{point:?}: {}",
            report.message
        );
    }
    assert_eq!(values(&trip(&model, Mask::Standard, 1)), [0.0, 0.0]);
}

#[test]
fn the_gap_is_a_share_of_the_optimum_wherever_the_start_is() {
    let model = model(
        "var x integer >= 0, <= 900, := 800; var y integer >= 0, <= 900, := 800;
         minimize f: (x - 9)^2 + (y - 2.2)^2; s.t. c: 0.1 * x^2 <= y; s.t. d: x / 3 + y <= 4.5;",
    );
    for with in MASKS {
        let report = trip(&model, with, 1);
        assert_eq!(
            (report.claim, values(&report)),
            (Some(Claim::Global), vec![4.0, 2.0])
        );
    }
}

#[test]
fn a_search_without_a_proof_earns_feasible() {
    let (model, mut settings) = (knapsack(1), Settings::default());
    settings.proof = false;
    let job = mask(&model, &Key::from_secret([1; 32]), Mask::Standard, settings);
    let report = judged(&model, &job, solved(&received(&job)));
    assert_refused(&report);
    assert!(!report.bound_checked && report.gap.unwrap() <= 1e-4);
}

#[test]
fn a_time_limit_gives_the_best_plan_and_the_bound() {
    // No subset of even weights fills an odd room, and no search finds that out in time.
    let model = model(
        "param w{j in 1..70} := 2 * round(1e3 + 500 * sin(j * j)); var x{1..70} binary; var y >= 0;
         minimize f: y; s.t. c: y + sum{j in 1..70} w[j] * x[j] = 70001;",
    );
    let mut settings = Settings::default();
    settings.time_limit = Some(1.0);
    let job = mask(&model, &Key::from_secret([1; 32]), Mask::Standard, settings);
    let report = judged(&model, &job, solved(&received(&job)));
    assert_eq!(
        (report.status, report.claim, report.check.feasible),
        (Verdict::Limit, None, true)
    );
    assert!(
        report.bound.unwrap() < 1.0 && report.objective.unwrap() >= 1.0 && report.nodes > Some(0)
    );
}

#[test]
fn masked_files_keep_their_integer_variables() {
    let curved = model(
        "var n integer >= 0; var y; minimize f: (n - 2.4)^2 + (y - 0.3)^2; s.t. c: n + y^2 <= 9;",
    );
    for own in [knapsack(2), curved] {
        let job = masked(&own, Mask::Standard, 1);
        let (mut nl, mut mps) = (Vec::new(), Vec::new());
        job.write_nl(&mut nl).unwrap();
        job.write_mps(&mut mps).unwrap();
        let expected = solved(&received(&job)).candidate.unwrap().point;
        for written in [read("job.nl", &nl), read("job.mps", &mps)] {
            assert_eq!(written.integers().len(), own.integers().len());
            assert_near(&values(&trip(&written, Mask::None, 1)), &expected, 1e-6);
        }
    }
}
