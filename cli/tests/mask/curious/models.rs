//! Models with seeded tables, beside the examples.

use std::fmt::Write;

use fastrand::Rng;

use crate::between;

const RECORDS: usize = 24;

/// The columns `age`, `income` and `debt`, a response `y` and a class `side`.
fn people() -> String {
    let rng = &mut Rng::with_seed(7);
    let mut text = "data; param: R: age income debt y side :=".to_owned();
    for i in 0..RECORDS {
        let [age, income, debt] =
            [(20., 70.), (10., 90.), (1., 9.)].map(|r| between(rng, r.0, r.1));
        let y = 0.3 * age + 0.1 * income - debt + between(rng, 10.0, 25.0);
        let side = if i % 2 == 0 { 1 } else { -1 };
        write!(text, " {i} {age} {income} {debt} {y} {side}").unwrap();
    }
    text + ";"
}

fn fit(rest: &str) -> String {
    let rest = rest.replace("SCORE", "(b + u * age[i] + v * income[i] + w * debt[i])");
    format!(
        "set R; param age{{R}}; param income{{R}}; param debt{{R}}; param y{{R}}; param side{{R}};
         var b; var u; var v; var w; {rest} {}",
        people()
    )
}

fn curve() -> String {
    let rng = &mut Rng::with_seed(8);
    let mut text = "set R; param t{R}; param level{R}; var top := 4; var rate := 0.4;
        minimize f: sum{i in R} (top * t[i] / (rate + t[i]) - level[i])^2;
        data; param: R: t level :="
        .to_owned();
    for i in 0..RECORDS {
        let t = between(rng, 0.1, 5.0);
        write!(
            text,
            " {i} {t} {}",
            5.0 * t / (0.7 + t) + between(rng, -0.1, 0.1)
        )
        .unwrap();
    }
    text + ";"
}

/// A ring of buses, each with a generator and a load.
fn power_flow(flow: &str) -> String {
    let rng = &mut Rng::with_seed(9);
    let mut text = format!(
        "set B ordered; param load{{B}}; param cost{{B}}; param most{{B}}; param admittance{{B}};
         var made{{i in B}} >= 0, <= most[i]; var flow{{B}} >= -9, <= 9; var angle{{B}} >= -1, <= 1;
         minimize fuel: sum{{i in B}} (cost[i] * made[i] + 0.7 * made[i]^2);
         s.t. bus{{i in B}}: made[i] + flow[prevw(i)] - flow[i] = load[i];
         s.t. line{{i in B}}: flow[i] = admittance[i] * {flow}(angle[i] - angle[nextw(i)]);
         s.t. reference: angle[first(B)] = 0;
         data; param: B: load cost most admittance :="
    );
    for i in 0..7 {
        let [a, b, c, d] = [(1., 2.), (3., 4.), (3., 5.), (5., 9.)].map(|r| between(rng, r.0, r.1));
        write!(text, " {i} {a} {b} {c} {d}").unwrap();
    }
    text + ";"
}

/// A model over the set `I`, with a column drawn from each of these ranges.
fn with_table(model: &str, rows: usize, columns: &[(&str, f64, f64)]) -> String {
    let (rng, names) = (
        &mut Rng::with_seed(10),
        columns.iter().map(|column| column.0),
    );
    let mut text = String::from("set I;");
    names
        .clone()
        .for_each(|name| write!(text, " param {name}{{I}};").unwrap());
    write!(
        text,
        " {model} data; param: I: {} :=",
        Vec::from_iter(names).join(" ")
    )
    .unwrap();
    for i in 0..rows {
        write!(text, " {i}").unwrap();
        (columns.iter())
            .for_each(|column| write!(text, " {}", between(rng, column.1, column.2)).unwrap());
    }
    text + ";"
}

/// The greatest Sharpe ratio, made a quadratic program by scaling the weights with `k`.
fn sharpe() -> String {
    let model = "var held{I} >= 0; var k >= 0;
        minimize risk: sum{i in I} own[i] * held[i]^2 + (sum{i in I} beta[i] * held[i])^2;
        s.t. gain: sum{i in I} excess[i] * held[i] = 1;
        s.t. whole: sum{i in I} held[i] - k = 0; s.t. cap{i in I}: held[i] - 0.3 * k <= 0;";
    with_table(
        model,
        9,
        &[("own", 0.5, 1.0), ("beta", 0.1, 0.3), ("excess", 0.1, 0.2)],
    )
}

fn roster() -> String {
    let model = "var works{I} binary; minimize pay: sum{i in I} wage[i] * works[i];
        s.t. cover: sum{i in I} skill[i] * works[i] >= 7.3;";
    with_table(model, 8, &[("wage", 11.0, 29.0), ("skill", 1.0, 3.0)])
}

/// Its rows are all relative to the batch, so that none of them shares out a total.
fn blend() -> String {
    let model =
        "var kilos{I} >= 0; var batch >= 100; minimize cost: sum{i in I} price[i] * kilos[i];
        s.t. mass: sum{i in I} kilos[i] = batch;
        s.t. strong: sum{i in I} protein[i] * kilos[i] >= 0.21 * batch;";
    with_table(model, 8, &[("price", 1.0, 9.0), ("protein", 0.05, 0.4)])
}

pub fn all() -> Vec<(String, String)> {
    let own = [
        (
            "regression",
            fit("minimize f: sum{i in R} (SCORE - y[i])^2;"),
        ),
        (
            "deviations",
            fit("minimize f: sum{i in R} abs(SCORE - y[i]);"),
        ),
        (
            "logistic",
            fit("minimize f: sum{i in R} log(1 + exp(-side[i] * SCORE));"),
        ),
        (
            "poisson",
            fit("minimize f: sum{i in R} (exp(SCORE) - y[i] * SCORE);"),
        ),
        (
            "svm",
            fit(
                "var hinge{R} >= 0; minimize f: u^2 + v^2 + w^2 + sum{i in R} hinge[i];
                 s.t. margin{i in R}: side[i] * SCORE + hinge[i] >= 1;",
            ),
        ),
        ("sharpe", sharpe()),
        ("roster", roster()),
        ("blend", blend()),
        ("curve", curve()),
        ("direct current", power_flow("")),
        ("alternating current", power_flow("sin")),
    ];
    let mut all = Vec::from(own.map(|(name, text)| (name.to_owned(), text)));
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples")).unwrap() {
        let file = file.unwrap();
        let name = file.file_name().into_string().unwrap();
        if name.ends_with(".mod") {
            all.push((name, std::fs::read_to_string(file.path()).unwrap()));
        }
    }
    all
}
