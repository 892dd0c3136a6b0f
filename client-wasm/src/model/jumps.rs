//! The model that is searched in place of one with jumps.

use std::sync::Arc;

use super::{Derived, Model};
use crate::reformulate::jumps::{self, Jumps};

/// What became of a model's jumps in one attempt.
#[derive(Debug, Default)]
pub(super) struct Searched {
    lifted: Option<(Jumps, Model)>,
    kept: Option<String>,
}

impl Model {
    fn attempt(&self, is_second: bool) -> &Searched {
        if let Some(stated) = self.with_states() {
            return stated.attempt(is_second);
        }
        self.derived.searched[usize::from(is_second)].get_or_init(|| {
            let jumps::Outcome { jumps, kept } = jumps::lift(&self.written, is_second);
            let with_model = |jumps: Jumps| {
                let model = Self {
                    written: jumps.lifted.clone(),
                    warm_start: None,
                    derived: Arc::new(Derived {
                        stated: None.into(),
                        searched: [(); 2].map(|()| Searched::default().into()),
                        ..Derived::default()
                    }),
                };
                (jumps, model)
            };
            let lifted = jumps.map(with_model);
            Searched { lifted, kept }
        })
    }

    /// The model with whole-number variables in place of its jumps, if it has any that are worth it.
    pub(crate) fn lifted(&self, is_second: bool) -> Option<&(Jumps, Model)> {
        self.attempt(is_second).lifted.as_ref()
    }

    /// The model that an attempt masks and solves. Its first variables and rows are this one's.
    pub(crate) fn searched(&self, is_second: bool) -> &Self {
        self.lifted(is_second)
            .map_or(self.with_states().unwrap_or(self), |lifted| &lifted.1)
    }

    /// The name of a jump that no whole-number variable stands for.
    pub(crate) fn kept_jump(&self) -> Option<&str> {
        self.attempt(false).kept.as_deref()
    }

    /// Whether it is solved by a search over whole numbers, its own or those of its jumps.
    #[doc(hidden)]
    pub fn needs_search(&self) -> bool {
        !self.searched(false).integers().is_empty()
    }
}
