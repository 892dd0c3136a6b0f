//! Moves squares, products and the quadratic matrix onto the tape. A mask then keeps each of them as
//! one node, by which the steps of a global search can name it.

use veilopt_shared::{BinaryOp, Coefficients, Node, Problem, Term};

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
    super::rewrite::prune(&mut moved);
    Some(moved)
}
