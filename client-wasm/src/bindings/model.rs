//! A model that JavaScript holds, and what can be learnt of it without a solver.

use std::{cell::Cell, ops::ControlFlow, sync::Arc, time::Duration};

use js_sys::Function;
use serde::Serialize;
use veilopt_shared::{
    Settings,
    wire::{Job, MaskedAnswer},
};
use wasm_bindgen::prelude::*;
use web_time::Instant;

use super::{
    files::{File, with_options, with_sources},
    trip::Step,
    trip::Trip,
    values::expect_room,
    values::to_js,
    view::{Names, View},
};
use crate::{
    check::Location,
    key::{JobKey, Key},
    leaks::{Leaks, leaks},
    mask::mask,
    model::{self, Parameter},
    protocol,
    read::{ReadProgress, read_model_as},
};

/// The readers report far more often than anyone can follow.
const BETWEEN_NEWS: Duration = Duration::from_millis(200);

/// A model in this module's memory.
#[wasm_bindgen]
pub struct Model(pub(super) Arc<model::Model>);

#[derive(Serialize)]
struct Summary<'a> {
    variables: usize,
    constraints: usize,
    is_linear_program: bool,
    objective: &'a str,
    warnings: &'a [String],
    parameters: &'a [Parameter],
}

#[derive(Serialize)]
struct Comparison {
    model: View,
    masked: View,
    leaks: Leaks,
}

#[wasm_bindgen]
impl Model {
    /// Reads the first file with the others as its data. `parameters` lists names with values.
    /// `watcher` is told in words how far a long read has come.
    #[wasm_bindgen(constructor)]
    pub fn read(
        files: Vec<File>,
        parameters: JsValue,
        watcher: Option<Function>,
    ) -> Result<Model, JsValue> {
        if files.is_empty() {
            return Err(JsError::new("there is no model file").into());
        }
        let parameters: Vec<(String, f64)> = serde_wasm_bindgen::from_value(parameters)?;
        let overrides: Vec<_> = parameters.iter().map(|(n, v)| (n.as_str(), *v)).collect();
        let last_news = Cell::new(Instant::now());
        let tell = |progress: ReadProgress| {
            if let Some(watcher) = &watcher
                && last_news.get().elapsed() > BETWEEN_NEWS
            {
                last_news.set(Instant::now());
                watcher
                    .call1(&JsValue::NULL, &progress.to_string().into())
                    .ok();
            }
            ControlFlow::Continue(())
        };
        let model = with_sources(&files, |sources| {
            with_options(&files[0], |options| {
                let mut options = options;
                options.overrides = &overrides;
                options.watcher = Some(&tell);
                read_model_as(sources[0], &sources[1..], &options)
            })
        })?;
        Ok(Self(Arc::new(model)))
    }

    /// The size of its coefficients.
    #[wasm_bindgen(getter)]
    pub fn bytes(&self) -> usize {
        size_of::<f64>() * self.0.problem().stored_coefficients()
    }

    /// Throws if the solver's module has no room for it.
    #[wasm_bindgen(js_name = expectSolvableHere)]
    pub fn expect_solvable_here(&self) -> Result<(), JsError> {
        expect_room(self.bytes() as u64, true)
    }

    /// Its sizes, warnings and parameters.
    pub fn summary(&self) -> Result<JsValue, JsError> {
        let Self(model) = self;
        to_js(&Summary {
            variables: model.problem().variables.len(),
            constraints: model.problem().rows.len(),
            is_linear_program: model.problem().quadratic.is_empty()
                && model.problem().terms.is_empty()
                && model.integers().is_empty(),
            objective: model.objective_name(),
            warnings: model.warnings(),
            parameters: model.parameters(),
        })
    }

    /// What a server would learn under the mask of that name.
    pub fn leaks(&self, kind: &str) -> Result<JsValue, JsError> {
        to_js(&leaks(&self.0, kind.parse()?))
    }

    /// The model beside what a server would read from its job, under a key that is thrown away.
    pub fn compare(&self, kind: &str) -> Result<JsValue, JsError> {
        let (model, kind) = (&*self.0, kind.parse()?);
        let masked = mask(model, &Key::generate()?, kind, Settings::default());
        let received = Job::read(masked.bytes())?;
        to_js(&Comparison {
            model: View::of(model.problem(), model),
            masked: View::of(&received.problem, &Nameless),
            leaks: leaks(model, kind),
        })
    }

    /// The report on an answer to a stored key.
    pub fn conclude(&self, key: &[u8], answer: &[u8]) -> Result<JsValue, JsError> {
        let (key, answer) = (JobKey::from_bytes(key)?, MaskedAnswer::from_bytes(answer)?);
        to_js(&protocol::conclude(&self.0, &key, answer, None)?)
    }

    /// [`Trip::finish`] for a trip of which only the key was kept.
    pub fn resume(&self, key: &[u8], answer: &[u8]) -> Result<Step, JsError> {
        let (key, answer) = (JobKey::from_bytes(key)?, MaskedAnswer::from_bytes(answer)?);
        let outcome = protocol::Trip::resume(self.0.clone(), &key, answer)?;
        Step::after(outcome, Location::Server)
    }

    /// From now on, solves begin at the values and prices that this report has for the same names.
    #[wasm_bindgen(js_name = startFrom)]
    pub fn start_from(&mut self, earlier: JsValue) -> Result<(), JsError> {
        if let Some(warm) = protocol::warm_start(&self.0, &serde_wasm_bindgen::from_value(earlier)?)
        {
            self.0 = Arc::new(warm);
        }
        Ok(())
    }

    /// Makes a fresh key and masks the model.
    pub fn begin(&self, options: JsValue) -> Result<Trip, JsError> {
        Trip::begin(self.0.clone(), serde_wasm_bindgen::from_value(options)?)
    }
}

impl Names for model::Model {
    fn variable(&self, j: usize) -> String {
        self.variable_name(j).into_owned()
    }

    fn row(&self, i: usize) -> String {
        self.row_name(i).into_owned()
    }
}

/// A job has no names, only positions.
struct Nameless;

impl Names for Nameless {
    fn variable(&self, j: usize) -> String {
        format!("z{}", j + 1)
    }

    fn row(&self, i: usize) -> String {
        format!("row {}", i + 1)
    }
}
