//! Lends open nodes to helpers, which search below them for a while and return what is left.
//!
//! A helper is a thread or another machine, with a search and lemmas of its own. The leader waits for
//! its threads after each *stint*, a fixed amount of deterministic work, so their search repeats
//! exactly.

use std::{
    sync::{atomic::AtomicBool, mpsc::TryRecvError},
    thread,
};

use serde::{Deserialize, Serialize};
use veilopt_shared::proof::{Bound, Combination};
use web_time::Instant;

use crate::branch::{
    Task,
    history::History,
    model::Model,
    plans::Plans,
    proof::{Lemma, OWN_ROW, Proof},
    search::{Halt, Search, Shared},
    tree::{Open, ROOT, Tree},
    watch::{Plan, Watch},
};
use crate::{
    algebra::Threads,
    crew::{GLANCE, Link},
};

/// The work of a thread's stint, and of another machine's, which must outweigh the network's delay.
const STINT: u64 = 30_000_000;
const DISTANT_STINT: u64 = 10 * STINT;

/// A search has no helpers until it has done this much work.
const ALONE: u64 = 3 * STINT;

const MOST_NODES: usize = 4096;

/// The leader's search after its root.
#[derive(Serialize, Deserialize)]
struct Setup {
    model: Model,
    next_row: u32,
    wants_proof: bool,
    takes_any: bool,
    is_smooth: bool,
    seed: u64,
}

#[derive(Serialize, Deserialize)]
struct Parcel {
    /// With the first parcel of a search.
    setup: Option<Setup>,
    /// Each with its split and the bounds above that.
    nodes: Vec<(Open, Bound, Vec<Bound>)>,
    best: Option<Plan>,
    history: History,
    work: u64,
}

#[derive(Serialize, Deserialize)]
struct Returned {
    /// The parcel's nodes follow the root, in their order.
    tree: Tree,
    open: Vec<Open>,
    lemmas: Vec<Lemma>,
    /// How many numbers those have taken, and whether they are all there.
    numbers: u32,
    has_proof: bool,
    refutation: Option<Combination>,
    best: Option<Plan>,
    history: History,
    abandoned: f64,
    nodes: u64,
    iterations: u64,
}

struct Helper {
    link: Link,
    is_thread: bool,
    /// The first number of its own lemmas, once it is set up, and the leader's number for each.
    first: Option<u32>,
    numbers: Vec<u32>,
    /// What it is working on, and the history that it was given.
    lent: Vec<Open>,
    history: Option<History>,
    /// How many nodes keep it busy.
    appetite: usize,
}

impl Helper {
    fn new(link: Link, is_thread: bool) -> Self {
        Self {
            link,
            is_thread,
            first: None,
            numbers: Vec::new(),
            lent: Vec::new(),
            history: None,
            appetite: 8,
        }
    }
}

