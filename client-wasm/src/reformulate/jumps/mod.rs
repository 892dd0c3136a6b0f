//! Gives a model's jumps to whole-number variables, so that a search can decide them.
//!
//! | Written | Becomes |
//! |---|---|
//! | A comparison | A step on the [ladder] of its expression |
//! | `if`, logic, a product with a truth | A column between two big-M rows, or a sum of steps |
//! | A rounding | A whole number between two rows |
//! | `abs`, `min`, `max` | A column, with a binary where the kink is not convex |
//!
//! Every point of the model is one of the new problem, with the same objective. So a bound on that
//! problem holds for the model. Its pieces are closed, so a point of it is [moved inside](inside)
//! its piece, and judged on the model as it was written.

mod assembly;
mod choices;
mod columns;
mod continuity;
mod definitions;
mod guards;
mod inside;
mod ladder;
mod linear;
mod nodes;
mod rounding;

use veilopt_readers::{Instance, Names};
use veilopt_shared::{Node, NodeId, Problem, Row, numbers::Interval};

use super::{hinges, rewrite::first_users};
use crate::analysis::{implied_box, is_convex_program, variables_under};
use assembly::{Assembled, Failure, assemble};
use definitions::Choices;
pub use inside::Margins;
use inside::{Edge, moved_inside};
use nodes::word_for;

/// A model with more jumps and kinks than this is not examined.
const MOST_NODES: usize = 200_000;

/// A search is worth it for this many switches, and so many more for each variable of the model: if
/// the rest is linear, and if it is not. A fit has a jump for each record, and few variables.
const LINEAR_SWITCHES: (usize, usize) = (100, 10);
const NONLINEAR_SWITCHES: (usize, usize) = (30, 2);

/// Up to this many fine roundings cost a search little.
const FEW_ROUNDINGS: usize = 30;

/// A variable that needs a limit is given one this many times past the model's own numbers. A big M
/// that is much larger drowns in a search's tolerances.
const LIMIT_FACTOR: f64 = 1e3;

/// A model with whole-number variables in place of its jumps.
#[derive(Clone, Debug)]
pub struct Jumps {
    /// The model's own variables and rows come first.
    pub lifted: std::sync::Arc<Instance>,
    /// Whether it has every point of the model that lies within `limits`.
    pub is_relaxation: bool,
    /// The variables that had to be given a limit, since their ranges give no big M.
    pub limits: Vec<(usize, Interval)>,
    /// Whether the problem of a second attempt is another one.
    pub has_alternative: bool,
    edges: Vec<Edge>,
}

/// What became of a model's jumps.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub jumps: Option<Jumps>,
    /// The name of a jump that is left to a local search.
    pub kept: Option<String>,
}

/// The first attempt relaxes fine roundings. Its point can fail by such a rounding, or lie on a piece
/// that is empty but for its open edge. A second attempt has the roundings exact if they are few, and
/// otherwise shrinks the pieces.
pub fn lift(written: &Instance, is_second: bool) -> Outcome {
    let tape = &written.problem().tape;
    let count = tape
        .iter()
        .filter(|node| node.jumps() || node.has_kink())
        .count();
    if count == 0 {
        return Outcome::default();
    }
    let exposed = (count <= MOST_NODES)
        .then(|| hinges::expose(written.problem(), false))
        .flatten();
    let source = Source {
        written,
        problem: exposed.as_ref().unwrap_or(written.problem()),
        is_exposed: exposed.is_some(),
        origins: None,
    };
    let first_jump = source
        .problem
        .tape
        .iter()
        .position(Node::jumps)
        .map(|k| k as NodeId);
    let is_plain =
        first_jump.is_none() && (count > MOST_NODES || is_convex_program(source.problem));
    if is_plain {
        return Outcome::default();
    }
    let is_discontinuous = continuity::is_discontinuous(source.problem);
    let lifted = (count <= MOST_NODES)
        .then(|| source.lift(is_second, is_discontinuous))
        .flatten();
    let (jumps, kept) = lifted.map_or((None, first_jump), |(jumps, kept)| (Some(jumps), kept));
    Outcome {
        jumps,
        kept: kept
            .filter(|_| is_discontinuous)
            .map(|node| source.names()(node)),
    }
}

