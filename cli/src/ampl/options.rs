//! Solver options as `name=value` words. They are those of `veilopt solve`, with `_` for `-`, and
//! Ipopt's, so that a script written for it runs.

use std::{ffi::OsString, path::Path};

use clap::{CommandFactory, Parser};

use crate::{commands::solve::TripOptions, failure::Failure, files};

/// The names of those options of Ipopt 3.14 that mean nothing here.
const IPOPT_OPTIONS: &str = include_str!("ipopt_options.txt");

#[derive(Parser)]
#[command(
    no_binary_name = true,
    args_override_self = true,
    disable_help_flag = true
)]
pub struct Options {
    #[command(flatten)]
    pub trip: TripOptions,
    #[arg(skip)]
    pub wants_solution: bool,
}

type Pair = (String, String);

/// A line for each option, with its help.
pub fn list() -> String {
    let command = Options::command();
    let line = |option: &clap::Arg| {
        let help = option.get_help().unwrap_or_default();
        format!("{:<18} {help}\n", option.get_id().as_str())
    };
    command.get_arguments().map(line).collect()
}

/// Arguments come after the options in the environment, and so override them.
pub fn parse(environment: &str, arguments: &[OsString]) -> Result<Options, Failure> {
    let mut words = shlex::split(environment).ok_or(Failure::input(
        "veilopt_options has a quote that is not closed",
    ))?;
    words.extend(
        arguments
            .iter()
            .map(|word| word.to_string_lossy().into_owned()),
    );
    let command = Options::command();
    // Like Ipopt, it looks for the nearest optimum unless it is told otherwise.
    let mut flags = vec!["--search=local".to_owned()];
    let (mut passed_over, mut wants_solution) = (Vec::new(), false);
    for (name, value) in with_option_file(pairs(&words)?)? {
        // Pyomo's older interface marks an option that it would put in Ipopt's option file.
        let name = name.trim_start_matches("OF_");
        let long = match name {
            // A sum of flags, of which 1 asks for a .sol file.
            "wantsol" => {
                wants_solution = value.parse().is_ok_and(|sum: u32| sum % 2 == 1);
                continue;
            }
            "timelimit" | "max_wall_time" | "max_cpu_time" => "time-limit".to_owned(),
            "maxit" => "max-iter".to_owned(),
            _ if IPOPT_OPTIONS.split_whitespace().any(|own| own == name) => {
                passed_over.push(name.to_owned());
                continue;
            }
            _ => name.replace('_', "-"),
        };
        let known = command
            .get_arguments()
            .find(|known| known.get_long() == Some(&long))
            .ok_or_else(|| unknown(name))?;
        if known.get_action().takes_values() {
            flags.push(format!("--{long}={value}"));
            continue;
        }
        let switch = format!("--{long}");
        match value.to_lowercase().as_str() {
            "1" | "yes" | "true" => flags.push(switch),
            "0" | "no" | "false" => flags.retain(|flag| *flag != switch),
            _ => {
                return Err(Failure::input(format!(
                    "`{name}` must be 1 or 0, not `{value}`"
                )));
            }
        }
    }
    let parsed = Options::try_parse_from(flags).map_err(|error| {
        let rendered = error.to_string();
        Failure::input(rendered.trim_start_matches("error: ").trim_end())
    })?;
    passed_over.sort();
    passed_over.dedup();
    if !passed_over.is_empty() {
        let names = passed_over.join(", ");
        eprintln!("warning: these options of Ipopt's are passed over: {names}");
    }
    Ok(Options {
        wants_solution,
        ..parsed
    })
}

fn unknown(name: &str) -> Failure {
    let command = Options::command();
    let names: Vec<_> = command
        .get_arguments()
        .map(|known| known.get_id().as_str())
        .collect();
    Failure::input(format!(
        "`{name}` is not an option of veilopt's or of Ipopt's; the options are {}",
        names.join(", ")
    ))
}

/// Reads `name=value` and `name value`, with or without spaces around the `=`, which a shell may or
/// may not have split at. JuMP leaves quotes around strings.
fn pairs(words: &[String]) -> Result<Vec<Pair>, Failure> {
    let mut words = words.iter().map(|word| word.trim()).peekable();
    let mut pairs = Vec::new();
    while let Some(word) = words.next() {
        let (name, after) = word.split_at(word.find(['=', ' ', '\t']).unwrap_or(word.len()));
        let after = match after {
            "" => words.next_if(|next| next.starts_with('=')).unwrap_or(""),
            _ => after.trim_start(),
        };
        let value = match after.strip_prefix('=').unwrap_or(after).trim_start() {
            // `server=` alone sets an empty value.
            "" if after.is_empty() => words.next(),
            "" => words.next_if(|next| !next.contains('=')).or(Some("")),
            value => Some(value),
        };
        let value =
            value.ok_or_else(|| Failure::input(format!("the option `{name}` has no value")))?;
        pairs.push((name.to_owned(), value.trim_matches(['"', '\'']).to_owned()));
    }
    Ok(pairs)
}

/// Puts the lines of the file that `option_file_name` names before the other options.
fn with_option_file(given: Vec<Pair>) -> Result<Vec<Pair>, Failure> {
    let (named, others): (Vec<_>, _) = given
        .into_iter()
        .partition(|(name, _)| name == "option_file_name");
    let Some((_, path)) = named.last().filter(|(_, path)| !path.is_empty()) else {
        return Ok(others);
    };
    let bytes = files::read_bytes(Path::new(path))?;
    let words = shlex::split(&String::from_utf8_lossy(&bytes).replace('\r', ""))
        .ok_or_else(|| Failure::input(format!("{path} has a quote that is not closed")))?;
    Ok([pairs(&words)?, others].concat())
}
