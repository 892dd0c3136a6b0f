//! A real `veilopt serve` on a free port.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Stdio},
};

use super::Desk;

pub struct Service {
    process: Child,
    pub url: String,
}

impl Service {
    pub fn start(desk: &Desk, options: &str) -> Self {
        let mut command = desk.command(&format!("serve --port 0 --data-dir store {options}"));
        let mut process = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        let url = line
            .trim()
            .strip_prefix("listening on ")
            .expect("the service starts")
            .to_owned();
        Self { process, url }
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}
