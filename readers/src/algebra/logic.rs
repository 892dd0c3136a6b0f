//! Logical conditions as rows. Each form here must be at most 0.

use std::collections::BTreeMap;

use veilopt_shared::{BinaryOp, Node, NodeId, SortCompactly, Variable};

use super::{Algebra, Assembly, Form};
use crate::{Instance, Names};

/// Logic that is nested deeper counts as true or false, with no measure of how nearly.
const DEEPEST: usize = 64;

/// A special ordered set: at most one member is not 0, or in type 2 at most two neighbours.
pub struct OrderedSet {
    pub is_type_2: bool,
    /// Each variable with its weight, which orders them.
    pub members: Vec<(u32, f64)>,
}

/// What a model may say of its variables besides their bounds.
#[derive(Default)]
pub struct Sets {
    /// Those that may also be 0, outside their bounds.
    pub semi_continuous: Vec<u32>,
    pub ordered: Vec<(String, OrderedSet)>,
}

impl Instance {
    /// The same with further rows for these sets, or why they cannot be added.
    pub fn with_sets(&self, sets: Sets) -> Result<Self, String> {
        let (problem, mut assembly) = (self.problem(), Assembly::default());
        let (mut variables, mut names) = (problem.variables.clone(), self.names.clone());
        let nodes = assembly.algebra.import(&problem.tape);
        let conditions = assembly.algebra.rows_of(sets, &mut variables, &names);
        assembly.set_variables(variables);
        let of = |function| Form::of_function(problem, function, |k| nodes[k as usize].clone());
        assembly.set_objective(
            problem.sense,
            of(&problem.objective) + Form::of_matrix(&problem.quadratic),
        )?;
        for row in &problem.rows {
            assembly.add_row(row.lower, of(&row.body), row.upper)?;
        }
        for (name, excess) in conditions {
            assembly.add_row(f64::NEG_INFINITY, excess, 0.0)?;
            names.rows.push(name);
        }
        let extended = assembly
            .finish("", names)
            .map_err(|error| error.cause().to_owned())?;
        Ok(extended.made_of(self).with_integers(self.integers.clone()))
    }
}

impl Algebra {
    /// The rows of some sets, with their names. The bounds of semi-continuous variables take in 0.
    pub(crate) fn rows_of(
        &mut self,
        sets: Sets,
        variables: &mut [Variable],
        names: &Names,
    ) -> Vec<(String, Form)> {
        let mut rows = Vec::new();
        for j in sets.semi_continuous {
            let (variable, name) = (&mut variables[j as usize], names.variable(j as usize));
            let gap = variable.clip(0.0);
            if variable.lower > variable.upper {
                (variable.lower, variable.upper) = (0.0, 0.0);
            } else if gap != 0.0 {
                (variable.lower, variable.upper) =
                    (variable.lower.min(0.0), variable.upper.max(0.0));
                let excess = self.in_gaps(j, &[(gap.min(0.0), gap.max(0.0))]);
                rows.push((format!("{name} is 0 or beyond {gap}"), excess));
            }
        }
        for (name, set) in sets.ordered {
            let own = self.ordered_set(set).into_iter();
            rows.extend(own.map(|(words, excess)| (format!("{name} {words}"), excess)));
        }
        rows
    }

    /// By how much a condition fails. So `a ≤ b` within it has the tolerance of any other row.
    pub fn violation(&mut self, condition: Form) -> Form {
        let root = self.node(condition);
        self.violation_of(root, 0, &mut rustc_hash::FxHashMap::default())
    }

    fn violation_of(
        &mut self,
        k: NodeId,
        depth: usize,
        known: &mut rustc_hash::FxHashMap<NodeId, Form>,
    ) -> Form {
        use BinaryOp::{And, Equal, LessOrEqual, Max, Min, Or};
        if let Some(form) = known.get(&k) {
            return form.clone();
        }
        let mut inner = |this: &mut Self, k| this.violation_of(k, depth + 1, known);
        let form = match self.tape[k] {
            Node::Binary(LessOrEqual, a, b) => self.form_of(a) - self.form_of(b),
            Node::Binary(Equal, a, b) => {
                let excess = self.form_of(a) - self.form_of(b);
                self.general(Max, excess.clone(), -excess)
            }
            Node::Binary(op @ (And | Or), a, b) if depth < DEEPEST => {
                let (a, b) = (inner(self, a), inner(self, b));
                self.general(if op == And { Max } else { Min }, a, b)
            }
            Node::If {
                condition,
                then,
                otherwise,
            } if depth < DEEPEST => {
                let (then, otherwise) = (inner(self, then), inner(self, otherwise));
                self.choose(self.form_of(condition), then, otherwise)
            }
            _ => self.general(Equal, self.form_of(k), 0.0.into()),
        };
        known.insert(k, form.clone());
        form
    }

    /// `excess` where a variable has this value, and otherwise 0.
    pub fn indicator(&mut self, variable: u32, value: f64, excess: Form) -> Form {
        let is_on = self.general(BinaryOp::Equal, Form::variable(variable), value.into());
        self.choose(is_on, excess, 0.0.into())
    }

    /// 1 where a variable lies in one of some open intervals, and otherwise 0.
    pub fn in_gaps(&mut self, variable: u32, gaps: &[(f64, f64)]) -> Form {
        let mut count = Form::default();
        for &(low, high) in gaps {
            count += self.general(BinaryOp::Less, low.into(), Form::variable(variable));
            count += -self.general(BinaryOp::LessOrEqual, high.into(), Form::variable(variable));
        }
        count
    }

    /// The rows of the sets that AMPL's suffixes make, each with its set's number. A variable has
    /// that number, which is 0 for no set and negative for type 2, and a weight.
    pub fn numbered_sets(
        &mut self,
        memberships: impl IntoIterator<Item = (usize, (i64, f64))>,
    ) -> Vec<(i64, &'static str, Form)> {
        let (mut sets, mut rows) = (BTreeMap::<i64, Vec<_>>::new(), Vec::new());
        for (j, (number, weight)) in memberships.into_iter().filter(|entry| entry.1.0 != 0) {
            sets.entry(number).or_default().push((j as u32, weight));
        }
        for (number, members) in sets {
            let is_type_2 = number < 0;
            let own = self.ordered_set(OrderedSet { is_type_2, members });
            rows.extend(
                own.into_iter()
                    .map(|(words, excess)| (number, words, excess)),
            );
        }
        rows
    }

    /// The rows of a set, each with the words that follow its name.
    fn ordered_set(&mut self, mut set: OrderedSet) -> Vec<(&'static str, Form)> {
        set.members.sort_compactly(|a, b| a.1.total_cmp(&b.1));
        let is_on =
            |&(j, _): &(u32, f64)| self.general(BinaryOp::NotEqual, Form::variable(j), 0.0.into());
        let truths: Vec<_> = set.members.iter().map(is_on).collect();
        let count = truths
            .iter()
            .cloned()
            .fold(Form::default(), |sum, truth| sum + truth);
        if !set.is_type_2 {
            return vec![("has one member that is not 0", count - 1.0.into())];
        }
        let mut runs = count.clone();
        for pair in truths.windows(2) {
            runs += -self.general(BinaryOp::And, pair[0].clone(), pair[1].clone());
        }
        vec![
            ("has two members that are not 0", count - 2.0.into()),
            ("has them side by side", runs - 1.0.into()),
        ]
    }
}
