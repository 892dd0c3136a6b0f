//! Problems with known optima, one for each part of the solver.

use veilopt_shared::{Method, Phase, Sense, Settings, UnaryOp};

use crate::model::*;

const FREE: (f64, f64, f64) = (-INF, INF, 0.0);
const POSITIVE: (f64, f64, f64) = (0.0, INF, 0.0);

#[test]
fn a_curved_row_from_an_infeasible_start() {
    let problem = minimise(
        &[FREE; 2],
        x(0) + x(1),
        [(2.0, x(0).pow(2.0) + x(1).pow(2.0), 2.0)],
    );
    let (_, best) = optimum(&problem, &solve(&problem));
    assert_close(&best.point, &[-1.0, -1.0], 1e-10);
    assert_close(&best.multipliers, &[-0.5], 1e-10);
}

#[test]
fn multipliers_follow_the_sense_and_survive_presolve() {
    // Both rows become bounds, the second only once the first has fixed x₀.
    let rows = [(4.0, x(0) * 2.0, 4.0), (-INF, x(0) + x(1), 5.0)];
    let mut problem = minimise(&[FREE; 2], x(0).pow(2.0) + x(1) * 3.0, rows);
    problem.sense = Sense::Maximise;
    let (objective, best) = optimum(&problem, &solve(&problem));
    assert_close(&[objective], &[13.0], 1e-12);
    assert_close(&best.multipliers, &[0.5, 3.0], 1e-12);
}

#[test]
fn a_dependent_equality_gets_no_multiplier() {
    let rows = [
        (2.0, x(0) + x(1), 2.0),
        (6.0, (x(0) + x(1)) * 3.0, 6.0),
        (0.0, x(0) * 0.0, 0.0),
    ];
    let problem = minimise(&[FREE; 2], x(0).pow(2.0) + x(1).pow(2.0), rows);
    let (_, best) = optimum(&problem, &solve(&problem));
    assert_close(&best.point, &[1.0, 1.0], 1e-12);
    assert_eq!(best.multipliers.iter().filter(|y| **y != 0.0).count(), 1);
}

#[test]
fn more_nonlinear_equations_than_unknowns() {
    let rows = [
        (2.0, x(0) * x(1), 2.0),
        (5.0, x(0).pow(2.0) + x(1).pow(2.0), 5.0),
        (9.0, x(0).pow(3.0) + x(1).pow(3.0), 9.0),
    ];
    let problem = minimise(&[(-INF, INF, 0.5), (-INF, INF, 3.0)], x(0), rows);
    assert_close(
        &optimum(&problem, &solve(&problem)).1.point,
        &[1.0, 2.0],
        1e-9,
    );
}

#[test]
fn a_degenerate_vertex_is_left_by_basis_changes_alone() {
    // Every row but the last is active at the start, so the first exchanges cannot move.
    let row = |i: usize| {
        (0..6)
            .map(|j| ((i * 7 + j * j * 3 + i * j) % 11) as f64 - 6.0)
            .collect::<Vec<_>>()
    };
    let rows =
        (0..25)
            .map(|i| (-INF, linear(&row(i)), 0.0))
            .chain([(-INF, linear(&[1.0; 6]), 1.0)]);
    let problem = minimise(
        &[POSITIVE; 6],
        linear(&[-3.0, 1.0, -2.0, -1.0, 0.5, -4.0]),
        rows,
    );
    let answer = solve(&problem);
    optimum(&problem, &answer);
    assert_eq!(iterations_in(&answer, Phase::Estimate), 0);
    assert!(iterations_in(&answer, Phase::Optimality) > 2);
}

#[test]
fn one_iteration_changes_many_bounds() {
    let objective = sum((0..50).map(|j| (x(j) - (j as f64 - 10.0)).pow(2.0)));
    let problem = minimise(&[(0.0, 1.0, 0.5); 50], objective, []);
    let answer = solve_by(&problem, Method::Grg);
    optimum(&problem, &answer);
    assert!(
        answer.iterations() <= 4,
        "{} iterations",
        answer.iterations()
    );
}

#[test]
fn saddles_and_maxima_are_left() {
    let hill = minimise(&[FREE], (x(0).pow(2.0) - 1.0).pow(2.0), []);
    assert_close(&[optimum(&hill, &solve(&hill)).0], &[0.0], 1e-12);
    let corner = minimise(&[(0.0, 2.0, 0.0); 2], -(x(0) * x(1)), []);
    assert_close(&[optimum(&corner, &solve(&corner)).0], &[-4.0], 1e-12);
    let top_of_circle = minimise(
        &[FREE, (-INF, INF, 1.0)],
        x(1),
        [(1.0, x(0).pow(2.0) + x(1).pow(2.0), 1.0)],
    );
    assert_close(
        &[optimum(&top_of_circle, &solve(&top_of_circle)).0],
        &[-1.0],
        1e-12,
    );
}

