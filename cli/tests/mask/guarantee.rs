//! What the standard mask removes: models that differ only in it give the same magnitudes.

use fastrand::Rng;
use veilopt_client::{mask::Mask, model::Model};
use veilopt_instances::{Recipe, Variant};
use veilopt_shared::{Coefficients, Node, Problem, Term};

use crate::{any_unit, assert_near, between, masked, model, received, sorted};

/// One way to write a model: `x = unit · (y − origin)` for each variable, a factor on each
/// function, and an order.
struct Disguise {
    units: Vec<f64>,
    origins: Vec<f64>,
    rng: Option<Rng>,
}

impl Disguise {
    fn plain(n: usize) -> Self {
        Self {
            units: vec![1.0; n],
            origins: vec![0.0; n],
            rng: None,
        }
    }

    fn random(n: usize, seed: u64) -> Self {
        let mut rng = Rng::with_seed(!seed);
        let units: Vec<f64> = (0..n).map(|_| signed_unit(&mut rng)).collect();
        let origins = units.iter().map(|u| between(&mut rng, -3.0, 3.0) / u);
        Self {
            origins: origins.collect(),
            units,
            rng: Some(rng),
        }
    }

    fn name(&self, j: usize) -> String {
        format!("{}{j}", if self.rng.is_some() { "y" } else { "x" })
    }

    fn x(&self, j: usize) -> String {
        let (unit, origin) = (self.units[j], self.origins[j]);
        format!("(({unit:e}) * ({} - ({origin:e})))", self.name(j))
    }

    fn variable(&self, j: usize, [lower, upper]: [f64; 2], start: f64) -> String {
        let y = |x: f64| x / self.units[j] + self.origins[j];
        let sides = sorted([y(lower), y(upper)]).into_iter().zip([">=", "<="]);
        let finite = sides.filter(|side| side.0.is_finite());
        let bounds: String = finite.map(|(y, op)| format!(" {op} {y:e},")).collect();
        format!("var {}{bounds} := {:e};", self.name(j), y(start))
    }

    fn factor(&mut self) -> f64 {
        self.rng.as_mut().map_or(1.0, signed_unit)
    }

    fn shuffled(&mut self, mut lines: Vec<String>) -> String {
        if let Some(rng) = &mut self.rng {
            rng.shuffle(&mut lines);
        }
        lines.join("\n")
    }
}

fn signed_unit(rng: &mut Rng) -> f64 {
    any_unit(rng) * if rng.bool() { 1.0 } else { -1.0 }
}

/// A linear program, a quadratic one, or one with quadratic rows too, by the seed.
fn random_model(n: usize, seed: u64, mut disguise: Disguise) -> Model {
    let rng = &mut Rng::with_seed(seed);
    let function = |rng: &mut Rng, disguise: &Disguise, share: f64, products: usize| {
        let mut terms = vec![format!("{}", between(rng, -2.0, 2.0))];
        let certain = rng.usize(..n);
        for j in 0..n {
            if rng.f64() < share || j == certain {
                terms.push(format!("({}) * {}", between(rng, -2.0, 2.0), disguise.x(j)));
            }
        }
        for _ in 0..products {
            let (a, b) = (disguise.x(rng.usize(..n)), disguise.x(rng.usize(..n)));
            let (c, d) = (between(rng, -2.0, 2.0), between(rng, -1.0, 1.0));
            terms.push(format!("({c}) * ({a} + ({d})) * {b}"));
        }
        terms.join(" + ")
    };
    let variable = |j| {
        let (lower, upper) = (between(rng, -2.0, 0.0), between(rng, 1.0, 3.0));
        let upper = if rng.bool() { upper } else { f64::INFINITY };
        disguise.variable(j, [lower, upper], between(rng, 0.1, 0.9))
    };
    let variables = (0..n).map(variable).collect();
    let share = if n > 30 { 0.95 } else { 0.4 };
    let mut rows = Vec::new();
    for i in 0..n / 2 + 1 {
        let body = function(rng, &disguise, share, if seed % 3 == 2 { 2 } else { 0 });
        let (factor, is_equality) = (disguise.factor(), rng.bool());
        let op = match (is_equality, factor > 0.0) {
            (true, _) => "=",
            (false, true) => "<=",
            (false, false) => ">=",
        };
        rows.push(format!("s.t. row{i}: ({factor:e}) * ({body}) {op} 0;"));
    }
    let products = if seed.is_multiple_of(3) { 0 } else { 2 * n };
    let objective = function(rng, &disguise, 1.0, products);
    let factor = disguise.factor();
    let sense = if factor > 0.0 { "minimize" } else { "maximize" };
    let (variables, rows) = (disguise.shuffled(variables), disguise.shuffled(rows));
    model(&format!(
        "{variables} {sense} f: ({factor:e}) * ({objective}); {rows}"
    ))
}

