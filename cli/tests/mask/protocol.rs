//! The whole trip: second attempts, limits and several starts.

use std::convert::Infallible;

use veilopt_client::{
    check::{Report, Verdict},
    mask::Mask,
    protocol::{self, Outcome, Trip},
};
use veilopt_shared::{Settings, Status};

use crate::{answer, assert_near, honest_cloud, model, told, values};

const BOWL: &str = "var x >= 0; var y >= 0; minimize f: (x - 1)^4 + x^2 + exp(y) - 3*y;";

/// A trip on which the first `faulty` answers are a little off.
fn with_faulty_answers(faulty: u32) -> (Report, u32) {
    let mut calls = 0;
    let report =
        protocol::solve_on_device(&model(BOWL), Mask::Standard, Settings::default(), |job| {
            let mut sent = honest_cloud(job)?;
            calls += 1;
            if calls <= faulty {
                sent.answer.candidate.as_mut().unwrap().point[0] += 0.05;
            }
            Ok::<_, Infallible>(sent)
        });
    (report.unwrap(), calls)
}

#[test]
fn a_near_miss_is_masked_again_and_sent_once_more() {
    for (faulty, status, jobs) in [
        (0, Verdict::Solved, 1),
        (1, Verdict::Solved, 2),
        (9, Verdict::Rejected, 2),
    ] {
        let (report, calls) = with_faulty_answers(faulty);
        assert_eq!(
            (report.status, report.submissions, calls),
            (status, jobs, jobs)
        );
    }
}

#[test]
fn a_trip_resumes_from_its_stored_key() {
    let model = model(BOWL);
    let trip = Trip::begin(&model, Mask::Standard, Settings::default()).unwrap();
    let (key, sent) = (
        trip.job().job_key(),
        honest_cloud(&trip.job().to_job()).unwrap(),
    );
    drop(trip);
    let Outcome::Done(report) = Trip::resume(&model, &key, sent).unwrap() else {
        panic!("an honest answer needs no second attempt");
    };
    assert_near(&values(&report)[1..], &[3f64.ln()], 1e-8);
}

#[test]
fn a_limit_shows_its_point_its_objective_and_whether_it_is_feasible() {
    let model = model("var x; minimize f: x^2; s.t. c: x >= 1;");
    for (x, feasible) in [(3.0, true), (0.5, false)] {
        let report = told(&model, answer(Status::Limit, &[x], &[0.0]));
        assert_eq!((report.status, report.claim), (Verdict::Limit, None));
        assert_eq!((values(&report), report.objective), (vec![x], Some(x * x)));
        assert_eq!(
            (report.check.feasible, report.check.passed),
            (feasible, false)
        );
        assert!(serde_json::to_value(&report).unwrap()["constraints"][0]["dual"].is_null());
    }
}

#[test]
fn a_point_that_passes_is_solved_although_the_solver_stopped_short() {
    let model = model("var x; minimize f: x^2; s.t. c: x >= 1;");
    for status in [Status::Limit, Status::Failed] {
        let report = told(&model, answer(status, &[1.0], &[2.0]));
        assert_eq!(report.status, Verdict::Solved);
    }
}

#[test]
fn the_best_checked_point_of_several_is_reported_and_optima_are_counted() {
    let model = model("var x >= -1, <= 2; minimize f: -x^2;");
    let mut sent = answer(Status::Solved, &[-1.0], &[]);
    for x in [1.5, 2.0, 7.0, -1.0, 2.0] {
        sent.others
            .extend(answer(Status::Solved, &[x], &[]).candidate);
    }
    let report = told(&model, sent);
    assert_eq!((values(&report), report.optima), (vec![2.0], 2));
}

#[test]
fn a_report_is_json_and_reads_back() {
    let model = model("var x; maximize f: 3*x; s.t. cap: x <= 2;");
    let report = told(&model, answer(Status::Solved, &[2.0], &[3.0]));
    let json = serde_json::to_value(&report).unwrap();
    assert_eq!(
        (&json["status"], &json["claim"]),
        (&"solved".into(), &"global".into())
    );
    assert_eq!(json["constraints"][0]["dual"], 3.0);
    assert!(json["variables"][0]["lower"].is_null());
    assert_eq!(serde_json::from_value::<Report>(json).unwrap(), report);
}
