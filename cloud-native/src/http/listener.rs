//! The sockets that the service listens on, and the checks that come before opening them.

use std::{
    io::{self, Write},
    net::{SocketAddr, TcpListener, ToSocketAddrs},
    num::NonZero,
    path::Path,
    sync::Arc,
    thread,
    time::Duration,
};

use actix_web::{HttpServer, web::Data};
use prometheus_client::registry::Registry;
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio::net::TcpSocket;
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use super::{
    metrics::Metrics, origins::Origins, rate, routes::app, service::Service, tokens::Tokens,
};
use crate::{error::ServiceError, options::ServeOptions, store::JobStore};

/// Requests are light, and the cores are wanted for solving.
const MOST_HTTP_THREADS: usize = 4;

/// Connections that may wait to be accepted.
const BACKLOG: u32 = 2048;

/// Seconds that requests in progress are given once the service is told to stop.
const GRACE_SECONDS: u64 = 3;

pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    tls: Option<ServerConfig>,
    tokens: Tokens,
    origins: Origins,
}

impl Listener {
    pub fn bind(options: &ServeOptions) -> Result<Self, ServiceError> {
        let (access, host, port) = (&options.access, &options.host, options.port);
        let cannot_listen = || ServiceError::cannot(format!("listen on {host} port {port}"));
        let address = resolve(host, port).map_err(cannot_listen())?;
        let tokens = Tokens::load(access)?;
        let is_unguarded = tokens.is_empty() && !access.allow_anonymous;
        let is_exposed = !address.ip().to_canonical().is_loopback();
        if is_exposed && is_unguarded {
            return Err(ServiceError(format!(
                "{host} can be reached from other machines, so the service needs a token \
                 (--token-file, --token or VEILOPT_TOKEN), or else --allow-anonymous"
            )));
        }
        let tls = match (&access.tls_cert, &access.tls_key) {
            (Some(chain), Some(key)) => Some(tls_settings(chain, key)?),
            _ => None,
        };
        if is_exposed && tls.is_none() {
            warn!(
                "without TLS here or in a proxy, tokens cross the network in the clear, and a first-time client cannot trust the key"
            );
        }
        let socket = listen(address).map_err(cannot_listen())?;
        Ok(Self {
            address: socket.local_addr().map_err(cannot_listen())?,
            socket,
            tls,
            tokens,
            origins: Origins {
                allowed: access.allow_origin.clone(),
                fixed_hosts_only: is_unguarded,
            },
        })
    }

    /// Answers requests until `stop` is cancelled.
    pub async fn serve(
        self,
        store: Arc<dyn JobStore>,
        options: &ServeOptions,
        metrics: Registry,
        stop: CancellationToken,
    ) -> Result<(), ServiceError> {
        let limits = options.limits;
        let max_uploads = limits.max_uploads.get() as usize;
        let service = Data::new(Service {
            store,
            limits,
            tokens: self.tokens,
            origins: self.origins,
            rate: rate::limit(limits.max_rate),
            uploads: Default::default(),
            require_encryption: options.require_encryption,
            has_key: false.into(),
            metrics: Metrics::new(metrics),
            stop: stop.clone(),
        });
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let server = HttpServer::new(move || app(service.clone()))
            .workers(cores.min(MOST_HTTP_THREADS))
            // Each upload holds a thread, and other file work must not wait for one.
            .worker_max_blocking_threads(max_uploads + 64)
            .tcp_nodelay(true)
            .keep_alive(Duration::from_secs(30))
            .client_request_timeout(limits.stall_timeout)
            // A refused client may go on sending: many read no reply until they have finished.
            .client_disconnect_timeout(limits.stall_timeout)
            .shutdown_signal(stop.cancelled_owned())
            .shutdown_timeout(GRACE_SECONDS);
        let (scheme, server) = match self.tls {
            Some(tls) => ("https", server.listen_rustls_0_23(self.socket, tls)),
            None => ("http", server.listen(self.socket)),
        };
        let server = server.map_err(ServiceError::cannot("serve"))?.run();
        let url = format!("{scheme}://{}", self.address);
        info!(url, "listening");
        // A closed standard output is no reason not to serve.
        let _ = writeln!(io::stdout(), "listening on {url}");
        server.await.map_err(ServiceError::cannot("serve"))
    }
}

/// The host's address; IPv4 if it has both kinds, as `localhost` does.
fn resolve(host: &str, port: u16) -> io::Result<SocketAddr> {
    let addresses = (host.trim_matches(['[', ']']), port).to_socket_addrs()?;
    let first = addresses.min_by_key(SocketAddr::is_ipv6);
    first.ok_or_else(|| io::Error::other("it has no address"))
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)?.into_std()
}

fn tls_settings(chain: &Path, key: &Path) -> Result<ServerConfig, ServiceError> {
    let cannot_read = |what, path: &Path| {
        ServiceError::cannot(format!("read a PEM {what} from {}", path.display()))
    };
    let certificates = CertificateDer::pem_file_iter(chain)
        .and_then(Iterator::collect)
        .map_err(cannot_read("certificate", chain))?;
    let private = PrivateKeyDer::from_pem_file(key).map_err(cannot_read("private key", key))?;
    let action = format!("use {} with {}", chain.display(), key.display());
    #[allow(
        deprecated,
        reason = "it lacks post-quantum key exchange, but builds anywhere"
    )]
    let ring = rustls::crypto::ring::default_provider();
    ServerConfig::builder_with_provider(Arc::new(ring))
        .with_safe_default_protocol_versions()
        .and_then(|tls| {
            tls.with_no_client_auth()
                .with_single_cert(certificates, private)
        })
        .map_err(ServiceError::cannot(action))
}
