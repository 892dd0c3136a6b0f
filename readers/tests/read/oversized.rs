//! Input past a limit is refused by counting, before it is stored.

use std::{cell::RefCell, ops::ControlFlow};

use veilopt_readers::{ReadOptions, ReadProgress, limits, read_with};

use crate::*;

/// The refusal, and what the read reported of its progress before it.
fn watched_refusal(name: &str, bytes: &[u8]) -> (String, Vec<String>) {
    let heard = RefCell::new(Vec::new());
    let watcher = |progress: ReadProgress| {
        heard.borrow_mut().push(progress.to_string());
        ControlFlow::Continue(())
    };
    let mut options = ReadOptions::default();
    options.watcher = Some(&watcher);
    let error = read_with(Source { name, bytes }, &[], &options).unwrap_err();
    (error.to_string(), heard.take())
}

#[test]
fn an_endless_sum_is_refused_unread() {
    let text = format!("min\n obj: x{}", "+x".repeat(limits::MODEL_ENTRIES + 1));
    let (error, heard) = watched_refusal("a.lp", text.as_bytes());
    assert_says(error, "than the limit of 50000000");
    assert!(heard.is_empty());
}

#[test]
fn declarations_are_added_up_before_any_is_built() {
    for text in [
        "var x {1..3000, 1..3000}; var y {1..3000, 1..3000};",
        "var x; a {1..3000, 1..3000}: x >= 0; b {1..3000, 1..3000}: x <= 1;",
    ] {
        let (error, heard) = watched_refusal("a.mod", text.as_bytes());
        assert_says(error, "than the limit of 10000000");
        assert!(heard.is_empty());
    }
}

#[test]
fn a_list_in_data_is_counted_before_it_is_stored() {
    // Stored, the second member would be refused as a repetition.
    let members = "a ".repeat(veilopt_readers::limits::SET_MEMBERS + 1);
    let text = format!("set S; data; set S := {members};");
    let (error, _) = watched_refusal("a.mod", text.as_bytes());
    assert_says(error, "than the limit of 10000000");
}

#[test]
fn counting_ahead_leaves_a_walk_as_it_was() {
    let model = read(
        "a.mod",
        "var x {i in 1..460, j in 1..460: i != j} := i - j;",
    );
    let expected = (1..=460).flat_map(|i| (1..=460).map(move |j| f64::from(i - j)));
    assert!(expected.filter(|&gap| gap != 0.0).eq(starts(&model)));
}
