//! Watches one solving process: gives it turns on a core, relays its progress, and says why it
//! ended.

use std::{
    env,
    fs::File,
    future::pending,
    io, mem,
    os::{fd::OwnedFd, unix::process::ExitStatusExt},
    path::PathBuf,
    pin::pin,
    process::{ExitStatus, Stdio},
    time::Duration,
};

use bytesize::ByteSize;
use futures_util::{FutureExt, Stream, StreamExt, stream};
use rustix::process::{Pid, Signal, kill_process};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::UnixStream,
    process::{Child, Command},
    task::unconstrained,
    time::{Instant, sleep, sleep_until},
};
use tokio_util::sync::CancellationToken;
use veilopt_encryption::JobSecret;

use super::{
    child::{
        CALL, ChildLimits, LIMITS_VARIABLE, MACHINE_FAULT, SEAT_VARIABLE, SECRET_VARIABLE,
        TIME_IS_UP, UNREADABLE_JOB,
    },
    places::{Place, Places},
    post::{Seat, seat_of},
};
use crate::store::{ProgressLines, Share, State};

/// A job's turn on a core when others want one, and the time between reports of progress.
const TURN: Duration = Duration::from_millis(100);

/// A solve that is told that its time is up has a tenth of that time, and at least this, to answer.
const WINDING_UP: Duration = Duration::from_secs(5);

/// How much is kept of what a failing process says.
const LAST_WORDS: usize = 500;

/// Why a job has no answer.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    #[error("the solve ran past this server's time limit of {}", humantime::format_duration(*.0))]
    Time(Duration),
    #[error("the solve needed more memory than this server's limit of {0}")]
    Memory(ByteSize),
    #[error("the solve was killed by signal {0}, as happens when a machine runs out of memory")]
    Killed(i32),
    #[error("{0}")]
    Unreadable(String),
    #[error("the solver crashed ({status}): {last_words}")]
    Crash {
        status: ExitStatus,
        last_words: String,
    },
}

impl Failure {
    /// For logs and metrics, where last words must not go: they may quote the problem.
    pub fn label(&self) -> &'static str {
        match self {
            Self::Time(_) => "time",
            Self::Memory(_) => "memory",
            Self::Killed(_) => "killed",
            Self::Unreadable(_) => "unreadable",
            Self::Crash { .. } => "crash",
        }
    }

    fn of(status: ExitStatus, last_words: String, memory: u64) -> Self {
        let lower_case = last_words.to_lowercase();
        let signs = ["memory allocation", "allocerror", "outofmemory"];
        let ended_from_outside = [Signal::KILL, Signal::TERM].map(Signal::as_raw);
        if status.code() == Some(UNREADABLE_JOB.into()) {
            Self::Unreadable(last_words)
        } else if signs.iter().any(|sign| lower_case.contains(sign)) {
            Self::Memory(ByteSize(memory))
        } else if let Some(signal) = status.signal().filter(|s| ended_from_outside.contains(s)) {
            Self::Killed(signal)
        } else {
            Self::Crash { status, last_words }
        }
    }

    /// A reason is stored and sent in the clear, and a panic may quote the problem.
    fn for_encrypted_job(mut self) -> Self {
        if let Self::Crash { last_words, .. } = &mut self {
            *last_words = "its words are withheld, since the job is encrypted".into();
        }
        self
    }
}

/// What a solve reports before it ends.
pub enum Report {
    Started,
    Progress(ProgressLines),
    /// It has work to share.
    Call,
    Letter(Seat, String),
}

/// How a solve ended. Unless it failed, its answer has been written.
pub struct Ending {
    pub failure: Option<Failure>,
    /// Progress that was not reported.
    pub last_progress: ProgressLines,
}

impl Ending {
    pub fn state(&self) -> State {
        match self.failure {
            None => State::Done,
            Some(_) => State::Failed,
        }
    }

    pub fn reason(&self) -> Option<String> {
        self.failure.as_ref().map(Failure::to_string)
    }
}

pub enum Duty<'a> {
    /// Into this file.
    Solve(&'a File),
    Assist(Seat),
}

