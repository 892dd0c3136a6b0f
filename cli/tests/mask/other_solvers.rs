//! Jobs as `.nl` and `.mps` files, and answers as `.sol` files, with a real Ipopt as the cloud.

use std::{env, fs, process::Command};

use veilopt_client::{
    check::Verdict,
    mask::{Mask, MaskedProblem, WriteError},
    model::Model,
    protocol::conclude_sol,
    unmask::UnmaskError,
};
use veilopt_shared::{Evaluator, Problem};

use crate::{MASKS, assert_near, judged, masked, model, read, received, solved, trip};

const NONLINEAR: &str = "# a private remark
    var secret{1..4} >= 1, <= 5; let secret[1] := 1; let secret[2] := 5; let secret[3] := 5;
    minimize hidden: secret[1] * secret[4] * (secret[1] + secret[2] + secret[3]) + secret[3];
    s.t. product: prod{j in 1..4} secret[j] >= 25; s.t. sphere: sum{j in 1..4} secret[j]^2 = 40;";

const QUADRATIC: &str = "var x >= -4, <= -1; var y; var z <= 3; var fixed = 2; var idle >= 0, <= 0;
    maximize f: 7 - (x + 3)^2 - (y - z)^2 - z^2 + x*y + 4*z + fixed;
    s.t. range: 1 <= x + 2*y + z <= 2; s.t. ball: (y - 1)^2 + y*z + z^2 <= 2; s.t. low: y + z >= -9;";

/// Each kink lies in a range, where no stand-in can take its place.
const EVERY_OPERATOR: &str = "var x >= 0.2, <= 0.8, := 0.4; var y >= 1.5, <= 3, := 2;
    var long = sum{k in 1..30} sin(k*x + y);
    minimize f: long^2 + cos(long) + sqrt(y - x) + log(3*y) + log10(y) + x^y + 2^x;
    s.t. a: tan(x) + asin(x) + acos(x) + atan(y) + sinh(x) + cosh(y) + tanh(y) + long <= 90;
    s.t. b: asinh(y) + acosh(y) + atanh(x) + atan2(x, y) + x / (1 + y) + (y - 4)^3 + 1/x >= -90;
    # With too many jumps to search, it is sent as it was written.
    s.t. many: sum{k in 1..60} floor(sqrt(k + 0.1) * x + y / 7) <= 900;
    s.t. c: 0 <= (if x < y then log(y) + abs(x - y) + min(x, 1 - x) + max(3*x, y) + floor(y)
        + ceil(3*x) + y mod 0.7) <= 90;
    s.t. d: (if x < y then log(y) + (if x < 0.5 and y >= 1 then x^2 else 3*y)
        + (if x = y or x != 0.3 then 1 else y)) <= 90;";

fn nl(job: &MaskedProblem) -> Vec<u8> {
    let mut bytes = Vec::new();
    job.write_nl(&mut bytes).unwrap();
    bytes
}

fn ipopt(job: &MaskedProblem) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("job.nl");
    fs::write(&path, nl(job)).unwrap();
    let program = env::var_os("IPOPT").unwrap_or("ipopt".into());
    let run = Command::new(program).arg(&path).arg("-AMPL").output();
    let run =
        run.expect("these tests need Ipopt, on PATH or named by IPOPT; ./dev test installs it");
    assert!(run.status.success(), "{run:?}");
    fs::read_to_string(path.with_extension("sol")).unwrap()
}

fn without_duals(sol: &str) -> String {
    let mut lines: Vec<&str> = sol.lines().collect();
    let options = lines.iter().position(|&line| line == "Options").unwrap();
    let count = options + 3 + lines[options + 1].parse::<usize>().unwrap();
    let duals: usize = std::mem::replace(&mut lines[count], "0").parse().unwrap();
    lines.drain(count + 3..count + 3 + duals);
    lines.join("\n")
}

#[test]
fn ipopt_solves_a_job_and_its_answer_passes_with_or_without_duals() {
    let shared = "var x := 0.1; var y := 0.1; var long = sum{k in 1..30} exp(k*x/30 - y);
        minimize f: long + x^2 + y^2; s.t. c: long^2 + x <= 4;";
    for (text, with) in [NONLINEAR, QUADRATIC, shared]
        .iter()
        .flat_map(|t| MASKS.map(|m| (t, m)))
    {
        let model = model(text);
        let (job, own) = (masked(&model, with, 1), trip(&model, with, 1));
        let sol = ipopt(&job);
        for sol in [without_duals(&sol), sol] {
            let report = conclude_sol(&model, &job.job_key(), sol.as_bytes(), None).unwrap();
            assert_eq!(
                report.status,
                Verdict::Solved,
                "{with} {text}: {}",
                report.message
            );
            assert_near(
                &[report.objective.unwrap()],
                &[own.objective.unwrap()],
                1e-6,
            );
            assert_near(
                &[report.constraints[0].dual],
                &[own.constraints[0].dual],
                1e-5,
            );
        }
    }
}