#[test]
fn starts_and_steps_outside_the_domain() {
    for start in [0.0, -5.0, 400.0] {
        let problem = minimise(&[(-INF, INF, start)], x(0) - x(0).apply(UnaryOp::Log), []);
        assert_close(&optimum(&problem, &solve(&problem)).1.point, &[1.0], 1e-9);
    }
}

#[test]
fn the_objective_s_units_do_not_matter() {
    for unit in [1e-14, 1.0, 1e14] {
        let valley = (x(1) - x(0).pow(2.0)).pow(2.0) * 100.0 + (x(0) - 1.0).pow(2.0);
        let problem = minimise(&[(-INF, INF, -1.2), (-INF, INF, 1.0)], valley * unit, []);
        assert_close(&solve(&problem).candidate.unwrap().point, &[1.0, 1.0], 1e-8);
    }
}

#[test]
fn a_far_start_does_not_loosen_the_end() {
    let problem = minimise(
        &[(-INF, INF, 1e7); 2],
        (x(0).pow(2.0) + x(1).pow(2.0)).pow(2.0) - x(0) * 4.0,
        [],
    );
    assert_close(
        &optimum(&problem, &solve(&problem)).1.point,
        &[1.0, 0.0],
        1e-9,
    );
}

#[test]
fn a_function_of_one_wide_sum_stays_sparse() {
    // Its Hessian would have 4.5e8 entries. The size also calls for renumbering.
    let n = 30_000;
    let spread = sum((0..n).map(|j| (x(j) - (j % 3) as f64).pow(2.0)));
    let rows = (0..n / 3).map(|k| (-INF, x(3 * k + 2) - x(3 * k), 1.0));
    let problem = minimise(
        &vec![FREE; n],
        spread + sum((0..n).map(x)).pow(2.0) * (1.0 / n as f64),
        rows,
    );
    let (_, best) = optimum(&problem, &solve(&problem));
    assert_close(&best.point[..3], &[0.0, 0.5, 1.0], 1e-9);
    assert_close(&best.multipliers, &vec![-1.0; n / 3], 1e-9);
}

#[test]
fn several_starts_find_the_deepest_well_on_any_number_of_threads() {
    let wells = (x(0) * 3.0).apply(UnaryOp::Cos) + x(0) * 0.1;
    let problem = minimise(&[(-4.0, 4.0, 3.0)], wells, []);
    let [one, two] = [1, 2].map(|threads| {
        let mut settings = Settings::default();
        (settings.starts, settings.threads) = (30, Some(threads));
        solve_with(&problem, settings)
    });
    assert!(optimum(&problem, &solve(&problem)).1.point[0] > 3.0);
    assert!(optimum(&problem, &one).1.point[0] < -3.0);
    assert_eq!(one.others.len(), 3);
    assert_eq!((one.candidate, one.others), (two.candidate, two.others));
}

#[test]
fn an_inflection_is_left() {
    let problem = minimise(&[(-3.0, 3.0, 0.0)], x(0).pow(3.0), []);
    assert_close(&[optimum(&problem, &solve(&problem)).0], &[-27.0], 1e-12);
}

#[test]
fn a_local_minimum_of_the_violation_is_not_taken_for_infeasibility() {
    let ring = (x(0).pow(2.0) + x(1).pow(2.0) - 1.0).pow(2.0) + x(0) * 0.3;
    let cubic = x(1).pow(3.0) - x(1) * 0.25 - x(0) * 0.2;
    let rows = [(-0.2, ring, -0.2), (0.0, cubic, 0.0)];
    let problem = minimise(&[(-INF, INF, 0.5); 2], x(0) * 0.0, rows);
    assert!(optimum(&problem, &solve(&problem)).1.point[0] < 0.0);
}

#[test]
fn a_plateau_where_exp_underflows_is_left() {
    let decay = |t: f64| x(0) * (x(1) * -t).apply(UnaryOp::Exp) - 5.0 * (-0.01 * t).exp();
    let misses = [50.0, 100.0, 200.0, 400.0].map(|t| decay(t).pow(2.0));
    let problem = minimise(&[(-INF, INF, 1.0), (-INF, INF, 20.0)], sum(misses), []);
    assert_close(
        &optimum(&problem, &solve(&problem)).1.point,
        &[5.0, 0.01],
        1e-7,
    );
}

#[test]
fn a_quantity_that_doubles_forty_times_is_bounded() {
    let mut variables = vec![POSITIVE; 41];
    variables[0].1 = 1.0;
    let problem = minimise(
        &variables,
        -x(40),
        (1..41).map(|t| (-INF, x(t) - x(t - 1) * 2.0, 1.0)),
    );
    assert_eq!(optimum(&problem, &solve(&problem)).0, 1.0 - 2f64.powi(41));
}
