//! Who may use the service: tokens, web pages, TLS, and what the logs give away.

use std::fs;

use tempfile::TempDir;

use crate::harness::{
    Server, client_in,
    jobs::{self, quick},
    veilopt, wait_until,
};

const FRIEND: &str = "https://friend.example";

#[test]
fn only_a_listed_token_gets_in() {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("tokens");
    fs::write(
        &file,
        "\u{feff}first-token\r\n\r\n# retired\r\n  second-token \r\n",
    )
    .unwrap();
    let server = Server::start(&["--token-file", file.to_str().unwrap()]);
    for token in ["first-token", "second-token"] {
        server.with_token(token).submit(&quick(1));
    }
    for token in ["", "first", "first-token2", "FIRST-TOKEN", "# retired"] {
        let refused = server.with_token(token).post(&quick(1));
        refused.assert_refused(401, "token");
        assert_eq!(refused.header("www-authenticate"), Some("Bearer"));
    }
    server.get("/metrics").assert_refused(401, "token");
    for open in ["/", "/healthz", "/openapi.json"] {
        assert_eq!(server.get(open).status, 200, "{open}");
    }
}

#[test]
fn the_service_does_not_start_unguarded() {
    let refusal = |flags: &[&str]| {
        let output = veilopt(&["serve", "--port", "0"])
            .args(flags)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2));
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(refusal(&["--host", "0.0.0.0"]).contains("needs a token"));
    assert!(refusal(&["--host", "0.0.0.0", "--token", " "]).contains("needs a token"));
    assert!(refusal(&["--token-file", "/dev/null"]).contains("it has none"));
}

#[test]
fn a_foreign_page_cannot_use_a_service_on_loopback() {
    let server = Server::start(&[]);
    let post = |headers: &[(&str, &str)]| server.send("POST /v1/jobs", headers, &quick(1));
    for origin in ["https://foreign.example", "null", "http://127.0.0.1:1"] {
        let refused = post(&[("origin", origin), ("content-type", "text/plain")]);
        refused.assert_refused(403, "origin");
        assert_eq!(refused.header("access-control-allow-origin"), None);
    }
    // To a page whose own name now points at this machine, the service is the same origin.
    for host in [
        "rebound.example",
        "localhost.rebound.example",
        "127.0.0.1.example",
    ] {
        let origin = format!("http://{host}");
        let same_origin = ("sec-fetch-site", "same-origin");
        post(&[("host", host), ("origin", &origin), same_origin]).assert_refused(403, "localhost");
    }
    let from_elsewhere = |mode| [("sec-fetch-site", "cross-site"), ("sec-fetch-mode", mode)];
    let image = server.send("GET /metrics", &from_elsewhere("no-cors"), &[]);
    image.assert_refused(403, "origin");
    assert_eq!(server.metric("veilopt_jobs_accepted_total"), 0.0);

    assert_eq!(
        server
            .send("GET /", &from_elsewhere("navigate"), &[])
            .status,
        200
    );
    assert_eq!(post(&[("origin", &server.url)]).status, 202);
    assert_eq!(post(&[("host", "localhost:8080")]).status, 202);
    assert_eq!(post(&[("host", "[::1]:8080")]).status, 202);
}

#[test]
fn behind_a_proxy_any_host_name_is_served_on_request() {
    let server = Server::start(&["--allow-anonymous"]);
    let host = [("host", "solver.example")];
    assert_eq!(server.send("POST /v1/jobs", &host, &quick(1)).status, 202);
}

#[test]
fn a_listed_origin_can_read_replies_and_refusals() {
    let server = Server::start(&["--allow-origin", FRIEND, "--token", "secret"]);
    let ask = |origin| {
        [
            ("origin", origin),
            ("access-control-request-method", "POST"),
        ]
    };
    let preflight = server.send("OPTIONS /v1/jobs", &ask(FRIEND), &[]);
    let allowed = preflight.header("access-control-allow-headers").unwrap();
    assert!(allowed.contains("authorization") && allowed.contains("idempotency-key"));
    let origin = [("origin", FRIEND)];
    let accepted = server
        .with_token("secret")
        .send("POST /v1/jobs", &origin, &quick(1));
    let refused = server.send("POST /v1/jobs", &origin, &quick(1));
    for (reply, status) in [(preflight, 204), (accepted, 202), (refused, 401)] {
        assert_eq!(reply.status, status);
        assert_eq!(reply.header("access-control-allow-origin"), Some(FRIEND));
    }
    let stranger = server.send("OPTIONS /v1/jobs", &ask("https://friend.example.org"), &[]);
    stranger.assert_refused(403, "origin");
}

#[test]
fn the_command_line_solves_over_tls() {
    let folder = TempDir::new().unwrap();
    let write = |name: &str, contents: &[u8]| {
        fs::write(folder.path().join(name), contents).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    let certificate = write("cert.pem", identity.cert.pem().as_bytes());
    let key = write("key.pem", identity.signing_key.serialize_pem().as_bytes());
    let model = write("model.mod", b"var x; minimize f: (x - 3)^2;");
    let server = Server::start(&["--tls-cert", &certificate, "--tls-key", &key]);
    assert!(server.url.starts_with("https://"));

    let solve = || {
        client_in(
            folder.path(),
            &["solve", &model, "--server", &server.url, "--retry-for", "1"],
        )
    };
    let trusting = solve().args(["--ca-cert", &certificate]).output().unwrap();
    assert!(trusting.status.success(), "{trusting:?}");
    assert_eq!(solve().output().unwrap().status.code(), Some(4));
}

#[test]
fn logs_are_json_and_hold_no_token_no_id_and_no_problem() {
    let server = Server::start(&["--token", "right-token", "--log-level", "trace"]);
    let client = server.with_token("right-token");
    let id = client.submit(&quick(98_765));
    client.answer(&id);
    server
        .with_token("wrong-token")
        .get("/v1/jobs/private?token=right-token");
    client.post(b"private model text");
    client.delete(&id);
    wait_until("the log", || {
        !server.process.logged("job deleted").is_empty()
    });

    let accepted = &server.process.logged("job accepted")[0];
    assert_eq!(
        server.process.logged("job deleted")[0]["job"],
        accepted["job"]
    );
    let told = server.process.log().join("\n") + &client.get("/metrics").text();
    let tag = String::from_utf8(jobs::tag(98_765).0.into()).unwrap();
    for secret in [
        "right-token",
        "wrong-token",
        "private",
        "objective",
        &tag,
        &id,
    ] {
        assert!(!told.contains(secret), "{secret} is in {told}");
    }
}
