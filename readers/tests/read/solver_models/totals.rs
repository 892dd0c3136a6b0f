//! Cumulative sums that are filled down or across.

use veilopt_shared::Evaluator;

use super::*;

#[test]
fn a_sum_that_is_filled_down_extends_the_one_above_it() {
    let cells: String = (1..=400)
        .map(|row| {
            format!(
                "A{row} 1\n B{row} {}\n",
                if row % 7 == 0 { "text" } else { "2" }
            )
        })
        .collect();
    let model = sheet(&format!("{cells} C1:C400 ~=SUM($A$1:B1) \n D1 =C400"))
        .solver("adj=$A$1:$A$400; opt=$D$1; typ=2; num=1; lhs1=$C$1:$C$400; rel1=3; rhs1=0")
        .model();
    let problem = model.problem();
    let operands: usize = problem
        .tape
        .iter()
        .map(|node| node.operands().count())
        .sum();
    assert!(operands + problem.stored_coefficients() < 10_000);
    let x = Vec::from_iter((1..=400).map(f64::from));
    let at = Evaluator::new(problem, &x);
    for t in 1..=400 {
        let (row, expected) = (&problem.rows[t - 1], t * (t + 1) / 2 + 2 * (t - t / 7));
        assert_eq!(at.value(&row.body) - row.lower, expected as f64);
    }
}
