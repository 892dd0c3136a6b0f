use std::{
    io::{BufRead, BufReader, Write},
    net::TcpStream,
};

use serde_json::Value;
use ureq::{
    Agent, Body,
    http::{HeaderMap, Request, Response},
};
use veilopt_shared::wire::MaskedAnswer;

use super::{PATIENCE, wait_until};

/// Speaks plain HTTP and never retries, so that it hides nothing.
#[derive(Clone)]
pub struct Client {
    pub url: String,
    agent: Agent,
    token: Option<String>,
}

pub struct Reply {
    pub status: u16,
    headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        Some(self.headers.get(name)?.to_str().unwrap())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn id(&self) -> String {
        self.json(202)["id"].as_str().unwrap().into()
    }

    #[track_caller]
    pub fn assert_refused(&self, status: u16, because: &str) {
        let problem = self.json(status);
        assert_eq!(
            self.header("content-type"),
            Some("application/problem+json")
        );
        assert_eq!(problem["status"], status);
        let detail = problem["detail"].as_str().unwrap();
        assert!(detail.contains(because), "{detail:?} lacks {because:?}");
    }
}

impl Client {
    pub fn new(url: &str) -> Self {
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .timeout_global(Some(PATIENCE));
        Self {
            url: url.into(),
            agent: config.build().new_agent(),
            token: None,
        }
    }

    pub fn with_token(&self, token: &str) -> Self {
        let token = Some(token.into());
        Self {
            token,
            ..self.clone()
        }
    }

    fn open(
        &self,
        route: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Response<Body>, ureq::Error> {
        let (method, path) = route.split_once(' ').unwrap();
        let mut request = Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.url));
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        if let Some(token) = &self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        match method {
            "POST" | "PUT" => self.agent.run(request.body(body)?),
            _ => self.agent.run(request.body(())?),
        }
    }

    /// `route` is a method and a path, as in `GET /healthz`.
    pub fn try_send(
        &self,
        route: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Reply, ureq::Error> {
        let (head, body) = self.open(route, headers, body)?.into_parts();
        Ok(Reply {
            status: head.status.as_u16(),
            headers: head.headers,
            body: body.into_with_config().read_to_vec()?,
        })
    }

    #[track_caller]
    pub fn send(&self, route: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        self.try_send(route, headers, body).unwrap()
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Reply {
        self.send(&format!("GET {path}"), &[], &[])
    }

    #[track_caller]
    pub fn post(&self, job: &[u8]) -> Reply {
        self.send("POST /v1/jobs", &[], job)
    }

    #[track_caller]
    pub fn submit(&self, job: &[u8]) -> String {
        self.post(job).id()
    }

    #[track_caller]
    pub fn delete(&self, id: &str) -> Reply {
        self.send(&format!("DELETE /v1/jobs/{id}"), &[], &[])
    }

    #[track_caller]
    pub fn status(&self, id: &str) -> Reply {
        self.get(&format!("/v1/jobs/{id}"))
    }

    #[track_caller]
    pub fn state(&self, id: &str) -> String {
        self.status(id).json(200)["state"].as_str().unwrap().into()
    }

    #[track_caller]
    pub fn wait_for_state(&self, id: &str, state: &str) {
        wait_until(&format!("a job to be {state}"), || self.state(id) == state);
    }

    /// Each event's name and data, as it comes.
    pub fn events(&self, id: &str) -> impl Iterator<Item = (String, Value)> + use<> {
        let reply = self
            .open(&format!("GET /v1/jobs/{id}/events"), &[], &[])
            .unwrap();
        assert_eq!(reply.status(), 200);
        assert_eq!(reply.headers()["content-type"], "text/event-stream");
        let mut name = String::new();
        let lines = BufReader::new(reply.into_body().into_reader()).lines();
        lines.filter_map(move |line| {
            match line.unwrap().split_once(": ")? {
                ("event", event) => name = event.into(),
                ("data", data) => return Some((name.clone(), serde_json::from_str(data).unwrap())),
                _ => {}
            }
            None
        })
    }

    /// The job's last status.
    pub fn ending(&self, id: &str) -> Value {
        self.events(id).last().unwrap().1
    }

    /// Waits for the job to be done.
    #[track_caller]
    pub fn answer(&self, id: &str) -> MaskedAnswer {
        let ending = self.ending(id);
        assert_eq!(ending["state"], "done", "{ending}");
        let reply = self.get(&format!("/v1/jobs/{id}/answer"));
        assert_eq!(reply.status, 200, "{}", reply.text());
        MaskedAnswer::from_bytes(&reply.body).unwrap()
    }

    #[track_caller]
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.get("/metrics").text();
        let value = text
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        value.expect(&text).parse().unwrap()
    }

    /// Begins an upload by hand, for requests that an HTTP library would not make.
    pub fn begin_upload(&self, framing: &str, bytes: &[u8]) -> TcpStream {
        let mut socket = TcpStream::connect(self.url.strip_prefix("http://").unwrap()).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let head = format!("POST /v1/jobs HTTP/1.1\r\nhost: localhost\r\n{framing}\r\n\r\n");
        socket
            .write_all(&[head.as_bytes(), bytes].concat())
            .unwrap();
        socket
    }
}
