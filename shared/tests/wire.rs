//! Jobs and answers as bytes: round trips, damage, and samples of each released version.

mod support;

use std::io::Read;

use proptest::prelude::*;
use support::{problem, seeded};
use veilopt_shared::{
    Algorithm, Answer, Candidate, Certificate, Coefficients, Evaluator, Function, Method, Node,
    Phase, PhaseShare, Problem, Row, SearchMode, Sense, Settings, Status, Term, UnaryOp, Variable,
    wire::{Job, JobBytes, JobTag, MaskedAnswer, WireError},
};

fn job_of(problem: Problem) -> Job {
    let mut settings = Settings::default();
    (settings.time_limit, settings.search) = (Some(2.5), SearchMode::Local);
    Job::new(JobTag([9; 16]), settings, problem)
}

fn bytes_of(job: &Job) -> Vec<u8> {
    let mut bytes = Vec::new();
    JobBytes::new(job).read_to_end(&mut bytes).unwrap();
    bytes
}

fn sample_job() -> Job {
    let sparse = |entries: &[(u32, f64)]| Coefficients::from_entries(2, entries.to_vec());
    job_of(Problem {
        sense: Sense::Maximise,
        variables: vec![
            Variable::FREE,
            Variable {
                lower: 0.5,
                upper: 4.0,
                start: 1.0,
            },
        ],
        tape: vec![
            Node::Variable(1),
            Node::Sum {
                constant: 1.0,
                operands: vec![(0, 2.0)],
            },
            Node::Unary(UnaryOp::Log, 1),
        ],
        terms: vec![Term::Product(0, 1), Term::Expression(2)],
        quadratic: vec![sparse(&[(0, -2.0), (1, 0.5)]), sparse(&[(0, 0.5)])],
        objective: Function {
            constant: 3.0,
            linear: Coefficients::Dense(vec![1.0, -1.0]),
            nonlinear: sparse(&[(1, 1.0)]),
        },
        rows: vec![Row {
            lower: f64::NEG_INFINITY,
            upper: 6.0,
            body: Function {
                nonlinear: sparse(&[(0, 1.0)]),
                ..Function::default()
            },
        }],
    })
}

