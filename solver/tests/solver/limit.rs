//! A run that is stopped early.

use std::{ops::ControlFlow, time::Duration};

use veilopt_shared::{Answer, Evaluator, Phase, Problem, Progress, Settings, Status};

use crate::model::*;

/// A long curved valley on a sphere, from a start off it.
fn valley(n: usize) -> Problem {
    let walls =
        (1..n).map(|j| (x(j) - x(j - 1).pow(2.0)).pow(2.0) * 100.0 + (x(j - 1) - 1.0).pow(2.0));
    let sphere = (n as f64, sum((0..n).map(|j| x(j).pow(2.0))), n as f64);
    minimise(&vec![(-INF, INF, -1.3); n], sum(walls), [sphere])
}

#[test]
fn every_reduced_gradient_iterate_is_feasible_and_no_worse_than_the_last() {
    let problem = valley(8);
    let mut previous = INF;
    for allowed in 1..6 {
        let mut seen = 0;
        let mut observer = |progress: &Progress| {
            seen += usize::from(progress.phase == Phase::Optimality);
            if seen >= allowed {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let answer = veilopt_grg::solve(&problem, &Settings::default(), &mut observer);
        assert_eq!(answer.status, Status::Limit);
        let point = answer.candidate.unwrap().point;
        assert_feasible(&problem, &point);
        let objective = Evaluator::new(&problem, &point).objective();
        assert!(objective < previous);
        previous = objective;
    }
}

fn stopped_after(problem: &Problem, iterations: u64) -> Answer {
    let mut settings = Settings::default();
    settings.iteration_limit = Some(iterations);
    veilopt_grg::solve(problem, &settings, &mut |_| ControlFlow::Continue(()))
}

#[test]
fn a_stopped_path_is_projected_onto_its_rows() {
    let problem = valley(200);
    let answer = stopped_after(&problem, 8);
    assert_eq!(answer.status, Status::Limit);
    assert_eq!(iterations_in(&answer, Phase::Estimate), 8);
    assert_feasible(&problem, &answer.candidate.unwrap().point);
}

#[test]
fn a_limit_that_is_not_reached_changes_nothing() {
    // The observer spends most of the time, and waits for nothing once the path is under way.
    let problem = valley(200);
    let mut observer = |progress: &Progress| {
        if progress.iteration == 1 {
            std::thread::sleep(Duration::from_secs_f64((10.0 - progress.seconds).max(0.0)));
        }
        ControlFlow::Continue(())
    };
    let mut settings = Settings::default();
    settings.time_limit = Some(13.0);
    let limited = veilopt_grg::solve(&problem, &settings, &mut observer);
    assert_eq!(
        limited.candidate,
        stopped_after(&problem, u64::MAX).candidate
    );
}