struct Source<'w> {
    written: &'w Instance,
    problem: &'w Problem,
    /// Then its nodes are not those of the model.
    is_exposed: bool,
    /// The node that each comes from, if branches were guarded.
    origins: Option<&'w [NodeId]>,
}

impl Source<'_> {
    fn lift(&self, is_second: bool, is_discontinuous: bool) -> Option<(Jumps, Option<NodeId>)> {
        let (problem, own_integers) = (self.problem, self.written.integers());
        let mut ranges = implied_box(problem, own_integers)?;
        if self.origins.is_none()
            && let Some((problem, origins)) = &guards::guard(problem, &ranges).ok()?
        {
            let guarded = Source {
                problem,
                origins: Some(origins),
                ..*self
            };
            let (jumps, kept) = guarded.lift(is_second, is_discontinuous)?;
            return Some((jumps, kept.map(|node| origins[node as usize])));
        }
        let (users, mut limits) = (first_users(problem), Vec::new());
        // A kink in an equality mostly defines a loss, which needs neither binaries nor limits.
        let is_definition = |row: &Row| row.lower == row.upper && !row.body.nonlinear.is_zero();
        let may_limit = is_discontinuous || !problem.rows.iter().any(is_definition);
        let (first, assembled) = loop {
            let (columns, nodes) = nodes::lift(problem, own_integers, &ranges)?;
            let with = |is_shrunk, may_relax: &dyn Fn(NodeId) -> bool| {
                assemble(
                    problem,
                    &columns,
                    &nodes,
                    Choices {
                        is_shrunk,
                        trusts_costs: false,
                        may_relax,
                    },
                )
            };
            // `cost = tariff(q)` with a convex tariff is solved and verified without binaries.
            let trusting = Choices {
                is_shrunk: false,
                trusts_costs: true,
                may_relax: &|_| false,
            };
            let needs_none = |trusted: Assembled| trusted.integers.is_empty();
            if !problem.tape.iter().any(Node::jumps)
                && assemble(problem, &columns, &nodes, trusting).is_ok_and(needs_none)
            {
                return None;
            }
            let all = match with(false, &|_| true) {
                Err(Failure::Unbounded(origins)) if may_limit && limits.is_empty() => {
                    limits = assumed_limits(problem, &ranges, origins);
                    limits.iter().for_each(|&(j, range)| ranges[j] = range);
                    limits.first()?;
                    continue;
                }
                outcome => outcome.ok()?,
            };
            let are_few = all.relaxed_roundings <= FEW_ROUNDINGS;
            let first = match are_few && all.relaxed_roundings > 0 {
                true => with(false, &|node| users[node as usize] == problem.rows.len()).ok()?,
                false => all,
            };
            let is_shrunk = !are_few || first.relaxed_roundings == 0;
            let second = is_second.then(|| with(is_shrunk, &|_| !are_few).ok());
            break (first, second);
        };
        let is_linear = first.problem.terms.is_empty() && first.problem.quadratic.is_empty();
        if !is_worth_a_search(problem, &first, is_discontinuous)
            || !(is_linear || is_discontinuous || limits.is_empty())
        {
            return None;
        }
        let has_alternative = first.relaxed_roundings > 0 || !first.edges.is_empty();
        let mut assembled = assembled.unwrap_or(Some(first))?;
        // A range that a row with a jump implies may have been used to drop that very jump, so it must
        // be a bound. Other ranges stay with their rows, which then keep their prices.
        let mut plain = problem.clone();
        plain.rows.retain(|row| row.body.nonlinear.is_zero());
        let plain = implied_box(&plain, own_integers)?;
        for ((variable, range), plain) in assembled
            .problem
            .variables
            .iter_mut()
            .zip(&ranges)
            .zip(plain)
        {
            if range.low > plain.low {
                variable.lower = range.low;
            }
            if range.high < plain.high {
                variable.upper = range.high;
            }
        }
        let (name, written) = (self.names(), self.written);
        let variables = (0..problem.variables.len()).map(|j| written.variable_name(j).into_owned());
        let rows = (0..problem.rows.len()).map(|i| written.row_name(i).into_owned());
        let names = Names {
            variables: variables
                .chain(assembled.variable_origins.into_iter().map(&name))
                .collect(),
            rows: rows
                .chain(assembled.row_origins.into_iter().map(&name))
                .collect(),
            objective: Some(written.objective_name().to_owned()),
        };
        let lifted = (Instance::from_problem(assembled.problem).ok()?)
            .made_of(written)
            .with_names(names)
            .with_integers([own_integers, &assembled.integers].concat());
        let jumps = Jumps {
            lifted: lifted.into(),
            is_relaxation: !assembled.is_restricted,
            limits,
            has_alternative,
            edges: assembled.edges,
        };
        Some((jumps, assembled.kept_jump))
    }

    /// Names a node as the user wrote it, or else by a function that uses it.
    fn names(&self) -> impl Fn(NodeId) -> String {
        let users = first_users(self.problem);
        let origin = |node: NodeId| self.origins.map_or(node, |origins| origins[node as usize]);
        move |node| match self
            .written
            .jump_name(origin(node))
            .filter(|_| !self.is_exposed)
        {
            Some(name) => name.to_owned(),
            None => {
                let (word, user) = (
                    word_for(&self.problem.tape[node as usize]),
                    users[node as usize],
                );
                match user < self.problem.rows.len() {
                    true => format!("{word} in constraint `{}`", self.written.row_name(user)),
                    false => format!("{word} in objective `{}`", self.written.objective_name()),
                }
            }
        }
    }
}

