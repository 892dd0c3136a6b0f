//! Small formulas that are drawn at random, against enumeration.

use fastrand::Rng;
use rust_xlsxwriter::Workbook;
use veilopt_shared::{
    BinaryOp::{Equal, Less, LessOrEqual, NotEqual},
    Evaluator, Node,
};

use super::*;

const CELLS: [&str; 3] = ["A1", "A2", "A3"];

fn condition(rng: &mut Rng, depth: u32) -> String {
    match rng.u8(..if depth == 0 { 1 } else { 6 }) {
        3 => format!(
            "AND({},{})",
            condition(rng, depth - 1),
            condition(rng, depth - 1)
        ),
        4 => format!(
            "OR({},{})",
            condition(rng, depth - 1),
            condition(rng, depth - 1)
        ),
        5 => format!("NOT({})", condition(rng, depth - 1)),
        _ => {
            let sign = rng.choice(["<", "<=", "=", "<>", ">=", ">"]).unwrap();
            format!(
                "{}{sign}{}",
                number(rng, depth.saturating_sub(1)),
                number(rng, 0)
            )
        }
    }
}

/// Every constant is exact in binary, so that no comparison goes by rounding.
fn number(rng: &mut Rng, depth: u32) -> String {
    let (cell, constant) = (rng.choice(CELLS).unwrap(), rng.i8(-4..6));
    if depth == 0 {
        return match rng.u8(..4) {
            0 => format!("({constant})"),
            1 => format!("({cell}*{constant}+{}/2)", rng.choice(CELLS).unwrap()),
            _ => cell.to_owned(),
        };
    }
    let [a, b] = [(); 2].map(|()| number(rng, depth - 1));
    match rng.u8(..22) {
        0..=2 => format!("IF({},{a},{b})", condition(rng, depth - 1)),
        3 | 4 => format!("({a}+{constant}*{b})"),
        5 => format!("({})*{a}", condition(rng, depth - 1)),
        6 => format!("{}({a},{b})", rng.choice(["MIN", "MAX"]).unwrap()),
        7 => format!("{}({a})", rng.choice(["ABS", "SIGN"]).unwrap()),
        8 => format!(
            "{}({a}/4,0)",
            rng.choice(["ROUND", "ROUNDUP", "ROUNDDOWN"]).unwrap()
        ),
        9 => format!("INT({a}/2)"),
        10 => format!("MOD({a},{})", rng.choice([2, 4, -2]).unwrap()),
        11 => format!(
            "{}({a},2)",
            rng.choice(["CEILING.MATH", "FLOOR.MATH"]).unwrap()
        ),
        12 => format!("COUNTIF(A1:A3,{constant})"),
        13 => format!(
            "SUMIF(A1:A3,\">{constant}\",{})",
            rng.choice(["A1:A3", "D1:D3"]).unwrap()
        ),
        14 => format!("MEDIAN({a},{b},{cell})"),
        15 => format!("{}(A1:A3,2)", rng.choice(["LARGE", "SMALL"]).unwrap()),
        16 => format!("VLOOKUP({a},C1:D4,2)*{cell}"),
        17 => format!("IFERROR(MATCH({a},D1:D4,0),{b})"),
        18 => format!("IFNA(VLOOKUP({a},C1:D4,2,FALSE),{constant})"),
        19 => format!("INDEX(C1:D4,MIN(4,ABS({a})+1),1+({}))", condition(rng, 0)),
        20 => format!("CHOOSE(2+SIGN({cell}),{a},{b},{constant})"),
        _ => format!("XLOOKUP({a},D1:D4,C1:C4,{b},{})", rng.i8(-1..=1)),
    }
}

pub fn workbook(objective: &str, row: &str, are_whole: bool) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().set_name("S").unwrap();
    sheet.write_column(0, 2, [-6, 0, 1, 3]).unwrap();
    sheet.write_column(0, 3, [4, -2, 1, 3]).unwrap();
    sheet.write_formula(0, 1, objective).unwrap();
    sheet.write_formula(1, 1, row).unwrap();
    let count = if are_whole { "4" } else { "3" };
    let names = format!(
        "adj=S!$A$1:$A$3 opt=S!$B$1 typ=2 neg=2 num={count} lhs1=S!$B$2 rel1=1 rhs1=1 \
         lhs2=S!$A$1:$A$3 rel2=3 rhs2=-3 lhs3=S!$A$1:$A$3 rel3=1 rhs3=4 lhs4=S!$A$1:$A$3 rel4=4"
    );
    for (key, text) in names
        .split_whitespace()
        .filter_map(|name| name.split_once('='))
    {
        workbook
            .define_name(format!("S!solver_{key}"), &format!("={text}"))
            .unwrap();
    }
    workbook.save_to_buffer().unwrap()
}