/// The logarithm of the magnitude of every nonzero, finite number in a problem, sorted.
fn magnitudes(problem: &Problem) -> Vec<f64> {
    let mut numbers = Vec::new();
    for v in &problem.variables {
        numbers.extend([v.lower, v.upper, v.start]);
    }
    for function in problem.functions() {
        numbers.push(function.constant);
        numbers.extend(function.linear.values());
        numbers.extend(function.nonlinear.values());
    }
    numbers.extend(problem.rows.iter().flat_map(|row| [row.lower, row.upper]));
    numbers.extend(problem.quadratic.iter().flat_map(Coefficients::values));
    for node in &problem.tape {
        if let Node::Sum { constant, operands } = node {
            let coefficients = operands.iter().map(|operand| operand.1);
            // A bare sign flip may or may not be there.
            numbers.extend(coefficients.chain([*constant]).filter(|c| c.abs() != 1.0));
        }
    }
    let logarithms = numbers.into_iter().map(|number| number.abs().ln());
    sorted(logarithms.filter(|logarithm| logarithm.is_finite()))
}

fn masked_magnitudes(model: &Model, with: Mask, seed: u8) -> Vec<f64> {
    magnitudes(&received(&masked(model, with, seed)).problem)
}

#[test]
fn names_order_units_signs_scales_and_origin_leave_no_trace() {
    for seed in 0..60 {
        let n = if seed < 54 { 2 + seed as usize / 4 } else { 40 };
        let plain = random_model(n, seed, Disguise::plain(n));
        let disguised = random_model(n, seed, Disguise::random(n, seed));
        let expected = masked_magnitudes(&plain, Mask::Standard, 1);
        assert_near(
            &masked_magnitudes(&disguised, Mask::Standard, 2),
            &expected,
            1e-9,
        );
        assert_ne!(masked_magnitudes(&disguised, Mask::Paper, 2), expected);
    }
}

#[test]
fn a_square_of_a_sum_looks_like_its_expansion() {
    let jobs = ["(x - 3)^2 + (x - 2*y)^2", "2*x^2 - 6*x - 4*x*y + 4*y^2"].map(|objective| {
        let text = format!("var x >= 0; var y >= 1; minimize f: {objective}; s.t. c: x + y <= 9;");
        masked_magnitudes(&model(&text), Mask::Standard, 1)
    });
    assert_near(&jobs[0], &jobs[1], 1e-12);
}

#[test]
fn units_leave_no_trace_in_a_general_expression() {
    let job = |[u, v, k]: [f64; 3]| {
        let (x, y) = (format!("({u:e} * x)"), format!("({v:e} * y)"));
        let text = format!(
            "var x >= 0, := {:e}; var y := {:e};
             minimize f: {k:e} * ({x} * log({x}) + ({x} - 3 * {y} + 1)^4 + exp({y} / 5) / {x});
             s.t. c: sqrt({x} + 2) + {x} * {y}^3 <= 7;",
            2.0 / u,
            0.7 / v
        );
        masked_magnitudes(&model(&text), Mask::Standard, 1)
    };
    assert_near(&job([3.7e5, 2.9e-6, 4.1e-4]), &job([1.1, 1.3, 1.7]), 1e-9);
}

#[test]
fn two_jobs_differ_and_one_key_gives_one_job() {
    let model = random_model(8, 1, Disguise::plain(8));
    let [first, again, second] =
        [1, 1, 2].map(|seed| received(&masked(&model, Mask::Standard, seed)));
    assert_eq!(first, again);
    assert_ne!(first.tag, second.tag);
    assert_ne!(first.problem, second.problem);
    assert_eq!(first, masked(&model, Mask::Standard, 1).to_job());
}

#[test]
fn a_job_has_one_form_and_no_zero_with_a_sign() {
    let text = "var x{1..20} >= 0; maximize f: 5 + sum{j in 1..20} j * x[j];
        s.t. low: x[1] + x[2] >= 0; s.t. high: sum{j in 1..20} x[j] <= 4;";
    let problem = received(&masked(&model(text), Mask::Standard, 3)).problem;
    assert_eq!(problem.sense, veilopt_shared::Sense::Minimise);
    assert_eq!(problem.objective.constant, 0.0);
    assert!(problem.rows.iter().all(|row| row.lower.is_infinite()));
    let numbers = (problem.variables.iter()).flat_map(|v| [v.lower, v.upper, v.start]);
    let mut numbers = numbers.chain(problem.rows.iter().map(|row| row.upper));
    assert!(numbers.all(|number| number != 0.0 || number.is_sign_positive()));
}

#[test]
fn only_a_convex_model_has_its_free_variables_blurred() {
    for (sign, is_blurred) in [('+', true), ('-', false)] {
        let model = model(&format!(
            "var x; var y; minimize f: x^2 {sign} y^2 + x + y;"
        ));
        let [a, b] = [1, 2].map(|seed| masked_magnitudes(&model, Mask::Standard, seed));
        assert_eq!(a != b, is_blurred);
    }
}

#[test]
fn dense_rows_stay_dense_and_a_long_square_stays_sparse() {
    let recipe = Recipe {
        n: 100,
        condition: 10.0,
        variant: Variant::Convex,
        seed: 1,
    };
    let dense = Model::from_problem(recipe.generate().0).unwrap();
    let problem = received(&masked(&dense, Mask::Standard, 1)).problem;
    let rows = problem.rows.iter().map(|row| &row.body.linear);
    assert!((rows.chain(&problem.quadratic)).all(|row| matches!(row, Coefficients::Dense(_))));
    assert!(problem.terms.iter().all(|t| matches!(t, Term::Square(_))));

    let long = model("var x{1..2000}; minimize f: (sum{j in 1..2000} x[j] - 1)^2;");
    assert!(masked_magnitudes(&long, Mask::Standard, 1).len() < 5000);
}
