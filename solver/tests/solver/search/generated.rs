//! Seeded programs, with rows and continuous variables scaled as the mask scales them.

use fastrand::Rng;
use veilopt_shared::{Coefficients, Evaluator, Function, Problem, Row, Status, Term, Variable};

use super::{is_near, job, optimum};
use crate::model::{INF, solve};

#[derive(Clone, Copy)]
struct Shape {
    continuous: usize,
    integers: usize,
    rows: usize,
    /// The widest range of an integer variable, and the odds that a variable has no upper bound.
    widest: i32,
    open: f64,
    is_curved: bool,
}

fn function(linear: Vec<(u32, f64)>, squares: Vec<(u32, f64)>, n: usize) -> Function {
    Function {
        constant: 0.0,
        linear: Coefficients::from_entries(n, linear),
        nonlinear: Coefficients::from_entries(n, squares),
    }
}

/// Most rows hold at a hidden point, and many of those only just.
fn generate(shape: Shape, random: &mut Rng) -> Problem {
    let (n, mut problem) = (shape.continuous + shape.integers, Problem::default());
    let (mut units, mut hidden) = (Vec::new(), Vec::new());
    for j in 0..n {
        let is_continuous = j < shape.continuous;
        let unit = if is_continuous {
            0.2 + 5.0 * random.f64()
        } else {
            1.0
        };
        let (lower, width) = (
            random.i32(-1..=0),
            if is_continuous {
                9
            } else {
                random.i32(1..=shape.widest)
            },
        );
        let upper = if random.f64() < shape.open {
            INF
        } else {
            f64::from(lower + width)
        };
        problem.variables.push(Variable {
            lower: f64::from(lower) / unit,
            upper: upper / unit,
            start: 0.0,
        });
        hidden.push(f64::from(lower + random.i32(0..=width)));
        units.push(unit);
    }
    problem.terms = (0..n as u32)
        .filter(|_| shape.is_curved)
        .map(Term::Square)
        .collect();
    for _ in 0..shape.rows {
        let (scale, largest) = (0.1 + 3.0 * random.f64(), [1, 1, 5, 30][random.usize(..4)]);
        let (mut linear, mut squares, mut value) = (Vec::new(), Vec::new(), 0.0);
        let (is_curved, length) = (
            shape.is_curved && random.bool(),
            random.usize(2..=n.clamp(2, 12)),
        );
        for j in (0..length).map(|_| random.usize(..n)).collect::<Vec<_>>() {
            let (a, q) = (
                f64::from(random.i32(-largest..=largest)),
                f64::from(is_curved),
            );
            if !linear.iter().any(|entry: &(u32, f64)| entry.0 == j as u32) {
                value += (a + q * hidden[j]) * hidden[j];
                linear.push((j as u32, scale * a * units[j]));
                squares.push((j as u32, scale * q * units[j] * units[j]));
            }
        }
        let room = [0.0, 0.0, 0.5, 1.0, 3.3, -0.5][random.usize(..if n < 12 { 6 } else { 5 })]
            + 0.25 * f64::from(is_curved);
        let lower = match random.usize(..8) {
            _ if is_curved => -INF,
            0 => value + room.min(0.0),
            1 => value - 2.0,
            _ => -INF,
        };
        let upper = if lower == value { value } else { value + room };
        problem.rows.push(Row {
            lower: scale * lower,
            upper: scale * upper,
            body: function(linear, squares, n),
        });
    }
    let mut costs = |least: i32, power: i32| {
        (0..n)
            .map(|j| {
                (
                    j as u32,
                    f64::from(random.i32(least..=9)) * units[j].powi(power),
                )
            })
            .collect()
    };
    problem.objective = function(
        costs(if shape.open > 0.0 { -3 } else { -9 }, 1),
        if shape.is_curved {
            costs(0, 2)
        } else {
            Vec::new()
        },
        n,
    );
    problem
}

/// The least objective over every choice of the integer variables from the `j`th on.
fn enumerate(problem: &mut Problem, j: usize) -> f64 {
    let Some(&Variable { lower, upper, .. }) = problem.variables.get(j) else {
        let answer = solve(problem);
        let solved = answer.candidate.filter(|_| answer.status == Status::Solved);
        return solved.map_or(INF, |own| Evaluator::new(problem, &own.point).objective());
    };
    let each = (lower as i32..=upper as i32).map(|value| {
        (problem.variables[j].lower, problem.variables[j].upper) = (value.into(), value.into());
        enumerate(problem, j + 1)
    });
    let least = each.fold(INF, f64::min);
    (problem.variables[j].lower, problem.variables[j].upper) = (lower, upper);
    least
}

/// Returns the optima.
fn search_each(
    seeds: u64,
    shape: impl Fn(&mut Rng) -> Shape,
    check: impl Fn(Problem, Shape, f64),
) -> Vec<f64> {
    let one = |seed| {
        println!("seed {seed}");
        let random = &mut Rng::with_seed(seed);
        let shape = shape(random);
        let job = job(generate(shape, random), shape.integers);
        let found = optimum(&job);
        check(job.problem, shape, found);
        found
    };
    (0..seeds).map(one).collect()
}

fn small(random: &mut Rng) -> Shape {
    Shape {
        continuous: random.usize(..3),
        integers: random.usize(1..6),
        rows: random.usize(1..6),
        widest: 3,
        open: 0.0,
        is_curved: false,
    }
}

fn agrees_with_enumeration(mut problem: Problem, shape: Shape, found: f64) {
    let least = enumerate(&mut problem, shape.continuous);
    assert!(is_near(found, least), "{found} is not {least}");
}

#[test]
fn small_linear_programs_agree_with_enumeration() {
    let optima = search_each(300, small, agrees_with_enumeration);
    assert!(optima.contains(&INF) && optima.iter().filter(|own| own.is_finite()).count() > 150);
}

#[test]
fn small_convex_programs_agree_with_enumeration() {
    let shape = |random: &mut Rng| Shape {
        is_curved: true,
        widest: 2,
        ..small(random)
    };
    search_each(100, shape, agrees_with_enumeration);
}

#[test]
fn programs_without_upper_bounds_end_with_a_proof_or_a_ray() {
    let optima = search_each(
        600,
        |random| Shape {
            open: 0.7,
            ..small(random)
        },
        |_, _, _| (),
    );
    assert!(optima.contains(&INF) && optima.contains(&-INF));
}

#[test]
fn the_kernel_confirms_searches_with_cuts_and_learning() {
    let shape = |random: &mut Rng| Shape {
        continuous: random.usize(..3) * 5,
        integers: random.usize(15..45),
        rows: random.usize(10..40),
        widest: [1, 1, 6][random.usize(..3)],
        open: 0.0,
        is_curved: random.usize(..6) == 0,
    };
    let optima = search_each(120, shape, |_, _, _| ());
    assert!(optima.iter().all(|own| own.is_finite()));
}