/// The objective, if the point is feasible.
fn objective_at(model: &Model, point: &[f64], slack: f64) -> Option<f64> {
    let (mut problem, mut values) = (model.problem().clone(), Vec::<f64>::new());
    // A spreadsheet takes numbers that agree in 15 digits for equal.
    for node in &mut problem.tape {
        if let Node::Binary(op @ (Less | LessOrEqual | Equal | NotEqual), a, b) = *node
            && (values[a as usize] / values[b as usize] - 1.0).abs() < 2e-15
        {
            *node = Node::Constant(op.apply(0.0, 0.0));
        }
        values.push(node.value(point, &values));
    }
    let at = Evaluator::new(&problem, point);
    let holds = model.problem().rows[0].violation(at.row_values()[0]) <= slack;
    Some(at.objective()).filter(|objective| holds && objective.is_finite())
}

/// What is untrue in the report on a random model, and whether it settles the model.
fn trial(seed: u64, are_whole: bool) -> Result<bool, String> {
    let rng = &mut Rng::with_seed(seed);
    let (objective, row) = (
        format!("{}+{}", number(rng, 2), number(rng, 2)),
        number(rng, 2),
    );
    let bytes = workbook(&objective, &row, are_whole);
    let Ok(model) = read_model(
        Source {
            name: "a.xlsx",
            bytes: &bytes,
        },
        &[],
    ) else {
        // A lookup of a constant that is in no table is an error wherever the variables are.
        return Ok(false);
    };
    let (count, step) = if are_whole { (8_u32, 1.0) } else { (15, 0.5) };
    let point = |code: u32| [0, 1, 2].map(|k| f64::from(code / count.pow(k) % count) * step - 3.0);
    let best = (0..count.pow(3))
        .filter_map(|code| objective_at(&model, &point(code), 0.0))
        .reduce(f64::min);

    let report = solve(&model);
    let x: Vec<_> = report
        .variables
        .iter()
        .map(|variable| variable.value)
        .collect();
    let is_honest = |objective: f64| {
        objective_at(&model, &x, 1e-8).is_some_and(|own| (own - objective).abs() < 1e-8)
    };
    let is_global = report.claim == Some(Claim::Global);
    let is_true = match (report.status, report.objective, best) {
        (Verdict::Solved, Some(objective), best) => {
            let is_beaten =
                best.is_some_and(|best| best < objective - 2e-4 * objective.abs().max(1.0));
            let is_bound = best
                .zip(report.bound)
                .is_none_or(|(best, bound)| bound <= best + 1e-6);
            is_honest(objective) && is_bound && !(is_global && is_beaten)
        }
        (Verdict::Infeasible, _, best) => best.is_none(),
        (status, ..) => status != Verdict::Unbounded,
    };
    let is_settled = is_global || report.status == Verdict::Infeasible;
    let is_best = report
        .objective
        .zip(best)
        .is_some_and(|(own, best)| (own - best).abs() < 1e-8);
    match is_true && (is_settled || is_best || !are_whole) {
        true => Ok(is_settled),
        false => Err(format!(
            "seed {seed}: min {objective} with {row} <= 1 is {best:?}, not {} {:?} at {x:?}: {}",
            report.status, report.objective, report.message
        )),
    }
}

fn assert_agreement(are_whole: bool, least_share: f64) {
    let cases = std::env::var("VEILOPT_JUMP_CASES").map_or(120, |count| count.parse().unwrap());
    let outcomes: Vec<_> = (0..cases).map(|seed| trial(seed, are_whole)).collect();
    let faults: Vec<_> = outcomes
        .iter()
        .filter_map(|outcome| outcome.clone().err())
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    let settled = outcomes
        .iter()
        .filter(|outcome| **outcome == Ok(true))
        .count();
    println!("{settled} of {cases} are settled");
    assert!(settled as f64 >= least_share * cases as f64);
}

#[test]
fn formulas_of_whole_numbers_agree_with_enumeration() {
    assert_agreement(true, 0.85);
}

#[test]
fn formulas_of_continuous_variables_are_beaten_by_no_point_of_a_grid() {
    assert_agreement(false, 0.7);
}
