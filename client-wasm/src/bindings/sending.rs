//! The conversation with a server, and the rules around it, for JavaScript.

use std::rc::Rc;

use js_sys::{Promise, Uint8Array};
use serde::{Deserialize, Serialize};
use serde_wasm_bindgen::from_value;
use veilopt_shared::wire::MaskedAnswer;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

use super::{
    host::{Hooks, Web},
    trip::Trip,
    values::to_js,
};
use crate::{
    leaks::{Receipt, Warning},
    sending::{
        self, Access, Clearance, Connection, Error, JobName, JobSecret, KnownServer, KnownServers,
        PublicKey, Reason, Spelling, Ticket, Trust, Upload,
    },
};

const OPTIONS: Spelling = Spelling {
    device: "leave out `server`",
    allow_leaks: "`allowLeaks: true`",
    solver_key: "`solverKey`",
    token: "`token`",
    ca_cert: "NODE_EXTRA_CA_CERTS",
};

/// A conversation's error is thrown as this plain object.
#[derive(Serialize)]
struct Fault {
    reason: Reason,
    status: Option<u16>,
    message: String,
    /// The same with what to do about it.
    advised: String,
}

fn thrown(error: Error, server: &str) -> JsValue {
    let fault = Fault {
        reason: error.reason,
        status: error.status,
        message: error.message.clone(),
        advised: error.advised(server, &OPTIONS).message,
    };
    to_js(&fault).unwrap_or_else(JsValue::from)
}

fn access(server: &str, token: Option<String>) -> Result<Access, JsValue> {
    let access = server
        .parse()
        .and_then(|address| Access::new(address, token.as_deref(), None));
    access.map_err(|error| thrown(error, server))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Terms {
    server: String,
    token: Option<String>,
    solver_key: Option<String>,
    known_key: Option<String>,
    is_agreed: bool,
    leaks: Vec<Warning>,
    /// What has been sent for this report already.
    sent: Option<Receipt>,
}

/// Takes one model's jobs to one server.
#[wasm_bindgen]
pub struct Courier {
    courier: Rc<sending::Courier<Web>>,
    server: String,
}

#[wasm_bindgen]
impl Courier {
    /// Throws if the job needs an agreement that it lacks. It sends nothing.
    #[wasm_bindgen(constructor)]
    pub fn new(terms: JsValue, hooks: Hooks) -> Result<Courier, JsValue> {
        let terms: Terms = from_value(terms)?;
        let access = access(&terms.server, terms.token)?;
        let key = |text: Option<String>| {
            text.map(|text| text.parse())
                .transpose()
                .map_err(JsError::from)
        };
        let trust = Trust {
            pinned: key(terms.solver_key)?,
            known: key(terms.known_key)?,
        };
        let server = access.address().to_string();
        let clearance = Clearance::new(access.address(), terms.leaks, terms.is_agreed);
        let clearance = clearance.map_err(|withheld| thrown(withheld.into(), &server))?;
        let connection = Connection::new(Web(Some(hooks)), access);
        let courier = Rc::new(sending::Courier::new(
            connection, trust, clearance, terms.sent,
        ));
        Ok(Self { courier, server })
    }

    /// Has the trip's job solved, and gives the answer's bytes.
    #[wasm_bindgen(unchecked_return_type = "Promise<Uint8Array>")]
    pub fn outsource(&self, trip: &Trip) -> Promise {
        let (courier, job) = (self.courier.clone(), trip.job().clone());
        self.answer(async move { courier.outsource(&Upload::masked(job.outbound())).await })
    }

    /// The same for a job that the server has taken already.
    #[wasm_bindgen(unchecked_return_type = "Promise<Uint8Array>")]
    pub fn collect(
        &self,
        id: String,
        largest_answer: f64,
        secret: Option<Vec<u8>>,
    ) -> Result<Promise, JsError> {
        let ticket = Ticket {
            id,
            largest_answer: largest_answer as u64,
            secret: secret.as_deref().map(JobSecret::from_bytes).transpose()?,
            is_search: false,
        };
        let courier = self.courier.clone();
        Ok(self.answer(async move { courier.collect(&ticket).await }))
    }

    /// What has left the device so far, or null.
    pub fn receipt(&self) -> Result<JsValue, JsError> {
        to_js(&self.courier.receipt())
    }

    fn answer(&self, trip: impl Future<Output = Result<MaskedAnswer, Error>> + 'static) -> Promise {
        let server = self.server.clone();
        future_to_promise(async move {
            let answer = trip.await.map_err(|error| thrown(error, &server))?;
            Ok(Uint8Array::from(&answer.to_bytes()[..]).into())
        })
    }
}

/// Asks a job to answer with its best point so far, for as long as it runs.
#[wasm_bindgen(js_name = stopJob)]
pub async fn stop_job(server: String, token: Option<String>, id: String) -> Result<bool, JsValue> {
    Ok(Connection::new(Web(None), access(&server, token)?)
        .stop(&id)
        .await)
}

/// Tries once to erase a job, by its id or else by its upload's name, and says whether it is gone.
#[wasm_bindgen(js_name = eraseJob)]
pub async fn erase_job(
    server: String,
    token: Option<String>,
    id: Option<String>,
    upload: Option<String>,
) -> Result<bool, JsValue> {
    let job = id.map_or_else(|| JobName::Upload(upload.unwrap_or_default()), JobName::Id);
    Ok(Connection::new(Web(None), access(&server, token)?)
        .erase(&job)
        .await)
}

/// Where a solve belongs in this situation.
#[wasm_bindgen]
pub fn place(situation: JsValue, time_limit: Option<f64>) -> Result<JsValue, JsError> {
    to_js(&sending::place(from_value(situation)?, time_limit))
}

/// What the text of a file of known servers says of one: its key, and whether it is the user's own.
#[wasm_bindgen(js_name = knownServer)]
pub fn known_server(file: &str, server: &str) -> Result<JsValue, JsError> {
    let known = KnownServers::read(file).map_err(|fault| JsError::new(&fault))?;
    let found = server.parse().ok().and_then(|address| known.find(&address));
    to_js(&found.map(|found| (found.solver_key.to_string(), found.is_own)))
}

/// The line of that file for a server that has just been met.
#[wasm_bindgen(js_name = knownServerLine)]
pub fn known_server_line(server: &str, solver_key: &str) -> Result<String, JsError> {
    let known = KnownServer {
        server: server.parse::<sending::Address>()?.to_string(),
        solver_key: solver_key.parse()?,
        is_own: false,
    };
    Ok(known.to_string())
}

/// A solver's public key as it is usually written, or why the text is not one.
#[wasm_bindgen(js_name = solverKey)]
pub fn solver_key(text: &str) -> Result<String, JsError> {
    Ok(text.parse::<PublicKey>()?.to_string())
}
