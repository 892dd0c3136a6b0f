//! The trip through a real service, with a faulty or dishonest link in between.

use std::{
    net::TcpListener,
    os::unix::process::ExitStatusExt,
    process::{Child, Command, Stdio},
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
        mpsc,
    },
    time::Duration,
};

use veilopt_encryption::{Envelope, Identity, JobSecret};
use veilopt_shared::wire::MaskedAnswer;

use crate::support::{BINARY, Desk, Proxy, Ran, Reply, Request, Service};

pub fn solve(desk: &Desk, url: &str) -> Ran {
    desk.run(&format!(
        "solve plan.mod --json --allow-leaks --server {url}"
    ))
}

/// Solves the plan through a real service whose encrypted answer is then changed, by someone who
/// has the job's secret.
pub fn solve_with_answer(alter: impl Fn(&mut Vec<u8>, &JobSecret) + Send + Sync + 'static) -> Ran {
    let desk = Desk::new();
    desk.run("keygen -o solver.key").exits(0);
    let service = Service::start(&desk, "--identity solver.key");
    let (identities, secret) = (
        Identity::from_file(&desk.text("solver.key")).unwrap(),
        Mutex::new(None),
    );
    let url = service.url.clone();
    let proxy = Proxy::start(move |request| {
        let mut reply = request.forward(&url)?;
        if let Ok(envelope) = Envelope::read(&request.body[..]) {
            *secret.lock().unwrap() = envelope.open(&identities).ok();
        } else if request.path.ends_with("/answer") {
            alter(&mut reply.body, secret.lock().unwrap().as_ref()?);
        }
        Some(reply)
    });
    solve(&desk, &proxy.url)
}

/// A server that gives a key, and this to every other request.
fn answering(status: &'static str, hear: impl Fn(&str) + Send + Sync + 'static) -> Proxy {
    let offer = serde_json::json!({"solver_key": Identity::generate().public_key().to_string()});
    Proxy::start(move |request| {
        hear(&request.path);
        let body = match &*request.path {
            "/v1/encryption" => offer.to_string().into(),
            _ => status.into(),
        };
        Some(Reply { status: 200, body })
    })
}

fn kill(signal: &str, process: &Child) {
    Ran::of(Command::new("sh").args(["-c", &format!("kill -{signal} {}", process.id())])).exits(0);
}

#[test]
fn the_trip_sends_no_name_and_leaves_no_job_behind() {
    let desk = Desk::new();
    let service = Service::start(&desk, "");
    let url = service.url.clone();
    let proxy = Proxy::start(move |request| request.forward(&url));
    solve(&desk, &proxy.url)
        .says("the server sees")
        .solves_the_plan();

    let mut seen = proxy.seen();
    for request in &seen {
        let sent = format!(
            "{} {:?} {}",
            request.path,
            request.headers,
            String::from_utf8_lossy(&request.body)
        );
        assert!(
            ["wheat", "barley", "regret", "plan.mod"]
                .iter()
                .all(|name| !sent.contains(name))
        );
    }
    let mut last = seen.pop().unwrap();
    assert_eq!(last.method, "DELETE");
    last.method = "GET".into();
    assert_eq!(last.forward(&service.url).unwrap().status, 404);
}

#[test]
fn a_job_file_goes_to_the_server_that_the_environment_names() {
    let desk = Desk::new();
    let service = Service::start(&desk, "");
    let run = || {
        Ran::of(
            desk.command("run plan.job -o plan.answer --allow-leaks --retry-for 0")
                .env("VEILOPT_SERVER", &service.url),
        )
    };
    desk.run("mask plan.mod --key plan.key -o plan.job")
        .exits(0);
    run().exits(0);
    desk.run("unmask plan.mod plan.answer --key plan.key --json")
        .solves_the_plan();
    let url = service.url.clone();
    drop(service);
    Ran::of(
        desk.command("run plan.job -o plan.answer --allow-leaks --retry-for 0")
            .env("VEILOPT_SERVER", url),
    )
    .exits(4);
}