fn sample_answer() -> MaskedAnswer {
    let candidate = Candidate {
        point: vec![0.25, 4.0],
        multipliers: vec![-0.5],
    };
    let answer = Answer {
        algorithm: None,
        others: vec![candidate.clone()],
        candidate: Some(candidate),
        certificate: Some(Certificate::Unbounded {
            ray: vec![1.0, 0.0],
        }),
        seconds: 0.125,
        phases: vec![PhaseShare {
            phase: Phase::Optimality,
            iterations: 3,
            seconds: 0.0625,
        }],
        ..Answer::bare(Status::Unbounded, "without end")
    };
    MaskedAnswer {
        tag: JobTag([9; 16]),
        answer,
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_job_comes_back_as_it_was(problem in problem()) {
        let job = job_of(problem);
        prop_assert_eq!(Job::read(&bytes_of(&job)[..]).unwrap(), job);
    }

    #[test]
    fn a_damaged_job_is_refused_or_safe_to_evaluate(problem in problem(), place: prop::sample::Index, byte: u8) {
        let mut bytes = bytes_of(&job_of(problem));
        *place.get_mut(&mut bytes) = byte;
        let read = Job::read(&bytes[..]);
        prop_assert_eq!(read.is_ok(), Job::verify(&bytes[..]).is_ok());
        if let Ok(Job { problem, .. }) = read {
            problem.validate().unwrap();
            Evaluator::new(&problem, &problem.clipped_start()).gradient(1.0, &vec![1.0; problem.rows.len()]);
        }
    }
}

#[test]
fn dense_matrices_span_blocks_and_are_mirrored() {
    let n = 300;
    let row = |i: usize| Coefficients::Dense((0..n).map(|j| (i * j + i + j) as f64).collect());
    let job = job_of(Problem {
        variables: vec![Variable::FREE; n],
        quadratic: (0..n).map(row).collect(),
        ..Problem::default()
    });
    let bytes = bytes_of(&job);
    assert!(bytes.len() < 5 * n * n, "only a triangle travels");
    assert_eq!(Job::read(&bytes[..]).unwrap(), job);
}

#[test]
fn every_truncation_and_any_surplus_is_refused() {
    let (job, answer) = (bytes_of(&sample_job()), sample_answer().to_bytes());
    for length in 0..job.len() {
        assert!(Job::read(&job[..length]).is_err(), "{length}");
    }
    for length in 0..answer.len() {
        assert!(
            MaskedAnswer::from_bytes(&answer[..length]).is_err(),
            "{length}"
        );
    }
    assert!(Job::read(&[&job[..], &[0]].concat()[..]).is_err());
    assert!(MaskedAnswer::from_bytes(&[&answer[..], &[0]].concat()).is_err());
}

#[test]
fn errors_name_the_place_and_the_cause() {
    let refusal = |change: fn(&mut Job)| {
        let mut job = sample_job();
        change(&mut job);
        Job::read(&bytes_of(&job)[..]).unwrap_err().to_string()
    };
    assert!(
        refusal(|job| job.problem.tape[2] = Node::Power(2, 2.0))
            .ends_with("expression node 3 refers to itself or to a later node")
    );
    assert!(
        refusal(|job| job.problem.rows[0].body.constant = f64::NAN)
            .ends_with("row 1 holds a number that is not finite")
    );
    assert!(
        refusal(|job| job.problem.terms[0] = Term::Square(2))
            .ends_with("term 1 refers to a variable that does not exist")
    );
    assert!(refusal(|job| job.settings.starts = 0).contains("the number of starts"));
}

#[test]
fn another_format_or_a_later_version_is_named() {
    let mut bytes = bytes_of(&sample_job());
    assert!(matches!(
        MaskedAnswer::from_bytes(&bytes),
        Err(WireError::WrongFormat("answer"))
    ));
    bytes[8] = 4;
    assert!(matches!(
        Job::read(&bytes[..]),
        Err(WireError::UnknownVersion {
            found: 4,
            known: 3,
            ..
        })
    ));
}

#[test]
fn version_1_samples_open() {
    assert_eq!(
        Job::read(&include_bytes!("frozen/v1.job")[..]).unwrap(),
        sample_job()
    );
    assert_eq!(
        MaskedAnswer::from_bytes(include_bytes!("frozen/v1.answer")).unwrap(),
        sample_answer()
    );
}

#[test]
fn version_2_samples_open() {
    let job = Job::read(&include_bytes!("frozen/v2.job")[..]).unwrap();
    assert_eq!(
        (job.integers.unwrap().count, job.problem.rows.len()),
        (3, 3)
    );
    let MaskedAnswer { tag, answer } =
        MaskedAnswer::from_bytes(include_bytes!("frozen/v2.answer")).unwrap();
    assert_eq!(
        (tag, answer.algorithm),
        (job.tag, Some(Algorithm::BranchAndBound))
    );
    assert!(!answer.search.unwrap().proof.is_empty());
}

#[test]
fn an_answer_keeps_its_algorithm() {
    let mut named = sample_answer();
    named.answer = Answer::bare(Status::Solved, "");
    named.answer.algorithm = Some(Algorithm::InteriorPoint);
    assert_eq!(MaskedAnswer::from_bytes(&named.to_bytes()).unwrap(), named);
}

#[test]
fn a_job_keeps_its_method_its_search_and_its_warm_start() {
    let (mut chosen, mut warm) = (sample_job(), sample_job());
    (chosen.settings.method, chosen.settings.search) = (Method::Grg, SearchMode::Global);
    warm.warm_start = Some(Candidate {
        point: vec![1.0, 2.0],
        multipliers: vec![-3.0],
    });
    for job in [chosen, warm] {
        let bytes = bytes_of(&job);
        assert_eq!(Job::read(&bytes[..]).unwrap(), job);
    }
}
