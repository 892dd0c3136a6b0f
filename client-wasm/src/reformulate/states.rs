//! Gives the steps of a running balance or a simulation variables of their own.
//!
//! Where `sₜ = f(sₜ₋₁, uₜ)` is written as a formula, `sₜ` depends on every earlier `u`, and the
//! Jacobian and the Hessian are dense. With a variable and a row for each `sₜ` they are banded. This
//! is multiple shooting in place of single shooting.

use smallvec::SmallVec;
use veilopt_readers::{
    Instance, Names,
    algebra::{Assembly, Form},
};
use veilopt_shared::{BinaryOp, Evaluator, Node, NodeId, Problem, Term, Variable};

use super::rewrite::{first_users, uses};

/// A node that depends on more variables than this is wide. A sum of no more parts is copied.
const NARROW: usize = 12;

/// A chain of wide nodes gets variables if it has so many steps.
const LONG_CHAIN: u32 = 40;

/// A model with a further variable and row for some of its nodes.
#[derive(Debug)]
pub struct States {
    /// The model's own variables and rows come first.
    pub lifted: Instance,
    pub nodes: Vec<NodeId>,
}

pub fn lift(written: &Instance) -> Option<States> {
    let problem = written.problem();
    let nodes = choose(problem, written.has_running_totals());
    if nodes.is_empty() && !written.has_running_totals() {
        return None;
    }
    let start = problem.clipped_start();
    let at_start = Evaluator::new(problem, &start);
    let state = |&k: &NodeId| Variable {
        start: Some(at_start.node_values()[k as usize])
            .filter(|x| x.is_finite())
            .unwrap_or(0.0),
        ..Variable::FREE
    };
    let mut assembly = Assembly::multiplying_out();
    assembly.set_variables(
        problem
            .variables
            .iter()
            .copied()
            .chain(nodes.iter().map(state))
            .collect(),
    );

    let (mut forms, mut definitions) = (Vec::<Form>::new(), Vec::new());
    for (k, node) in (0..).zip(&problem.tape) {
        let algebra = &mut assembly.algebra;
        let mark = algebra.mark();
        let mut form = algebra.apply(node, |a| forms[a as usize].clone());
        if let Some(name) = written.jump_name(k) {
            algebra.name_jumps(mark, || name);
        }
        form.merge();
        if nodes.get(definitions.len()) == Some(&k) {
            let variable = Form::variable((problem.variables.len() + definitions.len()) as u32);
            definitions.push(variable.clone() - std::mem::replace(&mut form, variable));
        } else if form.len() > NARROW {
            form = algebra.share(form);
        }
        forms.push(form);
    }
    let of = |function| Form::of_function(problem, function, |k| forms[k as usize].clone());
    for row in &problem.rows {
        assembly.add_row(row.lower, of(&row.body), row.upper).ok()?;
    }
    let (pressures, linear) = (pressures(problem), linear_nodes(&problem.tape));
    for (definition, &k) in definitions.into_iter().zip(&nodes) {
        // A total of convex costs stays convex as `s ≥ f`, where nothing gains by a larger s.
        let Pressure { down, up } = pressures[k as usize];
        let open = |is_pressed: bool| {
            if is_pressed || linear[k as usize] {
                0.0
            } else {
                f64::INFINITY
            }
        };
        assembly.add_row(-open(down), definition, open(up)).ok()?;
    }
    let objective = of(&problem.objective) + Form::of_matrix(&problem.quadratic);
    assembly.set_objective(problem.sense, objective).ok()?;

    let users = first_users(problem);
    let added = nodes.iter().map(|&k| match users[k as usize] {
        i if i < problem.rows.len() => format!("a running value in {}", written.row_name(i)),
        _ => format!("a running value in {}", written.objective_name()),
    });
    let own_variables = (0..problem.variables.len()).map(|j| written.variable_name(j).into_owned());
    let own_rows = (0..problem.rows.len()).map(|i| written.row_name(i).into_owned());
    let names = Names {
        variables: own_variables.chain(added.clone()).collect(),
        rows: own_rows.chain(added).collect(),
        objective: Some(written.objective_name().to_owned()),
    };
    let lifted = assembly.finish("", names).ok()?.made_of(written);
    Some(States {
        lifted: lifted.with_integers(written.integers().to_vec()),
        nodes,
    })
}