pub struct Supervisor<'a> {
    child: Child,
    /// The other end of its standard error, until it is watched.
    socket: Option<UnixStream>,
    cores: &'a Places,
    core: Option<Place>,
    share: Share,
    is_encrypted: bool,
    memory: u64,
}

impl<'a> Supervisor<'a> {
    /// Waits for a core, and starts the process on it.
    pub async fn start(
        cores: &'a Places,
        share: Share,
        limits: ChildLimits,
        secret: Option<JobSecret>,
        job: File,
        duty: Duty<'_>,
    ) -> io::Result<Self> {
        let core = Some(cores.take(share).await);
        let secret = secret.map(|secret| serde_json::to_string(&*secret.to_bytes()));
        let secret = secret.transpose()?;
        let (answer, seat) = match duty {
            Duty::Solve(answer) => (answer.try_clone()?.into(), None),
            Duty::Assist(seat) => (Stdio::null(), Some((SEAT_VARIABLE, seat.to_string()))),
        };
        let (socket, theirs) = std::os::unix::net::UnixStream::pair()?;
        socket.set_nonblocking(true)?;
        let child = Command::new(own_program())
            .arg("solve-child")
            // The service's tokens may be in its environment.
            .env_clear()
            .envs(env::var_os("LD_LIBRARY_PATH").map(|path| ("LD_LIBRARY_PATH", path)))
            .env(LIMITS_VARIABLE, serde_json::to_string(&limits)?)
            .envs(secret.as_ref().map(|secret| (SECRET_VARIABLE, secret)))
            .envs(seat)
            .env("RAYON_NUM_THREADS", limits.threads.to_string())
            .stdin(job)
            .stdout(answer)
            .stderr(OwnedFd::from(theirs))
            // Ctrl-C is for the service, which would otherwise record the solve as failed.
            .process_group(0)
            .kill_on_drop(true)
            .spawn()?;
        Ok(Self {
            child,
            socket: Some(UnixStream::from_std(socket)?),
            cores,
            core,
            share,
            is_encrypted: secret.is_some(),
            memory: limits.memory,
        })
    }

    pub fn pid(&self) -> Option<u32> {
        self.child.id()
    }

    /// Follows the process to its end. Only its own turns count towards `longest_run`.
    pub async fn watch(
        mut self,
        longest_run: Duration,
        orders: impl Stream<Item = String>,
        mut report: impl FnMut(Report),
    ) -> io::Result<Ending> {
        let socket = self.socket.take().expect("it is watched once");
        let (stderr, mut ear) = socket.into_split();
        let mut lines = BufReader::with_capacity(1 << 16, stderr).split(b'\n');
        let time_is_up = CancellationToken::new();
        let mut ordering = pin!(async {
            let time_is_up = stream::once(time_is_up.cancelled())
                .map(|()| format!("{TIME_IS_UP}{}", humantime::format_duration(longest_run)));
            let mut orders = pin!(stream::select(orders, time_is_up));
            while let Some(order) = orders.next().await {
                let _ = ear.write_all((order + "\n").as_bytes()).await;
            }
            pending().await
        });
        let (mut progress, mut last_words) = (Vec::new(), String::new());
        let (mut run, mut turn_began) = (Duration::ZERO, Instant::now());
        let failure = loop {
            tokio::select! {
                () = &mut ordering => {}
                line = lines.next_segment() => match line {
                    Ok(Some(line)) => {
                        if let Some(urgent) = sort_line(&line, &mut progress, &mut last_words) {
                            report(urgent);
                        }
                    }
                    // A process that ends with orders unread resets the socket.
                    Ok(None) | Err(_) => break self.verdict(last_words).await?,
                },
                () = sleep_until(turn_began + TURN) => {
                    run += turn_began.elapsed();
                    if run > longest_run + WINDING_UP.max(longest_run / 10) {
                        break Some(Failure::Time(longest_run));
                    } else if run > longest_run {
                        time_is_up.cancel();
                    }
                    if !progress.is_empty() {
                        report(Report::Progress(mem::take(&mut progress)));
                    }
                    self.offer_core().await?;
                    turn_began = Instant::now();
                }
            }
        };
        Ok(Ending {
            failure,
            last_progress: progress,
        })
    }

