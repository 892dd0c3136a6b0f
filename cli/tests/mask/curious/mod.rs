//! Whatever a curious server recovers, the leak report must have named.

mod formats;
mod models;
mod server;

use std::collections::{BTreeMap, BTreeSet};

use veilopt_client::{
    check::Verdict,
    leaks::{Leaks, leaks},
    mask::Mask,
    model::Model,
    read::Source,
};

use crate::{MASKS, judged, masked, model, received, solved, sorted};

/// Numbers agree to this, which chance does not reach.
const AGREEMENT: f64 = 1e-7;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Secret {
    Column(String, Option<String>),
    Variables(String),
}

impl Secret {
    fn is_named_in(&self, report: &Leaks) -> bool {
        let warnings = report.warnings.iter();
        match self {
            Self::Column(parameter, label) => warnings.flat_map(|w| &w.data).any(|data| {
                data.parameter == *parameter && label.iter().all(|l| data.columns.contains(l))
            }),
            Self::Variables(family) => report
                .warnings
                .iter()
                .any(|w| w.names.contains(family) || w.text.contains(family)),
        }
    }
}

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = sorted(values);
    values.dedup_by(|a, b| (*a - *b).abs() <= AGREEMENT * a.abs());
    values
}

/// Whether the guess holds the secret's magnitudes up to a factor, or is the secret up to a factor
/// and a shift. Any two numbers would pass the first, and any three the second.
fn gives_away(guess: &[f64], secret: &[f64]) -> bool {
    let largest = secret.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
    let sizes = distinct(
        secret
            .iter()
            .map(|x| x.abs() / largest)
            .filter(|&x| x > AGREEMENT),
    );
    let guessed = distinct(guess.iter().map(|x| x.abs()));
    let holds = |x: f64| guessed.iter().any(|g| (g - x).abs() <= AGREEMENT * x);
    let is_multiple = |factor: &f64| sizes.iter().all(|size| holds(size * factor));

    let spread = |values: Vec<f64>| {
        let (least, most) = (values[0], values[values.len() - 1]);
        Vec::from_iter(values.iter().map(|x| (x - least) / (most - least)))
    };
    let is_shifted = |sign: f64| {
        let [g, s] = [
            distinct(guess.iter().map(|x| sign * x)),
            distinct(secret.iter().copied()),
        ];
        (g.len() == s.len() && s.len() > 7)
            && spread(g)
                .iter()
                .zip(spread(s))
                .all(|(g, s)| (g - s).abs() <= AGREEMENT)
    };
    sizes.len() > 2 && (guessed.iter().any(is_multiple) || is_shifted(1.0) || is_shifted(-1.0))
}

fn recovered(text: &str, with: Mask, seed: u8) -> BTreeSet<Secret> {
    recovered_from(&model(text), text, with, seed)
}

/// `model` has the numbers of `text`, in any format.
fn recovered_from(model: &Model, text: &str, with: Mask, seed: u8) -> BTreeSet<Secret> {
    let job = masked(model, with, seed);
    let seen = received(&job);
    let answer = solved(&seen);
    let guesses = server::guesses(&seen.problem, answer.candidate.as_ref().unwrap());

    let report = judged(model, &job, answer);
    assert_eq!(report.status, Verdict::Solved, "{text}");
    let mut secrets = BTreeMap::<Secret, Vec<f64>>::new();
    for variable in &report.variables {
        if let Some((stem, _)) = variable.name.split_once(['[', '(']) {
            let family = Secret::Variables(format!("{stem}[*]"));
            secrets.entry(family).or_default().push(variable.value);
        }
    }
    let source = Source {
        name: "test.mod",
        bytes: text.as_bytes(),
    };
    let instance = veilopt_readers::read(source, &[], &[]).unwrap();
    for column in instance.columns() {
        let label = column.label().map(str::to_owned);
        secrets.insert(
            Secret::Column(column.parameter().into(), label),
            column.values().collect(),
        );
    }
    secrets.retain(|_, values| guesses.iter().any(|guess| gives_away(guess, values)));
    secrets.into_keys().collect()
}

#[test]
fn the_report_names_all_that_is_recovered() {
    let mut unnamed = Vec::new();
    for (name, text) in models::all() {
        for with in MASKS {
            let report = leaks(&model(&text), with);
            let found =
                BTreeSet::from_iter([1, 2].iter().flat_map(|&key| recovered(&text, with, key)));
            println!("{name} under {with:?}: {found:?}");
            let missing = found
                .into_iter()
                .filter(|secret| !secret.is_named_in(&report));
            unnamed.extend(missing.map(|secret| format!("{name} under {with:?}: {secret:?}")));
        }
    }
    assert!(unnamed.is_empty(), "{unnamed:#?}");
}

#[test]
fn a_model_has_the_same_warnings_in_every_format() {
    let kinds = |report: &Leaks| Vec::from_iter(report.warnings.iter().map(|warning| warning.kind));
    let mut faults = Vec::new();
    for (name, text) in models::all() {
        let own = model(&text);
        let expected = kinds(&leaks(&own, Mask::Standard));
        for (format, other) in formats::others(&own) {
            let report = leaks(&other, Mask::Standard);
            if kinds(&report) != expected {
                faults.push(format!(
                    "{name} as {format}: {:?} for {expected:?}",
                    kinds(&report)
                ));
            }
            // These formats have no names for data, so any warning must stand for those.
            let is_named = |secret: &Secret| match secret {
                Secret::Column(..) => !report.warnings.is_empty(),
                variables => variables.is_named_in(&report),
            };
            let missed = recovered_from(&other, &text, Mask::Standard, 4).into_iter();
            let missed = missed.filter(|secret| !is_named(secret));
            faults.extend(
                missed.map(|secret| format!("{name} as {format}: {secret:?} is not named")),
            );
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

fn recovers(name: &str, with: Mask, secret: &str) -> bool {
    let (_, text) = models::all()
        .into_iter()
        .find(|model| model.0 == name)
        .unwrap();
    recovered(&text, with, 3).iter().any(|found| match found {
        Secret::Column(name, _) | Secret::Variables(name) => name == secret,
    })
}

#[test]
fn the_server_is_no_fool() {
    for (name, secret) in [
        ("portfolio.mod", "weight[*]"),
        ("transport.mod", "demand"),
        ("dispatch.mod", "fuel_growth"),
        ("curve_fit.mod", "x"),
        ("curve_fit.mod", "y"),
        ("sharpe", "held[*]"),
        ("roster", "wage"),
        ("blend", "price"),
        ("curve", "t"),
        ("direct current", "cost"),
        ("alternating current", "admittance"),
    ] {
        assert!(recovers(name, Mask::Standard, secret), "{secret} of {name}");
    }
}

#[test]
fn a_column_is_read_off_unless_the_standard_mask_has_turned_the_table() {
    for name in ["svm", "logistic", "poisson", "deviations"] {
        for column in ["age", "income", "debt"] {
            assert!(recovers(name, Mask::Paper, column), "{column} of {name}");
            assert!(
                !recovers(name, Mask::Standard, column),
                "{column} of {name}"
            );
        }
    }
}
