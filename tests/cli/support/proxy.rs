//! An HTTP server between the client and a real service, through which a test misbehaves.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

#[derive(Clone)]
pub struct Request {
    pub method: String,
    pub path: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

pub struct Reply {
    pub status: u16,
    pub body: Vec<u8>,
}

pub struct Proxy {
    pub url: String,
    seen: Arc<Mutex<Vec<Request>>>,
}

impl Proxy {
    /// `handle` gives the reply, or `None` to hang up without one.
    pub fn start(handle: impl Fn(&Request) -> Option<Reply> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let seen = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::new((Arc::clone(&seen), handle));
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let shared = Arc::clone(&shared);
                thread::spawn(move || {
                    let (seen, handle) = &*shared;
                    let request = Request::read(&stream)?;
                    seen.lock().unwrap().push(request.clone());
                    let Reply { status, body } = handle(&request)?;
                    let head = format!(
                        "HTTP/1.1 {status} -\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
                        body.len()
                    );
                    stream.write_all(&[head.as_bytes(), &body].concat()).ok()
                });
            }
        });
        Self { url, seen }
    }

    pub fn seen(&self) -> Vec<Request> {
        self.seen.lock().unwrap().clone()
    }
}

impl Request {
    fn read(stream: &TcpStream) -> Option<Self> {
        let mut stream = BufReader::new(stream);
        let mut lines = stream.by_ref().lines().map_while(Result::ok);
        let first = lines.next()?;
        let mut words = first.split(' ').map(str::to_owned);
        let header = |line: String| {
            line.split_once(": ")
                .map(|(name, value)| (name.to_lowercase(), value.to_owned()))
        };
        let headers = lines.map_while(header).collect();
        let mut request = Self {
            method: words.next()?,
            path: words.next()?,
            headers,
            body: Vec::new(),
        };
        if let Some(length) = request.header("content-length") {
            stream
                .take(length.parse().ok()?)
                .read_to_end(&mut request.body)
                .ok()?;
        } else if request.header("transfer-encoding").is_some() {
            loop {
                let length =
                    u64::from_str_radix(&stream.by_ref().lines().next()?.ok()?, 16).ok()?;
                stream
                    .by_ref()
                    .take(length)
                    .read_to_end(&mut request.body)
                    .ok()?;
                stream.read_exact(&mut [0; 2]).ok()?;
                if length == 0 {
                    break;
                }
            }
        }
        Some(request)
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|header| header.0 == name)
            .map(|header| header.1.as_str())
    }

    /// The reply of the service at `url`, or `None` if it is not there.
    pub fn forward(&self, url: &str) -> Option<Reply> {
        let agent = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .build()
            .new_agent();
        let mut request = ureq::http::Request::builder()
            .method(self.method.as_str())
            .uri(format!("{url}{}", self.path));
        for name in ["content-type", "idempotency-key", "upload-parts"] {
            if let Some(value) = self.header(name) {
                request = request.header(name, value);
            }
        }
        let mut response = agent.run(request.body(&self.body).unwrap()).ok()?;
        Some(Reply {
            status: response.status().as_u16(),
            body: response.body_mut().read_to_vec().ok()?,
        })
    }
}
