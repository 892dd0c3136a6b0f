//! The evidence that the objective improves without end: a feasible point, and a ray along which
//! every function is at most quadratic, no row gets worse for good, and the objective falls.
//!
//! The ray is rational, since doubles are. So it meets whole numbers again and again (Meyer, 1974).

use std::collections::BTreeMap;

use veilopt_shared::{BinaryOp, Function, Node, Problem, Term, numbers::Interval};

use crate::Feasible;

/// Solving for a ray may take this many operations.
const MOST_WORK: usize = 20_000_000;

/// There are points as feasible as a given one whose objective is below any number.
#[derive(Clone, Copy, Debug)]
pub struct Ray(());

/// The coefficients of 1, τ and τ² along `x + τ · ray`.
type Polynomial = [Interval; 3];

const ZERO: Interval = Interval::ZERO;

fn is_constant(own: &Polynomial) -> bool {
    own[1..] == [ZERO; 2]
}

fn product(a: Polynomial, b: Polynomial) -> Option<Polynomial> {
    (a[2] * b[1] == ZERO && a[1] * b[2] == ZERO && a[2] * b[2] == ZERO).then(|| {
        [
            a[0] * b[0],
            a[0] * b[1] + a[1] * b[0],
            a[0] * b[2] + a[1] * b[1] + a[2] * b[0],
        ]
    })
}

fn sum(
    constant: f64,
    mut terms: impl Iterator<Item = (Option<Polynomial>, f64)>,
) -> Option<Polynomial> {
    terms.try_fold([constant.into(), ZERO, ZERO], |sum, (own, c)| {
        own.map(|own| [0, 1, 2].map(|k| sum[k] + own[k] * c))
    })
}

impl Ray {
    /// `direction` need only be near a ray: it is solved for, so that the linear rows `level` do not
    /// change along it at all.
    pub fn check(
        problem: &Problem,
        from: &Feasible,
        direction: &[f64],
        level: &[usize],
    ) -> Option<Self> {
        let x = from.point();
        (x.len() == problem.variables.len()
            && direction.len() == x.len()
            && direction.iter().all(|d| d.is_finite()))
        .then_some(())?;
        let ray = levelled(problem, direction, level)?;
        let variable = |j: usize| Some([x[j].into(), ray[j], ZERO]);
        let mut nodes: Vec<Option<Polynomial>> = Vec::with_capacity(problem.tape.len());
        for node in &problem.tape {
            let of = |k: u32| nodes[k as usize];
            nodes.push(match *node {
                Node::Variable(j) => variable(j as usize),
                Node::Sum {
                    constant,
                    ref operands,
                } => sum(constant, operands.iter().map(|&(a, c)| (of(a), c))),
                Node::Power(a, 2.0) => of(a).and_then(|a| product(a, a)),
                Node::Binary(BinaryOp::Multiply, a, b) => {
                    of(a).zip(of(b)).and_then(|(a, b)| product(a, b))
                }
                _ if node
                    .operands()
                    .all(|a| of(a).as_ref().is_some_and(is_constant)) =>
                {
                    Some([
                        node.range(&[], |a| of(a).map_or(Interval::ALL, |own| own[0])),
                        ZERO,
                        ZERO,
                    ])
                    .filter(|own| !own[0].is_empty())
                }
                _ => None,
            });
        }
        let monomial = |i: usize, j: usize| product(variable(i)?, variable(j)?);
        let term = |t: usize| match problem.terms[t] {
            Term::Square(j) => monomial(j as usize, j as usize),
            Term::Product(i, j) => monomial(i as usize, j as usize),
            Term::Expression(k) => nodes[k as usize],
        };
        let along = |function: &Function| {
            let linear = function.linear.entries().map(|(j, a)| (variable(j), a));
            sum(
                0.0,
                linear.chain(function.nonlinear.entries().map(|(t, c)| (term(t), c))),
            )
        };
        let mut objective = along(&problem.objective)?;
        for (i, row) in problem.quadratic.iter().enumerate() {
            let slope = sum(0.0, row.entries().map(|(j, q)| (variable(j), q)))?;
            objective = sum(
                0.0,
                [(Some(objective), 1.0), (product(variable(i)?, slope), 0.5)].into_iter(),
            )?;
        }
        // A row that first rises and then falls for good is met again far enough out.
        let falls = |own: Polynomial, sign: f64| {
            (own[2] * sign).high < 0.0
                || ((own[2] * sign).high <= 0.0 && (own[1] * sign).high < 0.0)
        };
        let keeps = |own: Option<Polynomial>, lower: f64, upper: f64| {
            let never_rises = |sign: f64| {
                own.is_some_and(|own| {
                    falls(own, sign) || ((own[1] * sign).high <= 0.0 && (own[2] * sign).high <= 0.0)
                })
            };
            (upper.is_infinite() || never_rises(1.0)) && (lower.is_infinite() || never_rises(-1.0))
        };
        let mut is_level = vec![false; problem.rows.len()];
        level.iter().for_each(|&i| is_level[i] = true);
        let rows_hold = problem
            .rows
            .iter()
            .zip(is_level)
            .all(|(row, is_level)| is_level || keeps(along(&row.body), row.lower, row.upper));
        let bounds_hold = (problem.variables.iter().enumerate())
            .all(|(j, own)| keeps(variable(j), own.lower, own.upper));
        (falls(objective, problem.sense.sign()) && rows_hold && bounds_hold).then_some(Self(()))
    }
}

