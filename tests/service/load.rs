//! The load benchmark: `cargo bench -p veilopt --bench load [-- PART…]`, where a part is `load`,
//! `overhead`, `status` or `scaling`. Everything runs on loopback.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
mod harness;

use std::{
    env, fs,
    sync::atomic::{AtomicU32, Ordering},
    thread,
    time::{Duration, Instant},
};

use harness::{
    BackEnd, Broker, Client, Deployment, Process,
    jobs::{self, assert_answers, quick},
};
use veilopt_grg::solve_job;

const JOBS: u32 = 5000;
const CLIENTS: usize = 64;
const BACK_ENDS: [BackEnd; 2] = [BackEnd::Local, BackEnd::Nats];

fn main() {
    let asked: Vec<String> = env::args()
        .skip(1)
        .filter(|a| !a.starts_with('-'))
        .collect();
    let wants = |part: &str| asked.is_empty() || asked.iter().any(|asked| asked == part);
    for back_end in BACK_ENDS {
        if wants("load") {
            load(back_end);
        }
        if wants("overhead") {
            overhead(back_end);
        }
        if wants("status") {
            status_while_solving(back_end);
        }
    }
    if wants("scaling") {
        scaling();
    }
}

/// Times in milliseconds.
struct Times(Vec<f64>);

impl Times {
    fn of(count: u32, mut work: impl FnMut(u32)) -> Self {
        Self((0..count).map(|i| 1e3 * seconds(|| work(i))).collect())
    }

    fn percentile(&self, percent: usize) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[(sorted.len() * percent).div_ceil(100) - 1]
    }

    fn summary(&self) -> String {
        let [median, p90, p99, most] = [50, 90, 99, 100].map(|percent| self.percentile(percent));
        format!("median {median:.1} ms, 90% {p90:.1}, 99% {p99:.1}, most {most:.1}")
    }
}

fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

/// User and system time, of the process and of its children that have ended.
fn processor_seconds(process: &Process) -> f64 {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = fs::read_to_string(format!("/proc/{}/stat", process.child.id())).unwrap();
    let times = stat
        .rsplit(") ")
        .next()
        .unwrap()
        .split(' ')
        .skip(11)
        .take(4);
    times
        .map(|ticks| ticks.parse::<f64>().unwrap())
        .sum::<f64>()
        / TICKS_A_SECOND
}

/// Upload, events, answer and deletion, as the clients do. It panics if the job is lost or gets another's answer.
fn round_trip(client: &Client, number: u32) {
    let id = client.submit(&quick(number));
    assert_answers(&client.answer(&id), number);
    assert_eq!(client.delete(&id).status, 204);
}

fn load(back_end: BackEnd) {
    // All clients share one address, and so one allowance.
    let service = Deployment::start(back_end, &["--max-rate", "1000000"], &[]);
    let next = AtomicU32::new(0);
    let run_client = || {
        let client = Client::new(&service.url);
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let numbers = numbers.take_while(|&number| number < JOBS);
        Vec::from_iter(numbers.map(|number| 1e3 * seconds(|| round_trip(&client, number))))
    };
    let mut times = Times(Vec::new());
    let elapsed = seconds(|| {
        thread::scope(|scope| {
            let clients: Vec<_> = (0..CLIENTS).map(|_| scope.spawn(run_client)).collect();
            times.0 = clients
                .into_iter()
                .flat_map(|c| c.join().unwrap())
                .collect();
        });
    });
    println!(
        "{back_end:?}, load: {} jobs from {CLIENTS} clients, each with its own answer; {:.0} jobs/s; {}",
        times.0.len(),
        f64::from(JOBS) / elapsed,
        times.summary(),
    );
    let parts = match &service.cluster {
        None => vec![("server", &service.server.process)],
        Some((worker, broker)) => vec![
            ("front end", &service.server.process),
            ("worker", worker),
            ("broker", &broker.process),
        ],
    };
    for (name, process) in parts {
        let milliseconds = 1e3 * processor_seconds(process) / f64::from(JOBS);
        let mebibytes = process.peak_memory() >> 20;
        println!("    {name}: {milliseconds:.2} ms of processor time a job, {mebibytes} MiB");
    }
}

fn overhead(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], &[]);
    let here = Times::of(200, |number| drop(solve_job(&jobs::numbered(number))));
    let there = Times::of(200, |number| round_trip(&service, number));
    println!(
        "{back_end:?}, overhead: {:.1} ms at the median; in process {:.2} ms; round trip {}",
        there.percentile(50) - here.percentile(50),
        here.percentile(50),
        there.summary(),
    );
}

fn status_while_solving(back_end: BackEnd) {
    let service = Deployment::start(back_end, &[], &[]);
    let cores = thread::available_parallelism().unwrap().get();
    let ids: Vec<String> = (0..cores)
        .map(|_| service.submit(&jobs::endless()))
        .collect();
    for id in &ids {
        service.wait_for_state(id, "running");
    }
    let mut times = Times(Vec::new());
    for _ in 0..500 {
        thread::sleep(Duration::from_millis(4));
        times
            .0
            .push(1e3 * seconds(|| assert_eq!(service.state(&ids[0]), "running")));
    }
    println!(
        "{back_end:?}, status while {cores} cores solve: {}",
        times.summary()
    );

    let small = 1e3 * seconds(|| round_trip(&service, 1));
    let solver = service.worker().solver(0);
    let cancel = seconds(|| {
        ids.iter().for_each(|id| drop(service.delete(id)));
        while harness::is_alive(solver) {
            thread::sleep(Duration::from_millis(1));
        }
    });
    println!(
        "    a small job meanwhile: {small:.0} ms; cancelling: {:.0} ms",
        1e3 * cancel
    );
}

/// The jobs are a fixed amount of work, sized here to take about a second.
fn scaling() {
    const BATCH: u32 = 12;
    let with_starts = |starts| {
        let mut job = jobs::rugged(starts);
        job.settings.threads = Some(1);
        job
    };
    let starts = 10.0 / seconds(|| drop(solve_job(&with_starts(10))));
    let job = jobs::bytes(&with_starts(starts.ceil() as u32));
    let [one, two] = [1, 2].map(|workers| {
        let broker = Broker::start();
        let server = broker.front_end(&[]);
        let _workers: Vec<_> = (0..workers)
            .map(|_| broker.worker(&["--threads", "1"]))
            .collect();
        let elapsed = seconds(|| {
            let ids: Vec<String> = (0..BATCH).map(|_| server.submit(&job)).collect();
            ids.iter().for_each(|id| drop(server.answer(id)));
        });
        f64::from(BATCH) / elapsed
    });
    println!(
        "Nats, scaling: one one-thread worker {one:.2} jobs/s, two {two:.2}: {:.2} times",
        two / one
    );
}
