//! Each model in `examples/` reaches an answer that was worked out without the solver.

use std::process::Command;

use serde_json::Value;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");

fn solve(files: &[&str]) -> Value {
    let output = Command::new(env!("CARGO_BIN_EXE_veilopt"))
        .current_dir(EXAMPLES)
        .env_remove("VEILOPT_SERVER")
        .args(["solve", "--json"])
        .args(files)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn assert_close(found: &Value, expected: f64, tolerance: f64) {
    let error = (found.as_f64().unwrap() - expected).abs();
    assert!(
        error <= tolerance * expected.abs(),
        "found {found}, expected {expected}"
    );
}

/// `values` are those of the first variables.
#[track_caller]
fn assert_optimum(report: &Value, objective: f64, values: &[f64]) {
    assert_close(&report["objective"], objective, 1e-7);
    for (j, &value) in values.iter().enumerate() {
        assert_close(&report["variables"][j]["value"], value, 1e-5);
    }
}

/// The rows of the table that ends an example, without their labels.
fn last_table(example: &str) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(format!("{EXAMPLES}/{example}")).unwrap();
    let rows = text
        .rsplit(":=")
        .next()
        .unwrap()
        .trim()
        .trim_end_matches(';')
        .lines();
    rows.map(|row| {
        row.split_whitespace()
            .skip(1)
            .map(|cell| cell.parse().unwrap())
            .collect()
    })
    .collect()
}

/// No bound binds, so the weights are C⁻¹1 / 1ᵀC⁻¹1, where C⁻¹ is the cofactors over det C.
#[test]
fn portfolio() {
    let prices = last_table("portfolio.mod");
    let days = prices.len() as f64 - 1.0;
    let gains = |a: usize| {
        prices
            .windows(2)
            .map(move |pair| pair[1][a % 3] / pair[0][a % 3] - 1.0)
    };
    let c = |a, b| {
        let products: f64 = gains(a).zip(gains(b)).map(|(u, v)| u * v).sum();
        (products - gains(a).sum::<f64>() * gains(b).sum::<f64>() / days) / (days - 1.0)
    };
    let cofactor =
        |a: usize, b: usize| c(a + 1, b + 1) * c(a + 2, b + 2) - c(a + 1, b + 2) * c(a + 2, b + 1);
    let determinant: f64 = (0..3).map(|b| c(0, b) * cofactor(0, b)).sum();
    let shares = [0, 1, 2].map(|a| (0..3).map(|b| cofactor(a, b)).sum::<f64>());
    let total: f64 = shares.iter().sum();
    assert_optimum(
        &solve(&["portfolio.mod"]),
        determinant / total,
        &shares.map(|share| share / total),
    );
}

/// The nearest points of the two classes are (4, 3) and (2, 1), and the plane lies midway.
#[test]
fn linear_svm() {
    assert_optimum(&solve(&["svm_linear.mod"]), 0.25, &[0.5, 0.5, -2.5]);
}

/// By symmetry all weights are one number w, and the objective is 8w − ½ w² Σ ±kernel.
#[test]
fn kernel_svm() {
    let kernel = |squared_distance: f64| (-0.5 * squared_distance).exp();
    let inner = 1.0 + 2.0 * kernel(2.0) + kernel(4.0);
    let outer = 1.0 + 2.0 * kernel(16.0) + kernel(32.0);
    let between = 2.0 * kernel(5.0) + 2.0 * kernel(13.0);
    let weight = 2.0 / (inner + outer - 2.0 * between);
    assert_optimum(&solve(&["svm_kernel.mod"]), 4.0 * weight, &[weight; 8]);
}

/// With a rent of 1 on the northern plant, both roads to each market cost the same at the margin.
#[test]
fn transport() {
    let report = solve(&["transport.mod"]);
    assert_optimum(&report, 630.0, &[30.0, 20.0, 10.0, 10.0, 30.0, 20.0]);
    assert_close(&report["constraints"][0]["dual"], -1.0, 1e-5);
}

/// Least Σ sᵢ² with Σ kᵢ / sᵢ⁴ = 1 has sᵢ⁶ in proportion to kᵢ.
#[test]
fn beam() {
    let cubes =
        [5.0_f64, 4.0, 3.0, 2.0, 1.0].map(|i| 0.4_f64.powi(3) * (i.powi(3) - (i - 1.0).powi(3)));
    let roots = cubes.map(|cube| (4.0 * 4000.0 / 70e9 / 0.005 * cube).cbrt());
    let total: f64 = roots.iter().sum();
    let sides = roots.map(|root| (root * total.sqrt()).sqrt());
    assert_optimum(
        &solve(&["beam.mod"]),
        2700.0 * 0.4 * total.powf(1.5),
        &sides,
    );
}

