//! Stored bytes: a key gives the same job on every target, and a version 1 key file still opens.

use std::io::Read;

use veilopt_client::{
    check::Verdict,
    key::{JobKey, Key},
    mask::{Mask, mask},
    model::Model,
    protocol::conclude,
    read::{Source, read_model},
};
use veilopt_shared::{Settings, wire::MaskedAnswer};
#[cfg(target_arch = "wasm32")]
use wasm_bindgen_test::wasm_bindgen_test as test;

#[cfg(target_arch = "wasm32")]
wasm_bindgen_test::wasm_bindgen_test_configure!(run_in_browser);

const GENERAL: &[u8] = include_bytes!("mask_samples/general.mod");

/// Dense and convex, with free variables, so that every step of the standard mask has work to do.
const QUADRATIC: &[u8] = b"var x{j in 1..40} := 1/j;
    minimize f: sum{j in 1..40} j * (x[j] - 1)^2;
    s.t. c{i in 1..3}: sum{j in 1..40} (x[j]^2 / (i + j) + (i - j/7) * x[j]) <= 10 * i;";

fn model(bytes: &[u8]) -> Model {
    let name = "sample.mod";
    read_model(Source { name, bytes }, &[]).unwrap()
}

/// FNV-1a of the job's bytes.
fn job_digest(text: &[u8], with: Mask) -> u64 {
    let (model, mut bytes) = (model(text), Vec::new());
    let job = mask(
        &model,
        &Key::from_secret([7; 32]),
        with,
        Settings::default(),
    );
    job.bytes().read_to_end(&mut bytes).unwrap();
    bytes
        .into_iter()
        .fold(0xcbf2_9ce4_8422_2325, |digest, byte| {
            (digest ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        })
}

/// A deliberate change to a mask may change these; it must change them alike on every target.
#[test]
fn a_key_gives_the_same_job_on_every_target() {
    let digests = [
        job_digest(GENERAL, Mask::Standard),
        job_digest(GENERAL, Mask::Paper),
        job_digest(QUADRATIC, Mask::Standard),
    ];
    assert_eq!(
        digests,
        [0x7bf2576b32b84d20, 0x7b9063e810380037, 0xe4ac94fae31fc70c]
    );
}

fn assert_unmasks_the_stored_answer(key: &JobKey) {
    let answer = MaskedAnswer::from_bytes(include_bytes!("mask_samples/general-v1.answer"));
    let report = conclude(&model(GENERAL), key, answer.unwrap(), None).unwrap();
    assert_eq!(report.status, Verdict::Solved);
    assert!((report.variables[0].value - 2.0).abs() < 1e-8);
}

#[test]
fn a_version_1_key_opens() {
    let key = JobKey::from_bytes(include_bytes!("mask_samples/general-v1.key")).unwrap();
    assert_unmasks_the_stored_answer(&key);
}

/// A model with a stored key and answer, and the optimum that their release reported.
macro_rules! sample {
    ($name:literal, $version:literal, $objective:literal) => {
        (
            &include_bytes!(concat!("mask_samples/", $name, ".mod"))[..],
            &include_bytes!(concat!("mask_samples/", $name, "-v", $version, ".key"))[..],
            &include_bytes!(concat!("mask_samples/", $name, "-v", $version, ".answer"))[..],
            $objective,
        )
    };
}

#[test]
fn stored_keys_of_models_that_are_reformulated_open() {
    let samples = [
        sample!("kinked", 1, 2.45),
        sample!("norms", 1, 6.5),
        sample!("soft", 1, 2.00271561057569),
        sample!("fit", 1, 20.824166666667),
        sample!("deviations", 1, 15.23606797749979),
        sample!("growth", 1, 6.064734090988182),
        sample!("kinked", 2, 2.45),
        sample!("norms", 2, 6.5),
        sample!("fit", 2, 20.824166666667),
        sample!("deviations", 2, 15.23606797749979),
        sample!("growth", 2, 6.064734090988182),
        sample!("whole", 2, 19.25),
        sample!("shop", 2, 41.5),
        sample!("stock", 2, 2840.1216059218873),
        sample!("years", 2, 16.789088302689),
    ];
    for (text, key, answer, objective) in samples {
        let (key, answer) = (JobKey::from_bytes(key), MaskedAnswer::from_bytes(answer));
        let report = conclude(&model(text), &key.unwrap(), answer.unwrap(), None).unwrap();
        assert_eq!(
            report.status,
            Verdict::Solved,
            "{objective}: {}",
            report.message
        );
        assert!(
            (report.objective.unwrap() - objective).abs() < 1e-7,
            "{objective}"
        );
        assert!(report.constraints.iter().all(|row| row.dual.is_finite()));
    }
}

#[cfg(all(feature = "passphrase", not(target_arch = "wasm32")))]
#[test]
fn a_locked_version_1_key_opens() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/mask_samples");
    let key = JobKey::read(&folder.join("general-v1-locked.key"), Some("sample")).unwrap();
    assert_unmasks_the_stored_answer(&key);
}
