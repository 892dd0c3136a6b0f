//! The process that solves one job.
//!
//! The job is its standard input and the answer its standard output. Standard error is a socket.
//! Out go lines of progress in JSON, calls for help, letters and the last words of a panic. In come
//! letters and the order to stop.
//!
//! An encrypted job is plain only in this process's memory, and its answer is encrypted here.

use std::{
    env,
    io::{self, BufRead, BufReader, Write},
    ops::ControlFlow,
    os::{fd::AsFd, unix::net::UnixStream},
    process::{self, ExitCode},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde::{Deserialize, Serialize};
use serde_json::json;
use veilopt_encryption::JobSecret;
use veilopt_grg::{Company, Crew};
use veilopt_shared::{Progress, Status, wire::Job};

use super::{
    post::{HEARTBEAT, Post, Role},
    reading::{ReadError, read_encrypted},
};

/// The environment variable that carries [`ChildLimits`].
pub const LIMITS_VARIABLE: &str = "VEILOPT_CHILD_LIMITS";

/// The environment variable that carries an encrypted job's [`JobSecret`], as a JSON list of bytes.
pub const SECRET_VARIABLE: &str = "VEILOPT_CHILD_SECRET";

/// The environment variable that makes the process a helper, and names its seat.
pub const SEAT_VARIABLE: &str = "VEILOPT_CHILD_SEAT";

/// The line with which the process asks for helpers.
pub const CALL: &str = "@call";

/// The line that has the process answer with its best point so far.
pub const STOP: &str = "stop";

/// The same when the server's time limit, which follows on the line, has been reached.
pub const TIME_IS_UP: &str = "time is up after ";

static IS_STOPPED: AtomicBool = AtomicBool::new(false);
static TIME_LIMIT: OnceLock<String> = OnceLock::new();
static POST: OnceLock<Arc<Post>> = OnceLock::new();

/// The exit code for a job that no front end could check: `EX_DATAERR` of `sysexits.h`.
pub const UNREADABLE_JOB: u8 = 65;

/// The exit code for a fault of the machine, such as a full disk: `EX_IOERR` of `sysexits.h`.
pub const MACHINE_FAULT: u8 = 74;

/// Enough to let requests go first, and little enough not to starve beside other programs.
const NICENESS: i32 = 5;

/// The first iterations are all reported, and later ones no closer together than the interval.
const EVERY_ITERATION_UP_TO: u32 = 100;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct ChildLimits {
    pub threads: u32,
    /// In bytes.
    pub memory: u64,
}

/// The whole of the hidden command `solve-child`, which the service starts for each job.
pub fn solve_in_child() -> ExitCode {
    let limits = env::var(LIMITS_VARIABLE).ok();
    let Some(limits) = limits.and_then(|text| serde_json::from_str(&text).ok()) else {
        eprintln!("only the service starts solve-child; to solve a job file, use `veilopt run`");
        return ExitCode::from(2);
    };
    match solve(limits) {
        Ok(()) => ExitCode::SUCCESS,
        Err(ReadError::Machine(error)) => {
            eprintln!("{error}");
            ExitCode::from(MACHINE_FAULT)
        }
        Err(fault) => {
            eprintln!("{fault}");
            ExitCode::from(UNREADABLE_JOB)
        }
    }
}

fn solve(limits: ChildLimits) -> Result<(), ReadError> {
    confine(limits.memory)?;
    let secret = secret()?.map(Arc::new);
    let input = io::stdin().lock();
    let mut job = match &secret {
        Some(secret) => read_encrypted(secret, input)?,
        None => Job::read(BufReader::with_capacity(1 << 16, input))?,
    };
    let asked = job.settings.threads.unwrap_or(u32::MAX);
    job.settings.threads = Some(asked.min(limits.threads));
    let seat = env::var(SEAT_VARIABLE)
        .ok()
        .and_then(|seat| seat.parse().ok());
    let role = seat.map_or(Role::Leader, |_| Role::Helper);
    let post = POST
        .get_or_init(|| Post::new(role, secret.clone(), say))
        .clone();
    let crew = Arc::new(Crew::new(call_for_help));
    let to_leader = seat.map(|seat| post.open(seat));
    listen(post, crew.clone(), to_leader.is_some())?;
    if let Some(link) = to_leader {
        veilopt_grg::assist(&job, &link);
        return Ok(());
    }
    let company = Company {
        crew: Some(&crew),
        interim: None,
    };
    let mut answer =
        veilopt_grg::solve_in(company, &job, &mut progress_reporter(secret.as_deref()));
    if let Some(limit) = TIME_LIMIT
        .get()
        .filter(|_| answer.answer.status == Status::Limit)
    {
        answer.answer.message = format!("it reached this server's time limit of {limit}");
    }
    drop(job);
    let mut answer = answer.to_bytes();
    if let Some(secret) = secret {
        answer = secret.encrypt_answer(&answer);
    }
    let mut output = io::stdout().lock();
    output.write_all(&answer)?;
    Ok(output.flush()?)
}

/// Every idle worker that hears a call fetches the job, so a full crew keeps quiet.
fn call_for_help() {
    if POST.get().is_some_and(|post| !post.is_full()) {
        say(CALL);
    }
}

/// Takes orders and keeps the links alive, on threads that end with the process.
fn listen(post: Arc<Post>, crew: Arc<Crew>, is_helper: bool) -> io::Result<()> {
    let socket = UnixStream::from(io::stderr().as_fd().try_clone_to_owned()?);
    let beating = post.clone();
    thread::Builder::new().spawn(move || {
        while beating.beat() > 0 || !is_helper {
            thread::sleep(HEARTBEAT);
        }
        process::exit(0);
    })?;
    thread::Builder::new().spawn(move || {
        for line in BufReader::new(socket).lines().map_while(Result::ok) {
            if line == STOP {
                IS_STOPPED.store(true, Ordering::Relaxed);
            } else if let Some(limit) = line.strip_prefix(TIME_IS_UP) {
                TIME_LIMIT.get_or_init(|| limit.to_owned());
                IS_STOPPED.store(true, Ordering::Relaxed);
            } else if let Some(link) = post.deliver(&line) {
                crew.enlist(link);
            }
        }
    })?;
    Ok(())
}

fn say(line: &str) {
    if io::stderr()
        .write_all(format!("{line}\n").as_bytes())
        .is_err()
    {
        // The service has gone, and nobody is left to take an answer.
        process::exit(MACHINE_FAULT.into());
    }
}

fn secret() -> io::Result<Option<JobSecret>> {
    let Ok(json) = env::var(SECRET_VARIABLE) else {
        return Ok(None);
    };
    let bytes: Vec<u8> = serde_json::from_str(&json)?;
    JobSecret::from_bytes(&bytes)
        .map(Some)
        .map_err(io::Error::other)
}

fn confine(memory: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Signal, set_parent_process_death_signal};
        set_parent_process_death_signal(Some(Signal::KILL))?;
        // Should the machine run out of memory, the kernel ends a solve and not the service.
        let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
        // Unlike the address space, this counts only memory that can be written.
        lower_limit(Resource::Data, memory)?;
    }
    // A core dump would leave the problem on the disk.
    lower_limit(Resource::Core, 0)?;
    let _ = rustix::process::nice(NICENESS);
    Ok(())
}

