//! Lends open boxes to helpers, which search below them for a while and return what is left.
//!
//! A helper is a thread or another machine. The leader waits for its threads after each *stint*, a
//! fixed amount of deterministic work, so their search repeats exactly.

use std::{
    sync::{atomic::AtomicBool, mpsc::TryRecvError},
    thread,
};

use serde::{Deserialize, Serialize};
use web_time::Instant;

use super::{Open, Search, tree::Tree};
use crate::{
    algebra::Threads,
    branch::{Task, plans::Plans, watch::Plan, watch::Watch},
    crew::{GLANCE, Link},
};

/// The work of a thread's stint, and of another machine's, which must outweigh the network's delay.
const STINT: u64 = 10_000_000;
const DISTANT_STINT: u64 = 10 * STINT;

#[derive(Serialize, Deserialize)]
struct Parcel {
    nodes: Vec<Open>,
    best: Option<Plan>,
    widths: Vec<f64>,
    work: u64,
}

#[derive(Serialize, Deserialize)]
struct Returned {
    tree: Tree,
    open: Vec<Open>,
    best: Option<Plan>,
    abandoned: f64,
    nodes: u64,
    iterations: u64,
}

struct Helper {
    link: Link,
    is_thread: bool,
    lent: Vec<Open>,
    /// How many nodes keep it busy.
    appetite: usize,
}

impl Search<'_, '_> {
    /// Searches until no box is open, a limit is reached, or this thread's work reaches `budget`.
    pub fn lead(&mut self, budget: u64) {
        let (task, is_stopped) = (self.task, self.watch.is_stopped);
        let (mut helpers, mut called, mut has_threads) =
            (Vec::<Helper>::new(), Instant::now(), false);
        let helper = |link, is_thread| Helper {
            link,
            is_thread,
            lent: Vec::new(),
            appetite: 4,
        };
        thread::scope(|scope| {
            loop {
                self.explore((self.work() + STINT).min(budget));
                helpers.retain_mut(|helper| self.collect(helper));
                let lent = helpers
                    .iter()
                    .flat_map(|helper| &helper.lent)
                    .map(|open| open.bound);
                self.watch
                    .bound
                    .set(lent.clone().fold(self.bound(), f64::min));
                if (self.queue.is_empty() && lent.count() == 0)
                    || self.is_over()
                    || self.work() >= budget
                {
                    break;
                }
                if self.queue.is_empty() {
                    thread::sleep(GLANCE);
                } else if self.work() > 3 * STINT && !std::mem::replace(&mut has_threads, true) {
                    for _ in 1..Threads::up_to(task.job.settings.threads).count() {
                        let [own, other] = Link::pair();
                        scope.spawn(move || assist(task, &other, is_stopped));
                        helpers.push(helper(own, true));
                    }
                }
                let recruits = task
                    .company
                    .crew
                    .into_iter()
                    .flat_map(|crew| crew.recruit(&mut called));
                helpers.extend(recruits.map(|link| helper(link, false)));
                let hands = helpers.len() + 1;
                (helpers.iter_mut().enumerate())
                    .filter(|own| own.1.lent.is_empty())
                    .for_each(|(k, helper)| self.lend(helper, hands - k));
            }
            helpers
                .drain(..)
                .for_each(|helper| self.queue.extend(helper.lent));
        });
    }

    /// Gives the helper one in every `hands` of the best open boxes.
    fn lend(&mut self, helper: &mut Helper, hands: usize) {
        let best: Vec<Open> = std::iter::from_fn(|| self.queue.pop())
            .take(hands * helper.appetite)
            .collect();
        for (k, open) in best.into_iter().enumerate() {
            if k % hands == 1 {
                helper.lent.push(open)
            } else {
                self.queue.push(open)
            }
        }
        if !helper.lent.is_empty() {
            let work = if helper.is_thread {
                STINT
            } else {
                DISTANT_STINT
            };
            helper.link.send(&Parcel {
                nodes: helper.lent.clone(),
                best: self.watch.best().clone(),
                widths: self.branching.widths.clone(),
                work,
            });
        }
    }

    /// Takes what a helper has returned. If it is lost, its boxes are open again.
    fn collect(&mut self, helper: &mut Helper) -> bool {
        let returned: Option<Returned> = match helper.is_thread {
            _ if helper.lent.is_empty() => return true,
            true => helper.link.receive(|| self.watch.should_stop()),
            false => match helper.link.incoming.try_recv() {
                Err(TryRecvError::Empty) => return true,
                message => message
                    .ok()
                    .and_then(|bytes| postcard::from_bytes(&bytes).ok()),
            },
        };
        let Some(returned) = returned else {
            self.queue.extend(helper.lent.drain(..));
            return false;
        };
        let roots: Vec<u32> = helper.lent.drain(..).map(|open| open.node).collect();
        let untouched = returned
            .open
            .iter()
            .filter(|open| (open.node as usize) < roots.len())
            .count();
        helper.appetite = (2 * (roots.len() - untouched)).clamp(4, 1024);
        let place = self
            .tree
            .graft(returned.tree, &roots, self.lifting.rows.len() as u32);
        self.queue
            .extend(returned.open.into_iter().map(|open| Open {
                node: place(open.node),
                ..open
            }));
        returned
            .best
            .into_iter()
            .for_each(|plan| self.watch.keep(plan));
        self.abandoned = self.abandoned.min(returned.abandoned);
        self.watch
            .nodes
            .set(self.watch.nodes.get() + returned.nodes);
        self.watch.count_iterations(returned.iterations);
        true
    }
}

/// The helper's side. It ends with the link.
pub fn assist(task: &Task, link: &Link, is_stopped: &AtomicBool) {
    let (watch, mut plans) = (Watch::new(task, None, is_stopped), Plans::new(task));
    let mut search = Search::new(task, &watch, &mut plans);
    while let Some(parcel) = link.receive::<Parcel>(|| false) {
        parcel.best.into_iter().for_each(|plan| watch.keep(plan));
        search.branching.widths = parcel.widths;
        search.tree = Tree {
            next_row: search.lifting.rows.len() as u32,
            ..Tree::default()
        };
        for open in parcel.nodes {
            search.queue.push(Open {
                node: search.tree.add(),
                ..open
            });
        }
        search.explore(search.work() + parcel.work);
        link.send(&Returned {
            tree: std::mem::take(&mut search.tree),
            open: search.queue.drain().collect(),
            best: watch.best().clone(),
            abandoned: search.abandoned,
            nodes: watch.nodes.take(),
            iterations: watch.iterations.take(),
        });
    }
}
