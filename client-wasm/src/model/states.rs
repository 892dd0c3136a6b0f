//! The model that is solved in place of one with a running balance or a simulation.

use std::sync::Arc;

use veilopt_shared::{Evaluator, NodeId};

use super::{Derived, Model};
use crate::reformulate::states;

/// The model with state variables, and the node that each stands for.
pub(super) type Stated = Option<(Model, Vec<NodeId>)>;

impl Model {
    fn stated(&self) -> &Stated {
        self.derived.stated.get_or_init(|| {
            let states = states::lift(&self.written)?;
            let model = Self {
                written: Arc::new(states.lifted),
                warm_start: None,
                derived: Arc::new(Derived {
                    stated: None.into(),
                    ..Derived::default()
                }),
            };
            Some((model, states.nodes))
        })
    }

    /// The model with a variable for each state, if it needs any. Its first variables and rows are
    /// this one's.
    pub(crate) fn with_states(&self) -> Option<&Self> {
        self.stated().as_ref().map(|stated| &stated.0)
    }

    /// A point of this model with the values of its states. A longer point has them already.
    pub(crate) fn point_with_states(&self, point: &[f64]) -> Vec<f64> {
        let mut point = point.to_vec();
        if let Some((_, nodes)) = self.stated()
            && point.len() == self.problem().variables.len()
        {
            let at = Evaluator::new(self.problem(), &point);
            let values = nodes.iter().map(|&k| at.node_values()[k as usize]);
            let values: Vec<f64> = values
                .map(|x| if x.is_finite() { x } else { 0.0 })
                .collect();
            point.extend(values);
        }
        point
    }
}