/// With emissions priced at 10, each station's marginal cost is 30.2.
#[test]
fn dispatch() {
    let report = solve(&["dispatch.mod"]);
    assert_optimum(&report, 6033.0, &[120.0, 130.0, 50.0]);
    assert_close(&report["constraints"][0]["dual"], 30.2, 1e-5);
    assert_close(&report["constraints"][1]["dual"], -10.0, 1e-5);
}

/// The stages' efforts multiply to 256, so their sum is least when each is 4.
#[test]
fn circuit() {
    assert_optimum(
        &solve(&["circuit.mod"]),
        16.0 + 6.0,
        &[1.0, 4.0, 12.8, 32.0],
    );
}

/// For a given rate the best level is a linear fit, which leaves a search along one line.
fn assert_best_fit(report: &Value, points: &[Vec<f64>]) {
    let fit = |rate: f64| {
        let shaped = || {
            points
                .iter()
                .map(|point| (1.0 - (-rate * point[0]).exp(), point[1]))
        };
        let level =
            shaped().map(|(s, y)| s * y).sum::<f64>() / shaped().map(|(s, _)| s * s).sum::<f64>();
        (
            shaped().map(|(s, y)| (level * s - y).powi(2)).sum::<f64>(),
            level,
        )
    };
    let (mut low, mut high) = (1e-4, 1e-2);
    for _ in 0..100 {
        let third = (high - low) / 3.0;
        if fit(low + third).0 < fit(high - third).0 {
            high -= third;
        } else {
            low += third;
        }
    }
    let (squares, level) = fit(low);
    assert_optimum(report, squares, &[level, low]);
}

#[test]
fn curve_fit() {
    assert_best_fit(&solve(&["curve_fit.mod"]), &last_table("curve_fit.mod"));
}

#[test]
fn curve_fit_to_a_table() {
    let text = std::fs::read_to_string(format!("{EXAMPLES}/measurements.csv")).unwrap();
    let point = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let points: Vec<_> = text.lines().skip(1).map(point).collect();
    assert_best_fit(&solve(&["curve_fit.mod", "measurements.csv"]), &points);
}

/// Only wood runs out. At a price of 5 for it, each product is made until its marginal profit,
/// margin − 2 · fall · made, equals the price of its wood.
#[test]
fn workshop() {
    let products = [(40.0, 0.1, 2.0), (90.0, 0.25, 6.0), (30.0, 0.05, 3.0)];
    let made = products.map(|(margin, fall, wood)| (margin - 5.0 * wood) / (2.0 * fall));
    assert_optimum(&solve(&["workshop.xlsx"]), 14_325.0, &made);
}

/// Every quantity in the workbook is a multiple of 50, and so is some best plan.
#[test]
fn purchase() {
    let suppliers = [
        (900, [9.8, 9.1, 8.2], 250.0),
        (1200, [9.4, 9.0, 8.7], 400.0),
        (600, [9.9, 8.6, 8.6], 100.0),
    ];
    let cost = |(order, (most, prices, fee)): (usize, (usize, [f64; 3], f64))| match order {
        0 => 0.0,
        _ if order > most => f64::INFINITY,
        _ => {
            let tier = usize::from(order >= 300) + usize::from(order >= 800);
            order as f64 * prices[tier] + 180.0 * order.div_ceil(400) as f64 + fee
        }
    };
    let plans =
        (0..25 * 25 * 25).map(|code| [code % 25, code / 25 % 25, code / 625].map(|k| 50 * k));
    let total = |plan: [usize; 3]| plan.into_iter().zip(suppliers).map(cost).sum::<f64>();
    let enough = plans.filter(|plan| plan.iter().sum::<usize>() >= 1350);
    let best = enough
        .min_by(|&a, &b| total(a).total_cmp(&total(b)))
        .unwrap();
    assert_optimum(
        &solve(&["purchase.xlsx"]),
        total(best),
        &best.map(|order| order as f64),
    );
}

/// The rows whose bits are set.
fn chosen(rows: &[Vec<f64>], bits: usize) -> impl Iterator<Item = &Vec<f64>> + Clone {
    (0..rows.len())
        .filter(move |k| bits >> k & 1 == 1)
        .map(|k| &rows[k])
}

/// The example's optimum is the least cost of all ways to set `count` bits. `None` is infeasible.
#[track_caller]
fn assert_best_of_all(example: &str, count: usize, cost: impl Fn(usize) -> Option<f64>) {
    let best = (1..1 << count)
        .filter_map(cost)
        .fold(f64::INFINITY, f64::min);
    let report = solve(&[example]);
    assert_optimum(&report, best, &[]);
    assert_eq!(report["claim"], "global");
}

