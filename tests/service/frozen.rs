//! What version 2 stored opens whole. Each archive is a store or a broker as a kill left it, with the
//! solver's key and the jobs as they were sent. They must never be made again.

use std::{fs, path::Path};

use veilopt_encryption::{Envelope, Identity};
use veilopt_shared::{Answer, Status, wire::MaskedAnswer};

use crate::harness::{Broker, Client, Server, thaw};

const FLAGS: &[&str] = &["--token", "frozen", "--token", "other", "--keep", "36500d"];

fn answer(archive: &Path, server: &Client, id: &str) -> Answer {
    let client = server.with_token("frozen");
    assert_eq!(client.ending(id)["state"], "done");
    let identities = Identity::from_file(&fs::read_to_string(archive.join("solver.key")).unwrap());
    let envelope = Envelope::read(fs::File::open(archive.join("sent").join(id)).unwrap()).unwrap();
    let secret = envelope.open(&identities.unwrap()).unwrap();
    let bytes = secret.decrypt_answer(&client.get(&format!("/v1/jobs/{id}/answer")).body);
    MaskedAnswer::from_bytes(&bytes.unwrap()).unwrap().answer
}

#[test]
fn a_version_2_store_opens_whole() {
    let archive = thaw("store-2.tar.gz");
    let key = archive.path().join("solver.key").display().to_string();
    let flags = [FLAGS, &["--identity", &key]].concat();
    let server = Server::durable(&archive.path().join("data"), &flags);
    assert_eq!(
        server
            .with_token("other")
            .status("e04460e781df06ddaea396ac06c88365")
            .status,
        404
    );
    let done = answer(archive.path(), &server, "e04460e781df06ddaea396ac06c88365");
    assert_eq!(done.candidate.unwrap().point, [1.0]);
    let interrupted = answer(archive.path(), &server, "e01f1fa1c9a396ff9ec1f8eaec8f2574");
    assert_ne!(interrupted.status, Status::Failed);
    server.process.solver(0);
}

#[test]
fn a_version_2_broker_opens_whole() {
    let broker = Broker::start_in(thaw("broker-2.tar.gz"), "");
    let (archive, flags) = (
        broker.storage.path(),
        [FLAGS, &["--ack-wait", "1s"]].concat(),
    );
    let server = broker.front_end(&flags);
    let key = archive.join("solver.key").display().to_string();
    let offer = server.with_token("frozen").get("/v1/encryption").json(200);
    assert!(
        fs::read_to_string(&key)
            .unwrap()
            .contains(offer["solver_key"].as_str().unwrap())
    );
    let abandoned = "f9ed82b8706e103ca0e2c284d84253e2";
    assert_eq!(server.with_token("frozen").state(abandoned), "running");

    let _worker = broker.worker(&["--threads", "1", "--identity", &key]);
    for (id, optimum) in [
        ("4f8ae4b79d8dfb067032d3c020d67e67", 1.0),
        ("907e900e3488d0049e60082533f9450a", 2.0),
    ] {
        assert_eq!(
            answer(archive, &server, id).candidate.unwrap().point,
            [optimum]
        );
    }
    assert_ne!(answer(archive, &server, abandoned).status, Status::Failed);
}
