//! The manual's examples. A `console` block is run, and must print what it shows, where `...`
//! stands for anything. In an `sh` block, each `veilopt` line must be one that the binary accepts.

use std::{fs, path::Path};

use crate::support::{BINARY, Desk, Ran, repository};

/// Each page's name and text.
fn pages() -> Vec<(String, String)> {
    let folders = [repository().to_owned(), repository().join("docs")];
    let entries = folders.iter().flat_map(|folder| folder.read_dir().unwrap());
    let paths = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension() == Some("md".as_ref()));
    paths
        .map(|path| {
            (
                path.display().to_string(),
                fs::read_to_string(path).unwrap(),
            )
        })
        .collect()
}

/// The blocks of one language, with continued lines joined.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let fenced = page.split("```").skip(1).step_by(2);
    let bodies = fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
    bodies.map(|body| body.replace("\\\n", " ")).collect()
}

fn shell(desk: &Desk, line: &str) -> Ran {
    let path = format!(
        "{}:{}",
        Path::new(BINARY).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    Ran::of(desk.program("sh").args(["-c", line]).env("PATH", path))
}

fn collapse(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn has_line(printed: &str, shown: &str) -> bool {
    printed.lines().map(collapse).any(|line| {
        let mut pieces = shown.split("...").map(collapse);
        pieces
            .try_fold(line.as_str(), |rest, piece| {
                Some(rest.split_once(&piece)?.1)
            })
            .is_some()
    })
}

#[test]
fn console_examples_print_what_they_show() {
    let mut commands = 0;
    for (name, page) in pages() {
        let desk = Desk::new();
        Ran::of(
            desk.program("cp")
                .arg("-R")
                .arg(repository().join("examples"))
                .arg("."),
        )
        .exits(0);
        let mut printed = String::new();
        for line in blocks(&page, "console").concat().lines() {
            if let Some(command) = line.strip_prefix("$ ") {
                let ran = shell(&desk, command);
                assert_eq!(ran.code, Some(0), "{name}: {command}\n{ran:#?}");
                printed = ran.errors + &ran.output;
                commands += 1;
            } else {
                assert!(
                    line.is_empty() || has_line(&printed, line),
                    "{name} shows\n{line}\nbut it prints\n{printed}"
                );
            }
        }
    }
    assert!(commands > 0);
}

#[test]
fn other_examples_use_only_flags_that_exist() {
    let desk = Desk::new();
    let mut commands = 0;
    for (name, page) in pages() {
        for line in blocks(&page, "sh").concat().lines() {
            let words = line
                .split_whitespace()
                .skip_while(|word| word.contains('='));
            let words: Vec<_> = words
                .take_while(|word| !word.starts_with(['#', '>', '|', '&']))
                .collect();
            if let ["veilopt", arguments @ ..] = words.as_slice()
                && !arguments.contains(&"-AMPL")
            {
                // Arguments are parsed in order, so a bad one is met before the request for help.
                let ran = desk.run(&format!("{} --help", arguments.join(" ")));
                assert_eq!(ran.code, Some(0), "{name}: {line}\n{}", ran.errors);
                commands += 1;
            }
        }
    }
    assert!(commands > 0);
}
