//! A model's way through the client reads in one direction.

#![cfg(not(target_arch = "wasm32"))]

use std::{fs, path::Path};

const ORDER: [&str; 13] = [
    "numerics",
    "analysis",
    "reformulate",
    "model",
    "read",
    "key",
    "mask",
    "leaks",
    "unmask",
    "check",
    "export",
    "protocol",
    "sending",
];

/// The code in a folder, without its comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        let entries = path.read_dir().unwrap();
        return entries.map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().map(str::trim);
    lines.filter(|line| !line.starts_with("//")).collect()
}

/// The modules that some code names after `crate::`, and whatever it names within those.
fn imports(code: &str) -> Vec<&str> {
    let paths = code
        .split("crate::")
        .skip(1)
        .map(|rest| match rest.starts_with('{') {
            true => rest.split(';').next().unwrap(),
            false => rest
                .split(|c: char| !c.is_alphanumeric() && c != '_')
                .next()
                .unwrap(),
        });
    let mut modules = Vec::new();
    for path in paths {
        let mut depth = 0;
        for item in path.split_inclusive(['{', ',', '}']) {
            if depth <= 1 {
                modules.extend(item.trim().split([':', ' ', '{', ',', '}']).next());
            }
            depth += i32::from(item.ends_with('{')) - i32::from(item.ends_with('}'));
        }
    }
    modules.retain(|module| !module.is_empty());
    modules
}

#[test]
fn imports_are_found_in_every_form() {
    let code = "use crate::protocol; use crate::{check, key::{mask, Key}, leaks as l}; crate::read::f(export);";
    assert_eq!(imports(code), ["protocol", "check", "key", "leaks", "read"]);
}

#[test]
fn no_step_uses_a_later_one() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (place, step) in ORDER.iter().enumerate() {
        for module in imports(&code(&source.join(step))) {
            assert!(
                !ORDER[place + 1..].contains(&module),
                "{step} uses {module}"
            );
        }
    }
}
