//! The models in the folders beside this file, each with the verdicts that are right for it.

use std::{fs, path::Path};

use veilopt_client::{
    MaskedAnswer, Settings,
    check::{Claim, Report, Verdict},
    key::JobKey,
    model::Model,
    protocol::{conclude, conclude_sol},
    read::{Source, read_model},
};

use crate::{MASKS, honest_trip, model, settings, trip};

fn file(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/verdicts/cases");
    fs::read(folder.join(name)).unwrap()
}

fn case(name: &str) -> Model {
    model(&file(name))
}

fn solved(text: &str) -> Report {
    honest_trip(&model(text.as_bytes()), MASKS[0])
}

/// Solves each model of a folder's table under every mask, and returns the reports.
fn solve_table(folder: &str, settings: Settings) -> Vec<(String, Report)> {
    let (table, mut reports) = (
        String::from_utf8(file(&format!("../{folder}/cases.tsv"))).unwrap(),
        Vec::new(),
    );
    for line in table.lines().skip(1) {
        let cells: Vec<&str> = line.split('\t').collect();
        let bytes = &file(&format!("../{folder}/{}", cells[0]));
        let model = read_model(
            Source {
                name: cells[0],
                bytes,
            },
            &[],
        )
        .unwrap();
        for mask in MASKS {
            let report = trip(&model, mask, settings);
            let status = report.status.to_string();
            let context = format!(
                "{}, {mask}: {status} {:?} {}",
                cells[0], report.objective, report.message
            );
            assert!(
                cells[1].split('|').any(|right| right == status),
                "{context}"
            );
            assert!(!report.message.contains("server"), "{context}");
            if let (Verdict::Solved, Ok(best)) = (report.status, cells[2].parse::<f64>()) {
                let (error, tolerance) = (
                    (report.objective.unwrap() - best).abs(),
                    cells.get(3).and_then(|own| own.parse().ok()),
                );
                assert!(
                    error <= tolerance.unwrap_or(1e-5) * best.abs().max(1e-3),
                    "{context}"
                );
            }
            reports.push((context, report));
        }
    }
    reports
}

#[test]
fn every_case_gets_a_right_verdict_under_every_mask() {
    solve_table("cases", settings());
}

#[test]
fn hairs_zeros_rays_and_constants_turn_no_honest_answer_away() {
    for (context, report) in solve_table("proofs", Settings::default()) {
        assert!(
            report.certified || report.claim == Some(Claim::Global),
            "{context}"
        );
    }
}

#[test]
fn the_default_search_finds_and_proves_the_best_optimum() {
    // Under some keys, tightening alone leads to the optimum's box.
    for seed in 0..40 {
        let mut settings = Settings::default();
        settings.seed = seed;
        for (context, report) in solve_table("global", settings) {
            assert_eq!(report.claim, Some(Claim::Global), "{seed}: {context}");
        }
    }
}

#[test]
fn a_large_row_does_not_widen_the_gap_of_a_small_objective() {
    let text = "var n{1..2} integer >= 100, <= 400; var over >= 0; var under >= 0;
        minimize miss: over + under; ratio: 1e6 * n[1] / n[2] - over + under = 707106.78;";
    let report = trip(&model(text.as_bytes()), MASKS[0], Settings::default());
    let misses = (100..=400).flat_map(|a| {
        (100..=400).map(move |b| (1e6 * f64::from(a) / f64::from(b) - 707106.78).abs())
    });
    let best = misses.fold(f64::INFINITY, f64::min);
    assert_eq!(report.claim, Some(Claim::Global), "{}", report.message);
    assert!((report.objective.unwrap() - best).abs() <= 1e-6 * best);
    assert!(report.bound.unwrap() >= (1.0 - 2e-4) * best);
}

#[test]
fn stored_forgeries_earn_no_claim() {
    for name in ["far_plan", "row_twice", "twin_rows", "dear_plan"] {
        let part = |ending| file(&format!("../forged/{name}.{ending}"));
        let (key, answer) = (
            JobKey::from_bytes(&part("key")).unwrap(),
            MaskedAnswer::from_bytes(&part("answer")).unwrap(),
        );
        let report = conclude(&model(&part("mod")), &key, answer, None).unwrap();
        assert!(
            !report.certified && report.claim != Some(Claim::Global),
            "{name}: {}",
            report.message
        );
        assert!(name != "dear_plan" || report.bound.is_none_or(|bound| bound <= 100.0));
    }
}

#[test]
fn a_slope_or_a_curvature_is_charged_over_the_whole_box() {
    for (name, optimum) in [("saddle", -1.9e4), ("slope", -3.9)] {
        for mask in MASKS {
            let report = honest_trip(&model(&file(&format!("../forged/{name}.mod"))), mask);
            assert!(
                report.bound.is_none_or(|bound| bound < optimum),
                "{name}, {mask}: {}",
                report.message
            );
        }
    }
}

