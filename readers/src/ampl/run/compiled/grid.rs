//! A dense store for the numbers of an entity that is declared over a product of sets.

use std::rc::Rc;

use crate::{
    ampl::{
        member::{Member, Tuple},
        run::Machine,
        set::Set,
        syntax::EntityId,
    },
    limits,
};

/// Cells are allotted once lookups have asked for one in this many, so that a vast parameter of
/// which little is used costs little.
const CELLS_PER_LOOKUP: usize = 1024;

/// It caches what is given or walked, and alone holds what plans have computed. For a variable it
/// holds the positions in the problem.
pub(in crate::ampl::run) struct Grid {
    /// The product of [`Grid::axes`].
    domain: Rc<Set>,
    pub axes: Rc<[Rc<Set>]>,
    /// With the last axis running fastest, and NaN for what is not known. Empty until allotted.
    pub cells: Vec<f64>,
    lookups: usize,
}

impl Grid {
    pub fn subscripts(&self, cell: usize) -> Tuple {
        self.domain.get(cell as u64)
    }

    pub fn cell(&mut self, subscripts: &[Member]) -> Option<&mut f64> {
        let cell = (!self.cells.is_empty()).then(|| self.domain.position(subscripts))??;
        self.cells.get_mut(cell as usize)
    }
}

impl Machine<'_> {
    /// The entity's grid, unless it can have none, or `lookups` more are too few to pay for it.
    pub(super) fn grid(&mut self, id: EntityId, lookups: usize) -> Option<&mut Grid> {
        if self.states[id].grid.is_none() {
            self.states[id].grid = Some(self.new_grid(id)?);
        }
        let state = &mut self.states[id];
        let grid = state.grid.as_mut()?;
        if grid.cells.is_empty() {
            grid.lookups = grid.lookups.saturating_add(lookups);
            let size = grid.domain.len();
            let most = grid
                .lookups
                .saturating_mul(CELLS_PER_LOOKUP)
                .min(limits::MODEL_ENTRIES);
            if size == 0 || size > most as u64 {
                return None;
            }
            grid.cells = if state.columns.len() as u64 == size {
                (state.first_column..)
                    .take(size as usize)
                    .map(|j| j as f64)
                    .collect()
            } else {
                vec![f64::NAN; size as usize]
            };
        }
        Some(grid)
    }

    pub(in crate::ampl::run) fn new_grid(&mut self, id: EntityId) -> Option<Grid> {
        let indexing = Some(&self.entity(id).domain).filter(|domain| domain.is_product())?;
        let outer = std::mem::replace(&mut self.frame, self.dummies.len());
        let domain = self.attempt(|machine| machine.product_of(indexing));
        self.frame = outer;
        let domain = domain.filter(|domain| domain.arity == indexing.arity)?;
        Some(Grid {
            axes: domain.factors().into(),
            domain,
            cells: Vec::new(),
            lookups: 0,
        })
    }
}