fn is_worth_a_search(written: &Problem, assembled: &Assembled, is_discontinuous: bool) -> bool {
    let (problem, own) = (&assembled.problem, written.variables.len());
    let allows = |(free, each): (usize, usize), count: usize| count <= free + each * own;
    let is_unchanged = assembled.kept_jump.is_some() && problem.variables.len() == own;
    let has_effect =
        !assembled.integers.is_empty() || written.tape.iter().any(Node::jumps) && !is_unchanged;
    match problem.terms.is_empty() && problem.quadratic.is_empty() {
        true => has_effect && allows(LINEAR_SWITCHES, assembled.switches),
        false if is_discontinuous => {
            has_effect && allows(NONLINEAR_SWITCHES, assembled.integers.len())
        }
        false => {
            has_effect
                && assembled.integers.len() <= NONLINEAR_SWITCHES.0
                && is_convex_program(problem)
        }
    }
}

/// Limits for the unbounded variables beneath some nodes: a power of ten, far past any value that a
/// right side, a threshold, a bound or the start gives to such a variable.
fn assumed_limits(
    problem: &Problem,
    ranges: &[Interval],
    origins: Vec<NodeId>,
) -> Vec<(usize, Interval)> {
    let finite = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
    let mut unbounded = variables_under(&problem.tape, origins.clone());
    unbounded.retain(|&j| !ranges[j].is_bounded());
    unbounded.sort_unstable();
    let mut size: f64 = 1.0;
    for row in &problem.rows {
        let side = finite(row.lower - row.body.constant).max(finite(row.upper - row.body.constant));
        let entries = row.body.linear.entries();
        let reach = entries
            .clone()
            .map(|(j, a)| finite(a * ranges[j].magnitude()));
        let reach = reach.fold(side, f64::max);
        let own = entries.filter(|entry| unbounded.binary_search(&entry.0).is_ok());
        size = own.fold(size.max(side), |size, (_, a)| size.max(reach / a.abs()));
    }
    let zero = vec![0.0; ranges.len()];
    let at_zero = veilopt_shared::Evaluator::new(problem, &zero);
    for operand in origins
        .iter()
        .flat_map(|&k| problem.tape[k as usize].operands())
    {
        size = size.max(finite(at_zero.node_values()[operand as usize]));
    }
    for &j in &unbounded {
        let numbers = [ranges[j].low, ranges[j].high, problem.variables[j].start];
        size = numbers.map(finite).into_iter().fold(size, f64::max);
    }
    let limit = libm::pow(10.0, libm::log10(LIMIT_FACTOR * size).round());
    let limited = |j: usize| (j, ranges[j].meet(Interval::new(-limit, limit)));
    unbounded.into_iter().map(limited).collect()
}

impl Jumps {
    /// A point of the lifted problem, moved inside its piece, and the name of an open edge that it lay on.
    pub fn inside(&self, point: &[f64], margins: Margins) -> Option<(Vec<f64>, Option<String>)> {
        let lifted = &self.lifted;
        let (moved, row) = moved_inside(
            lifted.problem(),
            lifted.integers(),
            &self.edges,
            point,
            margins,
        )?;
        Some((moved, row.map(|i| lifted.row_name(i).into_owned())))
    }
}
