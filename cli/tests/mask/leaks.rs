//! Each warning of the leak report, with the recovery that it warns of. A recovery sees only the
//! job and the answer.

use veilopt_client::{
    leaks::{Structure, leaks},
    mask::Mask,
    model::Model,
};
use veilopt_shared::{Problem, Variable};

use crate::{assert_near, judged, masked, model, received, solved, sorted, values};

/// Runs a recovery under both masks, and compares it with what `truth` makes of the real optimum.
#[track_caller]
fn assert_recovered(
    model: &Model,
    recover: fn(&Problem, &[f64]) -> Vec<f64>,
    truth: impl Fn(Vec<f64>) -> Vec<f64>,
) {
    for (with, seed) in [(Mask::Standard, 1), (Mask::Standard, 2), (Mask::Paper, 3)] {
        let job = masked(model, with, seed);
        let seen = received(&job);
        let sent = solved(&seen);
        let recovered = recover(&seen.problem, &sent.candidate.as_ref().unwrap().point);
        assert_near(&recovered, &truth(values(&judged(model, &job, sent))), 1e-7);
    }
}

#[track_caller]
fn assert_warned(model: &Model, kinds: &[Structure], names: &str) {
    let report = leaks(model, Mask::Standard);
    let warnings: Vec<_> = report
        .warnings
        .iter()
        .map(|w| (w.kind, &*w.names))
        .collect();
    let expected: Vec<_> = kinds.iter().map(|&kind| (kind, names)).collect();
    assert_eq!(warnings, expected);
    assert!(report.summary.contains(names) && !report.summary.contains('\n'));
}

fn only_bound(variable: &Variable) -> f64 {
    [variable.lower, variable.upper][usize::from(variable.lower.is_infinite())]
}

#[test]
fn a_budget_row_gives_away_a_portfolios_weights() {
    let model = model(
        "set A := 1..9; var weight{A} >= 0;
         minimize risk: sum{i in A, j in A} 0.6^abs(i - j) * (1 + i/7) * (1 + j/7) * weight[i] * weight[j];
         s.t. budget: sum{i in A} weight[i] = 1;
         s.t. gain: sum{i in A} i * weight[i] >= 4; s.t. sector: weight[1] + weight[2] <= 0.3;",
    );
    let report = leaks(&model, Mask::Standard);
    assert_warned(&model, &[Structure::BudgetRow], "weight[*]");
    assert!(report.warnings[0].text.contains("can work out `weight[*]`"));
    let recover = |job: &Problem, z: &[f64]| {
        let budget = job.rows.iter().find(|row| row.lower == row.upper).unwrap();
        let floors: Vec<f64> = job.variables.iter().map(only_bound).collect();
        let total = budget.upper - budget.body.linear.dot(&floors);
        sorted((budget.body.linear.entries()).map(|(j, a)| a * (z[j] - floors[j]) / total))
    };
    assert_recovered(&model, recover, sorted);
}

#[test]
fn a_shared_box_gives_away_a_classifiers_duals_and_labels() {
    let model = model(
        "set S := 1..12; param label{i in S} := if i <= 5 then 1 else -1; var alpha{S} >= 0, <= 2;
         maximize dual: sum{i in S} alpha[i] - 0.5 * sum{i in S, j in S}
            label[i] * label[j] * exp(-(sin(i) - sin(j))^2 - (i - j)^2/9) * alpha[i] * alpha[j];
         s.t. balance: sum{i in S} label[i] * alpha[i] = 0;",
    );
    assert_warned(
        &model,
        &[Structure::BoxBoundedDuals, Structure::Records],
        "alpha[*]",
    );
    // Each α/C, with 2 added in the smaller class.
    let recover = |job: &Problem, z: &[f64]| {
        let far_end = |v: &Variable| v.lower + v.upper - 2.0 * v.start;
        let labels = job.rows[0].body.linear.entries();
        let labels: Vec<f64> = labels
            .map(|(j, a)| (a * far_end(&job.variables[j])).signum())
            .collect();
        let majority = labels.iter().sum::<f64>().signum();
        let fraction = |j: usize| (z[j] - job.variables[j].start) / far_end(&job.variables[j]);
        sorted((0..z.len()).map(|j| fraction(j) + 1.0 - majority * labels[j]))
    };
    assert_recovered(&model, recover, |alpha| {
        sorted((0..12).map(|i| alpha[i] / 2.0 + if i < 5 { 2.0 } else { 0.0 }))
    });
}

