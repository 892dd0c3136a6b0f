//! One machine loses no job, whatever happens to the process or the disk.

use std::{fs, sync::Mutex, thread, time::Duration};

use rustix::process::{Pid, Resource, Rlimit, prlimit};
use tempfile::TempDir;

use crate::harness::{
    Client, Process, Server, is_alive,
    jobs::{assert_answers, bulky, endless, lasting, quick},
    thaw, veilopt, wait_until,
};

#[test]
fn every_accepted_job_outlives_kills_at_any_moment() {
    let folder = TempDir::new().unwrap();
    let accepted = Mutex::new(Vec::new());
    let count = || accepted.lock().unwrap().len();
    for round in 0..6 {
        let mut server = Server::durable(folder.path(), &[]);
        let (client, before) = (Client::new(&server.url), count());
        let submit_until_killed = |first: u32| {
            for number in first..first + 20 {
                let Ok(reply) = client.try_send("POST /v1/jobs", &[], &quick(number)) else {
                    break;
                };
                accepted.lock().unwrap().push((reply.id(), number));
            }
        };
        thread::scope(|scope| {
            for sender in 0..3 {
                scope.spawn(move || submit_until_killed(100 * round + 20 * sender));
            }
            wait_until("a job to be accepted", || count() > before);
            thread::sleep(Duration::from_millis(7 * u64::from(round)));
            server.process.kill();
        });
    }
    let server = Server::durable(folder.path(), &[]);
    for (id, number) in accepted.into_inner().unwrap() {
        assert_answers(&server.answer(&id), number);
    }
}

#[test]
fn a_kill_keeps_answers_and_takes_the_solves_with_it() {
    let folder = TempDir::new().unwrap();
    let mut server = Server::durable(folder.path(), &["--threads", "1"]);
    let retry = [("idempotency-key", "kept")];
    let done = server.send("POST /v1/jobs", &retry, &quick(1)).id();
    let answer = server.answer(&done);
    let running = server.submit(&endless());
    let solver = server.process.solver(1);
    let deleted = server.submit(&quick(2));
    server.delete(&deleted);
    server.process.kill();
    wait_until("the orphan to end", || !is_alive(solver));

    let server = Server::durable(folder.path(), &["--threads", "1"]);
    assert_eq!(server.answer(&done), answer);
    assert_eq!(server.send("POST /v1/jobs", &retry, &quick(1)).id(), done);
    assert_eq!(server.status(&deleted).status, 404);
    server.wait_for_state(&running, "running");
}

#[test]
fn sigterm_stops_cleanly_and_the_job_goes_on_afterwards() {
    let folder = TempDir::new().unwrap();
    let mut server = Server::durable(folder.path(), &["--threads", "1"]);
    let id = server.submit(&endless());
    let solver = server.process.solver(0);
    let events = server.events(&id);
    assert!(server.process.terminate().success());
    assert!(
        events
            .filter(|event| event.0 == "state")
            .all(|event| event.1["reason"].is_null())
    );
    wait_until("the solve to end", || !is_alive(solver));
    Server::durable(folder.path(), &["--threads", "1"]).wait_for_state(&id, "running");
}

#[test]
fn without_a_data_folder_nothing_is_left_behind() {
    let mut server = Server::start(&[]);
    server.answer(&server.submit(&quick(1)));
    server.submit(&endless());
    let entries = |server: &Server| fs::read_dir(&server.scratch).unwrap().count();
    assert_eq!(entries(&server), 1);
    assert!(server.process.terminate().success());
    assert_eq!(entries(&server), 0);
}

#[test]
fn the_temporary_folder_of_a_killed_service_is_swept_and_a_live_ones_is_not() {
    let mut first = Server::start(&[]);
    let id = first.submit(&quick(1));
    let stores = |first: &Server| fs::read_dir(&first.scratch).unwrap().count();
    let start_and_stop = |first: &Server| {
        let mut next =
            Process::start(veilopt(&["serve", "--port", "0"]).env("TMPDIR", first.scratch.path()));
        wait_until("it to listen", || !next.logged("listening").is_empty());
        next.terminate();
    };
    start_and_stop(&first);
    assert_answers(&first.answer(&id), 1);
    first.process.kill();
    assert_eq!(stores(&first), 1);
    start_and_stop(&first);
    assert_eq!(stores(&first), 0);
}

/// Makes writes past `bytes` in any file fail, as they do on a full disk. That needs no root.
fn limit_files(pid: u32, bytes: Option<u64>) {
    let limit = Rlimit {
        current: bytes,
        maximum: None,
    };
    prlimit(Pid::from_raw(pid as i32), Resource::Fsize, limit).unwrap();
}

#[test]
fn a_full_disk_refuses_new_jobs_and_harms_no_old_one() {
    let folder = TempDir::new().unwrap();
    let mut server = Server::durable(folder.path(), &["--threads", "1"]);
    let done = server.submit(&quick(1));
    server.answer(&done);
    let running = server.submit(&lasting(1.5));
    server.wait_for_state(&running, "running");

    // A small job's file fits, but its record does not. A large job's file does not either.
    limit_files(server.process.child.id(), Some(1000));
    server.post(&quick(2)).assert_refused(507, "disk");
    server.post(&bulky(2, 1)).assert_refused(507, "disk");
    assert_answers(&server.answer(&done), 1);
    wait_until(
        "the running job to find no room, or to have ended first",
        || {
            let is_delayed = !server
                .process
                .logged("the job will be tried again")
                .is_empty();
            is_delayed || server.state(&running) == "done"
        },
    );

    limit_files(server.process.child.id(), None);
    let later = server.submit(&quick(3));
    let answer = server.answer(&running);
    server.process.kill();
    let server = Server::durable(folder.path(), &[]);
    assert_answers(&server.answer(&done), 1);
    assert_answers(&server.answer(&later), 3);
    assert_eq!(server.answer(&running), answer);
}

#[test]
fn the_last_free_space_is_kept_for_answers() {
    let server = Server::start(&["--min-free-space", "1000PiB"]);
    server.post(&quick(1)).assert_refused(507, "disk");
}

#[test]
fn a_folder_in_use_or_without_its_records_is_left_alone() {
    let folder = TempDir::new().unwrap();
    let refusal = || {
        let mut serve = veilopt(&["serve", "--port", "0", "--data-dir"]);
        let output = serve.arg(folder.path()).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        String::from_utf8(output.stderr).unwrap()
    };
    let server = Server::durable(folder.path(), &[]);
    server.answer(&server.submit(&quick(1)));
    assert!(refusal().contains("another veilopt serve is using it"));
    drop(server);
    fs::remove_file(folder.path().join("jobs.redb")).unwrap();
    assert!(refusal().contains("restore that file"));
    assert_ne!(
        fs::read_dir(folder.path().join("files")).unwrap().count(),
        0
    );
}

/// The archive is a data folder as a kill left it. It must never be made again.
#[test]
fn a_version_1_store_opens_whole() {
    let folder = thaw("store-1.tar.gz");
    // The first start migrates it, so the second reads what the first wrote.
    drop(Server::durable(folder.path(), &["--keep", "36500d"]));
    let server = Server::durable(folder.path(), &["--token", "frozen", "--keep", "36500d"]);
    let client = server.with_token("frozen");
    assert_answers(&client.answer("87dcc9d428e1903b695d71b3f956e084"), 1);
    assert_answers(&client.answer("852e80361f62fb77dd4e25dbd042139e"), 2);
    let failed = client.ending("8d86b25cbe4a1847c926d9f59be44154");
    assert!(
        failed["reason"].as_str().unwrap().contains("time limit"),
        "{failed}"
    );
}
