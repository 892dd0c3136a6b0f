//! Front ends, workers and the broker can each die, and every job still ends with one answer.

use std::{thread, time::Duration};

use rustix::process::Signal;

use crate::harness::{
    Broker, Process, Server, is_alive,
    jobs::{assert_answers, bulky, endless, lasting, quick},
    signal, thaw, veilopt, wait_for, wait_until,
};

const IMPATIENT: &[&str] = &["--ack-wait", "1s"];
const ONE_THREAD: &[&str] = &["--threads", "1"];

fn solves(workers: &[&Process]) -> usize {
    workers
        .iter()
        .map(|worker| worker.logged("solve started").len())
        .sum()
}

#[test]
fn any_front_end_answers_for_a_job_whose_own_was_killed() {
    let broker = Broker::start();
    let (mut first, second) = (broker.front_end(&[]), broker.front_end(&[]));
    let retry = [("idempotency-key", "once")];
    let id = first.send("POST /v1/jobs", &retry, &bulky(1, 1)).id();
    first.process.kill();
    assert_eq!(second.state(&id), "queued");
    assert_eq!(second.send("POST /v1/jobs", &retry, &bulky(1, 1)).id(), id);
    assert_eq!(second.metric("veilopt_jobs_unfinished"), 1.0);

    let worker = broker.worker(&[]);
    let answer = second.answer(&id);
    assert_answers(&answer, 1);
    assert_eq!(broker.front_end(&["--keep", "2h"]).answer(&id), answer);
    let logs = [worker.log(), second.process.log()].concat();
    assert!(!logs.concat().contains(Broker::PASSWORD));
}

#[test]
fn a_killed_workers_job_goes_to_another() {
    let broker = Broker::start();
    let server = broker.front_end(IMPATIENT);
    let mut first = broker.worker(ONE_THREAD);
    let id = server.submit(&lasting(1.5));
    let solver = first.solver(0);
    first.kill();
    wait_until("the orphan to end", || !is_alive(solver));
    let _second = broker.worker(ONE_THREAD);
    assert_eq!(server.answer(&id), server.answer(&id));
    wait_until("the ticket to go", || {
        server.metric("veilopt_jobs_unfinished") == 0.0
    });
}

#[test]
fn a_worker_that_was_given_up_for_dead_cannot_change_the_answer() {
    let broker = Broker::start();
    let server = broker.front_end(IMPATIENT);
    let mut frozen = broker.worker(ONE_THREAD);
    let id = server.submit(&lasting(1.0));
    let solver = frozen.solver(0);
    signal(frozen.child.id(), Signal::STOP);
    let _second = broker.worker(ONE_THREAD);
    let answer = server.answer(&id);
    signal(frozen.child.id(), Signal::CONT);
    wait_until("its solve to end", || !is_alive(solver));
    thread::sleep(Duration::from_millis(300));
    assert!(frozen.terminate().success());
    assert_eq!(server.answer(&id), answer);
}

#[test]
fn a_solve_longer_than_the_acknowledgement_time_runs_once() {
    let broker = Broker::start();
    let server = broker.front_end(&["--ack-wait", "2s"]);
    let workers = [&broker.worker(ONE_THREAD), &broker.worker(ONE_THREAD)];
    let answer = server.answer(&server.submit(&lasting(5.0)));
    assert!(answer.answer.seconds >= 5.0);
    assert_eq!(solves(&workers), 1);
}

#[test]
fn a_job_that_keeps_killing_workers_fails() {
    let broker = Broker::start();
    let server = broker.front_end(IMPATIENT);
    let id = server.submit(&endless());
    for _ in 0..3 {
        let mut worker = broker.worker(ONE_THREAD);
        worker.solver(0);
        worker.kill();
    }
    let survivor = broker.worker(ONE_THREAD);
    let ending = server.ending(&id);
    assert_eq!(ending["state"], "failed");
    assert!(
        ending["reason"].as_str().unwrap().contains("3 workers"),
        "{ending}"
    );
    assert_eq!(solves(&[&survivor]), 0);
    assert_answers(&server.answer(&server.submit(&quick(1))), 1);
}

#[test]
fn a_stopping_worker_hands_its_job_back_at_no_cost_to_it() {
    let broker = Broker::start();
    let server = broker.front_end(&["--ack-wait", "1h"]);
    let id = server.submit(&endless());
    for _ in 0..4 {
        let mut worker = broker.worker(ONE_THREAD);
        worker.solver(0);
        assert!(worker.terminate().success());
        assert_eq!(server.state(&id), "queued");
    }
}