/// The wide nodes of long chains that are sums or are used more than once, rising. Of totals that
/// the reader kept, those of any chain.
fn choose(problem: &Problem, has_totals: bool) -> Vec<NodeId> {
    let tape = &problem.tape;
    let (uses, linear) = (uses(problem), linear_nodes(tape));
    // A branch that is not taken may be undefined, and a row may not.
    let mut is_guarded = vec![false; tape.len()];
    for (k, node) in tape.iter().enumerate().rev() {
        if is_guarded[k]
            || matches!(
                node,
                Node::If { .. } | Node::Binary(BinaryOp::And | BinaryOp::Or, ..)
            )
        {
            node.operands().for_each(|a| is_guarded[a as usize] = true);
        }
    }
    let is_candidate = |k: usize| {
        let node = &tape[k];
        (linear[k] || !is_guarded[k])
            && !(node.has_kink() || node.jumps())
            && (uses[k] > 1 || matches!(node, Node::Sum { .. }))
    };
    // The number of candidates on the longest path up to each node, first whether wide or not.
    let steps_up = |counts: &dyn Fn(usize) -> bool| {
        let mut steps = Vec::<u32>::with_capacity(tape.len());
        for (k, node) in tape.iter().enumerate() {
            let before = node.operands().map(|a| steps[a as usize]).max();
            steps.push(before.unwrap_or(0) + u32::from(counts(k)));
        }
        steps
    };
    let least = if has_totals { 4 } else { LONG_CHAIN };
    if steps_up(&is_candidate).iter().all(|&steps| steps < least) {
        return Vec::new();
    }
    let is_wide = wide_nodes(tape);
    let is_step = |k: usize| is_wide[k] && is_candidate(k);
    let steps = steps_up(&is_step);
    // A node is on a long chain if the steps before and after it add up to one.
    let (mut after, mut chosen) = (vec![0; tape.len()], Vec::new());
    for (k, node) in tape.iter().enumerate().rev() {
        if is_step(k) && steps[k] + after[k] >= least && (uses[k] > 1 || after[k] > 0) {
            chosen.push(k as NodeId);
        }
        let passed = after[k] + u32::from(is_step(k));
        node.operands()
            .for_each(|a| after[a as usize] = after[a as usize].max(passed));
    }
    chosen.reverse();
    // A step that is used once is part of a later one, unless that would then be wide.
    let mut widths = vec![0; tape.len()];
    let mut next = chosen.into_iter().peekable();
    let mut states = Vec::new();
    for (k, node) in (0..).zip(tape) {
        let width = node
            .operands()
            .fold(0, |sum: usize, a| sum.saturating_add(widths[a as usize]));
        let is_state =
            next.next_if_eq(&k).is_some() && width > 1 && (uses[k as usize] > 1 || width > NARROW);
        states.extend(is_state.then_some(k));
        widths[k as usize] = if is_state || matches!(node, Node::Variable(_)) {
            1
        } else {
            width
        };
    }
    states
}

fn wide_nodes(tape: &[Node]) -> Vec<bool> {
    let mut variables = Vec::<Option<SmallVec<[u32; 2]>>>::with_capacity(tape.len());
    for node in tape {
        let mut own = SmallVec::new();
        if let Node::Variable(j) = *node {
            own.push(j);
        }
        let own = node.operands().try_fold(own, |mut own, a| {
            for &j in variables[a as usize].as_ref()? {
                if !own.contains(&j) {
                    own.push(j);
                }
            }
            (own.len() <= NARROW).then_some(own)
        });
        variables.push(own);
    }
    variables.iter().map(Option::is_none).collect()
}

fn linear_nodes(tape: &[Node]) -> Vec<bool> {
    let mut is_linear = Vec::<bool>::with_capacity(tape.len());
    for node in tape {
        let is_sum = matches!(
            node,
            Node::Constant(_) | Node::Variable(_) | Node::Sum { .. }
        );
        is_linear.push(is_sum && node.operands().all(|a| is_linear[a as usize]));
    }
    is_linear
}

/// Whether the objective or a row could gain if a node were smaller, and if it were larger.
#[derive(Clone, Copy, Default)]
struct Pressure {
    down: bool,
    up: bool,
}

impl Pressure {
    fn add(&mut self, Self { down, up }: Self, weight: f64) {
        self.down |= if weight > 0.0 { down } else { up };
        self.up |= if weight > 0.0 { up } else { down };
    }
}

/// They are followed through sums. Any other operation presses its operands both ways.
fn pressures(problem: &Problem) -> Vec<Pressure> {
    let mut pressures = vec![Pressure::default(); problem.tape.len()];
    let down = problem.sense.sign() > 0.0;
    let rows =
        (problem.rows.iter()).map(|row| (&row.body, row.upper.is_finite(), row.lower.is_finite()));
    for (function, down, up) in rows.chain([(&problem.objective, down, !down)]) {
        for (t, weight) in function.nonlinear.entries() {
            if let Term::Expression(k) = problem.terms[t] {
                pressures[k as usize].add(Pressure { down, up }, weight);
            }
        }
    }
    for (k, node) in problem.tape.iter().enumerate().rev() {
        let own = pressures[k];
        match node {
            Node::Sum { operands, .. } => {
                (operands.iter()).for_each(|&(a, c)| pressures[a as usize].add(own, c))
            }
            _ => (node.operands()).for_each(|a| {
                pressures[a as usize] = Pressure {
                    down: true,
                    up: true,
                }
            }),
        }
    }
    pressures
}
