//! Nothing that a server could read is sent until the user has agreed.

use std::{io::Write, process::Stdio};

use crate::support::{BINARY, Desk, Proxy, Ran, Service};

/// A real service, with every request to it recorded.
fn recorded(desk: &Desk) -> (Service, Proxy) {
    let service = Service::start(desk, "");
    let url = service.url.clone();
    (service, Proxy::start(move |request| request.forward(&url)))
}

#[test]
fn without_agreement_nothing_is_requested_and_the_ways_on_are_given() {
    let desk = Desk::new();
    let (_service, proxy) = recorded(&desk);
    let url = &proxy.url;
    desk.run("mask plan.mod --mask none --key plan.key -o plan.nl")
        .exits(0);
    desk.run("mask plan.mod --key job.key -o plan.job").exits(0);
    for (command, shown, ways) in [
        (
            format!("solve plan.mod --server {url}"),
            "`wheat, barley`",
            ["--where device", "--allow-leaks"],
        ),
        (
            format!("plan.nl -AMPL server={url}"),
            "can work out",
            ["where=device", "allow_leaks=1"],
        ),
        (
            format!("run plan.job -o a --server {url}"),
            "job file",
            ["--server ''", "--allow-leaks"],
        ),
    ] {
        let said = desk.run(&command).exits(5).says(shown).errors;
        let trust = format!("veilopt trust {url}");
        let places = [ways[0], ways[1], &trust].map(|way| said.find(way).expect(way));
        assert!(places.is_sorted(), "{said}");
    }
    let solve = || desk.command(&format!("solve plan.mod --server {url}"));
    for (value, code) in [("0", 5), ("", 5), ("maybe", 2)] {
        Ran::of(solve().env("VEILOPT_ALLOW_LEAKS", value)).exits(code);
    }
    Ran::of(
        solve()
            .env("VEILOPT_ALLOW_LEAKS", "1")
            .arg("--allow-leaks=0"),
    )
    .exits(5);
    assert!(proxy.seen().is_empty() && !desk.path("plan.sol").exists());
    desk.run("leaks plan.mod").exits(0);
    desk.run("leaks plan.mod --fail").exits(5);

    Ran::of(solve().env("VEILOPT_ALLOW_LEAKS", "1")).exits(0);
    desk.run(&format!("plan.nl -AMPL server={url} allow_leaks=1"))
        .exits(0)
        .prints("erased");
    assert!(desk.text("plan.sol").lines().next().unwrap().contains(url));
    Ran::of(&mut solve()).exits(5);
}

#[test]
fn a_job_with_no_named_leak_needs_no_agreement() {
    let desk = Desk::new();
    let (_service, proxy) = recorded(&desk);
    desk.write(
        "odd.mod",
        "var x; var y; minimize f: 1.7 * x^2 + 2.9 * y^2; c: 2.3 * x + 3.1 * y >= 7;",
    );
    desk.run("leaks odd.mod --fail").exits(0);
    let report = desk
        .run(&format!("solve odd.mod --json --server {}", proxy.url))
        .exits(0)
        .json();
    assert_eq!(report["sent"]["leaks"], serde_json::json!([]));
}

#[test]
fn a_report_says_what_was_sent() {
    let desk = Desk::new();
    let (_service, proxy) = recorded(&desk);
    let solve = format!(
        "solve plan.mod --json --allow-leaks --report r.csv --server {}",
        proxy.url
    );
    let sent = desk.run(&solve).exits(0).json()["sent"].take();
    let (requests, key) = (proxy.seen(), sent["solver_key"].as_str().unwrap());
    let upload = requests
        .iter()
        .find(|request| request.method == "POST")
        .unwrap();
    let envelope = veilopt_encryption::Envelope::read(&upload.body[..]).unwrap();
    assert_eq!(envelope.solver_key().to_string(), key);
    assert_eq!(
        (&sent["server"], &sent["bytes"]),
        (&proxy.url.clone().into(), &upload.body.len().into())
    );
    assert_eq!(
        sent["leaks"],
        desk.run("leaks plan.mod --json").json()["warnings"]
    );
    assert_eq!(sent["erased"], true);
    assert!(desk.text("r.csv").contains(key));
    assert!(desk.run("solve plan.mod --json").json()["sent"].is_null());

    let url = proxy.url.clone();
    let hoarder =
        Proxy::start(move |request| request.forward(&url).filter(|_| request.method != "DELETE"));
    let report = crate::remote::solve(&desk, &hoarder.url).json();
    assert_eq!(report["sent"]["erased"], false);
}

#[test]
fn trust_covers_one_server_until_it_is_forgotten() {
    let desk = Desk::new();
    let (service, proxy) = recorded(&desk);
    let solve = |url: &str| desk.run(&format!("solve plan.mod --json --server {url}"));
    desk.run(&format!("trust {}/", proxy.url))
        .exits(0)
        .prints("veilopt1");
    solve(&proxy.url).solves_the_plan();
    solve(&service.url).exits(5);
    desk.run("trust --list")
        .exits(0)
        .prints(&proxy.url)
        .prints(" own");
    desk.run(&format!("trust --forget {}", proxy.url)).exits(0);
    solve(&proxy.url).exits(5);
    assert_eq!(desk.run("trust --list").exits(0).output, "");
}

#[test]
fn a_terminal_is_asked_and_only_yes_means_yes() {
    let desk = Desk::new();
    let (_service, proxy) = recorded(&desk);
    let command = format!("{BINARY} solve plan.mod --server {}", proxy.url);
    for (typed, code) in [("\n", 5), ("n\n", 5), ("y\n", 0)] {
        assert!(proxy.seen().is_empty());
        let mut terminal = desk.program("script");
        terminal
            .args(["-qec", &command, "/dev/null"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut terminal = terminal.spawn().unwrap();
        let mut keyboard = terminal.stdin.take().unwrap();
        keyboard.write_all(typed.as_bytes()).unwrap();
        Ran::from(terminal.wait_with_output().unwrap())
            .exits(code)
            .prints("Send it anyway?");
    }
}
