//! The conversation's host in JavaScript: the web's plumbing, and the hooks of whoever called.

use std::{future::pending, time::Duration};

use js_sys::{Promise, Uint8Array};
use serde::{Serialize, de::DeserializeOwned};
use veilopt_shared::Progress;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::Blob;

use super::{values::to_js, web};
use crate::sending::{Cipher, Error, Event, Halt, Host, Link, Reason, Record, Reply, Request};

#[wasm_bindgen]
extern "C" {
    /// `Hooks` in `js/courier.ts`. None of them throws.
    pub type Hooks;

    #[wasm_bindgen(method)]
    fn hear(this: &Hooks, news: JsValue);

    #[wasm_bindgen(method, getter)]
    fn halted(this: &Hooks) -> Promise;

    #[wasm_bindgen(method, getter, js_name = erasesJobs)]
    fn erases_jobs(this: &Hooks) -> bool;

    #[wasm_bindgen(method, js_name = recordKey)]
    fn record_key(this: &Hooks, key: &str) -> Promise;

    #[wasm_bindgen(method, js_name = recordUpload)]
    fn record_upload(this: &Hooks, name: &str) -> Promise;

    #[wasm_bindgen(method, js_name = recordTicket)]
    fn record_ticket(
        this: &Hooks,
        id: &str,
        largest_answer: f64,
        secret: Option<Uint8Array>,
    ) -> Promise;
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum News {
    Link(Link),
    Sent { bytes: f64, making: f64 },
    Progress(Progress),
}

/// Without hooks, nobody listens and nothing halts it.
pub struct Web(pub Option<Hooks>);

/// A browser does not say why a request failed.
impl Host for Web {
    type Part = Blob;
    type Body = web::Body;

    async fn send(&self, request: Request<Blob>) -> Result<Reply<web::Body>, Error> {
        let reply = web::fetch(request).await;
        reply.map_err(|_| Error::passing(Reason::Unreachable, "it cannot be reached"))
    }

    async fn read(&self, body: &mut web::Body) -> Result<Option<Vec<u8>>, Error> {
        let block = web::read(body).await;
        block.map_err(|_| Error::passing(Reason::Broken, "the connection broke"))
    }

    fn parse<T: DeserializeOwned>(json: &[u8]) -> Option<T> {
        web::parse(json)
    }

    async fn encrypt(&self, cipher: &Cipher, index: u32, part: &[u8]) -> Result<Blob, Error> {
        let part = web::encrypt(cipher, index, part).await;
        part.map_err(|_| Error::new(Reason::Options, "the job could not be encrypted"))
    }

    async fn sleep(&self, length: Duration) {
        web::sleep(length).await;
    }

    async fn halted(&self) -> Halt {
        match &self.0 {
            Some(hooks) => drop(JsFuture::from(hooks.halted()).await),
            None => pending().await,
        }
        Halt::Cancel
    }

    fn hear(&self, event: Event) {
        let news = match event {
            Event::Link(link) => News::Link(link),
            Event::Progress(progress) => News::Progress(progress),
            Event::Sent { bytes, making } => News::Sent {
                bytes: bytes as f64,
                making: making.as_secs_f64(),
            },
            Event::Job(_) | Event::Encrypting { .. } | Event::Taken => return,
        };
        if let (Some(hooks), Ok(news)) = (&self.0, to_js(&news)) {
            hooks.hear(news);
        }
    }

    async fn record(&self, record: Record<'_>) -> Result<(), Error> {
        let Some(hooks) = &self.0 else {
            return Ok(());
        };
        let recorded = match record {
            Record::Key(key) => hooks.record_key(&key.to_string()),
            Record::Upload(name) => hooks.record_upload(name),
            Record::Ticket(ticket) => {
                let secret = ticket
                    .secret
                    .as_ref()
                    .map(|secret| Uint8Array::from(&secret.to_bytes()[..]));
                hooks.record_ticket(&ticket.id, ticket.largest_answer as f64, secret)
            }
        };
        JsFuture::from(recorded).await.map(drop).map_err(|thrown| {
            let message = thrown
                .dyn_ref::<js_sys::Error>()
                .map(|error| String::from(error.message()));
            Error::new(Reason::Options, message.unwrap_or_default())
        })
    }

    fn erases_jobs(&self) -> bool {
        self.0.as_ref().is_some_and(Hooks::erases_jobs)
    }
}
