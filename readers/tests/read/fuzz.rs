//! Damaged files must be refused or read, never crash a reader.
//!
//! Each test tries a fixed number of seeded mutations of valid samples. `VEILOPT_FUZZ_CASES` and
//! `VEILOPT_FUZZ_SEED` ask for a longer or another run.

use std::{
    io::Read,
    panic::{AssertUnwindSafe, catch_unwind},
};

use fastrand::Rng;
use veilopt_readers::preview_table;
use veilopt_shared::{
    Answer, Candidate, Problem, Settings, Status,
    wire::{Job, JobBytes, JobTag, MaskedAnswer},
};

use crate::*;

const TROUBLE: &str = "0 -1 0.5 1e999 -1e999 4294967296 9223372036854775807 nan Infinity é − ' \" ( ) [ ] { } \
    {} , ; : := * . .. ^ / - \n \r \t # in within if sum setof cross union ordered dimen default \
    symbolic Reals let (tr) first( next( <<";

/// Words, and the single bytes between them.
fn pieces(bytes: &[u8]) -> Vec<&[u8]> {
    bytes
        .chunk_by(|a, b| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric())
        .collect()
}

fn mutated(random: &mut Rng, sample: &[u8], samples: &[&[u8]]) -> Vec<u8> {
    let trouble: Vec<_> = TROUBLE.split(' ').collect();
    let (mut parts, donor) = (
        pieces(sample),
        pieces(samples[random.usize(..samples.len())]),
    );
    let noise = [random.u8(..)];
    for _ in 0..=random.usize(..3) {
        let start = random.usize(..parts.len().max(1));
        let end = (start + [0, 1, 1, 1, 3, 8][random.usize(..6)]).min(parts.len());
        let from = random.usize(..donor.len());
        let new = match random.usize(..6) {
            0 => Vec::new(),
            1 => vec![&noise[..]],
            2 => vec![trouble[random.usize(..trouble.len())].as_bytes()],
            3 => donor[from..(from + random.usize(..12)).min(donor.len())].to_vec(),
            _ => vec![donor[from]],
        };
        parts.splice(start..end, new);
    }
    parts.concat()
}

/// `accepts` reads one input. Some inputs must get through, or the mutations would prove little.
pub fn fuzz(samples: &[&[u8]], accepts: impl Fn(&[u8]) -> bool) {
    let setting =
        |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let cases = setting("VEILOPT_FUZZ_CASES", 3000);
    let mut random = Rng::with_seed(setting("VEILOPT_FUZZ_SEED", 1));
    let mut accepted = 0;
    for _ in 0..cases {
        let sample = samples[random.usize(..samples.len())];
        let input = mutated(&mut random, sample, samples);
        let outcome = catch_unwind(AssertUnwindSafe(|| accepts(&input)));
        accepted +=
            u64::from(outcome.unwrap_or_else(|_| panic!("on b\"{}\"", input.escape_ascii())));
    }
    assert!(
        accepted > cases / 100 && accepted < cases,
        "{accepted} of {cases} were accepted"
    );
}

fn evaluate(problem: &Problem) {
    problem.validate().unwrap();
    Evaluator::new(problem, &problem.clipped_start()).gradient(1.0, &vec![1.0; problem.rows.len()]);
}

fn accepts(files: &[(&str, &[u8])]) -> bool {
    match read_files(files) {
        Ok(model) => {
            evaluate(model.problem());
            true
        }
        Err(error) => {
            assert_says(error.render(), error.file());
            false
        }
    }
}

#[test]
fn nl_files() {
    let (text, operators) = (
        nl::sample(),
        nl::objective_file("o35 o22 v0 v1 o64 2 n1 n2 n3 v1 o11 2 v0 o54 2 v1 n1"),
    );
    let samples = [
        text.as_bytes(),
        operators.as_bytes(),
        &nl::binary_sample(false),
        &nl::binary_sample(true),
    ];
    fuzz(&samples, |bytes| accepts(&[("a.nl", bytes)]));
}

#[test]
fn mps_files() {
    fuzz(&[mps::SAMPLE.as_bytes(), mps::FIXED.as_bytes()], |bytes| {
        accepts(&[("a.mps", bytes)])
    });
}

#[test]
fn lp_files() {
    fuzz(&[lp::SAMPLE.as_bytes()], |bytes| {
        accepts(&[("a.lp", bytes)])
    });
}

#[test]
fn ampl_models() {
    let sets = format!(
        "{} var x {{i in A, d in W}} := card(OUT[i]) + card(UPTO[3] inter R) + ord(d), in [0, 9];",
        ampl::SETS
    );
    let samples = [
        ampl::SAMPLE.as_bytes(),
        sets.as_bytes(),
        b"set S dimen 2; set T {1..2}; param p {S, 1..2} default 1; var x {(i,j) in S} := p[i,j,1];
          c {T[1]}: x['a',1] >= 0; drop c[3]; data; set S (tr): a b := 1 + - 2 + +; set T[1] := 3;
          param p := [*,*,1]: 1 2 := a 5 6 [a,1,*] 2 7;",
        include_bytes!("../../../examples/svm_linear.mod"),
        include_bytes!("../../../examples/circuit.mod"),
    ];
    fuzz(&samples, |bytes| accepts(&[("a.mod", bytes)]));
}

#[test]
fn csv_files() {
    let model = format!(
        "{} set P within FOODS cross FOODS default {{}}; param n default 1; param m {{FOODS, 1..n}} default 0;",
        tables::FOODS
    );
    let samples: [&[u8]; 5] = [
        tables::CLEAN.as_bytes(),
        b"Title\n\nfood;cost\n\"a\";1,5\nb;(2%)\nTotal;3",
        b"m,1,2\na,1,2\nb,3,4",
        b"P,to\na,b\nb,a",
        b"name,value\nn,2",
    ];
    fuzz(&samples, |bytes| {
        let is_table = preview_table(
            Source {
                name: "t.csv",
                bytes,
            },
            &ReadOptions::default(),
        )
        .is_ok();
        accepts(&[("a.mod", model.as_bytes()), ("t.csv", bytes)]) && is_table
    });
}

#[test]
fn jobs_on_the_wire() {
    let encode = |model: Instance| {
        let job = Job::new(
            JobTag([7; 16]),
            Settings::default(),
            model.problem().clone(),
        );
        let mut bytes = Vec::new();
        JobBytes::new(&job).read_to_end(&mut bytes).unwrap();
        bytes
    };
    let dense =
        "var x {1..32}; minimize f: x[1] * sum {j in 1..32} x[j]; c: sum {j in 1..32} x[j]^2 <= 1;";
    let samples = [
        read("a.mod", ampl::SAMPLE),
        read("a.lp", lp::SAMPLE),
        read("a.mod", dense),
    ]
    .map(encode);
    fuzz(&samples.each_ref().map(Vec::as_slice), |bytes| {
        let job = Job::read(bytes).inspect(|job| evaluate(&job.problem));
        assert_eq!(Job::verify(bytes).is_ok(), job.is_ok());
        job.is_ok()
    });
}

#[test]
fn answers_on_the_wire() {
    let mut answer = Answer::bare(Status::Solved, "found");
    answer.candidate = Some(Candidate {
        point: vec![1.0, -2.5],
        multipliers: vec![3.0],
    });
    let sample = MaskedAnswer {
        tag: JobTag([7; 16]),
        answer,
    }
    .to_bytes();
    fuzz(&[&sample], |bytes| MaskedAnswer::from_bytes(bytes).is_ok());
}
