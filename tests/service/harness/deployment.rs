use std::{
    io::{BufRead, BufReader},
    ops::Deref,
    path::Path,
    process::Command,
};

use tempfile::TempDir;

use super::{Client, Process, veilopt, wait_for, wait_until};

/// `veilopt serve` on a free port. It stands for its own client.
pub struct Server {
    pub process: Process,
    client: Client,
    pub scratch: TempDir,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        let scratch = TempDir::new().unwrap();
        let mut command = veilopt(&["serve", "--port", "0"]);
        let mut process = Process::start(command.args(flags).env("TMPDIR", scratch.path()));
        let mut line = String::new();
        let mut output = BufReader::new(process.child.stdout.take().unwrap());
        output.read_line(&mut line).unwrap();
        let url = line.trim().strip_prefix("listening on ");
        Self {
            client: Client::new(url.expect("the server did not start")),
            process,
            scratch,
        }
    }

    pub fn durable(folder: &Path, flags: &[&str]) -> Self {
        Self::start(&[&["--data-dir", folder.to_str().unwrap()], flags].concat())
    }
}

impl Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

/// A real `nats-server` with JetStream.
pub struct Broker {
    pub process: Process,
    pub url: String,
    port: String,
    pub storage: TempDir,
}

impl Broker {
    /// The password shows that one can be given, and that it stays out of the logs.
    pub const PASSWORD: &str = "brokers-own-secret";

    pub fn start() -> Self {
        let storage = TempDir::new().unwrap();
        let (process, port) = Self::run(storage.path(), "-1");
        Self {
            url: format!("nats://veilopt:{}@127.0.0.1:{port}", Self::PASSWORD),
            process,
            port,
            storage,
        }
    }

    pub fn start_again(&mut self) {
        self.process = Self::run(self.storage.path(), &self.port).0;
    }

    fn run(storage: &Path, port: &str) -> (Process, String) {
        // Debian puts it where only root's PATH looks.
        let debian = "/usr/sbin/nats-server";
        let is_debian = Path::new(debian).exists();
        let mut command = Command::new(if is_debian { debian } else { "nats-server" });
        command
            .args(["-js", "-a", "127.0.0.1", "-p", port, "-sd"])
            .arg(storage);
        let process = Process::start(command.args(["--user", "veilopt", "--pass", Self::PASSWORD]));
        let port = wait_for("the broker to listen", || {
            let log = process.log();
            let line = log
                .iter()
                .find(|line| line.contains("client connections on"))?;
            Some(line.rsplit(':').next()?.to_owned())
        });
        (process, port)
    }

    pub fn front_end(&self, flags: &[&str]) -> Server {
        Server::start(&[&["--nats", &self.url], flags].concat())
    }

    /// A front end must have been started first.
    pub fn worker(&self, flags: &[&str]) -> Process {
        let worker = Process::start(veilopt(&["worker", "--nats", &self.url]).args(flags));
        wait_until("the worker to be ready", || {
            !worker.logged("worker ready").is_empty()
        });
        worker
    }
}

#[derive(Clone, Copy, Debug)]
pub enum BackEnd {
    Local,
    Nats,
}

/// A whole service on either back end.
pub struct Deployment {
    pub server: Server,
    pub cluster: Option<(Process, Broker)>,
    folder: TempDir,
}

impl Deployment {
    pub fn start(back_end: BackEnd, server_flags: &[&str], solver_flags: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        let (server, cluster) = match back_end {
            BackEnd::Local => {
                let flags = [server_flags, solver_flags].concat();
                (Server::durable(folder.path(), &flags), None)
            }
            BackEnd::Nats => {
                let broker = Broker::start();
                let server = broker.front_end(server_flags);
                (server, Some((broker.worker(solver_flags), broker)))
            }
        };
        Self {
            server,
            cluster,
            folder,
        }
    }

    /// The process that starts the solves.
    pub fn worker(&self) -> &Process {
        self.cluster
            .as_ref()
            .map_or(&self.server.process, |cluster| &cluster.0)
    }

    /// Where jobs lie on the disk.
    pub fn storage(&self) -> &Path {
        let broker = self.cluster.as_ref().map(|cluster| &cluster.1);
        broker.map_or(&self.folder, |broker| &broker.storage).path()
    }
}

impl Deref for Deployment {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.server
    }
}