#[test]
fn an_altered_answer_is_rejected() {
    let ran = solve_with_answer(|bytes, secret| {
        let mut solved = MaskedAnswer::from_bytes(&secret.decrypt_answer(bytes).unwrap()).unwrap();
        solved.answer.candidate.as_mut().unwrap().point[0] += 0.01;
        *bytes = secret.encrypt_answer(&solved.to_bytes());
    });
    let report = ran.exits(3).json();
    assert_eq!(report["status"], "rejected");
    assert_eq!(report["check"]["passed"], false);
    assert!(report["claim"].is_null());
}

#[test]
fn an_oversized_or_damaged_answer_is_the_servers_fault() {
    solve_with_answer(|bytes, _| bytes.resize(64 << 20, 0))
        .exits(4)
        .says("larger than");
    solve_with_answer(|bytes, _| bytes.truncate(20))
        .exits(4)
        .says("cut short");
}

#[test]
fn a_local_optimum_outlives_a_search_that_is_refused() {
    let desk = Desk::new();
    let service = Service::start(&desk, "");
    let (url, uploads) = (service.url.clone(), AtomicUsize::new(0));
    let proxy = Proxy::start(move |request| {
        if request.method == "POST" && uploads.fetch_add(1, SeqCst) > 0 {
            let body = Vec::new();
            return Some(Reply { status: 403, body });
        }
        request.forward(&url)
    });
    let valleys = "var x >= -2, <= 2, := 1; minimize f: 3*x^4 + 4*x^3 - 12*x^2;";
    desk.write("plan.mod", valleys);
    let report = solve(&desk, &proxy.url).exits(0).json();
    assert_eq!(report["claim"], "local");
    assert!(report["warnings"].to_string().contains("brought no answer"));
}

#[test]
fn ctrl_c_withdraws_an_upload_whose_reply_has_not_come() {
    let desk = Desk::new();
    let service = Service::start(&desk, "");
    let (url, (stored, ids)) = (service.url.clone(), mpsc::channel());
    let proxy = Proxy::start(move |request| {
        let reply = request.forward(&url)?;
        if request.method == "POST" {
            stored
                .send(serde_json::from_slice::<serde_json::Value>(&reply.body))
                .ok();
            std::thread::sleep(Duration::from_secs(600));
        }
        Some(reply)
    });
    let mut command = desk.command(&format!(
        "solve plan.mod --allow-leaks --server {}",
        proxy.url
    ));
    let client = command.stderr(Stdio::piped()).spawn().unwrap();
    let accepted = ids.recv_timeout(Duration::from_secs(60)).unwrap().unwrap();
    let mut look = proxy.seen().remove(0);
    look.path = format!("/v1/jobs/{}", accepted["id"].as_str().unwrap());
    assert_eq!(look.forward(&service.url).unwrap().status, 200);
    kill("INT", &client);
    Ran::from(client.wait_with_output().unwrap())
        .exits(130)
        .says("was cancelled");
    assert_eq!(look.forward(&service.url).unwrap().status, 404);
}

#[test]
fn an_upload_whose_reply_was_lost_makes_no_second_job() {
    let desk = Desk::new();
    let service = Service::start(&desk, "");
    let (url, ids) = (service.url.clone(), Arc::new(Mutex::new(Vec::new())));
    let given = Arc::clone(&ids);
    let proxy = Proxy::start(move |request| {
        let reply = request.forward(&url)?;
        let mut given = given.lock().unwrap();
        if request.method == "POST" {
            given.push(
                serde_json::from_slice::<serde_json::Value>(&reply.body).unwrap()["id"].clone(),
            );
        }
        (given.len() != 1).then_some(reply)
    });
    solve(&desk, &proxy.url).solves_the_plan();
    let ids = ids.lock().unwrap();
    assert!(
        ids.len() == 2 && ids[0].is_string() && ids[0] == ids[1],
        "{ids:?}"
    );
}