/// Searches the whole tree, with the machine's other threads and whoever joins.
pub fn lead(search: &mut Search) -> Result<(), Halt> {
    let (task, is_stopped) = (search.task, search.watch.is_stopped);
    let (mut helpers, began) = (Vec::<Helper>::new(), search.work());
    let (mut called, mut threads) = (Instant::now(), None);
    thread::scope(|scope| {
        let outcome = loop {
            if let Err(halt) = search
                .explore(search.work() + STINT)
                .and_then(|()| collect(search, &mut helpers))
            {
                break Err(halt);
            }
            let lent = helpers.iter().flat_map(|helper| &helper.lent);
            search.watch.bound.set(
                lent.clone()
                    .map(|open| open.bound)
                    .fold(search.bound(), f64::min),
            );
            if search.open_count() == 0 && lent.count() == 0 {
                break Ok(());
            } else if search.is_stopped() {
                break Err(Halt::Stopped);
            } else if search.open_count() == 0 {
                thread::sleep(GLANCE);
            } else if search.work() > began + ALONE {
                threads.get_or_insert_with(|| {
                    for _ in 1..Threads::up_to(task.job.settings.threads).count() {
                        let [own, other] = Link::pair();
                        scope.spawn(move || assist(task, &other, is_stopped));
                        helpers.push(Helper::new(own, true));
                    }
                });
                let recruits = task
                    .company
                    .crew
                    .into_iter()
                    .flat_map(|crew| crew.recruit(&mut called));
                helpers.extend(recruits.map(|link| Helper::new(link, false)));
                let count = helpers.len();
                for (k, helper) in helpers
                    .iter_mut()
                    .enumerate()
                    .filter(|own| own.1.lent.is_empty())
                {
                    lend(search, helper, count + 1 - k, k as u64);
                }
            }
        };
        for helper in helpers.drain(..) {
            match task
                .company
                .crew
                .filter(|_| !helper.is_thread && helper.lent.is_empty())
            {
                Some(crew) => crew.enlist(helper.link),
                None => helper
                    .lent
                    .into_iter()
                    .for_each(|open| search.queue.push(open)),
            }
        }
        outcome
    })
}

/// Gives the helper one in every `hands` of the best open nodes.
fn lend(search: &mut Search, helper: &mut Helper, hands: usize, seed: u64) {
    search.schedule.may_restart = false;
    search.end_plunge();
    let best: Vec<Open> = std::iter::from_fn(|| search.queue.pop())
        .take(hands * helper.appetite)
        .collect();
    let mut nodes = Vec::new();
    for (k, open) in best.into_iter().enumerate() {
        let Some(chain) = search
            .tree
            .ancestry(open.node)
            .filter(|_| k % hands == 1 && open.node != ROOT)
        else {
            search.queue.push(open);
            continue;
        };
        let mut given = Vec::new();
        for node in chain.iter().map(|&node| &search.tree.nodes[node as usize]) {
            given.extend(node.prices.iter().flat_map(|prices| &prices.fixings));
            given.push(node.split);
        }
        nodes.push((open.clone(), search.tree.node(open.node).split, given));
        helper.lent.push(open);
    }
    if nodes.is_empty() {
        return;
    }
    let setup = helper.first.is_none().then(|| {
        search.leave_to(0);
        Setup {
            model: search.restricted_model(),
            next_row: *helper.first.insert(search.proof.next_row()),
            wants_proof: search.proof.is_kept(),
            takes_any: search.plans.takes_any,
            is_smooth: search.smooth.is_some(),
            seed: seed + 1,
        }
    });
    helper.link.send(&Parcel {
        setup,
        nodes,
        best: search.watch.best().clone(),
        history: helper.history.insert(search.history.clone()).clone(),
        work: if helper.is_thread {
            STINT
        } else {
            DISTANT_STINT
        },
    });
}

/// Takes what the helpers have returned. If one is lost, its nodes are open again.
fn collect(search: &mut Search, helpers: &mut Vec<Helper>) -> Result<(), Halt> {
    let mut outcome = Ok(());
    helpers.retain_mut(|helper| {
        let returned = match helper.is_thread {
            _ if helper.lent.is_empty() => return true,
            true => helper.link.receive(|| search.watch.should_stop()),
            false => match helper.link.incoming.try_recv() {
                Err(TryRecvError::Empty) => return true,
                message => message
                    .ok()
                    .and_then(|bytes| postcard::from_bytes(&bytes).ok()),
            },
        };
        let Some(returned) = returned else {
            helper
                .lent
                .drain(..)
                .for_each(|open| search.queue.push(open));
            return false;
        };
        if let Some(close) = unpack(search, helper, returned) {
            outcome = Err(search.proof.refute(close).into());
        }
        true
    });
    outcome
}