/// The best weights on some assets are in proportion to C⁻¹1, which Sherman and Morrison's formula
/// gives, and their variance is 1 / 1ᵀC⁻¹1.
#[test]
fn holdings() {
    let assets = last_table("holdings.mod");
    assert_best_of_all("holdings.mod", assets.len(), |bits| {
        let held = chosen(&assets, bits).map(|asset| (asset[0], asset[1].powi(-2)));
        let moment = |power| {
            held.clone()
                .map(|(beta, precision)| beta.powi(power) * precision)
                .sum::<f64>()
        };
        let shift = moment(1) / (0.15_f64.powi(-2) + moment(2));
        let shares = held
            .clone()
            .map(|(beta, precision)| precision * (1.0 - shift * beta));
        let is_allowed = bits.count_ones() <= 3 && shares.clone().all(|share| share >= 0.0);
        is_allowed.then(|| 1.0 / shares.sum::<f64>())
    });
}

/// The stations that run give their least, and then the rest in the table's order, cheapest first.
#[test]
fn commitment() {
    let stations = last_table("commitment.mod");
    assert_best_of_all("commitment.mod", 12, |bits| {
        let (mut cost, mut before) = (0.0, 0);
        for (t, demand) in [90.0, 310.0, 240.0, 380.0].into_iter().enumerate() {
            let running = bits >> (3 * t) & 7;
            let mut rest = demand
                - chosen(&stations, running)
                    .map(|station| station[0])
                    .sum::<f64>();
            for station in chosen(&stations, running) {
                let more = rest.clamp(0.0, station[1] - station[0]);
                cost += station[2] * (station[0] + more);
                rest -= more;
            }
            if rest != 0.0 {
                return None;
            }
            cost += chosen(&stations, running & !before)
                .map(|station| station[3])
                .sum::<f64>();
            before = running;
        }
        Some(cost)
    });
}

/// Each town is served by its nearest depot.
#[test]
fn facility() {
    let towns = last_table("facility.mod");
    assert_best_of_all("facility.mod", towns.len(), |bits| {
        let delivery = |town: &Vec<f64>| {
            let distances =
                chosen(&towns, bits).map(|depot| (depot[0] - town[0]).hypot(depot[1] - town[1]));
            town[2] * distances.fold(f64::INFINITY, f64::min)
        };
        Some(
            chosen(&towns, bits)
                .map(|depot| depot[3])
                .chain(towns.iter().map(delivery))
                .sum(),
        )
    });
}

/// With the pool's mix fixed, each product is a blend of two streams, and a scan of mixes finds the best.
#[test]
fn pooling() {
    let profit = |sour: f64| {
        let (sulphur, cost) = (1.0 + 2.0 * sour, 15.0 - 9.0 * sour);
        let product = |&(price, limit, demand): &(f64, f64, f64)| {
            let shares = [0.0, 1.0, (2.0 - limit) / (2.0 - sulphur)].into_iter();
            let allowed = shares.filter(|s| {
                (0.0..=1.0).contains(s) && s * sulphur + (1.0 - s) * 2.0 <= limit + 1e-12
            });
            allowed
                .map(|s| demand * (price - s * cost - (1.0 - s) * 10.0))
                .fold(0.0, f64::max)
        };
        [(9.5, 2.5, 120.0), (15.0, 1.5, 200.0)]
            .iter()
            .map(product)
            .sum::<f64>()
    };
    let best = (0..=4000)
        .map(|k| profit(f64::from(k) / 4000.0))
        .fold(0.0, f64::max);
    let (report, local) = (
        solve(&["pooling.mod"]),
        solve(&["pooling.mod", "--search", "local"]),
    );
    assert_eq!(report["claim"], "global");
    assert_close(&report["objective"], best, 1e-6);
    assert!(local["objective"].as_f64().unwrap() < 0.9 * best);
}

/// At each frequency the best amplitude is a linear fit, and a scan of frequencies finds the best.
#[test]
fn tide() {
    let points = last_table("tide.mod");
    let squares = |frequency: f64| {
        let sum = |of: &dyn Fn(f64, f64) -> f64| {
            points
                .iter()
                .map(|p| of((frequency * p[0]).sin(), p[1]))
                .sum::<f64>()
        };
        sum(&|_, y| y * y) - sum(&|s, y| s * y).max(0.0).powi(2) / sum(&|s, _| s * s)
    };
    let best = (10_000..=300_000)
        .map(|k| squares(f64::from(k) * 1e-5))
        .fold(f64::INFINITY, f64::min);
    let (report, local) = (
        solve(&["tide.mod"]),
        solve(&["tide.mod", "--search", "local"]),
    );
    assert_eq!(report["claim"], "global");
    assert_close(&report["objective"], best, 1e-5);
    assert!(local["objective"].as_f64().unwrap() > 10.0 * best);
}