#[test]
fn jobs_ride_out_a_restart_of_the_broker() {
    let mut broker = Broker::start();
    let server = broker.front_end(&["--ack-wait", "3s"]);
    let workers = [&broker.worker(ONE_THREAD), &broker.worker(ONE_THREAD)];
    let done = server.submit(&quick(1));
    let answer = server.answer(&done);
    let (short, long) = (server.submit(&lasting(1.0)), server.submit(&lasting(8.0)));
    wait_until("both to start", || solves(&workers) == 3);
    let queued: Vec<_> = (2..6)
        .map(|number| (server.submit(&quick(number)), number))
        .collect();

    broker.process.kill();
    let refusal = || Some(server.post(&quick(9))).filter(|reply| reply.status != 202);
    let refused = wait_for("a refusal", refusal);
    refused.assert_refused(503, "try again");
    assert_eq!(refused.header("retry-after"), Some("1"));
    assert_eq!(server.get("/healthz").status, 503);
    // Long enough for every ticket to time out.
    thread::sleep(Duration::from_millis(3200));
    broker.start_again();
    wait_until("the front end to recover", || {
        server.get("/healthz").status == 200
    });

    assert_eq!(server.answer(&done), answer);
    for (id, number) in queued {
        assert_answers(&server.answer(&id), number);
    }
    server.answer(&short);
    server.answer(&long);
    assert_eq!(solves(&workers), 7);
}

#[test]
fn a_worker_that_is_slow_to_find_a_restarted_broker_keeps_its_job() {
    let mut broker = Broker::start();
    let server = broker.front_end(&["--ack-wait", "3s"]);
    let slow = broker.worker(ONE_THREAD);
    let id = server.submit(&endless());
    signal(slow.solver(0), Signal::STOP);
    let other = broker.worker(ONE_THREAD);
    broker.process.kill();
    signal(slow.child.id(), Signal::STOP);
    thread::sleep(Duration::from_millis(3200));
    broker.start_again();
    wait_until("the other to reconnect", || {
        other.logged("connected to the broker").len() == 2
    });
    // Longer than it takes to redeliver the job and to watch a silent claim.
    thread::sleep(Duration::from_millis(3500));
    signal(slow.child.id(), Signal::CONT);
    thread::sleep(Duration::from_secs(3));
    assert_eq!(
        (server.state(&id).as_str(), solves(&[&slow, &other])),
        ("running", 1)
    );
}

#[test]
fn a_front_end_and_a_worker_wait_for_their_broker() {
    let mut broker = Broker::start();
    broker.process.kill();
    let url = broker.url.clone();
    let is_waiting = |process: &Process| !process.logged("waiting for the broker").is_empty();
    let [worker, mut stopped] = [["worker", "--threads", "1"], ["serve", "--port", "0"]]
        .map(|command| Process::start(veilopt(&command).args(["--nats", &url])));
    let server = Server::start_while(&["--nats", &url], |front_end| {
        wait_until("all to wait", || {
            [front_end, &worker, &stopped].into_iter().all(is_waiting)
        });
        assert!(stopped.terminate().success());
        broker.start_again();
    });
    wait_until("the worker's key", || {
        server.get("/v1/encryption").status == 200
    });
    assert_answers(&server.answer(&server.submit(&quick(1))), 1);
}

#[test]
fn a_broker_that_will_never_do_is_not_waited_for() {
    let broker = Broker::start();
    let wrong_password = broker.url.replace(Broker::PASSWORD, "wrong");
    for (url, replicas, cause) in [
        (&wrong_password, "1", "authorization"),
        (&broker.url, "3", "replicas"),
    ] {
        let flags = [
            "serve",
            "--port",
            "0",
            "--nats",
            url,
            "--replicas",
            replicas,
        ];
        let mut server = Process::start(&mut veilopt(&flags));
        let status = wait_for("it to give up", || server.child.try_wait().unwrap());
        assert_eq!(status.code(), Some(2));
        wait_until("the cause", || server.log().concat().contains(cause));
    }
}

/// The first release filled this broker, and lost its worker. It must never be made again.
#[test]
fn a_version_1_broker_opens_whole() {
    let broker = Broker::start_in(thaw("broker-1.tar.gz"), "");
    let tokens = ["--token", "frozen", "--token", "added"];
    let server = broker.front_end(&[&tokens, IMPATIENT, &["--keep", "36500d"]].concat());
    let client = server.with_token("frozen");
    assert_eq!(client.metric("veilopt_jobs_unfinished"), 3.0);
    let abandoned = "9f234c942452265e4bec9fd98c0974dd";
    assert_eq!(client.state(abandoned), "running");
    let failed = client.ending("de53c5bafc963c7992b4f1d22cce1c03");
    assert!(failed["reason"].as_str().unwrap().contains("time limit"));

    // Chunks that the first release could have left. The sweep must take them, and no others.
    let chunks = broker.chunks();
    broker.request("$O.veilopt.C.LeftByAWriteThatFailed", "bytes");
    assert_eq!(broker.chunks(), chunks + 1);
    wait_until("the sweep", || broker.chunks() == chunks);

    let _worker = broker.worker(ONE_THREAD);
    for (id, optimum) in [
        ("f9531e3011360f1caf907d610347f58f", 1.0),
        ("cf2c1211ca7f7964e4f9d168e82ef03c", 2.0),
        ("6dada127d4ce3f3481e0ae6678f0c15c", 3.0),
    ] {
        let point = client.answer(id).answer.candidate.unwrap().point;
        assert!(point.iter().all(|x| (x - optimum).abs() < 1e-6));
    }
    client.answer(abandoned);
}
