//! Only the holder of the solver's key can read an encrypted job or its answer.

use std::{
    fs,
    io::Read,
    os::unix::fs::PermissionsExt,
    process::Command,
    sync::{Arc, Mutex},
};

use rustix::process::Signal;
use tempfile::TempDir;
use veilopt_encryption::{Envelope, JobSecret};
use veilopt_shared::wire::MaskedAnswer;

use crate::harness::{
    BackEnd, Broker, Client, Deployment, Process, Server, Tap, assert_exits, contents, holds,
    jobs::{self, assert_answers, bulky, endless, quick},
    run_job, signal, veilopt, wait_until,
};

crate::on_both_back_ends! {
    the_numbers_of_a_plain_job_are_found_everywhere_and_our_clients_nowhere,
    a_job_for_another_key_is_refused,
    a_changed_or_cut_job_gets_a_clear_error,
    plain_jobs_are_solved_unless_they_are_forbidden,
    an_encrypted_job_can_be_retried_and_can_come_in_parts,
}

/// What `veilopt keygen` made, and a folder for a test's other files.
struct Keys {
    folder: TempDir,
    file: String,
    public: String,
}

impl Keys {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let file = folder.path().join("solver.key").display().to_string();
        let printed = veilopt(&["keygen", "-o", &file]).output().unwrap().stdout;
        let public = String::from_utf8(printed).unwrap().trim_end().into();
        Self {
            folder,
            file,
            public,
        }
    }

    fn identity(&self) -> [&str; 2] {
        ["--identity", &self.file]
    }

    fn encrypt(&self, job: &[u8]) -> (Vec<u8>, JobSecret) {
        let (envelope, secret) = Envelope::to(self.public.parse().unwrap()).unwrap();
        let mut sent = Vec::new();
        secret
            .encrypt_job(&envelope, job)
            .read_to_end(&mut sent)
            .unwrap();
        (sent, secret)
    }

    fn run(&self, job: &[u8], url: &str) -> Command {
        run_job(self.folder.path(), job, url)
    }
}

#[track_caller]
fn assert_solved(client: &Client, id: &str, secret: &JobSecret, number: u32) {
    assert_eq!(client.ending(id)["state"], "done");
    let answer = secret.decrypt_answer(&client.get(&format!("/v1/jobs/{id}/answer")).body);
    assert_answers(&MaskedAnswer::from_bytes(&answer.unwrap()).unwrap(), number);
}

#[track_caller]
fn assert_fails(client: &Client, id: &str, because: &str) {
    let ending = client.ending(id);
    assert!(
        ending["reason"]
            .as_str()
            .is_some_and(|reason| reason.contains(because)),
        "{ending}"
    );
}

fn offered(client: &Client) -> serde_json::Value {
    client.get("/v1/encryption").json(200)["solver_key"].take()
}

/// Whether each place gave away each thing, when two jobs were sent: plain, or by the command line.
fn search(back_end: BackEnd, is_plain: bool) -> Vec<(&'static str, bool)> {
    let (service, folder) = (
        Deployment::start(back_end, &["--log-level", "debug"], &[]),
        TempDir::new().unwrap(),
    );
    let storage = service.storage().to_owned();
    // Each job's files are copied at the last moment, just before the client erases it.
    let backups = Arc::new(Mutex::new(Vec::new()));
    let backed_up = backups.clone();
    let tap = Tap::start(&service.url, move |block| {
        if block.starts_with(b"DELETE ") {
            backed_up.lock().unwrap().extend(contents(&storage));
        }
    });

    let (plain, run) = (Client::new(&tap.url), |job: &[u8]| {
        run_job(folder.path(), job, &tap.url)
    });
    let plain_id = is_plain.then(|| plain.submit(&endless()));
    let client = (!is_plain).then(|| Process::start(&mut run(&endless())));
    plain_id
        .as_ref()
        .map(|id| plain.events(id).find(|event| event.0 == "progress"));
    let solvers_file = fs::read(format!("/proc/{}/fd/0", service.worker().solver(0))).unwrap();
    wait_until("progress, and the job on the disk", || {
        let stored = contents(service.storage());
        holds(&tap.recorded(), b"event: progress") && holds(&stored, &solvers_file[..64])
    });
    let answer = if let Some(mut client) = client {
        signal(client.child.id(), Signal::INT);
        assert_eq!(client.child.wait().unwrap().code(), Some(130));
        assert_exits(&mut run(&quick(4321)), 0, "solved");
        MaskedAnswer::from_bytes(&fs::read(folder.path().join("answer")).unwrap()).unwrap()
    } else {
        plain.delete(&plain_id.unwrap());
        let id = plain.submit(&quick(4321));
        (plain.answer(&id), plain.delete(&id)).0
    };
    assert_answers(&answer, 4321);

    let (wire, disk) = (tap.recorded(), backups.lock().unwrap().clone());
    let starts = jobs::rugged(1).problem.variables.into_iter().skip(1);
    let starts = Vec::from_iter(starts.map(|variable| variable.start.to_le_bytes()));
    let has_job = |place: &[u8]| starts.iter().any(|start| holds(place, start));
    let point = answer.answer.candidate.unwrap().point;
    let point = Vec::from_iter(point.iter().flat_map(|x| x.to_le_bytes()));
    let has_answer = |place: &[u8]| holds(place, &point) || holds(place, &jobs::tag(4321).0);
    let has_figures = |place: &[u8]| holds(place, b"objective") || holds(place, b"infeasibility");
    let mut found = vec![
        ("the job, in the proxy", has_job(&wire)),
        ("the job, on the disk", has_job(&disk)),
        ("the job, in the solver's own file", has_job(&solvers_file)),
        ("the answer, in the proxy", has_answer(&wire)),
        ("the answer, on the disk", has_answer(&disk)),
        ("progress, in the proxy", has_figures(&wire)),
    ];
    if let BackEnd::Nats = back_end {
        found.push(("progress, on the disk", has_figures(&disk)));
    }
    found
}

