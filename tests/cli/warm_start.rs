//! `--warm-start`.

use crate::support::{Desk, assert_near};

fn chain(demand: f64) -> String {
    format!(
        "var x{{1..40}} >= 0.1, <= 9, := 5;
         minimize f: sum{{i in 2..40}} (100 * (x[i] - x[i-1]^2)^2 + (x[i] - 1.1)^2);
         s.t. c{{i in 1..39}}: x[i] * x[i+1] >= {demand} + i / 100;"
    )
}

#[test]
fn an_earlier_report_saves_iterations_and_changes_no_answer() {
    let desk = Desk::new();
    desk.write("before.mod", chain(1.0));
    desk.write("after.mod", chain(1.001));
    let before = desk
        .run("solve before.mod --search local --json")
        .exits(0)
        .json()
        .to_string();
    let as_powershell_saves_it = "\u{feff}".encode_utf16().chain(before.encode_utf16());
    desk.write(
        "before.json",
        Vec::from_iter(as_powershell_saves_it.flat_map(u16::to_le_bytes)),
    );

    let cold = desk
        .run("solve after.mod --search local --json")
        .exits(0)
        .json();
    let warm = desk
        .run("solve after.mod --search local --json --warm-start before.json")
        .exits(0)
        .json();
    desk.run("mask after.mod --warm-start before.json --key a.key -o a.job")
        .exits(0);
    desk.run("run a.job -o a.answer").exits(0);
    let apart = desk
        .run("unmask after.mod a.answer --key a.key --json")
        .exits(0)
        .json();
    for report in [warm, apart] {
        assert_near(&report["objective"], cold["objective"].as_f64().unwrap());
        let iterations = [&report, &cold].map(|r| r["iterations"].as_u64().unwrap());
        assert!(2 * iterations[0] <= iterations[1], "{iterations:?}");
    }
}

#[test]
fn a_file_that_is_no_report_of_this_model_is_refused() {
    let desk = Desk::new();
    desk.write("other.mod", "var q; minimize f: (q - 1)^2;");
    desk.write(
        "other.json",
        desk.run("solve other.mod --json").json().to_string(),
    );
    (desk.run("solve plan.mod --warm-start other.json").exits(2)).says("none of this model's");
    (desk.run("solve plan.mod --warm-start other.mod").exits(2))
        .says("other.mod: this is not a report");
}
