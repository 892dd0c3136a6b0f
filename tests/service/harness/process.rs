use std::{
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    sync::{Arc, LazyLock, Mutex},
    thread,
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::NamedTempFile;
use veilopt_encryption::{Identity, PublicKey};

use super::{holds, wait_for};

/// The folder with the key of every solver that is given none, and that key.
pub static OWN_KEY: LazyLock<(PathBuf, PublicKey)> = LazyLock::new(|| {
    let frozen = include_str!("../../../encryption/tests/frozen/v1.identity");
    let state = Path::new(env!("CARGO_TARGET_TMPDIR")).join("state");
    fs::create_dir_all(state.join("veilopt")).unwrap();
    let draft = NamedTempFile::new_in(&state).unwrap();
    fs::write(&draft, frozen).unwrap();
    draft.persist(state.join("veilopt/solver.key")).unwrap();
    (state, Identity::from_file(frozen).unwrap()[0].public_key())
});

pub fn veilopt(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_veilopt"));
    command
        .args(arguments)
        .env_clear()
        .env("XDG_STATE_HOME", &OWN_KEY.0);
    command
}

/// A client that remembers servers in `folder`, and may send anything.
pub fn client_in(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = veilopt(arguments);
    command
        .current_dir(folder)
        .env("XDG_CONFIG_HOME", folder)
        .env("VEILOPT_ALLOW_LEAKS", "1");
    command
}

/// `veilopt run` of this job on a server. It writes the file `answer` in `folder`.
pub fn run_job(folder: &Path, job: &[u8], url: &str) -> Command {
    fs::write(folder.join("job"), job).unwrap();
    client_in(folder, &["run", "job", "-o", "answer", "--server", url])
}

#[track_caller]
pub fn assert_exits(command: &mut Command, code: i32, words: &str) {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{output:?}");
    assert!(holds(&output.stderr, words.as_bytes()), "{output:?}");
}

/// A process whose standard error is kept. It is killed when dropped.
pub struct Process {
    pub child: Child,
    log: Arc<Mutex<Vec<String>>>,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let started = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        let program = command.get_program();
        let mut child = started.unwrap_or_else(|error| panic!("cannot run {program:?}: {error}"));
        let lines = BufReader::new(child.stderr.take().unwrap()).lines();
        let log = Arc::<Mutex<Vec<String>>>::default();
        let writer = log.clone();
        thread::spawn(move || {
            for line in lines.map_while(Result::ok) {
                writer.lock().unwrap().push(line);
            }
        });
        Self { child, log }
    }

    pub fn log(&self) -> Vec<String> {
        self.log.lock().unwrap().clone()
    }

    pub fn logged(&self, message: &str) -> Vec<Value> {
        let entries = self.log().into_iter();
        let entries = entries.map(|line| serde_json::from_str::<Value>(&line).expect(&line));
        entries
            .filter(|entry| entry["message"] == message)
            .collect()
    }

    /// The process id of the solve that was started `index`-th.
    pub fn solver(&self, index: usize) -> u32 {
        let pid = || self.logged("solve started").get(index)?["pid"].as_u64();
        wait_for("a solve to start", pid) as u32
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    pub fn terminate(&mut self) -> ExitStatus {
        signal(self.child.id(), Signal::TERM);
        wait_for("the process to stop", || self.child.try_wait().unwrap())
    }

    /// The most memory that it has had, in bytes.
    pub fn peak_memory(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let kibibytes = peak.unwrap().trim_end_matches("kB").trim();
        kibibytes.parse::<u64>().unwrap() << 10
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if thread::panicking() {
            let log = self.log();
            eprintln!("{}\n", log[log.len().saturating_sub(20)..].join("\n"));
        }
    }
}

pub fn signal(pid: u32, signal: Signal) {
    kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
}

pub fn is_alive(pid: u32) -> bool {
    fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}
