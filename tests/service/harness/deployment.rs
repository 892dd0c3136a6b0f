use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    ops::Deref,
    path::Path,
    process::Command,
};

use serde_json::Value;
use tempfile::TempDir;

use super::{Client, PATIENCE, Process, process::OWN_KEY, veilopt, wait_for, wait_until};

/// `veilopt serve` on a free port. It stands for its own client.
pub struct Server {
    pub process: Process,
    client: Client,
    pub scratch: TempDir,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        Self::start_while(flags, |_| ())
    }

    /// Runs `meanwhile` before it waits for the server to be ready.
    pub fn start_while(flags: &[&str], meanwhile: impl FnOnce(&Process)) -> Self {
        let scratch = TempDir::new().unwrap();
        let mut command = veilopt(&["serve", "--port", "0"]);
        let mut process = Process::start(command.args(flags).env("TMPDIR", scratch.path()));
        meanwhile(&process);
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
        Self::start_in(TempDir::new().unwrap(), "")
    }

    /// `settings` go into the `jetstream` block of its configuration.
    pub fn start_in(storage: TempDir, settings: &str) -> Self {
        let configuration = format!(
            "jetstream {{ store_dir: {:?}\n{settings} }}",
            storage.path()
        );
        fs::write(storage.path().join("nats.conf"), configuration).unwrap();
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
            .args(["-a", "127.0.0.1", "-p", port, "-c"])
            .arg(storage.join("nats.conf"));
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

    /// One request in the broker's own protocol.
    pub fn request(&self, subject: &str, body: &str) -> Value {
        let mut socket = TcpStream::connect(format!("127.0.0.1:{}", self.port)).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let login = serde_json::json!({"user": "veilopt", "pass": Self::PASSWORD});
        let publish = format!("PUB {subject} reply {}\r\n{body}", body.len());
        write!(socket, "CONNECT {login}\r\nSUB reply 1\r\n{publish}\r\n").unwrap();
        let mut lines = BufReader::new(socket).lines().map(Result::unwrap);
        lines.find(|line| line.starts_with("MSG")).unwrap();
        serde_json::from_str(&lines.next().unwrap()).unwrap()
    }

    /// How many pieces of jobs, answers and parts it holds.
    pub fn chunks(&self) -> u64 {
        let filter = r#"{"subjects_filter": "$O.veilopt.C.*"}"#;
        let state = &self.request("$JS.API.STREAM.INFO.OBJ_veilopt", filter)["state"];
        assert!(state.is_object());
        let subjects = state["subjects"].as_object().into_iter().flatten();
        subjects.map(|(_, count)| count.as_u64().unwrap()).sum()
    }

    /// Unless the broker has a key, it is given one, as by a worker that has since gone.
    pub fn front_end(&self, flags: &[&str]) -> Server {
        let server = Server::start(&[&["--nats", &self.url], flags].concat());
        if self.request("$JS.API.STREAM.INFO.VEILOPT_KEYS", "")["state"]["messages"] == 0 {
            let keys = serde_json::json!({"version": 1, "keys": [OWN_KEY.1.to_string()]});
            self.request("veilopt.keys", &keys.to_string());
        }
        server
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
