//! What a client can count on, whichever back end keeps its jobs.

use std::{collections::HashSet, fs, thread};

use rustix::process::Signal;

use crate::harness::{
    BackEnd, Deployment, contents, holds, is_alive,
    jobs::{self, assert_answers, bulky, endless, quick},
    signal, wait_until,
};

crate::on_both_back_ends! {
    each_job_gets_its_own_answer,
    events_bring_progress_and_end_with_the_state,
    a_retried_upload_makes_one_job,
    a_job_can_come_in_parts,
    a_withdrawn_upload_leaves_nothing_and_takes_nothing_more,
    deleting_stops_and_erases,
    finished_jobs_expire,
    a_small_job_passes_long_ones,
    a_job_at_the_time_limit_answers_or_else_fails_alone,
    a_job_past_the_memory_limit_fails_alone,
    a_crash_fails_one_job,
    a_full_queue_says_when_to_return,
    a_token_sees_only_its_own_jobs,
}

const ONE_THREAD: &[&str] = &["--threads", "1"];

fn each_job_gets_its_own_answer(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], &[]);
    let ids: Vec<String> = (0..12)
        .map(|number| service.submit(&quick(number)))
        .collect();
    let large = service.submit(&bulky(99, 2));
    for (number, id) in (0..).zip(&ids) {
        assert_answers(&service.answer(id), number);
    }
    assert_answers(&service.answer(&large), 99);
    assert!(!ids.contains(&service.submit(&quick(0))));
}

fn events_bring_progress_and_end_with_the_state(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], ONE_THREAD);
    let long = service.submit(&endless());
    let mut events = service.events(&long);
    assert_eq!(events.next().unwrap().0, "state");
    let (_, progress) = events.find(|event| event.0 == "progress").unwrap();
    assert!(progress["iteration"].is_u64() && progress["phase"].is_string());
    assert_eq!(service.state(&long), "running");
    let answer = service.get(&format!("/v1/jobs/{long}/answer"));
    answer.assert_refused(409, "no answer yet");
    service.delete(&long);
    assert_eq!(events.last().unwrap().1["state"], "cancelled");

    let short = service.submit(&quick(1));
    service.wait_for_state(&short, "done");
    let states: Vec<_> = service.events(&short).filter(|e| e.0 == "state").collect();
    assert_eq!(
        states,
        [("state".into(), serde_json::json!({"state": "done"}))]
    );
}

fn a_retried_upload_makes_one_job(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], &[]);
    let upload = |key, number| {
        let headers = [("idempotency-key", key)];
        service.send("POST /v1/jobs", &headers, &quick(number)).id()
    };
    let ids: HashSet<String> = thread::scope(|scope| {
        let uploads: Vec<_> = (0..6).map(|_| scope.spawn(|| upload("a", 1))).collect();
        uploads.into_iter().map(|u| u.join().unwrap()).collect()
    });
    assert_eq!(ids.len(), 1);
    let id = ids.into_iter().next().unwrap();
    assert_answers(&service.answer(&id), 1);
    assert_eq!(upload("a", 1), id);
    assert_eq!(service.metric("veilopt_jobs_accepted_total"), 1.0);
    assert_ne!(upload("b", 1), id);
    assert_answers(&service.answer(&upload("a", 2)), 2);
}

fn a_job_can_come_in_parts(back_end: BackEnd) {
    const KEY: &str = "0123456789abcdef";
    let service = Deployment::start(back_end, &[], &[]);
    let job = bulky(5, 1);
    let parts: Vec<&[u8]> = job.chunks(job.len() / 3 + 1).collect();
    let put = |index: usize, part: &[u8]| {
        let reply = service.send(&format!("PUT /v1/uploads/{KEY}/{index}"), &[], part);
        assert_eq!(reply.status, 204, "{}", reply.text());
    };
    let headers = [("idempotency-key", KEY), ("upload-parts", "3")];
    let complete = || service.send("POST /v1/jobs", &headers, &[]);
    put(0, parts[0]);
    put(2, b"to be replaced");
    complete().assert_refused(409, "part 1");
    put(1, parts[1]);
    put(2, parts[2]);
    let id = complete().id();
    assert_answers(&service.answer(&id), 5);
    assert_eq!(complete().id(), id);
    let guessable = service.send("PUT /v1/uploads/1/0", &[], parts[0]);
    guessable.assert_refused(400, "random key");
}

fn a_withdrawn_upload_leaves_nothing_and_takes_nothing_more(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], ONE_THREAD);
    let [whole, in_parts, late] = [1, 2, 3].map(|number| format!("upload-{number:032x}"));
    let post = |key: &str| service.send("POST /v1/jobs", &[("idempotency-key", key)], &endless());
    let put = |index| {
        service.send(
            &format!("PUT /v1/uploads/{in_parts}/{index}"),
            &[],
            &quick(7),
        )
    };
    let id = post(&whole).id();
    assert_eq!((put(0).status, put(1).status), (204, 204));

    for key in [&whole, &in_parts, &late] {
        let withdrawn = service.send(&format!("DELETE /v1/uploads/{key}"), &[], &[]);
        assert_eq!(withdrawn.status, 204);
    }
    service.status(&id).assert_refused(404, "no such job");
    put(2).assert_refused(410, "withdrawn");
    post(&late).assert_refused(410, "withdrawn");
    assert_eq!(service.metric("veilopt_jobs_unfinished"), 0.0);
    match &service.cluster {
        Some((_, broker)) => assert_eq!(broker.chunks(), 0),
        None => assert!(!holds(&contents(service.storage()), &jobs::tag(7).0)),
    }
}

