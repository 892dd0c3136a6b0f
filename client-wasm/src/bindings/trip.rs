//! A masked job on its way out, a block at a time, and its answer on the way back.

use std::{io::BufRead, sync::Arc};

use js_sys::Uint8Array;
use serde::Deserialize;
use veilopt_shared::{
    SearchMode, Settings,
    wire::{JobBytes, MaskedAnswer},
};
use wasm_bindgen::prelude::*;
use web_time::Instant;

use super::values::to_js;
use crate::{
    check::Location,
    key::Key,
    mask::{Mask, MaskedProblem},
    model::Model,
    protocol::{self, Outcome},
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Options {
    mask: Option<Mask>,
    tolerance: Option<f64>,
    time_limit: Option<f64>,
    starts: Option<u32>,
    gap: Option<f64>,
    proof: Option<bool>,
    search: Option<SearchMode>,
    seed: Option<u64>,
    /// Whether the job stays here, so that its key may follow from the seed.
    #[serde(default)]
    stays: bool,
}

/// A masked job that waits for its answer.
#[wasm_bindgen]
pub struct Trip {
    trip: protocol::Trip<'static>,
    unsent: Box<dyn BufRead>,
    /// The time that making the key took.
    #[wasm_bindgen(readonly, js_name = keySeconds)]
    pub key_seconds: f64,
    /// The time that choosing the mask, and making the blocks so far, took.
    #[wasm_bindgen(readonly, js_name = maskSeconds)]
    pub mask_seconds: f64,
    /// The size of the blocks so far.
    #[wasm_bindgen(readonly, js_name = jobBytes)]
    pub job_bytes: f64,
}

fn job_bytes(trip: &protocol::Trip<'static>) -> impl BufRead + use<> {
    JobBytes::new(Box::new(trip.job().clone()))
}

impl Trip {
    fn new(trip: protocol::Trip<'static>) -> Self {
        Self {
            unsent: Box::new(job_bytes(&trip)),
            trip,
            key_seconds: 0.0,
            mask_seconds: 0.0,
            job_bytes: 0.0,
        }
    }

    pub(super) fn job(&self) -> &MaskedProblem<'static> {
        self.trip.job()
    }

    pub(super) fn begin(model: Arc<Model>, options: Options) -> Result<Self, JsError> {
        let mut settings = Settings::default();
        settings.tolerance = options.tolerance.unwrap_or(settings.tolerance);
        settings.time_limit = options.time_limit;
        settings.gap = options.gap.unwrap_or(settings.gap);
        settings.proof = options.proof.unwrap_or(settings.proof);
        settings.search = options.search.unwrap_or(settings.search);
        settings.seed = options.seed.unwrap_or(settings.seed);
        settings.starts = options.starts.unwrap_or(settings.starts);
        let clock = Instant::now();
        let key = Key::generate()?;
        let key_seconds = clock.elapsed().as_secs_f64();
        let mask = options.mask.unwrap_or_default();
        let trip = match options.stays {
            true => protocol::Trip::on_device(model, mask, settings)?,
            false => protocol::Trip::with_key(model.into(), &key, mask, settings)?,
        };
        Ok(Self {
            key_seconds,
            mask_seconds: clock.elapsed().as_secs_f64() - key_seconds,
            ..Self::new(trip)
        })
    }
}

#[wasm_bindgen]
impl Trip {
    /// The contents of a key file.
    pub fn key(&self) -> Vec<u8> {
        self.trip.job().job_key().to_bytes().to_vec()
    }

    /// Masks the job's next block, if one is left.
    #[wasm_bindgen(js_name = nextBlock)]
    pub fn next_block(&mut self) -> Result<Option<Uint8Array>, JsError> {
        let clock = Instant::now();
        let bytes = self.unsent.fill_buf()?;
        let (size, block) = (bytes.len(), Uint8Array::from(bytes));
        self.unsent.consume(size);
        self.job_bytes += size as f64;
        self.mask_seconds += clock.elapsed().as_secs_f64();
        Ok((size > 0).then_some(block))
    }

    /// In a search, the factor from the job's objective to the model's, and 1 if the model is
    /// minimised or −1.
    #[wasm_bindgen(js_name = searchUnits)]
    pub fn search_units(&self) -> Option<Vec<f64>> {
        crate::protocol::search_units(self.trip.job()).map(|units| vec![units.factor, units.sign])
    }

    /// The report on an earlier job's optimum, if there is one, for when the server has failed.
    #[wasm_bindgen(js_name = giveUp)]
    pub fn give_up(self, why: &str) -> Result<JsValue, JsError> {
        let Some(mut report) = self.trip.give_up(why) else {
            return Ok(JsValue::UNDEFINED);
        };
        report.solved_at(Location::Server);
        to_js(&report)
    }

    /// Unmasks and checks the answer.
    pub fn finish(self, answer: &[u8], is_from_server: bool) -> Result<Step, JsError> {
        let location = match is_from_server {
            true => Location::Server,
            false => Location::Device,
        };
        Step::after(
            self.trip.finish(MaskedAnswer::from_bytes(answer)?),
            location,
        )
    }
}

/// What follows an answer: a report, or one more job.
#[wasm_bindgen]
pub struct Step {
    report: JsValue,
    next: Option<Trip>,
}

impl Step {
    pub(super) fn after(outcome: Outcome<'static>, location: Location) -> Result<Self, JsError> {
        let (report, next) = match outcome {
            Outcome::Done(mut report) => {
                report.solved_at(location);
                (to_js(&report)?, None)
            }
            Outcome::Resubmit(trip) => (JsValue::UNDEFINED, Some(Trip::new(*trip))),
        };
        Ok(Self { report, next })
    }
}

#[wasm_bindgen]
impl Step {
    /// Undefined when there is one more job.
    #[wasm_bindgen(getter)]
    pub fn report(&self) -> JsValue {
        self.report.clone()
    }

    /// The job masked again around the first answer, if that is due.
    #[wasm_bindgen(js_name = intoNextTrip)]
    pub fn into_next_trip(self) -> Option<Trip> {
        self.next
    }
}