/// Returns what closes the root, if the helper has found that.
fn unpack(search: &mut Search, helper: &mut Helper, mut returned: Returned) -> Option<Combination> {
    returned
        .best
        .into_iter()
        .for_each(|plan| search.watch.keep(plan));
    search.follow_plans();
    search.leave_to(0);
    search.solved = None;
    search.abandoned = search.abandoned.min(returned.abandoned);
    search
        .watch
        .nodes
        .set(search.watch.nodes.get() + returned.nodes);
    search.watch.count_iterations(returned.iterations);
    search
        .history
        .add_since(&returned.history, &helper.history.take()?);
    if !returned.has_proof {
        search.proof.give_up();
    }
    let (first, next) = (helper.first?, search.proof.next_row());
    helper.numbers.extend(next..next + returned.numbers);
    let number = |row: u32| match (first..OWN_ROW).contains(&row) {
        true => helper.numbers[(row - first) as usize],
        false => row,
    };
    for mut lemma in returned.lemmas {
        lemma.renumber(number);
        search.proof.push(lemma);
    }
    if let Some(mut close) = returned.refutation {
        close
            .weights
            .iter_mut()
            .for_each(|entry| entry.0 = number(entry.0));
        return Some(close);
    }
    let lent: Vec<u32> = helper.lent.drain(..).map(|open| open.node).collect();
    let untouched = returned
        .open
        .iter()
        .filter(|open| open.node as usize <= lent.len())
        .count();
    helper.appetite = (2 * (lent.len() - untouched)).clamp(8, MOST_NODES);
    search.tree.graft(
        returned.tree,
        &lent,
        &mut returned.open,
        number,
        search.proof,
    );
    returned
        .open
        .into_iter()
        .for_each(|open| search.queue.push(open));
    None
}

/// The helper's side. It ends with the link.
pub fn assist(task: &Task, link: &Link, is_stopped: &AtomicBool) {
    let (watch, mut plans) = (Watch::new(task, None, is_stopped), Plans::new(task));
    let mut next = link.receive::<Parcel>(|| false);
    while let Some(setup) = next.as_mut().and_then(|parcel| parcel.setup.take()) {
        plans.takes_any = setup.takes_any;
        let mut shared = Shared {
            task,
            watch: &watch,
            plans: &mut plans,
            proof: &mut Proof::new(setup.next_row, setup.wants_proof),
            history: &mut History::new(0),
            nesting: 0,
        };
        let mut search = Search::new(setup.model, &mut shared, setup.seed);
        search.set_smooth(setup.is_smooth);
        while let Some(parcel) = next.take_if(|parcel| parcel.setup.is_none()) {
            link.send(&work_on(&mut search, parcel));
            next = link.receive(|| false);
        }
    }
}

fn work_on(search: &mut Search, parcel: Parcel) -> Returned {
    parcel
        .best
        .into_iter()
        .for_each(|plan| search.watch.keep(plan));
    search.follow_plans();
    let (known, first) = (search.watch.best_objective(), search.proof.next_row());
    (*search.history, search.solved) = (parcel.history, None);
    for (open, split, given) in parcel.nodes {
        search.tree.given.push(given);
        let node = search.tree.add(ROOT, split);
        search.queue.push(Open { node, ..open });
    }
    let _ = search
        .tighten_root()
        .map(|()| search.explore(search.work() + parcel.work));
    search.leave_to(0);
    search.end_plunge();
    search.finished.clear();
    Returned {
        tree: std::mem::replace(&mut search.tree, Tree::new()),
        open: std::iter::from_fn(|| search.queue.pop()).collect(),
        numbers: search.proof.next_row() - first,
        lemmas: search.proof.take_lemmas(),
        has_proof: search.proof.is_kept(),
        refutation: search.proof.refutation.take(),
        best: search
            .watch
            .best()
            .clone()
            .filter(|plan| plan.objective < known),
        history: search.history.clone(),
        abandoned: search.abandoned,
        nodes: search.watch.nodes.take(),
        iterations: search.watch.iterations.take(),
    }
}
