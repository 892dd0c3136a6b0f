//! Jobs are untrusted, and so are the requests that bring them.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{Shutdown, TcpStream},
    thread,
    time::Duration,
};

use veilopt_shared::{Coefficients, Node, Term, wire::Job};

use crate::harness::{
    Server,
    jobs::{self, assert_answers, bulky, quick},
    wait_for, wait_until,
};

fn status_line(socket: &TcpStream) -> String {
    let mut line = String::new();
    BufReader::new(socket).read_line(&mut line).unwrap();
    line.trim().into()
}

fn chunk(bytes: &[u8]) -> Vec<u8> {
    [format!("{:x}\r\n", bytes.len()).as_bytes(), bytes, b"\r\n"].concat()
}

#[test]
fn a_malformed_job_is_refused_with_its_fault() {
    let server = Server::start(&[]);
    let altered = |change: fn(&mut Job)| {
        let mut job = jobs::numbered(1);
        change(&mut job);
        jobs::bytes(&job)
    };
    let spliced = |at: usize, new: &[u8]| {
        let mut job = quick(1);
        job[at..at + new.len()].copy_from_slice(new);
        job
    };
    let last_count = quick(1).len() - 3 * 8 - 4;
    let faults = [
        (Vec::new(), "not a veilopt job"),
        (b"var x; minimize f: x^2;".into(), "not a veilopt job"),
        (spliced(8, &[99]), "format version 99"),
        (spliced(12, &[0xff; 4]), "a frame of 4294967295 bytes"),
        (spliced(last_count, &[0xff; 4]), "4294967295 coefficients"),
        ([quick(1), vec![0]].concat(), "more bytes follow"),
        (altered(|job| job.settings.starts = 0), "number of starts"),
        (
            altered(|job| job.problem.variables[1].start = f64::NAN),
            "variable 2",
        ),
        (
            altered(|job| job.problem.terms[0] = Term::Square(2)),
            "does not exist",
        ),
        (
            altered(|job| job.problem.tape[2] = Node::Power(2, 2.0)),
            "refers to itself",
        ),
        (
            altered(|job| {
                job.problem.objective.linear = Coefficients::from_entries(9, vec![(8, 1.0)])
            }),
            "out of range",
        ),
    ];
    for (job, fault) in faults {
        server.post(&job).assert_refused(400, fault);
    }
    let job = quick(1);
    for length in 8..job.len() {
        server.post(&job[..length]).assert_refused(400, "cut short");
    }
    assert_eq!(server.metric("veilopt_jobs_accepted_total"), 0.0);
    assert_answers(&server.answer(&server.submit(&job)), 1);
}

#[test]
fn a_refusal_does_not_wait_for_the_rest_of_the_body() {
    let server = Server::start(&["--max-body", "1MiB", "--stall-timeout", "1h"]);
    let too_long = server.begin_upload("content-length: 1048577", &[]);
    assert_eq!(status_line(&too_long), "HTTP/1.1 413 Payload Too Large");
    let not_a_job = server.begin_upload("content-length: 1000000", b"something else");
    assert_eq!(status_line(&not_a_job), "HTTP/1.1 400 Bad Request");
    let unannounced = server.begin_upload("transfer-encoding: chunked", &chunk(&bulky(1, 2)));
    assert_eq!(status_line(&unannounced), "HTTP/1.1 413 Payload Too Large");
    // A client that sends everything before it reads still gets the reason.
    server
        .post(&bulky(1, 16))
        .assert_refused(413, "limit of 1.0 MiB");
}

#[test]
fn an_upload_that_breaks_off_makes_no_job() {
    let server = Server::start(&[]);
    let job = quick(1);
    let socket = server.begin_upload(&format!("content-length: {}", job.len() + 1), &job);
    socket.shutdown(Shutdown::Write).unwrap();
    assert_eq!(status_line(&socket), "HTTP/1.1 400 Bad Request");
    assert_eq!(server.metric("veilopt_jobs_accepted_total"), 0.0);
}

#[test]
fn a_stalled_upload_is_ended_and_its_connection_closed() {
    let server = Server::start(&["--stall-timeout", "1s"]);
    let job = bulky(1, 1);
    let mut silent = server.begin_upload("transfer-encoding: chunked", &chunk(&job[..100]));
    let trickling = server.begin_upload(&format!("content-length: {}", job.len()), &[]);
    let mut writer = trickling.try_clone().unwrap();
    thread::spawn(move || {
        for byte in job {
            thread::sleep(Duration::from_millis(20));
            if writer.write_all(&[byte]).is_err() {
                break;
            }
        }
    });
    assert_eq!(status_line(&trickling), "HTTP/1.1 408 Request Timeout");
    let mut reply = String::new();
    silent.read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.1 408"), "{reply}");
}

#[test]
fn uploads_beyond_the_limit_are_told_to_return() {
    let server = Server::start(&["--max-uploads", "1", "--stall-timeout", "1h"]);
    // The probe may take the place first, so the one that holds it is made anew each time.
    let (held, refused) = wait_for("an upload to hold the place", || {
        let held = server.begin_upload("content-length: 1000", &[]);
        thread::sleep(Duration::from_millis(50));
        Some((held, server.post(&[]))).filter(|(_, reply)| reply.status == 429)
    });
    refused.assert_refused(429, "1 uploads at a time");
    drop(held);
    wait_until("the place to be free", || {
        server.post(&quick(1)).status == 202
    });
}

#[test]
fn a_client_past_the_rate_limit_slows_nobody_else() {
    let server = Server::start(&["--max-rate", "1", "--token", "eager", "--token", "calm"]);
    let eager = server.with_token("eager");
    let refusal = || Some(eager.get("/healthz")).filter(|reply| reply.status != 200);
    let refused = wait_for("a refusal", refusal);
    refused.assert_refused(429, "requests a second");
    assert_eq!(refused.header("retry-after"), Some("1"));
    assert_eq!(server.with_token("calm").get("/healthz").status, 200);
    wait_until("the allowance to return", || refusal().is_none());
}

#[test]
fn an_upload_is_never_held_whole() {
    let server = Server::start(&[]);
    server.answer(&server.submit(&bulky(1, 1)));
    let before = server.process.peak_memory();
    server.submit(&bulky(2, 128));
    let growth = server.process.peak_memory().saturating_sub(before);
    assert!(growth < 24 << 20, "the server grew by {growth} bytes");
}
