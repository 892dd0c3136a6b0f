//! Finds the variables and rows whose secret scales a server can relate to one another.
//!
//! A job holds `r · a · s` for a coefficient a, a row's scale r and a variable's scale s. Wherever a
//! can be guessed, as when it is ±1 or the same for several, that ties r to s. Within a group that is
//! tied together, every cost, bound, total and value then shows up to one common factor.
//!
//! Nothing here depends on names, or on the order of variables or rows.

use rustc_hash::FxHashMap;
use veilopt_shared::{Function, Problem, Term, Variable};

use super::{records::right_side, sent::magnitude};
use crate::{analysis::variables_under, reformulate::Groups};

/// Among many different numbers, two equal ones may be chance. This many are taken for a rule.
const FEWEST_ALIKE: usize = 3;

/// The members are the variables, the rows, the objective, and last whatever has no scale at all.
struct Ties {
    groups: Groups,
    /// For each magnitude of one list, how many have it, and the first of them.
    alike: FxHashMap<u64, (usize, usize)>,
}

impl Ties {
    fn join(&mut self, a: usize, b: usize) {
        self.groups.join([a as u32, b as u32].into_iter());
    }

    /// Ties the members whose numbers in one list are alike. Each such number is a multiple of its
    /// member's scale and its `owner`'s, so ±1 ties those two as well.
    fn by_numbers(
        &mut self,
        owner: Option<usize>,
        list: impl Iterator<Item = (usize, f64)> + Clone,
    ) {
        let list = list.filter(|entry| entry.1.is_normal());
        let list = list.map(|(member, number)| (member, magnitude(number)));
        // A table that has grown for a long list would take that long to clear for each short one.
        self.alike.clear();
        self.alike.shrink_to(2 * list.clone().count());
        for (member, magnitude) in list.clone() {
            self.alike.entry(magnitude).or_insert((0, member)).0 += 1;
        }
        let counts = self.alike.values().map(|class| class.0);
        let (all, repeated): (usize, usize) = (
            counts.clone().sum(),
            counts.filter(|&count| count > 1).sum(),
        );
        if repeated == 0 && !self.alike.contains_key(&magnitude(1.0)) {
            return;
        }
        for (member, number) in list {
            let (count, first) = self.alike[&number];
            let is_rule = count >= FEWEST_ALIKE || (count > 1 && 2 * repeated >= all);
            if is_rule || number == magnitude(1.0) {
                self.join(member, owner.unwrap_or(first));
            }
        }
    }
}

/// Whether each variable, and then each row, is tied to others.
pub(super) fn tied(problem: &Problem, integers: &[u32]) -> Vec<bool> {
    let (n, m) = (problem.variables.len(), problem.rows.len());
    let (objective, unscaled) = (n + m, n + m + 1);
    let mut ties = Ties {
        groups: Groups::apart(n + m + 2),
        alike: FxHashMap::default(),
    };

    for (i, row) in problem.rows.iter().enumerate() {
        ties.by_numbers(Some(n + i), row.body.linear.entries());
        ties.by_numbers(None, squares(problem, &row.body));
    }
    by_columns(problem, &mut ties);
    ties.by_numbers(None, (n..).zip(problem.rows.iter().map(right_side)));

    ties.by_numbers(Some(objective), problem.objective.linear.entries());
    let diagonal = problem.quadratic.iter().enumerate();
    let diagonal = diagonal.map(|(j, row)| (j, 0.5 * row.get(j)));
    ties.by_numbers(None, diagonal.chain(squares(problem, &problem.objective)));

    let lengths: [fn(&Variable) -> f64; 5] = [
        |v| v.lower,
        |v| v.upper,
        |v| v.upper - v.lower,
        |v| v.clip(v.start) - v.lower,
        |v| v.clip(v.start) - v.upper,
    ];
    for length in lengths {
        ties.by_numbers(None, problem.variables.iter().map(length).enumerate());
    }

    // A whole number keeps its scale, and so does whatever stands inside a formula.
    let roots = problem.terms.iter().filter_map(|term| match *term {
        Term::Expression(root) => Some(root),
        _ => None,
    });
    let inside = variables_under(&problem.tape, roots.collect());
    for j in inside
        .into_iter()
        .chain(integers.iter().map(|&j| j as usize))
    {
        ties.join(j, unscaled);
    }

    let mut group_of = |member: usize| ties.groups.of(member as u32) as usize;
    let mut members = vec![[0; 2]; n + m + 2];
    for member in 0..n + m {
        members[group_of(member)][usize::from(member >= n)] += 1;
    }
    members[group_of(unscaled)] = [FEWEST_ALIKE; 2];
    let is_tied = |member| {
        let [variables, rows] = members[group_of(member)];
        variables >= 2 || rows >= FEWEST_ALIKE
    };
    (0..n + m).map(is_tied).collect()
}

fn squares<'a>(
    problem: &'a Problem,
    function: &'a Function,
) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
    let entries = function.nonlinear.entries();
    entries.filter_map(|(t, coefficient)| match problem.terms[t] {
        Term::Square(j) => Some((j as usize, coefficient)),
        _ => None,
    })
}

/// Ties a variable to its rows if it has one coefficient in them all.
fn by_columns(problem: &Problem, ties: &mut Ties) {
    let n = problem.variables.len();
    let mut columns = vec![(0, 0, true); n];
    for (j, a) in problem
        .rows
        .iter()
        .flat_map(|row| row.body.linear.entries())
    {
        let (count, last, is_even) = columns[j];
        columns[j] = (
            count + 1,
            magnitude(a),
            is_even && (count == 0 || magnitude(a) == last),
        );
    }
    for (i, row) in problem.rows.iter().enumerate() {
        for (j, _) in row.body.linear.entries() {
            if let (FEWEST_ALIKE.., _, true) = columns[j] {
                ties.join(j, n + i);
            }
        }
    }
}