fn deleting_stops_and_erases(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], ONE_THREAD);
    let done = service.submit(&quick(1));
    service.answer(&done);
    let running = service.submit(&endless());
    let solver = service.worker().solver(1);
    let waiting = service.submit(&endless());
    let is_stored = |number| holds(&contents(service.storage()), &jobs::tag(number).0);
    wait_until("the jobs to be on the disk", || {
        is_stored(0) && is_stored(1)
    });

    for id in [&waiting, &running, &done] {
        assert_eq!(service.delete(id).status, 204);
        service.status(id).assert_refused(404, "no such job");
        let answer = service.get(&format!("/v1/jobs/{id}/answer"));
        answer.assert_refused(404, "no such job");
        service.delete(id).assert_refused(404, "no such job");
    }
    assert_eq!(service.metric("veilopt_jobs_unfinished"), 0.0);
    wait_until("the solve to stop", || !is_alive(solver));
    // A broker clears its own files in its own time.
    if let BackEnd::Local = back_end {
        assert!(!is_stored(0) && !is_stored(1));
    }
    assert_answers(&service.answer(&service.submit(&quick(2))), 2);
}

fn finished_jobs_expire(back_end: BackEnd) {
    let service = Deployment::start(back_end, &["--keep", "1s"], &[]);
    let id = service.submit(&quick(1));
    wait_until("the job to expire", || service.status(&id).status == 404);
    let is_stored = || holds(&contents(service.storage()), &jobs::tag(1).0);
    wait_until("its files to go", || !is_stored());
}

fn a_small_job_passes_long_ones(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], ONE_THREAD);
    let long = [service.submit(&endless()), service.submit(&endless())];
    assert_answers(&service.answer(&service.submit(&quick(1))), 1);
    for id in &long {
        assert_eq!(service.state(id), "running");
    }
    // They share the one core by taking turns.
    for index in 0..2 {
        let stat = format!("/proc/{}/stat", service.worker().solver(index));
        let is_paused = || fs::read_to_string(&stat).unwrap().contains(") T ");
        wait_until("a long job to pause", is_paused);
        wait_until("it to go on", || !is_paused());
    }
}

#[track_caller]
fn assert_fails_alone(service: &Deployment, id: &str, because: &str) {
    let ending = service.ending(id);
    assert_eq!(ending["state"], "failed");
    assert!(
        ending["reason"].as_str().unwrap().contains(because),
        "{ending}"
    );
    let answer = service.get(&format!("/v1/jobs/{id}/answer"));
    answer.assert_refused(409, because);
    assert_answers(&service.answer(&service.submit(&quick(1))), 1);
}

fn a_job_at_the_time_limit_answers_or_else_fails_alone(back_end: BackEnd) {
    let flags = ["--max-solve-time", "2s", "--threads", "1"];
    let service = Deployment::start(back_end, &[], &flags);
    let answer = service.answer(&service.submit(&endless())).answer;
    assert!(answer.candidate.is_some(), "{answer:?}");

    let deaf = service.submit(&endless());
    let solver = service.worker().solver(1);
    signal(solver, Signal::STOP);
    assert_fails_alone(&service, &deaf, "time limit of 2s");
    wait_until("the solve to stop", || !is_alive(solver));
}

fn a_job_past_the_memory_limit_fails_alone(back_end: BackEnd) {
    let flags = ["--max-solve-memory", "16MiB", "--threads", "1"];
    let service = Deployment::start(back_end, &[], &flags);
    assert_fails_alone(&service, &service.submit(&bulky(2, 17)), "more memory");
}

fn a_crash_fails_one_job(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], &["--threads", "2"]);
    let doomed = service.submit(&endless());
    let solver = service.worker().solver(0);
    let bystander = service.submit(&endless());
    service.wait_for_state(&bystander, "running");
    signal(solver, Signal::ABORT);
    assert_fails_alone(&service, &doomed, "crashed");
    assert_eq!(service.state(&bystander), "running");
}

fn a_full_queue_says_when_to_return(back_end: BackEnd) {
    let service = Deployment::start(back_end, &["--max-queue", "2"], ONE_THREAD);
    let first = service.submit(&endless());
    service.submit(&endless());
    let refused = service.post(&quick(1));
    refused.assert_refused(429, "queue is full");
    assert_eq!(refused.header("retry-after"), Some("1"));
    service.delete(&first);
    assert_answers(&service.answer(&service.submit(&quick(1))), 1);
}

fn a_token_sees_only_its_own_jobs(back_end: BackEnd) {
    let service = Deployment::start(back_end, &["--token", "first", "--token", "second"], &[]);
    let (owner, other) = (service.with_token("first"), service.with_token("second"));
    let retry = [("idempotency-key", "the same for both")];
    let id = owner.send("POST /v1/jobs", &retry, &quick(1)).id();
    assert_answers(&owner.answer(&id), 1);
    for route in ["GET {}", "GET {}/events", "GET {}/answer", "DELETE {}"] {
        let route = route.replace("{}", &format!("/v1/jobs/{id}"));
        other
            .send(&route, &[], &[])
            .assert_refused(404, "no such job");
        service.send(&route, &[], &[]).assert_refused(401, "token");
    }
    assert_ne!(other.send("POST /v1/jobs", &retry, &quick(1)).id(), id);
    assert_eq!(owner.state(&id), "done");
}
