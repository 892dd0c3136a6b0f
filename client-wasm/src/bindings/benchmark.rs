//! The paper's dense problem, made on the device for the page's race.

use std::sync::Arc;

use veilopt_instances::{Recipe, Variant};
use wasm_bindgen::prelude::*;

use super::{model::Model, values::expect_room};
use crate::model;

/// The default of `veilopt bench paper`, so that both time the same problem.
const SEED: u64 = 1;

/// Past any size that fits, and short of overflowing the count of bytes.
const MOST_VARIABLES: usize = 1_000_000;

/// A generated problem with its known optimum.
#[wasm_bindgen]
pub struct Instance {
    model: Model,
    /// The objective at the planted optimum.
    #[wasm_bindgen(readonly)]
    pub planted: f64,
}

#[wasm_bindgen]
impl Instance {
    /// Generates the instance with `n` variables, unless it cannot fit.
    #[wasm_bindgen(constructor)]
    pub fn generate(n: usize, solved_here: bool) -> Result<Instance, JsError> {
        if !(2..=MOST_VARIABLES).contains(&n) {
            let range = format!("the benchmark has from 2 to {MOST_VARIABLES} variables");
            return Err(JsError::new(&range));
        }
        let recipe = Recipe {
            n,
            condition: Recipe::DEFAULT_CONDITION,
            variant: Variant::Convex,
            seed: SEED,
        };
        expect_room(recipe.data_bytes(), solved_here)?;
        let (problem, planted) = recipe.generate();
        Ok(Self {
            model: Model(Arc::new(model::Model::from_problem(problem)?)),
            planted: planted.objective,
        })
    }

    /// The problem as a model.
    #[wasm_bindgen(js_name = intoModel)]
    pub fn into_model(self) -> Model {
        self.model
    }
}