fn lower_limit(resource: Resource, wanted: u64) -> io::Result<()> {
    let limit = Some(wanted.min(getrlimit(resource).current.unwrap_or(u64::MAX)));
    let (current, maximum) = (limit, limit);
    Ok(setrlimit(resource, Rlimit { current, maximum })?)
}

fn progress_reporter(secret: Option<&JobSecret>) -> impl FnMut(&Progress) -> ControlFlow<()> {
    let (mut sent, mut last_sent) = (0, Instant::now());
    move |progress| {
        if sent < EVERY_ITERATION_UP_TO || last_sent.elapsed() >= PROGRESS_INTERVAL {
            (sent, last_sent) = (sent.saturating_add(1), Instant::now());
            say(&progress_line(progress, secret));
        }
        match IS_STOPPED.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

/// Progress travels in the clear, so an encrypted job's figures are sealed for its device.
fn progress_line(progress: &Progress, secret: Option<&JobSecret>) -> String {
    let Some(secret) = secret else {
        return serde_json::to_string(progress).expect("plain data is valid JSON");
    };
    let figures = [
        progress.objective,
        progress.infeasibility,
        progress.optimality,
    ];
    let line = json!({
        "phase": progress.phase,
        "iteration": progress.iteration,
        "seconds": progress.seconds,
        "sealed": secret.seal_figures(progress.iteration, figures),
    });
    line.to_string()
}