#[test]
fn a_network_gives_away_its_flows_and_costs_up_to_a_factor() {
    let model = model(
        "set P := 1..3; set M := 1..4; var ship{P, M} >= 0;
         minimize cost: sum{p in P, m in M} (2 + sin(p * m + p)) * ship[p, m];
         s.t. supply{p in P}: sum{m in M} ship[p, m] <= 30 + 7*p;
         s.t. demand{m in M}: sum{p in P} ship[p, m] >= 20 + 3*m;",
    );
    assert_warned(&model, &[Structure::FlowNetwork], "ship[*]");
    fn in_proportion(flows: Vec<f64>, costs: Vec<f64>) -> Vec<f64> {
        let shares = |all: Vec<f64>| sorted(all.iter().map(|v| v / all.iter().sum::<f64>()));
        [shares(flows), shares(costs)].concat()
    }
    let recover = |job: &Problem, z: &[f64]| {
        // Every true coefficient is 1, so one known scale in a row gives all the others there.
        let mut scales = vec![None; z.len()];
        scales[0] = Some(1.0);
        for row in job.rows.iter().cycle().take(job.rows.len().pow(2)) {
            let entries = || row.body.linear.entries();
            if let Some(own) = entries().find_map(|(j, a)| Some(a.abs() / scales[j]?)) {
                entries().for_each(|(j, a)| scales[j] = Some(a.abs() / own));
            }
        }
        let flow = |j: usize| scales[j].unwrap() * (z[j] - only_bound(&job.variables[j])).abs();
        let cost = |j: usize| job.objective.linear.get(j).abs() / scales[j].unwrap();
        in_proportion(
            (0..z.len()).map(flow).collect(),
            (0..z.len()).map(cost).collect(),
        )
    };
    let costs = model.problem().objective.linear.values();
    assert_recovered(&model, recover, |flows| {
        in_proportion(flows, costs.to_vec())
    });
}

#[test]
fn the_report_fits_the_model_and_the_mask() {
    let model = model("var x; var y; minimize f: exp(x) + y^2; s.t. c: 2*x + 3*y >= 1;");
    let [standard, paper, none] = crate::MASKS.map(|with| leaks(&model, with));
    assert_warned(&model, &[Structure::KnownUnits], "x");
    for topic in [
        "sizes",
        "sparsity",
        "shape of formulas",
        "active set",
        "between its bounds",
    ] {
        assert!(standard.shown.iter().any(|phrase| phrase.contains(topic)));
    }
    assert!(standard.to_string().contains("exp"));
    assert!(paper.to_string().contains("in your own units"));
    assert_eq!(none.hidden.len(), 1);
}

#[test]
fn a_number_that_can_be_guessed_ties_what_it_touches_and_no_other_does() {
    let plain = "var a >= 0; var b >= 0; var c >= 0; minimize f: 1.3*a + 2.9*b + 4.7*c + 0.6*a^2;
        s.t. p: 2.1*a + 3.3*b + 5.9*c >= 7.7; s.t. q: 4.3*a - 1.7*b + 0.8*c >= 2.6;";
    assert!(leaks(&model(plain), Mask::Standard).warnings.is_empty());
    for (changes, names) in [
        (&[("2.1*a", "a"), ("5.9*c", "-c")][..], "a, c"),
        (&[("3.3*b", "2.1*b")], "a, b"),
        (&[("4.7*c", "2.9*c")], "b, c"),
        (&[("var b", "var b integer,")], "b"),
        (
            &[("a >= 0", "a >= 0, <= 8.5"), ("c >= 0", "c >= 0, <= 8.5")],
            "a, c",
        ),
        (
            &[
                ("a >= 0", "a >= 0, <= 8.5"),
                ("s.t. q", "s.t. top: 2*c <= 17; s.t. q"),
            ],
            "a, c",
        ),
    ] {
        let text = changes
            .iter()
            .fold(plain.to_owned(), |text, (old, new)| text.replace(old, new));
        assert_warned(&model(&text), &[Structure::KnownUnits], names);
    }
}
