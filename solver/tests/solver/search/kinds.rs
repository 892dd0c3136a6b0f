//! Models of a kind that one part of the search decides, and searches that are stopped or shared.

use fastrand::Rng;
use veilopt_shared::{Candidate, Status, UnaryOp, wire::Job};

use super::{is_near, job, optimum, plan, proved, search};
use crate::model::{INF, linear, minimise, sum, x};

const BINARY: (f64, f64, f64) = (0.0, 1.0, 0.0);
const COUNT: (f64, f64, f64) = (0.0, INF, 0.0);

fn nodes(job: &Job) -> u64 {
    search(job).search.unwrap().nodes
}

/// Rows that can only nearly be met, and an objective of their misses (Cornuéjols and Dawande, 1999).
fn market_split(rows: usize, columns: usize) -> Job {
    let mut random = Rng::with_seed(1);
    let row = |i: usize| {
        let sizes: Vec<f64> = (0..columns).map(|_| random.u32(1..100).into()).collect();
        let half = (sizes.iter().sum::<f64>() / 2.0).floor();
        let chosen = sum(sizes
            .iter()
            .enumerate()
            .map(|(j, &size)| x(2 * rows + j) * size));
        (half, chosen + x(2 * i) - x(2 * i + 1), half)
    };
    let (variables, all) = (
        [vec![COUNT; 2 * rows], vec![BINARY; columns]].concat(),
        (0..rows).map(row).collect::<Vec<_>>(),
    );
    let costs = [vec![1.0; 2 * rows], vec![0.1; columns]].concat();
    job(minimise(&variables, linear(&costs), all), columns)
}

#[test]
fn divisibility_needs_no_tree() {
    let parity = job(
        minimise(
            &[COUNT; 2],
            x(0) + x(1),
            vec![(0.7, linear(&[0.6, -0.4]), 0.7)],
        ),
        2,
    );
    assert_eq!((optimum(&parity), nodes(&parity)), (INF, 0));
    let equal = job(
        minimise(
            &[BINARY; 40],
            linear(&[-1.0; 40]),
            vec![(-INF, linear(&[0.7; 40]), 14.3)],
        ),
        40,
    );
    assert_eq!((optimum(&equal), nodes(&equal)), (-20.0, 0));
}

#[test]
fn a_plan_that_misses_a_row_by_a_hair_is_passed_over() {
    let budget = vec![(-INF, linear(&[600000000001.0, 4e11, 3e11]), 1e12)];
    assert_eq!(
        optimum(&job(
            minimise(&[BINARY; 3], linear(&[-5.0, -4.0, -2.0]), budget),
            3
        )),
        -7.0
    );
    let hours = vec![(-INF, linear(&[0.166666666667, 0.416666666667]), 8.0)];
    assert_eq!(
        optimum(&job(minimise(&[COUNT; 2], linear(&[-3.0, -2.0]), hours), 2)),
        -141.0
    );
}

#[test]
fn an_unbounded_relaxation_gives_a_ray_or_a_proof() {
    let along = |lower, row: [f64; 2], upper| {
        job(
            minimise(&[COUNT; 2], -x(0), vec![(lower, linear(&row), upper)]),
            2,
        )
    };
    assert_eq!(optimum(&along(1.0, [3.0, -5.0], 1.0)), -INF);
    assert_eq!(optimum(&along(0.2, [1.0, -1.0], 0.8)), INF);
}

#[test]
fn a_root_or_a_logarithm_at_zero_does_not_end_the_search() {
    let of = |op, weights: [f64; 3]| sum((0..3).map(|j| x(j).apply(op) * -weights[j]));
    let roots = minimise(
        &[COUNT; 3],
        of(UnaryOp::Sqrt, [90.0, 40.0, 3.0]),
        vec![(-INF, linear(&[7.0, 12.0, 25.0]), 100.0)],
    );
    assert!(is_near(
        optimum(&job(roots, 3)),
        -90.0 * 12f64.sqrt() - 40.0
    ));
    let logarithms = minimise(
        &[COUNT; 3],
        of(UnaryOp::Log, [5.0, 1.0, 0.1]),
        vec![(-INF, linear(&[1.0; 3]), 7.0)],
    );
    assert!(is_near(optimum(&job(logarithms, 3)), -5.0 * 5f64.ln()));
}

