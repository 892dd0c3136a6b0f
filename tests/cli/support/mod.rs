//! A folder to work in, and the binary's output in a form that tests can question.

mod proxy;
mod service;

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;
use tempfile::TempDir;

pub use proxy::{Proxy, Reply, Request};
pub use service::Service;

pub const BINARY: &str = env!("CARGO_BIN_EXE_veilopt");

/// The optimum is (1, 3) with objective 2, where `cap` has the shadow price −2.
pub const PLAN: &str = "\
var wheat >= 0;
var barley >= 0;
minimize regret: (wheat - 2)^2 + (barley - 4)^2;
subject to cap: wheat + barley <= 4;
subject to spare: wheat - barley <= 5;
";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A temporary folder that holds `plan.mod`.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("plan.mod", PLAN);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// A program that runs in this folder, deaf to the developer's own servers and proxy.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars() {
            let lower = name.to_lowercase();
            if lower.starts_with("veilopt_") || lower.ends_with("_proxy") {
                command.env_remove(name);
            }
        }
        command.env("XDG_CONFIG_HOME", self.path(".config"));
        command.env("XDG_STATE_HOME", self.path(".state"));
        command.current_dir(self.0.path());
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        Ran::of(&mut self.command(arguments))
    }
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub output: String,
    pub errors: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code(),
            output: String::from_utf8(output.stdout).unwrap(),
            errors: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.errors.contains(words), "no `{words}` in {self:#?}");
        self
    }

    #[track_caller]
    pub fn prints(self, words: &str) -> Self {
        assert!(self.output.contains(words), "no `{words}` in {self:#?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.output).unwrap()
    }

    #[track_caller]
    pub fn solves_the_plan(self) {
        let report = self.exits(0).json();
        assert_eq!(report["status"], "solved");
        assert_eq!(report["check"]["passed"], true);
        assert_near(&report["objective"], 2.0);
        assert_near(&named(&report, "barley")["value"], 3.0);
        assert_near(&named(&report, "cap")["dual"], -2.0);
    }
}

/// A report's variable or constraint.
#[track_caller]
pub fn named<'r>(report: &'r Value, name: &str) -> &'r Value {
    let mut items = ["variables", "constraints"]
        .into_iter()
        .flat_map(|list| report[list].as_array().unwrap());
    items
        .find(|item| item["name"] == name)
        .unwrap_or_else(|| panic!("no {name} in {report}"))
}

#[track_caller]
pub fn assert_near(found: &Value, expected: f64) {
    let error = found.as_f64().map(|found| (found - expected).abs());
    assert!(
        error.is_some_and(|error| error <= 1e-6 * expected.abs().max(1.0)),
        "{found} is not {expected}"
    );
}