    /// Hands the core to a job with a better right to it, if any, and sleeps until the next turn.
    async fn offer_core(&mut self) -> io::Result<()> {
        // Asking first keeps the core with a share that has less than its part.
        let mut next_turn = self.cores.take(self.share);
        drop(self.core.take());
        self.core = unconstrained(&mut next_turn).now_or_never();
        if self.core.is_none() {
            self.signal(Signal::STOP)?;
            self.core = Some(next_turn.await);
            self.signal(Signal::CONT)?;
        }
        Ok(())
    }

    fn signal(&self, signal: Signal) -> io::Result<()> {
        match self.pid().and_then(|pid| Pid::from_raw(pid as i32)) {
            Some(pid) => Ok(kill_process(pid, signal)?),
            None => Ok(()),
        }
    }

    async fn verdict(&mut self, last_words: String) -> io::Result<Option<Failure>> {
        let status = self.child.wait().await?;
        if status.code() == Some(MACHINE_FAULT.into()) {
            return Err(io::Error::other(last_words));
        }
        if status.signal() == Some(Signal::XFSZ.as_raw()) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        if status.signal() == Some(Signal::TERM.as_raw()) {
            // If the whole machine is stopping, the service hears of it in this time and drops
            // this future, and the job stays queued.
            sleep(Duration::from_secs(1)).await;
        }
        let failure = (!status.success()).then(|| Failure::of(status, last_words, self.memory));
        Ok(match self.is_encrypted {
            true => failure.map(Failure::for_encrypted_job),
            false => failure,
        })
    }
}

/// Returns what cannot wait for the end of the turn.
fn sort_line(line: &[u8], progress: &mut ProgressLines, last_words: &mut String) -> Option<Report> {
    let line = String::from_utf8_lossy(line);
    if let Some(seat) = seat_of(&line) {
        return Some(Report::Letter(seat, line.into_owned()));
    } else if line == CALL {
        return Some(Report::Call);
    } else if line.starts_with('{') && line.ends_with('}') {
        progress.push(line.into_owned());
    } else if !line.starts_with("note: ") {
        let room = LAST_WORDS.saturating_sub(last_words.len());
        let separator = (!last_words.is_empty()).then_some(' ');
        last_words.extend(separator.into_iter().chain(line.chars()).take(room));
    }
    None
}

/// After an upgrade has replaced the file, Linux still has the program that is running.
fn own_program() -> PathBuf {
    let file = env::current_exe().ok().filter(|file| file.exists());
    file.unwrap_or_else(|| "/proc/self/exe".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failure(wait_status: i32, stderr: &str) -> (Failure, ProgressLines) {
        let (mut progress, mut last_words) = (Vec::new(), String::new());
        for line in stderr.lines() {
            sort_line(line.as_bytes(), &mut progress, &mut last_words);
        }
        let status = ExitStatus::from_raw(wait_status);
        (Failure::of(status, last_words, 1 << 30), progress)
    }

    #[test]
    fn a_panic_is_reported_in_its_own_words() {
        let stderr = "{\"iteration\":1}\n\nthread 'main' panicked:\nno pivot\nnote: run with…";
        let (failure, progress) = failure(101 << 8, stderr);
        assert_eq!(progress, ["{\"iteration\":1}"]);
        assert_eq!(
            failure.to_string(),
            "the solver crashed (exit status: 101): thread 'main' panicked: no pivot"
        );
        assert!(!failure.for_encrypted_job().to_string().contains("pivot"));
    }

    #[test]
    fn a_refused_allocation_is_a_lack_of_memory_whoever_reports_it() {
        for (status, stderr) in [
            (6, "memory allocation of 80000000000 bytes failed"),
            (101 << 8, "called `unwrap()` on an `Err` value: AllocError"),
        ] {
            assert_eq!(failure(status, stderr).0, Failure::Memory(ByteSize::gib(1)));
        }
    }
}