fn the_numbers_of_a_plain_job_are_found_everywhere_and_our_clients_nowhere(back_end: BackEnd) {
    let plain = search(back_end, true);
    assert!(plain.iter().all(|place| place.1), "{plain:?}");
    let encrypted = search(back_end, false);
    assert!(!encrypted.iter().any(|place| place.1), "{encrypted:?}");
}

fn a_job_for_another_key_is_refused(back_end: BackEnd) {
    let (right, wrong) = (Keys::new(), Keys::new());
    let service = Deployment::start(back_end, &[], &right.identity());
    service
        .post(&wrong.encrypt(&quick(1)).0)
        .assert_refused(422, &wrong.public);
    let tap = Tap::start(&service.url, |_| ());
    let mut run = wrong.run(&quick(1), &tap.url);
    assert_exits(
        run.env("VEILOPT_SOLVER_KEY", &wrong.public),
        4,
        &right.public,
    );
    assert!(!holds(&tap.recorded(), b"POST"));
    assert_exits(run.args(["--solver-key", &right.public]), 0, &right.public);
}

fn a_changed_or_cut_job_gets_a_clear_error(back_end: BackEnd) {
    let keys = Keys::new();
    let service = Deployment::start(back_end, &[], &keys.identity());
    let (whole, _) = keys.encrypt(&bulky(1, 1));
    let mut changed = whole.clone();
    changed[500_000] ^= 1;
    let mut invalid = jobs::numbered(1);
    invalid.settings.starts = 0;
    for (job, fault) in [
        (&changed[..], "it was changed"),
        (&whole[..whole.len() - 1], "cut short"),
        (&whole[..108 + 262_160], "the encrypted job is cut short"),
        (&keys.encrypt(&jobs::bytes(&invalid)).0, "not a valid job"),
    ] {
        // The process that takes uploads does not decrypt them, so it cannot tell.
        assert_fails(&service, &service.submit(job), fault);
    }
    for length in [8, 50, 110] {
        service
            .post(&whole[..length])
            .assert_refused(400, "cut short");
    }
}

fn plain_jobs_are_solved_unless_they_are_forbidden(back_end: BackEnd) {
    let keys = Keys::new();
    let lenient = Deployment::start(back_end, &[], &keys.identity());
    assert_answers(&lenient.answer(&lenient.submit(&quick(1))), 1);
    let strict = Deployment::start(back_end, &["--require-encryption"], &keys.identity());
    strict
        .post(&quick(1))
        .assert_refused(422, "only jobs that are encrypted");
    assert_exits(&mut keys.run(&quick(1), &strict.url), 0, &keys.public);
}

