//! `--where`, with every request to a real service recorded.

use serde_json::Value;

use crate::support::{Desk, Proxy, Reply, Service};

/// No machine tries so many starts within a quarter of the time limit.
const SLOW: &str = "--starts 10000 --time-limit 4";
const WAVY: &str = "var x{i in 1..600} >= -i, <= 2*i;
    minimize f: sum{i in 2..600} (sin(x[i] * x[i-1]) + x[i]^2);";

/// The report, and the number of requests.
fn solve(model: &str, options: &str) -> (Value, usize) {
    let desk = Desk::new();
    desk.write("own.mod", model);
    let service = Service::start(&desk, "");
    let url = service.url.clone();
    let proxy = Proxy::start(move |request| request.forward(&url));
    let command = format!("solve own.mod --json --server {} {options}", proxy.url);
    (desk.run(&command).json(), proxy.seen().len())
}

#[track_caller]
fn assert_ran(report: &Value, place: &str, reason: &str) {
    assert_eq!(report["where"], place, "{}", report["where_reason"]);
    assert!(report["where_reason"].as_str().unwrap().contains(reason));
}

#[test]
fn a_quick_solve_asks_nothing_of_the_server() {
    let model = "var x; minimize f: (x - 3)^2;";
    for (place, reason) in [("auto", "quick"), ("device", "asked")] {
        let (report, requests) = solve(model, &format!("--where {place}"));
        assert_ran(&report, "device", reason);
        assert_eq!((&report["status"], requests), (&"solved".into(), 0));
    }
    for options in ["", "--where server"] {
        let (report, requests) = solve(model, options);
        assert_ran(&report, "server", "asked");
        assert!(requests > 0);
    }
}

#[test]
fn a_slow_solve_moves_to_the_server() {
    let (report, requests) = solve(WAVY, &format!("--where auto --allow-leaks {SLOW}"));
    assert_ran(&report, "server", "had not finished");
    assert!(requests > 0 && report["objective"].is_number() && report["sent"]["erased"] == true);
}

#[test]
fn a_slow_solve_stays_here_without_agreement_or_if_no_server_takes_it() {
    let (report, requests) = solve(WAVY, &format!("--where auto {SLOW}"));
    assert_ran(&report, "device", "`x[*]`");
    assert_eq!(requests, 0);

    let (desk, refusing) = (
        Desk::new(),
        Proxy::start(|_| {
            Some(Reply {
                status: 403,
                body: Vec::new(),
            })
        }),
    );
    desk.write("own.mod", WAVY);
    let auto = format!(
        "--where auto --allow-leaks {SLOW} --server {}",
        refusing.url
    );
    let report = desk.run(&format!("solve own.mod --json {auto}")).json();
    assert_ran(&report, "device", "403");
    assert!(report["objective"].is_number() && report["sent"].is_null());
}

#[test]
fn the_server_must_be_named_only_where_it_is_needed() {
    let desk = Desk::new();
    desk.run("solve plan.mod --where server")
        .exits(2)
        .says("--server");
    let report = desk.run("solve plan.mod --where auto --json").json();
    assert_ran(&report, "device", "no server");
    desk.run("solve plan.mod --where device --server nonsense --json")
        .solves_the_plan();
}