#[test]
fn neither_a_rounded_constant_nor_an_undefined_objective_is_a_conflict() {
    let rounded = solved(
        "var w{1..20}; minimize f: w[1]; a: sum{j in 1..20} w[j] = 1; b: sum{j in 1..20} (w[j] - 1/20)^2 <= 0;",
    );
    assert_eq!(rounded.status, Verdict::Solved, "{}", rounded.message);
    let undefined =
        solved("var x{1..2} >= 0; minimize f: sum{j in 1..2} x[j] * log(x[j]); a: x[1] = 0;");
    assert!(!undefined.certified, "{}", undefined.message);
}

#[test]
fn a_proof_that_needs_a_limit_names_its_box() {
    let report = solved(
        "var x; var y; minimize f: 0.3*x + 0.7*y; a: 0.1*x + 0.9*y >= 1; b: 0.7*x + 0.2*y >= 1;",
    );
    let within = report.within.unwrap();
    assert_eq!((report.claim, within.len()), (Some(Claim::Global), 2));
    assert!(within.iter().all(|limit| limit.lower <= -1e6
        && limit.upper >= 1e6
        && report.message.contains(&limit.name)));
    let exact =
        solved("var x; var y; minimize f: 3*x + 7*y; a: x + 9*y >= 10; b: 7*x + 2*y >= 10;");
    assert_eq!((exact.claim, exact.within), (Some(Claim::Global), None));
}

#[test]
fn a_plan_has_only_prices_that_are_changes_of_its_objective() {
    let report = solved(
        "var n integer >= 0; var on binary; var x >= 0; var y >= 0; maximize f: 5*n + 2*x + y - 90*on;
         whole: n <= 6; room: x + n <= 8.5; gate: y <= 10*on;",
    );
    let duals: Vec<f64> = report.constraints.iter().map(|row| row.dual).collect();
    assert!(
        duals[..2] == [0.0, 2.0] && duals[2].is_nan() && report.variables[0].reduced_cost.is_nan(),
        "{duals:?}"
    );
}

#[test]
fn a_seed_fixes_the_answer_and_another_varies_it() {
    let model = model(
        b"var x{1..9} >= 0, <= 1; maximize f: sum{j in 1..9} x[j]; c: sum{j in 1..9} x[j] <= 4.5;",
    );
    let values = |seed| {
        let mut settings = settings();
        settings.seed = seed;
        Vec::from_iter(
            trip(&model, MASKS[0], settings)
                .variables
                .iter()
                .map(|own| own.value),
        )
    };
    assert_eq!(values(1), values(1));
    assert!((2..9).any(|seed| values(seed) != values(1)));
}

#[test]
fn another_solvers_point_that_leaks_through_a_big_m_is_not_solved() {
    for (name, status) in [
        ("switch", Verdict::Rejected),
        ("switch_infeasible", Verdict::Infeasible),
    ] {
        let key = JobKey::from_bytes(&file(&format!("{name}.key"))).unwrap();
        let (model, sol) = (case(&format!("{name}.mod")), file(&format!("{name}.sol")));
        assert_eq!(
            conclude_sol(&model, &key, &sol, None).unwrap().status,
            status
        );
    }
}

#[test]
fn a_fragile_row_is_named() {
    let report = solved(
        "var x >= 0; var y >= 0, <= 1; maximize f: x; gate: x <= 3 + 1e9 * (1 - y); on: y >= 1;",
    );
    assert!(
        matches!(&report.warnings[..], [warning] if warning.contains("gate") && !warning.contains("`on`"))
    );
}

#[test]
fn a_real_slack_beside_a_large_bound_is_not_binding() {
    let report =
        solved("var x <= 5e7 - 40; var y >= 0, <= 1; maximize f: x - y; cap: x + y <= 5e7;");
    let row = &report.constraints[0];
    assert_eq!((row.slack, row.binding, row.dual), (40.0, false, 0.0));
}

#[test]
fn an_infeasible_integer_model_names_rows_that_cannot_be_dropped() {
    let model = model(
        b"var x {1..5} binary; var y {1..4} integer >= 0, <= 9; minimize f: sum {j in 1..4} y[j];
          s.t. ring {j in 1..5}: x[j] + x[j mod 5 + 1] = 1; s.t. need {j in 1..4}: y[j] >= 2 * x[j] + 1;
          s.t. few: sum {j in 1..4} y[j] <= 20;",
    );
    for mask in MASKS {
        let mut report = honest_trip(&model, mask);
        assert!(report.status == Verdict::Infeasible && report.certified);
        report.conflicts.sort();
        assert_eq!(
            report.conflicts,
            [1, 2, 3, 4, 5].map(|j| format!("ring[{j}]"))
        );
        assert!(report.message.contains("without any one of these"));
    }
}
