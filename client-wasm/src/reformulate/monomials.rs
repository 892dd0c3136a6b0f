//! Moves squares, products and the quadratic matrix onto the tape. A mask then keeps each of them as
//! one node, by which the steps of a global search can name it.

use veilopt_shared::{BinaryOp, Coefficients, Node, Problem, Term};

use super::rewrite::{affine_form, prune, rewritten};

/// Multiplies out each product of a variable's multiple and a sum of variables. The products of pairs
/// are then shared, and their envelopes are tighter.
pub fn distribute(problem: &Problem) -> Option<Problem> {
    const LONGEST_SUM: usize = 64;
    let mut known = rustc_hash::FxHashMap::default();
    let (mut expanded, _) = rewritten(problem, |rewrite, _, node| {
        let Node::Binary(BinaryOp::Multiply, a, b) = *node else {
            return None;
        };
        let ((p, left), (q, right)) = (
            affine_form(&problem.tape, a)?,
            affine_form(&problem.tape, b)?,
        );
        let is_shared = left
            .iter()
            .any(|one| right.iter().any(|other| one.0 == other.0));
        (is_shared
            && left.len().min(right.len()) == 1
            && (2..=LONGEST_SUM).contains(&left.len().max(right.len())))
        .then_some(())?;
        let mut node = |term: [u32; 2]| {
            let mut variable = |j: u32| {
                *known
                    .entry([j, u32::MAX])
                    .or_insert_with(|| rewrite.push(Node::Variable(j)))
            };
            let [i, j] = [
                term[0],
                if term[1] == u32::MAX {
                    term[0]
                } else {
                    term[1]
                },
            ]
            .map(&mut variable);
            *known.entry(term).or_insert_with(|| {
                rewrite.push(if i == j {
                    Node::Power(i, 2.0)
                } else {
                    Node::Binary(BinaryOp::Multiply, i, j)
                })
            })
        };
        let linear = left
            .iter()
            .map(|&(i, a)| (i, a * q))
            .chain(right.iter().map(|&(j, b)| (j, p * b)))
            .map(|(j, c)| ([j, u32::MAX], c));
        let products = left.iter().flat_map(|&(i, a)| {
            right
                .iter()
                .map(move |&(j, b)| ([i.min(j), i.max(j)], a * b))
        });
        let operands: Vec<_> = linear
            .chain(products)
            .map(|(term, c)| (node(term), c))
            .collect();
        Some(rewrite.sum(p * q, operands))
    })?;
    prune(&mut expanded);
    Some(expanded)
}

pub fn onto_tape(problem: &Problem) -> Option<Problem> {
    let has_monomials = problem
        .terms
        .iter()
        .any(|term| !matches!(term, Term::Expression(_)));
    (has_monomials || !problem.quadratic.is_empty()).then_some(())?;
    let mut moved = problem.clone();
    let mut places: rustc_hash::FxHashMap<Term, u32> =
        moved.terms.iter().copied().zip(0..).collect();
    let mut costs: Vec<_> = moved
        .objective
        .nonlinear
        .entries()
        .map(|(t, c)| (t as u32, c))
        .collect();
    for (i, row) in (0..).zip(std::mem::take(&mut moved.quadratic)) {
        for (j, q) in row
            .entries()
            .map(|(j, q)| (j as u32, q))
            .take_while(|entry| entry.0 <= i)
        {
            let (term, cost) = if i == j {
                (Term::Square(j), 0.5 * q)
            } else {
                (Term::Product(j, i), q)
            };
            let place = places.entry(term).or_insert_with(|| {
                moved.terms.push(term);
                moved.terms.len() as u32 - 1
            });
            costs.push((*place, cost));
        }
    }
    moved.objective.nonlinear = Coefficients::from_entries(moved.terms.len(), costs);
    let first = moved.tape.len() as u32;
    moved
        .tape
        .extend((0..moved.variables.len() as u32).map(Node::Variable));
    for term in &mut moved.terms {
        moved.tape.push(match *term {
            Term::Square(j) => Node::Power(first + j, 2.0),
            Term::Product(i, j) => Node::Binary(BinaryOp::Multiply, first + i, first + j),
            Term::Expression(_) => continue,
        });
        *term = Term::Expression(moved.tape.len() as u32 - 1);
    }
    prune(&mut moved);
    Some(moved)
}

/// Gives equal subexpressions one node, so that the relaxation gives them one value.
pub fn share(problem: &Problem) -> Option<Problem> {
    let mut known = rustc_hash::FxHashMap::default();
    let (mut shared, _) = rewritten(problem, |rewrite, _, node| {
        let node = match node.with_operands(|a| rewrite.image(a)) {
            Node::Binary(BinaryOp::Multiply, a, b) if a == b => Node::Power(a, 2.0),
            Node::Binary(BinaryOp::Multiply, a, b) => {
                Node::Binary(BinaryOp::Multiply, a.min(b), a.max(b))
            }
            other => other,
        };
        // A double's debugging text names it exactly.
        Some(
            *known
                .entry(format!("{node:?}"))
                .or_insert_with(|| rewrite.push(node)),
        )
    })?;
    prune(&mut shared);
    Some(shared)
}
