//! Generated models whose answers are known exactly, solved honestly and with forged answers.
//!
//! `VEILOPT_VERDICT_CASES` asks for more models of each kind, and `VEILOPT_VERDICT_SEED` for others.

mod forgery;
mod integer_programs;
mod kinds;
mod table;

use std::{convert::Infallible, env, fmt::Write};

use fastrand::Rng;
use kinds::{Case, Truth};
use veilopt_client::{
    SearchMode, Settings,
    check::{Claim, Report, Verdict},
    mask::Mask,
    model::Model,
    protocol::solve_on_device,
    read::{Source, read_model},
};

const MASKS: [Mask; 3] = [Mask::Standard, Mask::Paper, Mask::None];

/// Ten times the check's tolerance, since the planted optimum is itself rounded.
const AGREEMENT: f64 = 1e-5;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

fn model(bytes: &[u8]) -> Model {
    let name = "case.mod";
    read_model(Source { name, bytes }, &[]).unwrap_or_else(|error| panic!("{}", error.render()))
}

fn settings() -> Settings {
    let mut settings = Settings::default();
    (settings.threads, settings.search) = (Some(1), SearchMode::Local);
    settings
}

fn trip(model: &Model, mask: Mask, settings: Settings) -> Report {
    solve_on_device(model, mask, settings, |job| {
        Ok::<_, Infallible>(veilopt_grg::solve_job(job))
    })
    .unwrap()
}

fn honest_trip(model: &Model, mask: Mask) -> Report {
    trip(model, mask, settings())
}

/// What is untrue in a report, if anything is.
fn untruth(case: &Case, report: &Report) -> Option<String> {
    let sign = if case.text.contains("maximize") {
        -1.0
    } else {
        1.0
    };
    let values: Vec<f64> = report
        .variables
        .iter()
        .map(|variable| variable.value)
        .collect();
    let is_true = match (report.status, case.truth) {
        (Verdict::Solved, Truth::Optimum(best)) => {
            let (objective, allowed) = (
                report.objective.unwrap(),
                AGREEMENT * best.abs().max(case.unit),
            );
            (objective - best).abs() <= allowed
                && match report.claim {
                    Some(Claim::Global) => report.bound.is_some(),
                    // A search that was stopped has a bound too.
                    _ => report.bound.is_none() || report.nodes.is_some(),
                }
                && report
                    .bound
                    .is_none_or(|bound| sign * (bound - best) <= 1e-2 * allowed)
                && (case.accepts)(&values)
        }
        (Verdict::Infeasible, truth) => truth == Truth::Infeasible,
        (Verdict::Unbounded, truth) => truth == Truth::Unbounded,
        (status, _) => status != Verdict::Solved,
    };
    let Report {
        status,
        claim,
        objective,
        bound,
        ..
    } = report;
    (!is_true).then(|| {
        format!(
            "{status} {claim:?} at {objective:?} with the bound {bound:?}, for {:?}",
            case.truth
        )
    })
}

fn run(kind: fn(&mut Rng) -> Case) {
    let (first, count) = (
        setting("VEILOPT_VERDICT_SEED", 0),
        setting("VEILOPT_VERDICT_CASES", 12),
    );
    let (mut wrong, mut unsettled, mut due, mut missed) = (String::new(), String::new(), 0, 0);
    for seed in first..first + count {
        let rng = &mut Rng::with_seed(seed);
        let (case, mask) = (kind(rng), MASKS[seed as usize % 3]);
        let model = model(case.text.as_bytes());
        let honest = honest_trip(&model, mask);
        let forged = forgery::reports(&model, mask, settings(), rng);
        for (how, report) in [("honest", &honest)]
            .into_iter()
            .chain(forged.iter().map(|(how, report)| (*how, report)))
        {
            if let Some(untruth) = untruth(&case, report) {
                writeln!(
                    wrong,
                    "WRONG seed {seed}, {mask}, {how}: {untruth}\n{}",
                    case.text
                )
                .unwrap();
            }
        }
        let is_settled = matches!(
            honest.suspected.unwrap_or(honest.status),
            Verdict::Solved | Verdict::Infeasible | Verdict::Unbounded
        );
        due += u64::from(case.is_due);
        if case.is_due && !is_settled {
            missed += 1;
            writeln!(
                unsettled,
                "MISSED seed {seed}, {mask}: {} {}\n{}",
                honest.status, honest.message, case.text
            )
            .unwrap();
        }
    }
    println!(
        "{unsettled}SETTLED {} of {due} that are due, among {count}",
        due - missed
    );
    assert!(wrong.is_empty(), "{wrong}");
    assert_eq!(missed, 0, "{unsettled}");
}

macro_rules! kinds {
    ($($module:ident :: $kind:ident),+ $(,)?) => {$(
        #[test]
        fn $kind() {
            run(kinds::$module::$kind);
        }
    )+};
}

kinds!(
    fits::least_squares,
    fits::absolute_deviations,
    fits::huber,
    fits::poisson,
    fits::logistic,
    fits::exponential,
    fits::collinear,
    plans::compounding,
    plans::big_m,
    plans::nearly_parallel_rows,
    plans::rays,
    shapes::plateaus,
    shapes::inflections,
    shapes::slow_growth,
    shapes::valleys,
    kinks::norms,
    kinks::soft_maxima,
    kinks::tariffs,
);