#[test]
fn a_busy_server_and_broken_events_are_ridden_out() {
    let desk = Desk::new();
    let service = Service::start(&desk, "");
    let (url, count) = (service.url.clone(), AtomicUsize::new(0));
    let proxy = Proxy::start(move |request| match count.fetch_add(1, SeqCst) {
        0 => Some(Reply {
            status: 429,
            body: Vec::new(),
        }),
        1 | 4 => Some(Reply {
            status: 503,
            body: Vec::new(),
        }),
        _ if request.path.ends_with("/events") => None,
        _ => request.forward(&url),
    });
    solve(&desk, &proxy.url).solves_the_plan();
}

#[test]
fn a_restart_of_the_server_is_ridden_out() {
    let desk = Desk::new();
    let first = Service::start(&desk, "");
    let target = Arc::new(Mutex::new(Some(first.url.clone())));
    let (current, (turned_away, refusals)) = (Arc::clone(&target), mpsc::channel());
    // The proxy keeps one address for the client, and goes silent once the job is stored.
    let proxy = Proxy::start(move |request| {
        let Some(url) = current.lock().unwrap().clone() else {
            return turned_away.send(()).ok().and(None);
        };
        let reply = request.forward(&url);
        if request.method == "POST" {
            *current.lock().unwrap() = None;
        }
        reply
    });
    std::thread::scope(|scope| {
        let client = scope.spawn(|| solve(&desk, &proxy.url));
        refusals.recv_timeout(Duration::from_secs(60)).unwrap();
        drop(first);
        let second = Service::start(&desk, "");
        *target.lock().unwrap() = Some(second.url.clone());
        client.join().unwrap().solves_the_plan();
    });
    assert_eq!(
        proxy
            .seen()
            .iter()
            .filter(|request| request.method == "POST")
            .count(),
        1
    );
}

/// Runs `starter`, which solves on a server that never finishes, and returns once the job is there.
fn waiting(desk: &Desk, starter: &str) -> (Child, Proxy) {
    let (followed, following) = mpsc::channel();
    let proxy = answering(r#"{"id": "endless", "state": "running"}"#, move |path| {
        path.ends_with("/events").then(|| followed.send(()));
    });
    let line = format!(
        "exec {starter} {BINARY} solve plan.mod --allow-leaks --server {}",
        proxy.url
    );
    let mut shell = desk.program("sh");
    let client = shell
        .args(["-c", &line])
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let client = client.spawn().unwrap();
    following.recv_timeout(Duration::from_secs(60)).unwrap();
    (client, proxy)
}

#[test]
fn ctrl_c_sigterm_and_sighup_erase_the_remote_job() {
    for (signal, ending) in [
        ("INT", (Some(130), None)),
        ("TERM", (None, Some(15))),
        ("HUP", (None, Some(1))),
    ] {
        let desk = Desk::new();
        let (client, proxy) = waiting(&desk, "env --default-signal");
        kill(signal, &client);
        let output = client.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.status.signal()), ending);
        Ran::from(output).says("was cancelled");
        let is_erasure = |request: &_| matches!(request, Request { method, path, .. } if method == "DELETE" && path == "/v1/jobs/endless");
        assert!(proxy.seen().iter().any(is_erasure));
    }
}

#[test]
fn under_nohup_a_job_outlives_its_terminal() {
    let desk = Desk::new();
    let (mut client, proxy) = waiting(&desk, "nohup");
    kill("HUP", &client);
    let before = proxy.seen().len();
    while proxy.seen().len() < before + 2 {
        assert!(client.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(20));
    }
    assert!(
        proxy
            .seen()
            .iter()
            .all(|request| request.method != "DELETE")
    );
    kill("TERM", &client);
    assert_eq!(client.wait().unwrap().signal(), Some(15));
}

#[test]
fn a_job_that_fails_on_the_server_is_reported_with_its_reason() {
    let proxy = answering(
        r#"{"id": "a", "state": "failed", "reason": "out of\u001b[2J memory"}"#,
        |_| (),
    );
    let ran = Desk::new()
        .run(&format!(
            "solve plan.mod --allow-leaks --server {}",
            proxy.url
        ))
        .exits(1)
        .prints("memory");
    assert!(!ran.output.contains('\u{1b}'));
}

