//! Finds the variables that meet records only through shared affine forms, as a regression's do.

use veilopt_shared::{BinaryOp, Node, NodeId, Problem, SortCompactly, Term, UnaryOp};

use crate::reformulate::{
    groups::Groups,
    rewrite::{prune, rewritten, uses, variable_of},
    squares::{LARGEST_TABLE, MOST_WORK},
};

/// A block has at most this many variables, since its bounds and penalties become dense.
const WIDEST: usize = 300;

/// At least this share of a block's table is filled.
const LEAST_DENSITY: f64 = 0.25;

/// A record's own slack is in one form or two.
const FEWEST_FORMS: usize = 3;

/// Where an affine form stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Node(NodeId),
    Row(usize),
}

pub struct Block {
    /// In increasing order.
    pub variables: Vec<u32>,
    pub forms: Vec<Place>,
    /// How many of those have several variables, and how many of these are nodes.
    pub records: usize,
    pub node_records: usize,
    /// How often the forms hold a variable that other forms share, in the block or not.
    pub shared_entries: usize,
}

impl Place {
    pub fn for_each_entry(self, problem: &Problem, mut visit: impl FnMut(u32, f64)) {
        match self {
            Self::Row(i) => problem.rows[i]
                .body
                .linear
                .entries()
                .for_each(|(j, a)| visit(j as u32, a)),
            Self::Node(k) => {
                if let Node::Sum { operands, .. } = &problem.tape[k as usize] {
                    let variables = operands
                        .iter()
                        .filter_map(|&(a, c)| Some((variable_of(&problem.tape, a)?, c)));
                    variables.for_each(|(j, c)| visit(j, c));
                }
            }
        }
    }
}

/// A sum within a sum, as a defined variable gives, hides the record's constant from its form.
pub fn flatten_sums(problem: &Problem) -> Option<Problem> {
    /// Each use copies the inner sum.
    const MOST_USES: u32 = 3;
    let tape = &problem.tape;
    let is_sum = |k: NodeId| matches!(tape[k as usize], Node::Sum { .. });
    tape.iter()
        .find(|node| matches!(node, Node::Sum { .. }) && node.operands().any(is_sum))?;
    let uses = uses(problem);
    let (mut flat, _) = rewritten(problem, |rewrite, _, node| {
        let Node::Sum { constant, operands } = node else {
            return None;
        };
        let (mut total, mut summands, mut is_changed) = (*constant, Vec::new(), false);
        for &(a, c) in operands {
            match &rewrite.tape[rewrite.image(a)] {
                Node::Sum { constant, operands }
                    if uses[a as usize] <= MOST_USES && operands.len() <= WIDEST =>
                {
                    total += c * constant;
                    summands.extend(operands.iter().map(|&(b, inner)| (b, c * inner)));
                    is_changed = true;
                }
                _ => summands.push((rewrite.image(a), c)),
            }
        }
        let is_finite = total.is_finite() && summands.iter().all(|summand| summand.1.is_finite());
        (is_changed && is_finite).then(|| rewrite.sum(total, crate::analysis::combine(summands)))
    })?;
    prune(&mut flat);
    Some(flat)
}

/// The variables that only affine forms and penalties read, or `exp` for a record at t = 0.
fn mixable(problem: &Problem) -> Vec<bool> {
    let mut is_mixable: Vec<bool> = problem
        .variables
        .iter()
        .map(|v| v.lower < v.upper)
        .collect();
    for (j, row) in problem.quadratic.iter().enumerate() {
        is_mixable[j] &= row.entries().all(|(k, _)| k == j);
    }
    let mut exclude = |j: u32| is_mixable[j as usize] = false;
    for term in &problem.terms {
        if let Term::Product(i, j) = *term {
            [i, j].into_iter().for_each(&mut exclude);
        }
    }
    // A product of two variables is one in any units, and from any origin.
    let only_variable = |k: NodeId| match &problem.tape[k as usize] {
        Node::Sum { operands, .. } if operands.len() == 1 => {
            variable_of(&problem.tape, operands[0].0)
        }
        _ => variable_of(&problem.tape, k),
    };
    for node in &problem.tape {
        if let Node::Binary(BinaryOp::Multiply, a, b) = *node
            && let (Some(i), Some(j)) = (only_variable(a), only_variable(b))
            && a != b
        {
            [i, j].into_iter().for_each(&mut exclude);
        }
        if !matches!(
            node,
            Node::Sum { .. } | Node::Power(_, 2.0) | Node::Unary(UnaryOp::Abs | UnaryOp::Exp, _)
        ) {
            node.operands()
                .filter_map(|a| variable_of(&problem.tape, a))
                .for_each(&mut exclude);
        }
    }
    is_mixable
}

