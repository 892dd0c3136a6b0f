//! The client's side of the encryption, with a link or a server that does not keep to it.

use std::{
    os::unix::fs::PermissionsExt,
    sync::{Arc, Mutex},
};

use crate::{
    remote::{solve, solve_with_answer},
    support::{Desk, Proxy, Reply, Service},
};

#[test]
fn an_encrypted_answer_cannot_be_changed_cut_or_replaced_by_a_plain_one() {
    let solve = |alter: fn(&mut Vec<u8>)| solve_with_answer(move |bytes, _| alter(bytes));
    solve(|_| ()).says("is encrypted to").solves_the_plan();
    solve(|bytes| bytes[60] ^= 1)
        .exits(4)
        .says("it was changed");
    solve(|bytes| bytes.truncate(50)).exits(4).says("cut short");
    solve(|bytes| bytes[..8].copy_from_slice(b"VEILANS\0"))
        .exits(4)
        .says("not an encrypted answer");
}

#[test]
fn no_job_is_sent_to_a_server_that_offers_no_key() {
    let weak = "veilopt1qyqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqq";
    for (status, body) in [
        (200, r#"{"solver_key": null, "required": false}"#.to_owned()),
        (200, "{}".to_owned()),
        (200, format!(r#"{{"solver_key": "{weak}"}}"#)),
        (404, String::new()),
        (302, String::new()),
    ] {
        let server = Proxy::start(move |_| {
            Some(Reply {
                status,
                body: body.clone().into(),
            })
        });
        solve(&Desk::new(), &server.url).exits(4);
        assert!(server.seen().iter().all(|request| request.method == "GET"));
    }
}

#[test]
fn a_known_key_outlasts_a_restart_and_a_rotation_and_any_other_change_stops_the_job() {
    let desk = Desk::new();
    let new = desk.run("keygen -o new.key").output;
    let target = Arc::new(Mutex::new(String::new()));
    let current = target.clone();
    let proxy = Proxy::start(move |request| request.forward(&{ current.lock().unwrap().clone() }));
    let serve = |options: &str| {
        let service = Service::start(&desk, options);
        target.lock().unwrap().clone_from(&service.url);
        service
    };
    let key_used = || solve(&desk, &proxy.url).exits(0).json()["sent"]["solver_key"].take();

    let first = (serve(""), key_used()).1;
    assert_eq!((serve(""), key_used()).1, first);
    let rotating = "--identity new.key --identity .state/veilopt/solver.key";
    assert_eq!((serve(rotating), key_used()).1, first);

    let (_service, before) = (serve("--identity new.key"), proxy.seen().len());
    let forget = format!("veilopt trust --forget {}", proxy.url);
    solve(&desk, &proxy.url)
        .exits(4)
        .says("has changed")
        .says(&forget);
    desk.run(&format!("trust {}", proxy.url))
        .exits(4)
        .says("has changed");
    assert!(
        proxy.seen()[before..]
            .iter()
            .all(|request| request.method == "GET")
    );
    desk.run(&format!("trust {} --solver-key {new}", proxy.url))
        .exits(0);
    assert_eq!(key_used(), new.trim());
}

#[test]
fn a_services_own_key_is_private_and_never_in_its_data_folder() {
    let desk = Desk::new();
    drop(Service::start(&desk, ""));
    let key = desk.path(".state/veilopt/solver.key").metadata().unwrap();
    assert_eq!(key.permissions().mode() & 0o777, 0o600);
    desk.run("serve --port 0 --data-dir .state")
        .exits(2)
        .says("inside the data folder");
}

#[test]
fn a_pinned_key_is_used_whatever_the_server_offers() {
    let desk = Desk::new();
    let [key, other] =
        ["solver.key", "other.key"].map(|file| desk.run(&format!("keygen -o {file}")).output);
    let service = Service::start(&desk, "--identity solver.key --require-encryption");
    for offer in [serde_json::json!(other.trim()), serde_json::Value::Null] {
        let url = service.url.clone();
        let liar = Proxy::start(move |request| {
            let mut reply = request.forward(&url)?;
            if request.path.starts_with("/v1/encryption") {
                reply.body = serde_json::json!({ "solver_key": offer })
                    .to_string()
                    .into();
            }
            Some(reply)
        });
        solve(&desk, &format!("{} --solver-key {key}", liar.url)).solves_the_plan();
    }
}
