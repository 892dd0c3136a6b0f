//! What an operator's tools read, and how the service is put together.

use std::{collections::BTreeSet, fs, process::Command};

use crate::harness::{
    Server,
    jobs::{endless, quick},
    wait_until,
};

#[test]
fn every_described_route_answers_as_described() {
    let server = Server::start(&["--token", "secret"]);
    let client = server.with_token("secret");
    let api = server.get("/openapi.json").json(200);
    let mut described = BTreeSet::new();
    for (path, methods) in api["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let id = client.submit(&quick(1));
            client.answer(&id);
            let pattern = format!("{} {path}", method.to_uppercase());
            let route = pattern
                .replace("{id}", &id)
                .replace("{key}", &id)
                .replace("{index}", "0");
            let is_open = operation["security"] == serde_json::json!([{}]);
            let anonymous = server.send(&route, &[], &quick(1));
            assert_eq!(anonymous.status != 401, is_open, "{pattern}");

            let reply = client.send(&route, &[], &quick(1));
            let response = &operation["responses"][reply.status.to_string()];
            assert!(response.is_object(), "{pattern} gave {}", reply.status);
            if let Some(media_type) = reply.header("content-type") {
                let content = &response["content"][media_type.split(';').next().unwrap()];
                assert!(content.is_object(), "{pattern} gave {media_type}");
                let name = content["schema"]["$ref"].as_str();
                if let Some(schema) = name.map(|name| api.pointer(&name[1..]).unwrap()) {
                    let fields = reply.json(reply.status);
                    let is_described = |field| schema["properties"].get(field).is_some();
                    assert!(
                        fields.as_object().unwrap().keys().all(is_described),
                        "{pattern}"
                    );
                }
            }
            assert!(operation["responses"]["default"].is_object());
            described.insert(pattern);
        }
    }
    let contract = [
        "DELETE /v1/jobs/{id}",
        "DELETE /v1/uploads/{key}",
        "GET /healthz",
        "GET /metrics",
        "GET /openapi.json",
        "GET /v1/encryption",
        "GET /v1/jobs/{id}",
        "GET /v1/jobs/{id}/answer",
        "GET /v1/jobs/{id}/events",
        "POST /v1/jobs",
        "POST /v1/jobs/{id}/stop",
        "PUT /v1/uploads/{key}/{index}",
    ];
    assert_eq!(Vec::from_iter(described), contract);
}

#[test]
fn what_is_not_a_route_is_a_problem_too() {
    let server = Server::start(&[]);
    server
        .get("/v2/jobs")
        .assert_refused(404, "nothing at this path");
    server
        .get("/../Cargo.toml")
        .assert_refused(404, "nothing at this path");
    server.get("/v1/jobs").assert_refused(405, "no such method");
    server
        .get("/v1/jobs/%ff%00")
        .assert_refused(404, "no such job");
}

#[test]
fn the_page_comes_with_a_strict_policy() {
    let page = Server::start(&[]).get("/");
    assert_eq!(
        page.header("content-type"),
        Some("text/html; charset=utf-8")
    );
    let policy = page.header("content-security-policy").unwrap();
    assert!(policy.contains("default-src 'none'") && policy.contains("frame-ancestors 'none'"));
    assert!(!policy.contains("'unsafe-"), "{policy}");
}

#[test]
fn metrics_count_what_happened() {
    let server = Server::start(&["--threads", "1"]);
    server.answer(&server.submit(&quick(1)));
    server.post(b"not a job");
    server.submit(&endless());
    let requests =
        |status| format!("veilopt_http_requests_total{{route=\"/v1/jobs\",status=\"{status}\"}}");
    assert_eq!(server.metric(&requests(202)), 2.0);
    assert_eq!(server.metric(&requests(400)), 1.0);
    assert_eq!(
        server.metric("veilopt_solves_total{outcome=\"answered\"}"),
        1.0
    );
    assert_eq!(server.metric("veilopt_jobs_unfinished"), 1.0);
    let bytes = quick(1).len() + endless().len();
    assert_eq!(server.metric("veilopt_job_bytes_total"), bytes as f64);
}

#[test]
fn a_lone_job_gets_every_core() {
    let server = Server::start(&[]);
    server.submit(&endless());
    let threads = format!("/proc/{}/task", server.process.solver(0));
    let cores = std::thread::available_parallelism().unwrap().get();
    wait_until("a thread for each core", || {
        fs::read_dir(&threads).unwrap().count() >= cores
    });
}

#[test]
fn the_service_does_not_link_the_client() {
    let tree = Command::new(env!("CARGO"))
        .args([
            "tree",
            "--offline",
            "--package",
            "veilopt-cloud",
            "--all-features",
        ])
        .args(["--edges", "normal,build", "--prefix", "none"])
        .output()
        .unwrap();
    assert!(tree.status.success(), "{tree:?}");
    let tree = String::from_utf8(tree.stdout).unwrap();
    let names = tree.lines().filter_map(|line| line.split(' ').next());
    let ours: BTreeSet<&str> = names.filter(|name| name.starts_with("veilopt")).collect();
    assert_eq!(
        Vec::from_iter(ours),
        [
            "veilopt-cloud",
            "veilopt-encryption",
            "veilopt-grg",
            "veilopt-kernel",
            "veilopt-shared"
        ]
    );
}
