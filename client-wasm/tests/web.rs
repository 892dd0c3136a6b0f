//! The bindings, in a real browser: `./dev test wasm`.
#![cfg(target_arch = "wasm32")]

use js_sys::{Array, JSON, Object, Reflect, Uint8Array};
use serde_json::{Value, json};
use veilopt_client::bindings::{Instance, Model, Trip};
use veilopt_shared::{
    Answer, Candidate, Status,
    wire::{Job, MaskedAnswer},
};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_test::{wasm_bindgen_test, wasm_bindgen_test_configure};

wasm_bindgen_test_configure!(run_in_browser);

/// The start is the optimum, so an answer needs no solver: it is the job's own start.
const BOWL: &str = "var width >= 0, := 3; var depth := -1;
    minimize cost: exp(width - 3) - width + (depth + 1)^2;
    subject to room: width * depth^2 <= 10;";

fn to_js(value: Value) -> JsValue {
    JSON::parse(&value.to_string()).unwrap()
}

fn from_js(value: &JsValue) -> Value {
    serde_json::from_str(&String::from(JSON::stringify(value).unwrap())).unwrap()
}

fn read(text: &str) -> Result<Model, JsValue> {
    let file = Object::new();
    Reflect::set(&file, &"name".into(), &"test.mod".into())?;
    Reflect::set(&file, &"bytes".into(), &Uint8Array::from(text.as_bytes()))?;
    Model::read(vec![file.unchecked_into()], Array::new().into(), None)
}

fn begin(model: &Model, mask: &str) -> (Trip, Job) {
    let mut trip = model.begin(to_js(json!({ "mask": mask }))).unwrap();
    let mut bytes = Vec::new();
    while let Some(block) = trip.next_block().unwrap() {
        bytes.extend(block.to_vec());
    }
    (trip, Job::read(&bytes[..]).unwrap())
}

fn answer_near_the_start(job: &Job, distance: f64) -> Vec<u8> {
    let start = job.problem.clipped_start();
    let mut answer = Answer::bare(Status::Solved, "");
    answer.candidate = Some(Candidate {
        point: start.iter().map(|z| z + distance).collect(),
        multipliers: vec![0.0; job.problem.rows.len()],
    });
    let tag = job.tag;
    MaskedAnswer { tag, answer }.to_bytes()
}

#[wasm_bindgen_test]
fn an_honest_answer_passes_and_an_altered_one_does_not() {
    let model = read(BOWL).unwrap();
    for mask in ["standard", "paper", "none"] {
        let (trip, job) = begin(&model, mask);
        let altered = model.conclude(&trip.key(), &answer_near_the_start(&job, 0.25));
        assert_eq!(from_js(&altered.unwrap())["status"], "rejected", "{mask}");

        let step = trip.finish(&answer_near_the_start(&job, 0.0), true);
        let report = from_js(&step.unwrap().report());
        assert_eq!(report["where"], "server", "{mask}");
        assert_eq!(report["status"], "solved", "{mask}");
        assert_eq!(report["variables"][1]["name"], "depth");
        assert!((report["objective"].as_f64().unwrap() + 2.0).abs() < 1e-9);
    }
}

#[wasm_bindgen_test]
fn each_job_gets_a_fresh_key_from_the_browser() {
    let model = read(BOWL).unwrap();
    let [(first, job), (_, other)] = [(); 2].map(|()| begin(&model, "paper"));
    assert_ne!(job.problem, other.problem);
    let answer = answer_near_the_start(&other, 0.0);
    assert!(model.conclude(&first.key(), &answer).is_err());
}

#[wasm_bindgen_test]
fn a_problem_that_cannot_fit_is_refused() {
    assert!(Instance::generate(17_000, false).is_err());
    assert!(Instance::generate(12_000, true).is_err());
}

#[wasm_bindgen_test]
fn a_fault_is_thrown_with_its_place() {
    let fault = from_js(&read("var x;\nminimize f: why;").err().unwrap());
    assert_eq!(
        fault["place"],
        json!({"line": 2, "column": 13, "length": 3})
    );
}

#[wasm_bindgen_test]
fn formulas_keep_their_meaning_and_pictures_their_pattern() {
    let text = "var x; var y >= 1; minimize f: 2 * x^2 - x * y;
        s.t. c: log(y) / (x + 1) - 3 * y >= -4;";
    let view = &from_js(&read(text).unwrap().compare("standard").unwrap())["model"];
    let formulas = json!([
        {"label": "minimise", "text": "2·x² − x·y"},
        {"label": "c", "text": "(log(y)/(x + 1)) − 3·y ≥ −4"},
        {"label": "bounds", "text": "y ≥ 1"},
    ]);
    assert_eq!(view["formulas"], formulas);
    assert_eq!(view["pictures"][0]["cells"], json!([4, 1, 1, 0]));
}