#[test]
fn the_sol_of_another_job_is_rejected() {
    let model = model(NONLINEAR);
    let [job, other] = [1, 2].map(|seed| masked(&model, Mask::Standard, seed));
    let sol = ipopt(&other);
    for sol in [without_duals(&sol), sol] {
        let report = conclude_sol(&model, &job.job_key(), sol.as_bytes(), None).unwrap();
        assert_eq!(report.status, Verdict::Rejected);
    }
}

#[test]
fn a_file_holds_none_of_the_users_words() {
    let model = model(NONLINEAR);
    let text = String::from_utf8(nl(&masked(&model, Mask::None, 1))).unwrap();
    for word in ["secret", "hidden", "product", "sphere", "private", "test"] {
        assert!(!text.contains(word));
    }
}

/// Each function's change from the start to a point a share of the way `towards` another.
fn changes(problem: &Problem, towards: &[f64], share: f64) -> Vec<f64> {
    let start = problem.clipped_start();
    let point = start.iter().zip(towards).map(|(a, b)| a + share * (b - a));
    let [before, after] = [start.clone(), point.collect()].map(|x| {
        let at = Evaluator::new(problem, &x);
        [vec![at.objective()], at.row_values()].concat()
    });
    before.iter().zip(after).map(|(a, b)| b - a).collect()
}

/// How each function bends, which no scale, shift or order changes.
fn bends(model: &Model, towards: &[f64]) -> Vec<f64> {
    let [half, whole] = [0.45, 0.9].map(|share| changes(model.problem(), towards, share));
    crate::sorted(half.iter().zip(whole).map(|(half, whole)| half / whole))
}

#[test]
fn every_operator_survives_the_mask_and_the_file() {
    let model = model(EVERY_OPERATOR);
    let further_bounds = |model: &Model| -> Vec<f64> {
        let further = |v: &veilopt_shared::Variable| match v.start - v.lower > v.upper - v.start {
            true => v.lower,
            false => v.upper,
        };
        model.problem().variables.iter().map(further).collect()
    };
    let expected = bends(&model, &further_bounds(&model));
    for (with, seed) in MASKS.iter().flat_map(|&m| (0..8).map(move |s| (m, s))) {
        let written = read("job.nl", &nl(&masked(&model, with, seed)));
        assert_near(&bends(&written, &further_bounds(&written)), &expected, 1e-9);
    }
}

#[test]
fn an_mps_file_holds_the_same_problem() {
    let model = model(QUADRATIC);
    for with in MASKS {
        let (job, mut bytes) = (masked(&model, with, 1), Vec::new());
        job.write_mps(&mut bytes).unwrap();
        let written = read("job.mps", &bytes);
        let sent = solved(&received(&masked(&written, Mask::None, 1)));
        assert_eq!(judged(&model, &job, sent).status, Verdict::Solved);
    }
    let refusal = masked(&crate::model(NONLINEAR), Mask::Standard, 1).write_mps(Vec::new());
    assert!(matches!(refusal, Err(WriteError::Unsupported(_))));
}

#[test]
fn a_malformed_sol_names_its_line() {
    let model = model("var x; minimize f: x^2 - 2*x;");
    let key = masked(&model, Mask::None, 1).job_key();
    let status = |sol: &str| conclude_sol(&model, &key, sol.as_bytes(), None).map(|r| r.status);
    let sol = "done\r\n\r\nOptions\r\n3\r\n1\r\n1\r\n0\r\n0\r\n0\r\n1\r\n1\r\n1.0\r\nobjno 0 0\r\n";
    assert_eq!(status(sol), Ok(Verdict::Solved));
    assert_eq!(status(&sol.replace("1.0", "NaN")), Ok(Verdict::Rejected));
    assert_eq!(
        status(&sol.replace("0 0", "0 400").replace("1.0", "0.5")),
        Ok(Verdict::Limit)
    );
    for (broken, at) in [(&*sol.replace("1.0", "one"), 12), (&sol[..20], 4), ("", 1)] {
        assert!(
            matches!(status(broken), Err(UnmaskError::MalformedSol { line, .. }) if line == at)
        );
    }
}