/// Holds a direction along which these linear rows are exactly level, by Gaussian elimination in
/// ranges. It differs from the given one only in the pivots' entries.
fn levelled(problem: &Problem, direction: &[f64], level: &[usize]) -> Option<Vec<Interval>> {
    let mut ray: Vec<Interval> = direction.iter().map(|&d| d.into()).collect();
    let rows: Vec<&Function> = level
        .iter()
        .map(|&i| {
            problem
                .rows
                .get(i)
                .map(|row| &row.body)
                .filter(|body| body.nonlinear.is_zero())
        })
        .collect::<Option<_>>()?;
    if rows.iter().all(|row| {
        row.linear
            .entries()
            .fold(ZERO, |sum, (j, a)| sum + ray[j] * a)
            == ZERO
    }) {
        return Some(ray);
    }
    // Each pivot's variable as a sum of multiples of others, and each variable's place among the pivots.
    let (mut pivots, mut places, mut work) = (
        Vec::<(usize, Vec<(usize, Interval)>)>::new(),
        vec![usize::MAX; ray.len()],
        0,
    );
    for row in rows {
        let moving = row.linear.entries().filter(|&(j, _)| direction[j] != 0.0);
        let mut entries: BTreeMap<(usize, usize), Interval> =
            moving.map(|(j, a)| ((places[j], j), a.into())).collect();
        while let Some(first) = entries
            .first_entry()
            .filter(|first| first.key().0 != usize::MAX)
        {
            let ((place, _), multiple) = first.remove_entry();
            for &(j, a) in &pivots[place].1 {
                let entry = entries.entry((places[j], j)).or_insert(ZERO);
                *entry = *entry + multiple * a;
            }
            work += pivots[place].1.len();
            (work <= MOST_WORK).then_some(())?;
        }
        entries.retain(|_, entry| *entry != ZERO);
        let size =
            |(key, entry): &(&(usize, usize), &Interval)| entry.abs().low * direction[key.1].abs();
        let Some((&key, &pivot)) = entries.iter().max_by(|a, b| size(a).total_cmp(&size(b))) else {
            continue;
        };
        (!pivot.contains(0.0)).then_some(())?;
        entries.remove(&key);
        places[key.1] = pivots.len();
        pivots.push((
            key.1,
            entries
                .into_iter()
                .map(|((_, j), a)| (j, -a / pivot))
                .collect(),
        ));
    }
    for (j, entries) in pivots.iter().rev() {
        ray[*j] = entries.iter().fold(ZERO, |sum, &(k, a)| sum + ray[k] * a);
    }
    Some(ray)
}