pub fn find(problem: &Problem) -> Vec<Block> {
    let sums = (0..)
        .zip(&problem.tape)
        .filter(|(_, node)| matches!(node, Node::Sum { .. }));
    // A longer row is no record, and a dense matrix of them would take a slow pass.
    let is_short = |&i: &usize| problem.rows[i].body.linear.values().len() <= 4 * WIDEST;
    let rows = (0..problem.rows.len()).filter(is_short).map(Place::Row);
    let forms: Vec<Place> = sums.map(|(k, _)| Place::Node(k)).chain(rows).collect();
    let mut counts = vec![0_usize; problem.variables.len()];
    // Listed once, the members are read twice more without a cache miss for each form.
    let (mut listed, mut ends) = (Vec::new(), vec![0]);
    for form in &forms {
        form.for_each_entry(problem, |j, _| listed.push(j));
        ends.push(listed.len());
    }
    let members = || ends.windows(2).map(|end| &listed[end[0]..end[1]]);
    for &j in members().filter(|own| own.len() > 1).flatten() {
        counts[j as usize] += 1;
    }
    let is_mixable = mixable(problem);
    let is_shared = |j: u32| counts[j as usize] >= 2 && is_mixable[j as usize];

    let mut groups = Groups::apart(counts.len());
    for own in members() {
        groups.join(own.iter().copied().filter(|&j| is_shared(j)));
    }
    let shared = (0..counts.len() as u32).filter(|&j| is_shared(j));
    let mut ranked: Vec<_> = shared
        .map(|j| (groups.of(j), usize::MAX - counts[j as usize], j))
        .collect();
    ranked.sort_compactly(Ord::cmp);
    let (mut blocks, mut block_of) = (Vec::new(), vec![None; counts.len()]);
    for group in ranked.chunk_by(|a, b| a.0 == b.0) {
        let mut variables = dense_core(group.iter().map(|member| member.2), &counts);
        if (2..=WIDEST).contains(&variables.len()) {
            variables.sort_unstable();
            variables
                .iter()
                .for_each(|&j| block_of[j as usize] = Some(blocks.len()));
            blocks.push(Block {
                variables,
                forms: Vec::new(),
                records: 0,
                node_records: 0,
                shared_entries: 0,
            });
        }
    }
    if blocks.is_empty() {
        return blocks;
    }
    for (form, own) in forms.into_iter().zip(members()) {
        let (block, length) = (own.iter().find_map(|&j| block_of[j as usize]), own.len());
        let is_common = |&&j: &&u32| counts[j as usize] >= FEWEST_FORMS;
        let shared = own.iter().filter(is_common).count();
        // A row of one variable is a bound.
        if let Some(block) = block.filter(|_| length > 1 || matches!(form, Place::Node(_))) {
            blocks[block].forms.push(form);
            blocks[block].shared_entries += shared;
            blocks[block].records += usize::from(length > 1);
            blocks[block].node_records += usize::from(length > 1 && matches!(form, Place::Node(_)));
        }
    }
    blocks.retain(
        |Block {
             variables,
             forms,
             records,
             ..
         }| {
            let size = forms.len() as f64 * variables.len() as f64;
            let entries: usize = variables.iter().map(|&j| counts[j as usize]).sum();
            *records >= variables.len()
                && entries as f64 >= LEAST_DENSITY * (records * variables.len()) as f64
                && size <= LARGEST_TABLE
                && size * variables.len() as f64 <= MOST_WORK
        },
    );
    blocks
}

/// The most frequent variables, for as long as their table stays dense.
fn dense_core(by_frequency: impl Iterator<Item = u32>, counts: &[usize]) -> Vec<u32> {
    /// A variable in fewer of the records than this share is left to itself.
    const RARE: f64 = 0.01;
    let (mut core, mut entries) = (Vec::<u32>::new(), 0);
    for j in by_frequency {
        let count = counts[j as usize];
        let most = core.first().map_or(count, |&first| counts[first as usize]);
        entries += count;
        let is_dense = entries as f64 >= LEAST_DENSITY * most as f64 * (core.len() + 1) as f64;
        if !is_dense || count < FEWEST_FORMS.min(most) || (count as f64) < RARE * most as f64 {
            break;
        }
        core.push(j);
    }
    core
}
