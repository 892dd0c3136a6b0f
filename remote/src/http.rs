//! Single HTTP requests to one server: its certificates and its proxy, and what a failure means.

use std::{env, io, path::Path, sync::Arc, time::Duration};

use ureq::{
    Agent, Body,
    http::{self, Uri, header},
    tls::{PemItem, RootCerts, TlsConfig},
};
use veilopt_client::sending::{Error, Reason, Reply, Request};

use crate::proxy;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The conversation has timeouts of its own. This one ends the thread of a request that it gave up.
const STALL_TIMEOUT: Duration = Duration::from_secs(900);

/// What `openssl req -x509` makes by default is an authority's certificate, and names no host.
const HOW_TO_MAKE_A_CERTIFICATE: &str = "\
A server's own certificate must name the server, and must not be an authority's. To make one:
  openssl req -x509 -newkey rsa:2048 -nodes -days 365 -keyout key.pem -out cert.pem -subj /CN=veilopt \\
    -addext basicConstraints=critical,CA:FALSE -addext subjectAltName=DNS:localhost,IP:127.0.0.1
with the names and addresses that clients use in place of the last two.";

#[derive(Clone)]
pub struct Http(Agent);

impl Http {
    pub fn new(address: &str, authority: Option<&Path>) -> Result<Self, Error> {
        let uri: Uri = address.trim().parse().map_err(|fault| {
            Error::new(
                Reason::Options,
                format!("`{address}` is not a server's address: {fault}"),
            )
        })?;
        #[allow(
            deprecated,
            reason = "it lacks post-quantum key exchange, but builds anywhere"
        )]
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(authority.map_or(Ok(RootCerts::WebPki), read_certificates)?);
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(proxy::for_server(&uri, |name| env::var(name).ok())?)
            .user_agent(concat!("veilopt/", env!("CARGO_PKG_VERSION")))
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_per_read(Some(STALL_TIMEOUT))
            .timeout_per_write(Some(STALL_TIMEOUT))
            .tls_config(tls.build());
        Ok(Self(config.build().new_agent()))
    }

    pub fn proxy(&self) -> Option<String> {
        let proxy = self.0.config().proxy()?;
        Some(format!("{}:{}", proxy.host(), proxy.port()))
    }

    pub fn send(&self, request: Request<Arc<Vec<u8>>>) -> Result<Reply<Body>, Error> {
        let mut head = http::Request::builder()
            .method(request.method)
            .uri(request.url);
        for (name, value) in request.headers {
            head = head.header(name, value);
        }
        let run = || match (request.method, &request.body) {
            ("GET" | "DELETE", _) => self.0.run(head.body(())?),
            (_, body) => self
                .0
                .run(head.body(body.as_ref().map_or(&[][..], |body| body))?),
        };
        let (head, body) = run().map_err(explain)?.into_parts();
        let retry_after = head.headers.get(header::RETRY_AFTER);
        Ok(Reply {
            status: head.status.as_u16(),
            retry_after: retry_after.and_then(|value| Some(value.to_str().ok()?.to_owned())),
            body,
        })
    }
}

fn read_certificates(path: &Path) -> Result<RootCerts, Error> {
    let in_file = |fault: &dyn std::fmt::Display| {
        Error::new(Reason::Options, format!("{}: {fault}", path.display()))
    };
    let pem = std::fs::read(path).map_err(|fault| in_file(&fault))?;
    let mut certificates = Vec::new();
    for item in ureq::tls::parse_pem(&pem) {
        if let PemItem::Certificate(certificate) = item.map_err(|fault| in_file(&fault))? {
            certificates.push(certificate);
        }
    }
    if certificates.is_empty() {
        return Err(in_file(&"there is no PEM certificate in this file"));
    }
    Ok(RootCerts::Specific(Arc::new(certificates)))
}

pub fn explain(error: ureq::Error) -> Error {
    use io::ErrorKind::{
        BrokenPipe, ConnectionAborted, ConnectionReset, InvalidData, TimedOut, UnexpectedEof,
    };
    use ureq::{Error as Fault, Timeout};
    let absent = |cause: &dyn std::fmt::Display| {
        Error::passing(
            Reason::Unreachable,
            format!("it cannot be reached: {cause}"),
        )
    };
    let broke = |cause: &dyn std::fmt::Display| {
        Error::passing(Reason::Broken, format!("the connection broke: {cause}"))
    };
    match error {
        Fault::Io(cause) => match cause.kind() {
            BrokenPipe | ConnectionAborted | ConnectionReset | TimedOut | UnexpectedEof => {
                broke(&cause)
            }
            InvalidData => insecure(&cause),
            _ => absent(&cause),
        },
        Fault::HostNotFound | Fault::ConnectionFailed | Fault::Timeout(Timeout::Connect) => {
            absent(&error)
        }
        Fault::Timeout(_) | Fault::BodyStalled => broke(&error),
        _ => Error::new(Reason::Unreachable, error),
    }
}

fn insecure(error: &io::Error) -> Error {
    use rustls::{CertificateError as Fault, Error::InvalidCertificate};
    let cause = format!("no secure connection could be made: {error}");
    match error.get_ref().and_then(|error| error.downcast_ref()) {
        Some(InvalidCertificate(Fault::UnknownIssuer | Fault::BadSignature)) => {
            Error::new(Reason::Certificate, cause)
        }
        Some(InvalidCertificate(_)) => Error::new(
            Reason::Unreachable,
            format!("{cause}\n{HOW_TO_MAKE_A_CERTIFICATE}"),
        ),
        _ => Error::new(Reason::Unreachable, cause),
    }
}