fn an_encrypted_job_can_be_retried_and_can_come_in_parts(back_end: BackEnd) {
    const KEY: &str = "0123456789abcdef";
    let keys = Keys::new();
    let service = Deployment::start(back_end, &[], &keys.identity());
    let (job, secret) = keys.encrypt(&bulky(3, 1));
    let post = |job: &[u8]| {
        service
            .send("POST /v1/jobs", &[("idempotency-key", KEY)], job)
            .id()
    };
    assert_eq!(post(&job), post(&job));
    assert_ne!(post(&job), post(&keys.encrypt(&bulky(4, 1)).0));
    for (index, part) in [&job[..5], &job[5..700_000], &job[700_000..]]
        .iter()
        .enumerate()
    {
        service.send(&format!("PUT /v1/uploads/{KEY}/{index}"), &[], part);
    }
    let headers = [("idempotency-key", KEY), ("upload-parts", "3")];
    assert_solved(
        &service,
        &service.send("POST /v1/jobs", &headers, &[]).id(),
        &secret,
        3,
    );
}

#[test]
fn a_lone_service_changes_its_key_without_losing_a_job() {
    let (old, new, folder) = (Keys::new(), Keys::new(), TempDir::new().unwrap());
    let start = |keys: &[&Keys]| {
        Server::durable(
            folder.path(),
            &Vec::from_iter(keys.iter().flat_map(|k| k.identity())),
        )
    };
    let id = start(&[&old]).submit(&old.encrypt(&endless()).0);

    let server = start(&[&new, &old]);
    assert_eq!(offered(&server), new.public);
    assert!(server.events(&id).any(|event| event.0 == "progress"));
    let (job, secret) = old.encrypt(&quick(1));
    assert_solved(&server, &server.submit(&job), &secret, 1);
    drop(server);

    assert_fails(
        &start(&[&new]),
        &id,
        &format!("encrypted to the key {}", old.public),
    );
}

#[test]
fn a_cluster_changes_its_key_without_losing_a_job() {
    let (old, new, broker) = (Keys::new(), Keys::new(), Broker::start());
    let server = Server::start(&["--nats", &broker.url, "--ack-wait", "1s"]);
    server
        .get("/v1/encryption")
        .assert_refused(503, "no worker");
    for job in [quick(1), old.encrypt(&quick(1)).0] {
        server.post(&job).assert_refused(503, "no worker");
    }
    let submit = |keys: &Keys, number| {
        let (job, secret) = keys.encrypt(&quick(number));
        (server.submit(&job), secret, number)
    };
    let finish =
        |(id, secret, number): (String, _, _)| assert_solved(&server, &id, &secret, number);
    let mut first = broker.worker(&old.identity());
    finish(submit(&old, 1));
    first.terminate();

    // With every worker away, the key is still offered.
    assert_eq!(offered(&server), old.public);
    let queued = submit(&old, 2);
    let mut second = broker.worker(&[new.identity(), old.identity()].concat());
    assert_eq!(offered(&server), new.public);
    finish(queued);

    // A worker that lacks a job's key leaves it for one that has it.
    let keyless = broker.worker(&[]);
    assert_eq!(offered(&server), new.public);
    Vec::from_iter((3..9).map(|number| submit(&new, number)))
        .into_iter()
        .for_each(finish);
    assert!(keyless.logged("solve ended").is_empty());

    second.terminate();
    assert_fails(
        &server,
        &submit(&new, 9).0,
        "the solver does not have that key",
    );
}

#[test]
fn keys_in_the_wrong_place_are_named_and_never_shown() {
    let keys = Keys::new();
    assert_eq!(
        fs::metadata(&keys.file).unwrap().permissions().mode() & 0o777,
        0o600
    );
    let private = fs::read_to_string(&keys.file).unwrap();
    assert_exits(
        &mut veilopt(&["keygen", "-o", &keys.file]),
        2,
        "the file exists",
    );
    assert_eq!(fs::read_to_string(&keys.file).unwrap(), private);

    let server = Server::start(&keys.identity());
    for (key, fault) in [
        (&*private, "this is a private key"),
        (&keys.public[..40], "wrong or missing character"),
        ("", "not a solver's public key"),
    ] {
        let mut run = keys.run(&quick(1), &server.url);
        assert_exits(run.args(["--solver-key", key]), 2, fault);
        assert!(!holds(&run.output().unwrap().stderr, b"SECRET"));
    }
    assert!(!server.process.log().concat().contains("SECRET"));

    let serve = |flags: &[&str]| veilopt(&[&["serve", "--port", "0"], flags].concat());
    let broker = Broker::start();
    assert_exits(
        serve(&keys.identity()).args(["--nats", &broker.url]),
        2,
        "workers alone",
    );
    fs::write(&keys.file, &keys.public).unwrap();
    assert_exits(&mut serve(&keys.identity()), 2, "this is a public key");
}
