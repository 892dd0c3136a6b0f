//! Idle workers help one search or multistart, and a search can be stopped with its best plan.

use std::{fs, io::read_to_string};

use base64::{Engine, engine::general_purpose::STANDARD};
use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;
use veilopt_encryption::{Envelope, Identity};
use veilopt_shared::{Status, wire::MaskedAnswer};

use crate::harness::{
    BackEnd, Broker, Deployment, Process, Tap, client_in, holds, is_alive,
    jobs::{assert_answers, bytes, endless, quick, rugged},
    signal, veilopt, wait_for, wait_until,
};

crate::on_both_back_ends! {
    ctrl_c_collects_the_best_plan_of_a_search,
}

const ONE_THREAD: &[&str] = &["--threads", "1"];

/// Each variable's best whole number costs 0.45², and the tree nearly doubles with each one more.
fn start_search(folder: &TempDir, n: u32, url: &str) -> Process {
    let model = format!(
        "var x {{1..{n}}} integer >= 0, <= 99;
         minimize miss: sum {{j in 1..{n}}} (x[j] - j - 0.45)^2;"
    );
    fs::write(folder.path().join("near.mod"), model).unwrap();
    Process::start(&mut client_in(
        folder.path(),
        &["solve", "near.mod", "--json", "--server", url],
    ))
}

fn report_of(client: &mut Process) -> Value {
    let json = read_to_string(client.child.stdout.take().unwrap()).unwrap();
    serde_json::from_str(&json).unwrap()
}

fn helper_of(worker: &Process, index: usize) -> u32 {
    let pid = || worker.logged("help started").get(index)?["pid"].as_u64();
    wait_for("help to start", pid) as u32
}

/// A worker, with all that passes between it and the broker.
fn tapped_worker(broker: &Broker, flags: &[&str]) -> (Process, Tap) {
    let (credentials, address) = broker.url.split_once('@').unwrap();
    let tap = Tap::start(&format!("http://{address}"), |_| ());
    let url = tap.url.replace("http://", &format!("{credentials}@"));
    let worker = Process::start(veilopt(&["worker", "--nats", &url]).args(flags));
    wait_until("the worker to be ready", || {
        !worker.logged("worker ready").is_empty()
    });
    (worker, tap)
}

/// The last letter of each message, to the helper and from it in turn.
fn messages(tap: &Tap) -> Vec<String> {
    let recorded = String::from_utf8_lossy(&tap.recorded()).into_owned();
    let letters = recorded.lines().filter(|line| line.starts_with('@'));
    letters
        .filter_map(|line| Some(line.split_once(" last ")?.1.to_owned()))
        .collect()
}

#[test]
fn a_search_keeps_its_optimum_and_its_proof_when_a_helper_is_killed() {
    const N: u32 = 19;
    let (broker, folder) = (Broker::start(), TempDir::new().unwrap());
    let identity = folder.path().join("solver.key").display().to_string();
    veilopt(&["keygen", "-o", &identity]).output().unwrap();
    let flags = [ONE_THREAD, &["--identity", &identity]].concat();
    let server = broker.front_end(&[]);
    let leader = broker.worker(&flags);
    let mut client = start_search(&folder, N, &server.url);
    let search = leader.solver(0);
    signal(search, Signal::STOP);
    let keyless = broker.worker(ONE_THREAD);
    let (mut doomed, tap) = tapped_worker(&broker, &flags);
    signal(search, Signal::CONT);
    wait_until("a parcel to come back, and another to go", || {
        messages(&tap).len() >= 3
    });
    signal(search, Signal::STOP);
    doomed.kill();
    let (_helper, later_tap) = tapped_worker(&broker, &flags);
    signal(search, Signal::CONT);

    let report = report_of(&mut client);
    assert_eq!([&report["status"], &report["claim"]], ["solved", "global"]);
    let optimum = f64::from(N) * 0.45 * 0.45;
    assert!((report["objective"].as_f64().unwrap() - optimum).abs() < 1e-9);
    assert!(messages(&later_tap).len() >= 2);
    assert!(keyless.logged("help started").is_empty());
    // A parcel begins as a sealed message does.
    let (_, secret) = Envelope::to(Identity::generate().public_key()).unwrap();
    let signature = STANDARD.encode(&secret.seal(b"", b"")[..9]);
    assert!(holds(&tap.recorded(), format!(" {signature}").as_bytes()));
}

#[test]
fn a_multistart_finds_the_same_optima_with_a_helper() {
    let broker = Broker::start();
    let server = broker.front_end(&[]);
    let (leader, job) = (broker.worker(ONE_THREAD), bytes(&rugged(200)));
    let alone = server.answer(&server.submit(&job));
    let id = server.submit(&job);
    signal(leader.solver(1), Signal::STOP);
    let (_helper, tap) = tapped_worker(&broker, ONE_THREAD);
    signal(leader.solver(1), Signal::CONT);
    let helped = server.answer(&id);
    assert!(messages(&tap).len() >= 2);
    let optima = |found: MaskedAnswer| (found.answer.candidate, found.answer.others);
    assert!(optima(helped) == optima(alone));
}

#[test]
fn help_gives_way_to_a_job_and_ends_with_delete() {
    let broker = Broker::start();
    let server = broker.front_end(&[]);
    let leader = broker.worker(ONE_THREAD);
    let id = server.submit(&endless());
    leader.solver(0);
    assert_eq!(server.send("POST /v1/jobs/none/stop", &[], b"").status, 404);
    let worker = broker.worker(ONE_THREAD);
    let first = helper_of(&worker, 0);
    assert_answers(&server.answer(&server.submit(&quick(1))), 1);
    worker.solver(0);
    wait_until("help to give way", || !is_alive(first));
    let second = helper_of(&worker, 1);
    // Frozen, it cannot end for want of letters.
    signal(second, Signal::STOP);
    server.delete(&id);
    wait_until("help to end", || !is_alive(second));
    assert!(leader.logged("help started").is_empty());
}

fn ctrl_c_collects_the_best_plan_of_a_search(back_end: BackEnd) {
    let (service, folder) = (
        Deployment::start(back_end, &[], ONE_THREAD),
        TempDir::new().unwrap(),
    );
    let tap = Tap::start(&service.url, |_| ());
    let mut client = start_search(&folder, 60, &tap.url);
    wait_until("a plan", || {
        holds(&tap.recorded(), br#""phase":"optimality""#)
    });
    signal(client.child.id(), Signal::INT);
    let report = report_of(&mut client);
    assert_eq!(report["status"], Status::Limit.to_string());
    assert_eq!(report["check"]["feasible"], true);
    let [bound, objective] = ["bound", "objective"].map(|name| report[name].as_f64().unwrap());
    let optimum = 60.0 * 0.45 * 0.45;
    assert!(bound < optimum && objective > optimum - 1e-9);
    assert!(holds(&tap.recorded(), b"DELETE /v1/jobs/"));
}