#[test]
fn a_server_that_is_not_there_or_is_something_else_gives_exit_4() {
    let desk = Desk::new();
    let closed = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    desk.run(&format!(
        "solve plan.mod --allow-leaks --retry-for 0 --server http://{closed}"
    ))
    .exits(4)
    .says("cannot be reached");
    let page = Proxy::start(|_| {
        Some(Reply {
            status: 200,
            body: b"<html>".to_vec(),
        })
    });
    solve(&desk, &page.url)
        .exits(4)
        .says("not a veilopt server");
}

#[test]
fn only_a_valid_job_file_is_sent() {
    let desk = Desk::new();
    let proxy = Proxy::start(|_| None);
    desk.run(&format!(
        "run plan.mod -o plan.answer --server {}",
        proxy.url
    ))
    .exits(2)
    .says("not a veilopt job");
    assert!(proxy.seen().is_empty());
}

#[test]
fn the_token_comes_from_the_environment() {
    let desk = Desk::new();
    let service = Service::start(&desk, "--token correct-horse-battery");
    solve(&desk, &service.url).exits(4).says("VEILOPT_TOKEN");
    let mut command = desk.command(&format!(
        "solve plan.mod --json --allow-leaks --server {}",
        service.url
    ));
    Ran::of(command.env("VEILOPT_TOKEN", "correct-horse-battery")).solves_the_plan();
}

#[test]
fn a_long_job_goes_in_parts_or_is_refused_before_any_is_sent() {
    let desk = Desk::new();
    desk.run("bench paper --n 1200 --write large.job").exits(0);
    let run = |options: &str| {
        let service = Service::start(&desk, options);
        let url = service.url.clone();
        let proxy = Proxy::start(move |request| request.forward(&url));
        let ran = desk.run(&format!(
            "run large.job -o large.answer --allow-leaks --server {}",
            proxy.url
        ));
        (
            ran,
            proxy
                .seen()
                .iter()
                .filter(|request| request.method == "PUT")
                .count(),
        )
    };
    for (options, words) in [
        ("--max-body 1MB", "413"),
        ("--token correct-horse-battery", "401"),
    ] {
        let (ran, parts) = run(options);
        ran.exits(4).says(words);
        assert_eq!(parts, 0);
    }
    let (ran, parts) = run("--max-solve-time 100ms");
    assert!(ran.says("The solver says").code < Some(2) && parts >= 2);
}

#[test]
fn a_servers_time_limit_returns_the_best_plan() {
    let desk = Desk::new();
    let model =
        "var x {1..400} >= -5, <= 5; minimize f: sum {i in 2..400} sin(3 * x[i] * x[i-1] + i);";
    desk.write("wavy.mod", model);
    let service = Service::start(&desk, "--max-solve-time 1s");
    let solve = format!(
        "solve wavy.mod --starts 10000 --json --allow-leaks --server {}",
        service.url
    );
    let report = desk.run(&solve).json();
    assert_eq!(report["check"]["feasible"], true, "{}", report["message"]);
    assert!(report["objective"].as_f64().unwrap() < -100.0);
}

#[test]
fn progress_is_sealed_on_the_wire_and_has_its_figures_here() {
    let desk = Desk::new();
    let service = Service::start(&desk, "");
    let url = service.url.clone();
    let proxy = Proxy::start(move |request| {
        let reply = request.forward(&url)?;
        assert!(!String::from_utf8_lossy(&reply.body).contains("objective"));
        // Only the events can then end the wait.
        let is_poll = request.method == "GET" && request.path.matches('/').count() == 3;
        (!is_poll).then_some(reply)
    });
    let ran = solve(&desk, &format!("{} --verbose", proxy.url)).says("masked objective");
    assert!(!ran.errors.contains("objective NaN"), "{}", ran.errors);
}