#[test]
fn cuts_close_lot_sizing_in_few_nodes() {
    const PERIODS: usize = 30;
    let mut random = Rng::with_seed(3);
    let demands: Vec<f64> = (0..PERIODS).map(|_| random.u32(20..150).into()).collect();
    let (make, stock, on) = (x, |t| x(PERIODS + t), |t| x(2 * PERIODS + t));
    let mut rows = Vec::new();
    for (t, &demand) in demands.iter().enumerate() {
        rows.push((
            demand,
            sum(t.checked_sub(1).map(stock)) + make(t) - stock(t),
            demand,
        ));
        rows.push((-INF, make(t) - on(t) * 3000.0, 0.0));
    }
    let cost = sum((0..PERIODS).map(|t| stock(t) + on(t) * 300.0));
    let job = job(
        minimise(
            &[vec![COUNT; 2 * PERIODS], vec![BINARY; PERIODS]].concat(),
            cost,
            rows,
        ),
        PERIODS,
    );
    // Wagner and Whitin's recursion.
    let mut least = vec![0.0];
    for end in 1..=PERIODS {
        let batch = |start: usize| {
            least[start]
                + 300.0
                + (start..end)
                    .map(|t| (t - start) as f64 * demands[t])
                    .sum::<f64>()
        };
        least.push((0..end).map(batch).fold(INF, f64::min));
    }
    assert!(is_near(optimum(&job), least[PERIODS]));
    assert!(nodes(&job) < 50);
}

#[test]
fn a_stopped_search_proves_its_bound_and_keeps_its_start() {
    let mut job = market_split(4, 30);
    job.settings.iteration_limit = Some(20_000);
    let answer = search(&job);
    let (bound, objective) = (
        answer.search.as_ref().unwrap().bound.unwrap(),
        plan(&job, &answer),
    );
    assert!(answer.status == Status::Limit && 1.0 < bound && bound < objective);
    assert!(proved(&job, &answer) > bound - 1e-7);

    job.settings.iteration_limit = Some(1);
    job.warm_start = answer.candidate.map(|own| Candidate {
        multipliers: vec![0.0; 4],
        ..own
    });
    assert!(is_near(plan(&job, &search(&job)), objective));
}

#[test]
fn threads_share_one_proof_and_repeat_their_answer() {
    let mut job = market_split(3, 25);
    let alone = optimum(&job);
    job.settings.threads = Some(2);
    assert!(is_near(optimum(&job), alone));
    let [first, second] = [(); 2].map(|()| search(&job));
    assert!(first.search.as_ref().unwrap().nodes > 20_000);
    assert_eq!(
        (first.candidate, first.search),
        (second.candidate, second.search)
    );
}

#[test]
fn a_plan_whose_rows_agree_only_to_rounding_is_kept() {
    let variables = [
        (-0.8769225926002006, 3.5, 0.0),
        (-4.5, 0.0, 0.0),
        (0.0, 3.8, 0.0),
        BINARY,
        BINARY,
    ];
    let rows = vec![
        (
            -INF,
            x(0) * -0.7868922228281274 - x(3) * (0.6900435681393762 + 1.3800871362787523),
            -1.3800871362787523,
        ),
        (
            -INF,
            x(0) * 1.1273983387525328 + x(1) * 0.8798583061693809 + x(3) * 0.9886410741120303,
            0.0,
        ),
        (
            -INF,
            x(2) * 0.36070148464604546 - x(4) * 1.3674408356393848,
            0.0,
        ),
        (
            -INF,
            x(1) * -0.9118146266548384 - x(2) * 1.0810153036004153,
            0.0,
        ),
    ];
    assert_eq!(
        optimum(&job(minimise(&variables, x(4) - x(3), rows), 2)),
        -1.0
    );
}
